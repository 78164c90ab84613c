import math

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, random_clifford

import sre_plugins as sre

from .. import chains, fermions
from .. import reference as ref
from ..circuits.strategies import circuits, doped, free_circuits
from ..infinite import random_cell
from ..noise import CHAIN, aer_matrix, ansatz, pair_noise

ORDERS = [0.5, 1, 1 + 1e-9, 2, 500, math.inf]


def renyi(weights, alpha):
    weights = weights[weights > 1e-14]
    if abs(alpha - 1) < 1e-6:
        return -weights @ np.log2(weights)
    top = weights.max()
    if alpha == math.inf:
        return -np.log2(top)
    return (alpha * np.log2(top) + np.log2(np.sum((weights / top) ** alpha))) / (1 - alpha)


def truth(array, side, orders=ORDERS):
    weights = np.linalg.eigvalsh(ref.partial_trace(array, list(side)))
    return [renyi(weights, alpha) for alpha in orders]


@pytest.mark.parametrize("side", [[0], [0, 1, 2], [2, 3], [4, 1], range(6)])
@pytest.mark.parametrize(
    "state",
    [
        ref.haar(6),
        ref.mixed(6),
        sre.MPS(chains.random_chain(6, 3)),
        sre.GaussianState(fermions.random_state(6)),
        sre.GaussianState(fermions.random_state(6, polarisations=0.7)),
        sre.SparseState({"000111": 0.6, "110001": 0.64, "101010": 0.48j}),
        random_clifford(6, seed=0),
        doped(6, 3),
    ],
)
def test_every_kind_of_state_against_its_eigenvalues(state, side):
    array = sre.to_numpy(state)
    expected = truth(ref.unit(array) if array.ndim == 1 else array, side)
    np.testing.assert_allclose(sre.entanglement_entropy(state, side, ORDERS), expected, atol=1e-6)


@settings(max_examples=30)
@given(circuits())
def test_every_method_against_qiskit(circuit):
    side = list(range(circuit.num_qubits))[::2]
    expected = truth(Statevector(circuit).data, side, [1, 2])
    for method in "statevector", "clifford_frame", "matrix_product_state":
        found = sre.entanglement_entropy(circuit, side, [1, 2], method=method)
        np.testing.assert_allclose(found, expected, atol=1e-8)


@settings(max_examples=20)
@given(free_circuits())
def test_free_fermions_against_qiskit(circuit):
    side = range(max(1, circuit.num_qubits // 2))
    found = sre.entanglement_entropy(circuit, side, [1, 2], method="gaussian")
    np.testing.assert_allclose(found, truth(Statevector(circuit).data, side, [1, 2]), atol=1e-8)


def test_a_wide_stabilizer_state_has_the_rank_of_its_cut():
    tableau = stim.Circuit("H 0 1 2 3\nCX 0 40 1 41 2 79 3 4 4 50").to_tableau()
    assert sre.entanglement_entropy(tableau, range(40), [0, 1, 7]) == pytest.approx([4, 4, 4])


def test_a_wide_thermal_state_of_free_modes():
    state = sre.GaussianState(0.6 * fermions.vacuum(200))
    expected = 80 * renyi(np.array([0.8, 0.2]), 1)
    assert sre.entanglement_entropy(state, range(50, 130)) == pytest.approx(expected)


@pytest.mark.parametrize("options", [{}, CHAIN])
def test_under_noise_it_is_the_kept_qubits_own(options):
    circuit, model = ansatz(4, 2).tensor(ansatz(2, 1)), pair_noise(0.1)
    for side in [0, 1, 2], [1, 2, 3, 4, 5], range(6):
        found = sre.entanglement_entropy(circuit, side, noise_model=model, **options)
        assert [found] == pytest.approx(truth(aer_matrix(circuit, model), side, [1]))


def test_qudits_an_infinite_chain_a_batch_and_a_base():
    pair = sre.QuditState(np.eye(3).ravel() / np.sqrt(3), 3)
    assert sre.entanglement_entropy(pair, [1], base=3) == pytest.approx(1)
    cell = random_cell([3])
    spectrum = sre.pauli_spectrum(cell, qubits=[5, 6])
    assert sre.entanglement_entropy(cell, [0, 1], 2) == pytest.approx(
        -np.log2(np.sum(spectrum**2) / 4)
    )
    states = np.array([ref.haar(3, seed) for seed in range(3)])
    expected = [truth(state, [1]) for state in states]
    np.testing.assert_allclose(
        sre.entanglement_entropy(states, [1], ORDERS, batch=True), expected, 1e-6
    )


def test_rounding_is_no_entanglement():
    product = ref.tensor(ref.haar(3), ref.haar(3, 1))
    for state in product, product.astype(np.complex64):
        assert sre.entanglement_entropy(state, range(3), [0, 0.1, 1]).tolist() == [0, 0, 0]
    with pytest.warns(UserWarning, match="cannot be told from rounding"):
        assert sre.entanglement_entropy(ref.density(product), range(3), 0) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"), [(([2],), "out of range"), (([],), "No qubits"), (([0], -1), "alpha")]
)
def test_refusals(arguments, cause):
    with pytest.raises(sre.SREError, match=cause):
        sre.entanglement_entropy(QuantumCircuit(2), *arguments)
