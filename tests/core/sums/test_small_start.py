"""The estimator of a long vector: its small start, its precision and its memory."""

import functools
import tracemalloc

import numpy as np
import pytest

import sre_plugins as sre
from tests import reference as ref
from tests.statistics import MOST_ERRORS, assert_calibrated

estimate = functools.partial(sre.estimate_stabilizer_renyi_entropy, reduce=False)
N = 16


def brickwork(layers):
    rng, psi = np.random.default_rng(0), ref.basis_state(N)
    for layer in range(layers):
        for k in range(layer % 2, N - 1, 2):
            psi = (ref.haar_unitary(4, rng) @ psi.reshape(-1, 4, 2**k)).ravel()
    return psi


def with_faint_strings():
    """One row in 64 holds a string that is a little larger than the weights' own spread."""
    return ref.unit(ref.haar(N) + 0.3 * np.kron(np.ones(1024) / 32, ref.haar(N - 10, 1)))


@pytest.mark.parametrize(
    "build",
    [lambda: ref.haar(N), lambda: brickwork(8), lambda: brickwork(14), with_faint_strings],
    ids=["random", "8 layers", "14 layers", "faint strings"],
)
def test_error_bars_hold_whether_or_not_the_start_is_small(build):
    psi, alphas = build(), [1, 2, 4]
    truth = sre.stabilizer_renyi_entropy(psi, alphas)
    runs = [estimate(psi, alphas, target_error=0.03, seed=seed) for seed in range(30)]
    for misses in np.transpose([(run.value - truth) / run.stderr for run in runs]):
        assert_calibrated(misses)
    assert max(run.stderr.max() for run in runs) <= 0.03


def test_only_a_random_looking_state_starts_small():
    assert estimate(ref.haar(18), target_error=0.02, seed=0).samples < 200
    assert estimate(brickwork(4), target_error=0.2, seed=0).samples >= 512
    assert estimate(ref.haar(18), samples=300, seed=0).samples == 300


def test_a_named_precision_is_kept():
    plus = np.full(2**18, 2.0**-9, complex)
    assert estimate(plus, precision="double", seed=0).stderr < 1e-10
    assert estimate(plus, samples=64, seed=0).stderr < 1e-10
    lowered = estimate(plus, seed=0)
    assert lowered == estimate(plus, precision="single", seed=0)
    assert abs(lowered.value) < MOST_ERRORS * lowered.stderr


@pytest.mark.parametrize("has_parity", [False, True])
def test_the_peak_is_three_vectors_besides_the_callers(has_parity):
    psi = ref.haar(21)
    psi = ref.unit(psi + psi[::-1]) if has_parity else psi
    run = functools.partial(sre.estimate_stabilizer_renyi_entropy, psi, threads=2, seed=0)
    run(target_error=0.05)  # compiling allocates too
    tracemalloc.start()
    try:
        run(target_error=0.05)
        assert tracemalloc.get_traced_memory()[1] < 3 * psi.nbytes
    finally:
        tracemalloc.stop()


def test_high_orders_allow_for_rare_rows_after_a_full_start_too():
    psi = brickwork(16)
    truth = sre.stabilizer_renyi_entropy(psi, [3, 4])
    for run in (estimate(psi, [3, 4], samples=512, seed=seed) for seed in range(20)):
        assert (abs(run.value - truth) < MOST_ERRORS * run.stderr).all()
