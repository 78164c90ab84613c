import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import sre_plugins as sre
from sre_plugins.core.mps import pairs

from .. import chains, fermions
from .. import reference as ref
from ..circuits.strategies import circuits, free_circuits
from ..noise import CHAIN, aer_matrix, ansatz, pair_noise


def truth(array, qubits, alpha=2):
    array = ref.unit(array) if array.ndim == 1 else array
    singles = [ref.entropy(ref.partial_trace(array, [qubit]), alpha) for qubit in qubits]
    matrix = np.diag(singles)
    for i, j in itertools.combinations(range(len(qubits)), 2):
        both = ref.entropy(ref.partial_trace(array, [qubits[i], qubits[j]]), alpha)
        matrix[i, j] = matrix[j, i] = both - singles[i] - singles[j]
    return matrix


@pytest.mark.parametrize("qubits", [None, [3], [6, 0], [5, 1, 6, 2]])
@pytest.mark.parametrize(
    "state",
    [
        ref.haar(7),
        ref.mixed(7),
        sre.MPS(chains.random_chain(7, 3)),
        sre.MPS(chains.random_chain(7, 3, real=True)),
        sre.GaussianState(fermions.random_state(7)),
        sre.GaussianState(fermions.random_state(7, polarisations=0.7)),
        ansatz(4, 2).tensor(ansatz(3, 1)),
    ],
)
def test_every_kind_of_state_against_the_pauli_sum(state, qubits):
    found = sre.mutual_magic_matrix(state, [1, 2], qubits=qubits)
    for k, alpha in enumerate([1, 2]):
        expected = truth(sre.to_numpy(state), qubits or range(7), alpha)
        np.testing.assert_allclose(found[..., k], expected, atol=1e-9)


@settings(max_examples=20)
@given(circuits())
def test_every_method_against_qiskit(circuit):
    qubits = range(circuit.num_qubits)[::-1]
    expected = truth(Statevector(circuit).data, qubits)
    for method in "statevector", "clifford_frame", "matrix_product_state":
        found = sre.mutual_magic_matrix(circuit, qubits=qubits, method=method)
        np.testing.assert_allclose(found, expected, atol=1e-8)


@settings(max_examples=10)
@given(free_circuits())
def test_free_fermions_against_qiskit(circuit):
    expected = truth(Statevector(circuit).data, range(circuit.num_qubits))
    np.testing.assert_allclose(
        sre.mutual_magic_matrix(circuit, method="gaussian"), expected, atol=1e-8
    )


@pytest.mark.parametrize("options", [{}, CHAIN])
def test_under_noise(options):
    circuit, model = ansatz(5, 2), pair_noise(0.05)
    found = sre.mutual_magic_matrix(circuit, noise_model=model, **options)
    np.testing.assert_allclose(found, truth(aer_matrix(circuit, model), range(5)), atol=1e-9)


def test_a_chain_in_several_sweeps(monkeypatch):
    monkeypatch.setattr(pairs, "_BYTES_PER_SWEEP", 2500)
    state = sre.MPS(chains.random_chain(8, 3))
    np.testing.assert_allclose(
        sre.mutual_magic_matrix(state), truth(sre.to_numpy(state), range(8)), atol=1e-9
    )


def test_one_pair_with_magic_among_sixty_qubits():
    circuit, expected = QuantumCircuit(60), np.zeros((60, 60))
    circuit.h(range(30))
    circuit.t(7)
    circuit.cx(range(30), range(30, 60))
    expected[7, 37] = expected[37, 7] = ref.T_MAGIC
    np.testing.assert_allclose(sre.mutual_magic_matrix(circuit), expected, atol=1e-12)


def test_qudits_and_a_batch():
    state = sre.QuditState(ref.unit(np.random.default_rng(0).normal(size=(27, 2)) @ [1, 1j]), 3)
    [found] = sre.mutual_magic_matrix([state], base=3, batch=True)
    assert found[0, 2] == pytest.approx(sre.mutual_magic(state, [0], [2], base=3))
    assert found[1, 1] == pytest.approx(sre.stabilizer_renyi_entropy(state, qubits=[1], base=3))
