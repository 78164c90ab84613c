import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as some

import sre_plugins as sre

from .. import reference as ref

ALPHAS = [0, 0.3, 0.5, 0.76, 0.9, 1, 1.2, 1.25, 1.5, 2, 3, 4, 5, 17.5]
seeds = some.integers(0, 2**32)
orders = some.sampled_from(ALPHAS)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("n", range(1, 12))
def test_definition(n, real):
    psi = ref.haar(n, n, real)
    values = ref.spectrum(psi) if n < 6 else [ref.row(psi, x) for x in range(2**n)]
    expected = [ref.entropy_of(values, alpha) for alpha in ALPHAS]
    assert sre.stabilizer_renyi_entropy(psi) == pytest.approx(expected[9], abs=1e-12)
    assert sre.stabilizer_renyi_entropy(psi, ALPHAS) == pytest.approx(expected, abs=2e-12)
    for alpha, value in zip(ALPHAS[1:], expected[1:], strict=True):
        assert sre.stabilizer_renyi_entropy(psi, alpha) == pytest.approx(value, abs=2e-12)
        single = sre.stabilizer_renyi_entropy(psi, alpha, precision="single")
        assert single == pytest.approx(value, abs=1e-5 if alpha > 0.5 else 1e-4)


@pytest.mark.parametrize("n", range(1, 17))
def test_closed_forms_without_reduction(n):
    for state, magic in [
        (ref.tensor(*[ref.T_STATE] * n), n * ref.T_MAGIC),
        (ref.w_state(n), ref.w_magic(n)),
    ]:
        assert sre.stabilizer_renyi_entropy(state, reduce=False) == pytest.approx(magic, abs=1e-12)
        single = sre.stabilizer_renyi_entropy(state, reduce=False, precision="single")
        assert single == pytest.approx(magic, abs=1e-5)


def test_the_most_magic_two_qubit_state():
    assert sre.stabilizer_renyi_entropy(np.array([1, 1, 1, 1j]) / 2) == pytest.approx(
        np.log2(16 / 7)
    )


def test_haar_states_approach_the_haar_value():
    assert sre.haar_value(1) == pytest.approx(np.log2(5 / 4))
    assert sre.haar_value(2000, base=4) == pytest.approx(999)
    assert sre.stabilizer_renyi_entropy(ref.haar(13)) == pytest.approx(sre.haar_value(13), abs=1e-3)


@given(some.integers(1, 9), seeds, orders)
def test_clifford_invariance(n, seed, alpha):
    psi = ref.haar(n, seed)
    before, after = (
        sre.stabilizer_renyi_entropy(v, alpha) for v in (psi, ref.random_clifford(psi, seed))
    )
    assert after == pytest.approx(before, abs=1e-11)


@given(some.integers(1, 5), some.integers(1, 5), seeds, orders)
def test_additivity(m, n, seed, alpha):
    a, b = ref.haar(m, seed), ref.haar(n, seed + 1)
    parts = sre.stabilizer_renyi_entropy(a, alpha) + sre.stabilizer_renyi_entropy(b, alpha)
    assert sre.stabilizer_renyi_entropy(np.kron(a, b), alpha) == pytest.approx(parts, abs=1e-11)


@given(some.integers(1, 10), seeds, some.sampled_from([np.complex64, np.complex128]))
def test_stabilizer_states_give_zero_and_never_less(n, seed, dtype):
    psi = (ref.random_clifford(ref.basis_state(n), seed) * np.exp(0.7j)).astype(dtype)
    for values in (
        sre.stabilizer_renyi_entropy(psi, ALPHAS),
        sre.stabilizer_renyi_entropy(psi, [2]),
    ):
        assert not np.signbit(values).any()
        assert values.max() < 1e-11


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_rounding_is_not_signal_below_one(dtype, precision):
    psi = ref.random_clifford(ref.tensor(ref.T_STATE, ref.T_STATE, ref.basis_state(7)), 3)
    got = sre.stabilizer_renyi_entropy(psi.astype(dtype), [0, 0.1], precision=precision)
    expected = [2 * np.log2((1 + 2 * 0.5**alpha) / 2) / (1 - alpha) for alpha in (0, 0.1)]
    assert got == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("gap", [1e-15, 1e-12, 1e-9, -1e-12, -1e-9])
def test_no_accuracy_is_lost_near_one(gap):
    psi = ref.haar(6)
    assert sre.stabilizer_renyi_entropy(psi, 1 + gap) == pytest.approx(
        ref.entropy(psi, 1), abs=1e-12 + abs(gap)
    )


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("alpha", [1e3, 1e18, 1e300])
def test_huge_orders_see_only_the_identity(alpha, precision):
    got = sre.stabilizer_renyi_entropy(ref.haar(6), alpha, precision=precision)
    assert got == pytest.approx(6 / (alpha - 1), rel=1e-3)


def test_result_types_and_base():
    assert type(sre.stabilizer_renyi_entropy(ref.T_STATE, np.float32(2))) is float
    assert sre.stabilizer_renyi_entropy(ref.T_STATE, np.arange(2, 3)).shape == (1,)
    assert sre.stabilizer_renyi_entropy(ref.T_STATE, base=math.e) == pytest.approx(math.log(4 / 3))


@pytest.mark.parametrize("imaginary", [0, 1e-4])
def test_states_that_are_real_or_nearly_up_to_a_phase(imaginary):
    psi = np.exp(2.1j) * ref.unit(
        ref.haar(9, real=True) + 1j * imaginary * ref.haar(9, 1, real=True)
    )
    for alpha in (2, 0.5):
        assert sre.stabilizer_renyi_entropy(psi, alpha) == pytest.approx(
            ref.entropy(psi, alpha), abs=1e-12
        )
