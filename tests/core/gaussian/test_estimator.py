"""The estimator of Gaussian states, against exact values."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sre_plugins as sre

from ... import chains, fermions
from ...statistics import MOST_ERRORS, assert_calibrated

estimate = sre.estimate_stabilizer_renyi_entropy
BLOCKS = {
    "random": fermions.random_state(8),
    "slater": fermions.slater(8),
    "quench": fermions.evolved(fermions.vacuum(8), fermions.ising(8, 0.7), 2),
    "thermal": fermions.thermal(fermions.ising(8, 1), 2),
}


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 1.5, 2])
@pytest.mark.parametrize("name", BLOCKS)
def test_errors_cover_the_truth(name, alpha):
    state = sre.GaussianState(fermions.joined([BLOCKS[name]] * 3))
    truth = 3 * sre.stabilizer_renyi_entropy(sre.GaussianState(BLOCKS[name]), alpha)
    results = [estimate(state, alpha, target_error=0.1, seed=seed) for seed in range(10)]
    assert_calibrated([(result.value - truth) / result.stderr for result in results])


def test_the_critical_ising_chain():
    state = sre.GaussianState(fermions.thermal(fermions.ising(60, 1), 1e9))
    result = estimate(state, target_error=0.05, seed=0)
    assert (
        abs(result.value - chains.critical_ising_magic(60)) < MOST_ERRORS * result.stderr <= 0.225
    )


@pytest.mark.slow
def test_the_mean_over_random_states():
    """The closed form is the ensemble's. One state of 60 modes lies about 0.04 bits from it."""
    states = [sre.GaussianState(fermions.random_state(60, seed)) for seed in range(8)]
    values = [estimate(state, target_error=0.05, seed=k).value for k, state in enumerate(states)]
    assert np.mean(values) == pytest.approx(fermions.random_magic(60), abs=0.1)


def test_a_stretch_and_its_witness():
    blocks = [fermions.random_state(8, seed) for seed in range(4)]
    state, edge = sre.GaussianState(fermions.joined(blocks)), sre.GaussianState(blocks[0])
    whole = sum(sre.stabilizer_renyi_entropy(sre.GaussianState(block)) for block in blocks[1:])
    for estimated, exact in [(estimate, sre.stabilizer_renyi_entropy), (sre.magic_witness,) * 2]:
        result = estimated(state, qubits=range(3, 32), target_error=0.05, seed=1)
        assert (
            abs(result.value - whole - exact(edge, qubits=range(3, 8)))
            < MOST_ERRORS * result.stderr
        )


def test_a_seed_gives_the_same_bits_anywhere():
    state = sre.GaussianState(fermions.random_state(40))
    with ThreadPoolExecutor(2) as pool:
        places = [{"threads": 1}, {"threads": 2}, {"executor": pool}]
        assert len({estimate(state, samples=500, seed=3, **own) for own in places}) == 1


def test_higher_orders_come_with_a_warning():
    with pytest.warns(UserWarning, match="calibrated only up to"):
        result = estimate(
            sre.GaussianState(fermions.random_state(30)), 3, target_error=0.05, seed=0
        )
    assert result.value == pytest.approx(fermions.random_magic(30, 3), abs=0.35)


@pytest.mark.parametrize("alpha", [1.04, 1.05, 1.25, 1.3])
def test_orders_just_above_one_need_few_samples(alpha):
    state = sre.GaussianState(fermions.random_state(60))
    result = sre.estimate_stabilizer_renyi_entropy(state, alpha, target_error=0.1, seed=0)
    assert abs(result.value - fermions.random_magic(60, alpha)) < MOST_ERRORS * result.stderr + 0.05
    assert result.samples < 50_000
