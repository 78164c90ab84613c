"""Estimates of the witness and of mutual magic."""

import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import chains
from .. import reference as ref
from ..circuits import everyday
from ..statistics import MOST_ERRORS


def widened_halves():
    """A chain of bond 2, and the same under Clifford gates that stay within each half."""
    tensors = chains.random_chain(40, 2)
    halves = [chains.with_cliffords(half, 4) for half in (tensors[:20], tensors[20:])]
    return sre.MPS(tensors), sre.MPS(halves[0] + halves[1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_chains_beyond_the_exact_bond(seed):
    (small, wide), a, b = widened_halves(), range(20), range(20, 40)
    for measure in (
        lambda state, **options: sre.magic_witness(state, qubits=a, **options),
        lambda state, **options: sre.magic_witness(state, **options),
        lambda state, **options: sre.mutual_magic(state, a, b, **options),
    ):
        with pytest.raises(sre.SREError, match="target_error"):
            measure(wide)
        result = measure(wide, target_error=0.2, seed=seed)
        assert 0 < result.stderr <= 0.2 and result.samples
        assert abs(result.value - measure(small)) < MOST_ERRORS * result.stderr


def test_a_negative_witness_is_not_clipped():
    tensors = chains.random_chain(60, 11, real=True)
    result = sre.magic_witness(sre.MPS(tensors), qubits=range(0, 60, 2), samples=3000, seed=0)
    assert result.value < -10


def test_what_is_cheap_stays_exact():
    rho, psi = ref.mixed(3), ref.haar(4)
    assert sre.magic_witness(rho, samples=10) == sre.Estimate(sre.magic_witness(rho), 0, 0)
    batch = sre.magic_witness([rho, psi], batch=True, target_error=0.1)
    np.testing.assert_allclose(batch.value, [sre.magic_witness(rho), ref.entropy(psi)])
    result = sre.mutual_magic(psi, [0], [1, 3], [1, 2], target_error=0.1)
    np.testing.assert_allclose(result.value, sre.mutual_magic(psi, [0], [1, 3], [1, 2]))
    assert not result.stderr.any()


def test_a_monitor_estimates_the_witness():
    circuit, options = everyday.ansatz(5, 2, "linear"), {"qargs": [0, 1], "witness": True}
    estimated = sq.monitor(circuit, target_error=0.1, **options)
    np.testing.assert_allclose(estimated.values, sq.monitor(circuit, **options).values, atol=1e-12)
