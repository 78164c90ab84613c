import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins.calls.options import Options
from sre_plugins.core.factor import Goal
from sre_plugins.core.mps.compression import compressed
from sre_plugins.core.mps.estimator import chain_sampling
from sre_plugins.core.rounding import DOUBLE

from ... import chains
from ... import reference as ref
from ...statistics import MOST_ERRORS, assert_calibrated

pytestmark = pytest.mark.filterwarnings("error:The estimator cannot")


def sampled(tensors, alpha=2, kept=None, seed=0, target=0.05, **options):
    """Sample even where the public function would find something exact cheaper."""
    chain = compressed(tensors, DOUBLE)._replace(kept=kept)
    goal, settings = Goal(target * math.log(2), None), Options(**options).request.settings
    [value], [error], _ = chain_sampling(chain, (alpha,), goal).run(
        goal, np.random.default_rng(seed), settings
    )
    assert 0 < error <= goal.error
    return value / math.log(2), error / math.log(2)


@pytest.mark.parametrize("alpha", [1, 1 + 1e-9, 1.05, 1.5, 2, 3])
@pytest.mark.parametrize("kept", [None, (2, 3, 4, 5, 6, 7, 8), (0, 1, 2, 4, 5, 8, 9)])
def test_every_order_and_subsystem(alpha, kept):
    tensors = chains.random_chain(12, 3, real=alpha == 1.5)
    expected = sre.stabilizer_renyi_entropy(chains.vector_of(tensors), alpha, qubits=kept)
    value, error = sampled(tensors, alpha, kept, target=0.02)
    assert value == pytest.approx(expected, abs=MOST_ERRORS * error)


def families():
    cats = [(chains.late_winner(40, 15),), ([[chains.ZERO] * 80, [ref.T_STATE] * 80], [0.1, 1])]
    random = chains.random_chain(30, 4)
    yield random, sre.stabilizer_renyi_entropy(sre.MPS(random))
    yield chains.w_chain(30), ref.w_magic(30)
    yield chains.with_cliffords(chains.cat(*cats[0]), 2), chains.cat_magic(*cats[0])
    yield chains.in_random_gauge(chains.cat(*cats[1])), chains.cat_magic(*cats[1])


@pytest.mark.slow
def test_calibration():
    results = [
        (*sampled(tensors, seed=seed, target=0.1), truth)
        for tensors, truth in families()
        for seed in range(6)
    ]
    assert_calibrated(
        [(value - truth) / error for value, error, truth in results], least_scatter=0.5
    )


@pytest.mark.slow
def test_a_branch_that_is_sixty_bits_behind_is_not_lost():
    branches = chains.late_winner(300, 140)
    value, error = sampled(chains.in_random_gauge(chains.cat(branches)), target=0.1)
    assert value == pytest.approx(chains.cat_magic(branches), abs=MOST_ERRORS * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("weight", "length", "alpha", "layers"),
    [(1e-3, 90, 2, 3), (1e-6, 160, 2, 1), (1e-6, 160, 3, 1)],
)
def test_a_light_stabilizer_branch_decides_the_value(weight, length, alpha, layers):
    cat = chains.ZERO, chains.FACE, weight, length
    tensors = chains.in_random_gauge(chains.with_cliffords(chains.light_cat(*cat), layers))
    value, error = sampled(tensors, alpha, target=0.15)
    assert value == pytest.approx(chains.light_cat_magic(*cat, alpha), abs=MOST_ERRORS * error)


@pytest.mark.parametrize("alpha", [1, 1.03, 1.2])
def test_the_error_allows_for_a_branch_that_no_run_drew(alpha):
    cat = chains.FACE, chains.ZERO, 1e-5, 60
    value, error = sampled(chains.light_cat(*cat), alpha)
    assert value == pytest.approx(chains.light_cat_magic(*cat, alpha), abs=MOST_ERRORS * error)


@pytest.mark.slow
def test_cross_terms_that_win_late_are_found():
    branches = chains.cross_cat(12, 330)
    value, error = sampled(chains.in_random_gauge(chains.cat(branches)), 1.5, target=0.2)
    assert value == pytest.approx(chains.cross_cat_magic(branches, 1.5), abs=MOST_ERRORS * error)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [3, 4])
def test_higher_orders_of_long_chains(alpha):
    branches = chains.late_winner(60, 20)
    for tensors, truth in [
        (chains.w_chain(60), ref.w_magic(60, alpha)),
        (chains.cat(branches), chains.cat_magic(branches, alpha=alpha)),
    ]:
        value, error = sampled(tensors, alpha)
        assert value == pytest.approx(truth, abs=MOST_ERRORS * error)


@pytest.mark.parametrize("kept", [range(15, 45), range(0, 60, 2)])
def test_half_of_a_long_chain(kept):
    tensors = chains.random_chain(60, 3)
    value, error = sampled(tensors, kept=tuple(kept))
    exact = sre.stabilizer_renyi_entropy(sre.MPS(tensors), qubits=kept)
    assert value == pytest.approx(exact, abs=MOST_ERRORS * error)


WIDE = sre.MPS(chains.with_cliffords([ref.T_STATE.reshape(1, 2, 1)] * 30, 6))


@pytest.mark.slow
def test_the_public_function_on_any_threads_or_executor(capsys):
    def estimate(**options):
        return sre.estimate_stabilizer_renyi_entropy(
            WIDE, [1, 2], target_error=0.2, seed=1, **options
        )

    first = estimate(progress=True)
    assert "100%" in capsys.readouterr().err
    assert first.samples > 0
    assert (abs(first.value - [15, 30 * ref.T_MAGIC]) < MOST_ERRORS * first.stderr).all()
    with ThreadPoolExecutor(3) as pool:
        for other in (estimate(threads=1), estimate(executor=pool)):
            np.testing.assert_array_equal([other.value, other.stderr], [first.value, first.stderr])
    single = estimate(precision="single")
    assert (
        abs(single.value - first.value) < MOST_ERRORS * np.hypot(first.stderr, single.stderr)
    ).all()


def test_too_few_samples_are_owned_up_to():
    with pytest.warns(UserWarning, match="cannot vouch.*Raise samples"):
        result = sre.estimate_stabilizer_renyi_entropy(WIDE, 3, samples=96, seed=0)
    assert result.value == pytest.approx(
        30 * ref.entropy(ref.T_STATE, 3), abs=MOST_ERRORS * result.stderr
    )
