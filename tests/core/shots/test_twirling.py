"""A positive witness is a proof, whatever is wrong with the measurement."""

import warnings

import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins.core.shots import bell, pauli
from sre_plugins.core.shots.twirling import Twirling
from sre_plugins.measures.experiment import Protocol

from ... import reference as ref
from ... import shots
from ...statistics import MOST_ERRORS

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
    assert sum(each.value > 2 * each.stderr for each in witnesses) <= 5
    assert all(each.value < MOST_ERRORS * each.stderr for each in witnesses)


def test_an_error_that_cancels_on_average_claims_nothing():
    """Here the witness is exactly 0, and the twirls differ only by a sign."""
    rho, faults = shots.without_magic(1)["Y"], shots.FAULTS["coherent"]
    found = [
        shots.on_a_faulty_device(rho, "bell", faults, 10**5, seed).witness for seed in range(40)
    ]
    assert sum(each.value > 2 * each.stderr for each in found) <= 5
    assert all(each.value < MOST_ERRORS * each.stderr for each in found)


@protocols
def test_errors_cover_the_spread_between_twirls_and_magic_is_still_certified(protocol):
    rho = ref.density(ref.tensor(ref.T_STATE, ref.T_STATE))
    found = [
        shots.on_a_faulty_device(rho, protocol, shots.FAULTS["all"], 10**5, seed).witness
        for seed in range(100)
    ]
    values, errors = np.array([(each.value, each.stderr) for each in found]).T
    assert 0.6 < values.std() / errors.mean() < 1.3
    assert (values > 5 * errors).all()


@protocols
@pytest.mark.filterwarnings("ignore:These shots are not twirled")
def test_an_ideal_device_keeps_its_values_and_nearly_its_errors(protocol):
    rho = shots.noisy(ref.haar(3), 0.1)
    plain, twirled = (
        shots.on_a_faulty_device(rho, protocol, shots.Faults(), 10**5, 1, twirls)
        for twirls in (0, None)
    )
    assert abs(shots.misses(twirled, sre.pauli_spectrum(rho))).max() < MOST_ERRORS
    assert twirled.witness.stderr < 1.3 * plain.witness.stderr


def test_a_coherent_error_that_eight_twirls_cannot_show_is_warned_of():
    rho, faults, warned = ref.density(ref.T_STATE), shots.FAULTS["coherent"], 0
    truth = shots.on_a_faulty_device(rho, "bell", faults, 10**7, 0, 1000).entropy.value
    for seed in range(300):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = shots.on_a_faulty_device(rho, "bell", faults, 10**5, seed, 8).entropy
        warned += len(caught)
        assert caught or abs(found.value - truth) < 5 * found.stderr
    assert 0 < warned < 60


@protocols
@pytest.mark.filterwarnings("ignore:These 8 twirls")
def test_eight_twirls_that_agree_by_chance_still_cover_the_truth(protocol):
    """Twirled decay flips each bit with half of its chance. The seeds flip one bit alike in all."""
    own, flips = Protocol(protocol, 1, 2), (bell if protocol == "bell" else pauli).flips
    last_bits = {s: flips(own.paulis(Twirling(8, s)))[:, -1, -1] for s in range(1000)}
    seeds = [seed for seed, bits in last_bits.items() if len(set(bits)) == 1]
    z, rho = 1 - 0.15, np.diag([1, 0])
    truth = -np.log2((1 + z**2) / 2) if protocol == "bell" else np.log2((1 + z**2) / (1 + z**4))
    assert len(seeds) > 3
    for seed in seeds:
        found = shots.on_a_faulty_device(rho, protocol, shots.Faults(0, 0.15), 10**5, seed, 8)
        assert abs(found.entropy.value - truth) < MOST_ERRORS * found.entropy.stderr
