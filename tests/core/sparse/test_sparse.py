import itertools
import pickle

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Operator, Statevector

import sre_plugins as sre
from sre_plugins import tensorcircuit
from sre_plugins.core.rounding import DOUBLE
from sre_plugins.core.sparse import strings, sums
from sre_plugins.core.sparse.factor import SparseFactor

from ... import reference as ref
from ...statistics import MOST_ERRORS

ORDERS = (0, 0.5, 1, 1.1, 2, 3)


def random_sparse(n, count, seed=0):
    rng, vector = np.random.default_rng(seed), np.zeros(2**n, complex)
    vector[rng.choice(2**n, count, replace=False)] = rng.normal(size=(count, 2)) @ [1, 1j]
    return ref.unit(vector)


def spread_out(vector, width, seed=0):
    """The vector on the first qubits of many, after CNOTs and Xs that reach them all."""
    rng, n = np.random.default_rng(seed), ref.width(vector)
    code = np.hstack([np.eye(n, dtype=int), rng.integers(2, size=(n, width - n))])
    [indices], offset = np.nonzero(vector), rng.integers(2, size=width)
    rows = ((indices[:, None] >> np.arange(n) & 1) @ code + offset) % 2
    return sre.SparseState(
        {"".join(map(str, row[::-1])): vector[k] for k, row in zip(indices, rows, strict=True)}
    )


def w_state(n):
    return sre.SparseState({f"{1 << k:0{n}b}": n**-0.5 for k in range(n)})


@given(st.integers(2, 40), st.integers(0, 100))
def test_both_sums_against_the_definition(count, seed):
    vector = random_sparse(6, count, seed)
    [indices] = np.nonzero(vector)
    bits = indices[:, None] >> np.arange(6) & 1 == 1
    pairs, (places, _) = (
        strings.pairs_by_difference(bits),
        strings.span_coordinates(strings.packed(bits)),
    )
    expected = np.log(2) * np.array([ref.entropy(vector, alpha) for alpha in ORDERS])
    found = sums.entropies(vector[indices], places, pairs, ORDERS, DOUBLE.noise, lambda _: None)
    np.testing.assert_allclose(found, expected, atol=1e-11)
    assert sums.second_entropy(vector[indices], pairs, lambda _: None) == pytest.approx(
        expected[-2]
    )


@pytest.mark.parametrize(("n", "count"), [(3, 8), (13, 12), (13, 300)])
def test_the_width_changes_nothing(n, count):
    vector = random_sparse(n, count)
    state = spread_out(vector, 150)
    expected = sre.stabilizer_renyi_entropy(vector, ORDERS)
    np.testing.assert_allclose(sre.stabilizer_renyi_entropy(state, ORDERS), expected, atol=1e-10)
    assert sre.stabilizer_renyi_entropy(state) == pytest.approx(expected[-2])
    assert sre.magic_witness(state) == pytest.approx(expected[-2])
    assert sre.stabilizer_nullity(state) == sre.stabilizer_nullity(vector)


def test_w_states():
    assert sre.stabilizer_renyi_entropy(w_state(300)) == pytest.approx(ref.w_magic(300))
    third = sre.stabilizer_renyi_entropy(w_state(23), 3)
    assert third == pytest.approx(ref.w_magic(23, 3), abs=1e-11)
    estimate = sre.estimate_stabilizer_renyi_entropy(w_state(70))
    assert (estimate.value, estimate.stderr) == (pytest.approx(ref.w_magic(70)), 0)
    pair = np.diag([98, 0, 0, 0]) / 100 + ref.density([0, 0.1, 0.1, 0])
    assert sre.magic_witness(w_state(100), qubits=[3, 70]) == pytest.approx(sre.magic_witness(pair))
    assert sre.mutual_magic(w_state(100), [3], [70]) == pytest.approx(
        sre.mutual_magic(pair, [0], [1])
    )


def test_a_dicke_state_against_its_chain():
    n, site = 40, np.stack([np.eye(3), np.eye(3, k=1)], axis=1)
    chain = sre.MPS([site[:1], *[site] * (n - 2), site[:, :, 2:]])
    ones = itertools.combinations(range(n), 2)
    state = sre.SparseState({f"{1 << a | 1 << b:040b}": 1 for a, b in ones})
    for function in (
        sre.stabilizer_renyi_entropy,
        lambda *a, **k: sre.nonlocal_magic(*a, range(9), **k),
    ):
        assert function(state, validate=False) == pytest.approx(function(chain))


def test_the_order_of_the_qubits_is_qiskits():
    vector = random_sparse(5, 9)
    state = pickle.loads(pickle.dumps(sre.SparseState(Statevector(vector).to_dict())))
    np.testing.assert_allclose(sre.to_numpy(state), vector)
    for kept in [4, 0], [2], [3, 1, 0, 4, 2]:
        expected = ref.spectrum(ref.partial_trace(vector, kept))
        np.testing.assert_allclose(sre.pauli_spectrum(state, qubits=kept), expected, atol=1e-12)
    assert repr(state) == "<SparseState of 5 qubits, 9 amplitudes>"


@pytest.mark.parametrize(("n", "count", "size"), [(11, 40, 9), (12, 300, 10), (15, 6, 13)])
def test_a_large_subsystem_against_the_vector(n, count, size):
    vector, kept = random_sparse(n, count), range(n - 1, n - 1 - size, -1)
    state = sre.SparseState(Statevector(vector).to_dict())
    for alpha in ORDERS if size < 13 else (3,), 2:
        expected = sre.stabilizer_renyi_entropy(vector, alpha, qubits=kept)
        assert sre.stabilizer_renyi_entropy(state, alpha, qubits=kept) == pytest.approx(expected)
    assert sre.magic_witness(state, qubits=kept) == pytest.approx(
        sre.magic_witness(vector, qubits=kept)
    )


def test_the_halves_of_a_wide_state_against_its_chain():
    n, site = 100, np.stack([np.eye(2), np.eye(2, k=1)], axis=1)
    chain, state = sre.MPS([site[:1], *[site] * (n - 2), site[:, :, 1:]]), w_state(n)
    for function in (
        lambda each: sre.mutual_magic(each, range(30), range(50, 100)),
        lambda each: sre.magic_witness(each, qubits=range(0, n, 2)),
    ):
        assert function(state) == pytest.approx(function(chain))


def test_a_large_subsystem_that_is_pure():
    t_cat = {"0" * 40: 1, "1" * 40: np.exp(0.25j * np.pi)}
    state = sre.SparseState({a + "0" * 20 + b: t_cat[b] / 2 for a in "01" for b in t_cat})
    assert sre.magic_witness(state, qubits=range(50)) == pytest.approx(np.log2(4 / 3))
    assert sre.magic_witness(state, qubits=range(40, 60)) == 0


def test_scipys_vectors_stay_sparse():
    n = 60
    places = ([1 << k for k in range(n)] + [1], [0] * (n + 1))
    values = np.array([0.5, *[1] * (n - 1), 0.5]) / n**0.5  # one entry is given in two halves
    column = scipy.sparse.coo_array((values, places), shape=(2**n, 1))
    for vector in column, column.T, column.tocsc():
        assert sre.stabilizer_renyi_entropy(vector) == pytest.approx(ref.w_magic(n))
    assert column.nnz == n + 1


def test_tensorcircuit_reads_a_sparse_vector_as_big_endian():
    column = scipy.sparse.coo_array((ref.T_STATE, ([0, 1], [0, 0])), shape=(2**60, 1))
    values = [tensorcircuit.stabilizer_renyi_entropy(column, qubits=[k]) for k in (0, 59)]
    assert values == pytest.approx([0, np.log2(4 / 3)])


def test_amplitudes_may_be_arrays_of_one_number():
    state = sre.SparseState({"00": np.array(0.6), "11": np.array(0.8j)})
    assert sre.stabilizer_renyi_entropy(state) == pytest.approx(ref.entropy(np.array([0.6, 0.8])))


def test_zero_amplitudes_and_a_basis_state():
    assert sre.stabilizer_renyi_entropy(sre.SparseState({"01" * 50: 1j, "0" * 100: 0}), 3) == 0


def test_a_crowded_span_is_measured_as_a_vector():
    bits = np.arange(1024)[:, None] >> np.arange(10) & 1 == 1
    assert SparseFactor(bits, ref.haar(10), DOUBLE).own_sum((2,)) is None


def test_an_estimate_samples_the_vector_where_the_pairs_would_be_many():
    vector = random_sparse(15, 2000)
    found = sre.estimate_stabilizer_renyi_entropy(spread_out(vector, 40), target_error=0.05, seed=0)
    assert (
        found.samples
        and abs(found.value - sre.stabilizer_renyi_entropy(vector)) < MOST_ERRORS * found.stderr
    )


def test_refusals():
    many = np.random.default_rng(0).integers(1 << 62, size=400_000).tolist()
    huge = sre.SparseState({f"{k:062b}": 1 for k in many})
    for call, cause in [
        (lambda: sre.stabilizer_renyi_entropy({"00": 0.6, "11": 0.8}), "counts.*SparseState"),
        (
            lambda: sre.stabilizer_renyi_entropy(sre.SparseState({"00": 60, "11": 80})),
            "norm is 100",
        ),
        (lambda: sre.stabilizer_renyi_entropy(w_state(100), 3), "span.*alpha = 2"),
        (lambda: sre.stabilizer_renyi_entropy(huge, validate=False), "GiB"),
        (lambda: sre.stabilizer_renyi_entropy(sre.SparseState({"0": np.nan})), "NaN"),
        (lambda: sre.stabilizer_renyi_entropy(Operator(np.eye(2))), "Choi state"),
        (lambda: sre.SparseState({}), "all zeros"),
        (lambda: sre.SparseState([1, 0]), "dict"),
        (lambda: sre.SparseState({3: 1}), "format"),
        (lambda: sre.SparseState({"0 1": 1}), "spaces"),
        (lambda: sre.SparseState({"01": 1, "1": 0}), "length"),
        (lambda: sre.SparseState({"01": "1"}), "number"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            call()


@pytest.mark.parametrize("kind", [scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_sparse_rows_as_a_batch_and_in_big_endian_order(kind):
    rows = kind(([*ref.T_STATE, 1], ([0, 0, 1], [0, 1, 3])), shape=(2, 2**50))
    expected = pytest.approx([ref.T_MAGIC, 0])
    assert sre.stabilizer_renyi_entropy(rows, batch=True, qubits=[0]) == expected
    assert sre.magic_witness(rows, batch=True) == expected
    assert tensorcircuit.stabilizer_renyi_entropy(rows, batch=True, qubits=[49]) == expected
    row = sre.from_big_endian(kind((ref.T_STATE, ([0, 0], [0, 1])), shape=(1, 2**50)))
    assert type(row) is kind
    assert [sre.stabilizer_renyi_entropy(row, qubits=[k]) for k in (49, 0)] == expected
    with pytest.raises(sre.SREError, match="memory"):
        sre.from_big_endian(scipy.sparse.coo_array(([1], ([0], [0])), shape=(2**40, 2**40)))
