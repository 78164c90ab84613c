import numpy as np
import pytest

import sre_plugins as sre

from .. import reference as ref
from ..statistics import MOST_ERRORS, assert_calibrated

estimate = sre.estimate_stabilizer_renyi_entropy
N = 13
FAINT = np.array([np.cos(0.02), np.sin(0.02)])
FAMILIES = {
    "Haar": ref.haar(N),
    "T": ref.tensor(*[ref.T_STATE] * N),
    "product": ref.tensor(*[ref.haar(1, k) for k in range(N)]),
    "T times Haar": ref.random_clifford(ref.tensor(ref.T_STATE, ref.haar(N - 1)), 0),
    "W": ref.w_state(N),
    "doped": ref.random_clifford(ref.tensor(*[ref.T_STATE] * 5, ref.basis_state(N - 5)), 0),
    "faint": ref.random_clifford(ref.tensor(FAINT, FAINT, ref.basis_state(N - 2)), 0),
}


@pytest.mark.slow
@pytest.mark.parametrize("stop", [{"samples": 300}, {"target_error": 0.04}])
@pytest.mark.parametrize("family", FAMILIES)
def test_error_bars_cover_the_truth(family, stop):
    psi = FAMILIES[family]
    truth = sre.stabilizer_renyi_entropy(psi)
    results = [estimate(psi, seed=seed, reduce=False, **stop) for seed in range(50)]
    assert all(result.samples > 0 for result in results)
    assert all(result.stderr <= stop.get("target_error", 0.2) for result in results)
    assert_calibrated([(result.value - truth) / result.stderr for result in results])


@pytest.mark.parametrize("alpha", [1, 1.1, 1.5, 2, 3])
def test_error_bars_match_the_scatter(alpha):
    psi = FAMILIES["product"]
    truth = sre.stabilizer_renyi_entropy(psi, alpha, base=np.e)
    results = [
        estimate(psi, alpha, samples=200, seed=s, reduce=False, base=np.e) for s in range(40)
    ]
    assert_calibrated([(r.value - truth) / r.stderr for r in results], least_scatter=0.8)


def test_few_draws_suffice_where_the_weights_are_almost_equal():
    """Random local gates leave many medium values, which unstratified draws find too rarely."""
    rng, psi = np.random.default_rng(0), ref.basis_state(18).astype(complex)
    for qubit in [*range(0, 17, 2), *range(1, 17, 2)] * 3:
        psi = np.einsum("ij,ajb->aib", ref.haar_unitary(4, rng), psi.reshape(-1, 4, 2**qubit))
    assert 0 < estimate(psi.ravel(), target_error=0.02, seed=0).samples < 2500


def test_seeds_and_threads():
    def run(**options):
        return estimate(FAMILIES["product"], samples=1000, reduce=False, **options)

    assert run(seed=1, threads=1) == run(seed=1, threads=2) == run(seed=np.random.default_rng(1))
    assert run(seed=1) != run(seed=2)
    assert run(seed=1).samples == 1000


@pytest.mark.parametrize(
    ("state", "options"),
    [
        (ref.haar(5), {}),
        (ref.mixed(4), {}),
        (ref.haar(N), {"qubits": [0, 5]}),
        (FAMILIES["doped"], {}),
    ],
)
def test_exact_where_that_is_cheaper(state, options):
    exact = sre.stabilizer_renyi_entropy(state, **options)
    assert estimate(state, **options) == sre.Estimate(exact, 0.0, 0)


@pytest.mark.parametrize(
    "stop", [{"target_error": 1e-7}, {"target_error": 1e-300}, {"samples": 10**9}]
)
def test_a_goal_that_costs_more_than_every_row(stop):
    assert estimate(ref.haar(N), **stop) == sre.Estimate(
        sre.stabilizer_renyi_entropy(ref.haar(N)), 0.0, 0
    )


def test_several_orders_and_factors_above_the_limit():
    a, b = ref.haar(10), ref.haar(10, 1)
    result = estimate(np.kron(a, b), [1, 2], target_error=0.003, seed=0, max_qubits=9)
    truth = sre.stabilizer_renyi_entropy(a, [1, 2]) + sre.stabilizer_renyi_entropy(b, [1, 2])
    assert result.samples > 0
    assert (result.stderr <= 0.003).all()
    assert (abs(result.value - truth) < MOST_ERRORS * result.stderr).all()


def test_a_stabilizer_state_without_reduction():
    for seed in range(5):
        result = estimate(ref.random_clifford(ref.basis_state(N), seed), seed=seed, reduce=False)
        assert result.value <= 2 * result.stderr < 1e-10


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0.5},
        {"target_error": 0},
        {"target_error": None},
        {"samples": 1},
        {"seed": -1},
        {"checkpoint": "f"},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(sre.SREError, match=next(iter(options))):
        estimate(ref.haar(3), **options)


def test_an_estimate_is_a_float():
    assert float(sre.Estimate(1.5, 0.1, 10)) == 1.5
