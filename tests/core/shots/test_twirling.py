"""A positive witness is a proof, whatever is wrong with the measurement."""

import numpy as np
import pytest

import sre_plugins as sre

from ... import reference as ref
from ... import shots

protocols = pytest.mark.parametrize("protocol", ["bell", "pauli"])


def test_without_twirls_a_faulty_readout_claims_magic_and_is_warned_of():
    with pytest.warns(UserWarning, match="proves no magic.*twirls=64"):
        result = shots.on_a_faulty_device(
            shots.without_magic(3)["Y"], "bell", shots.FAULTS["flips"], 10**5, 0, 0
        )
    assert result.witness.value > 10 * result.witness.stderr


@pytest.mark.slow
@protocols
@pytest.mark.parametrize("faults", shots.FAULTS)
@pytest.mark.filterwarnings("error")
def test_no_false_claims(protocol, faults):
    witnesses = [
        shots.on_a_faulty_device(rho, protocol, shots.FAULTS[faults], 10**5, seed).witness
        for rho in shots.without_magic(2).values()
        for seed in range(4)
    ]
    assert sum(each.value > 2 * each.stderr for each in witnesses) <= 2


def test_an_error_that_cancels_on_average_claims_nothing():
    """Here the witness is exactly 0, and the twirls differ only by a sign."""
    rho, faults = shots.without_magic(1)["Y"], shots.FAULTS["coherent"]
    found = [
        shots.on_a_faulty_device(rho, "bell", faults, 10**5, seed).witness for seed in range(40)
    ]
    assert not any(each.value > 2 * each.stderr for each in found)


@protocols
def test_errors_cover_the_spread_between_twirls_and_magic_is_still_certified(protocol):
    rho = ref.density(ref.tensor(ref.T_STATE, ref.T_STATE))
    found = [
        shots.on_a_faulty_device(rho, protocol, shots.FAULTS["all"], 10**5, seed).witness
        for seed in range(40)
    ]
    values, errors = np.array([(each.value, each.stderr) for each in found]).T
    assert 0.7 < values.std() / errors.mean() < 1.3
    assert (values > 5 * errors).all()


@protocols
@pytest.mark.filterwarnings("ignore:These shots are not twirled")
def test_an_ideal_device_keeps_its_values_and_nearly_its_errors(protocol):
    rho = shots.noisy(ref.haar(3), 0.1)
    plain, twirled = (
        shots.on_a_faulty_device(rho, protocol, shots.Faults(), 10**5, 1, twirls)
        for twirls in (0, None)
    )
    assert abs(shots.misses(twirled, sre.pauli_spectrum(rho))).max() < 3
    assert twirled.witness.stderr < 1.3 * plain.witness.stderr
