"""What counts as rounding must not eat physics, and must not be taken for it."""

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import reference as ref

METHODS = ["statevector", "clifford_frame", "matrix_product_state"]


@pytest.fixture
def complex64():
    with tc.runtime_backend("numpy"), tc.runtime_dtype("complex64"):
        yield


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("idle_gates", [0, 20])
def test_weak_couplings_add_up_in_single_precision(complex64, method, idle_gates):
    circuit = tc.Circuit(2)
    circuit.ry(0, theta=0.9)
    circuit.ry(1, theta=1.1)
    for step in range(100):
        for _ in range(idle_gates if step else 40):
            circuit.rz(step % 2, theta=0.01)
        circuit.rzz(0, 1, theta=2e-5)
    expected = ref.entropy(ref.unit(np.asarray(circuit.state(), complex)))
    assert st.stabilizer_renyi_entropy(circuit, method=method) == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize("method", METHODS)
def test_an_impossible_outcome_is_refused(complex64, method):
    circuit = tc.Circuit(2)
    circuit.ry(1, theta=1.0)
    circuit.any(0, unitary=np.diag([0.0, 1.0]))
    circuit.cx(0, 1)
    with pytest.raises(sre.SREError, match="zero"):
        st.stabilizer_renyi_entropy(circuit, method=method)


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_the_drift_of_a_long_unitary_circuit_is_no_error(complex64, method):
    circuit = tc.Circuit(1)
    circuit.ry(0, theta=np.pi / 4)
    hadamard = tc.gates.h().tensor
    for _ in range(22_000):
        circuit.any(0, unitary=hadamard)
    assert sre.magic_witness(circuit, method=method) == pytest.approx(ref.T_MAGIC, abs=1e-4)


def two_halves(side, angle):
    """Two scrambled halves with the Schmidt values cos and sin of angle / 2."""
    circuit = QuantumCircuit(2 * side)
    circuit.ry(angle, 0)
    circuit.cx(0, side)
    for layer in range(2):
        for qubit in range(2 * side):
            circuit.ry(0.4 + 0.1 * qubit + layer, qubit)
        for qubit in range(side - 1):
            circuit.cx([qubit, side + qubit], [qubit + 1, side + qubit + 1])
    circuit.cz(0, side)
    circuit.cz(0, side)
    return circuit


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("angle", [0, 1e-8, 0.7])
def test_low_orders_see_true_schmidt_values_and_no_others(method, angle):
    orders = [0.25, 0.5, 2]
    expected = [ref.entropy(np.array([np.cos(angle / 2), np.sin(angle / 2)]), a) for a in orders]
    values = sre.nonlocal_magic(two_halves(7, angle), range(7), orders, method=method)
    assert values == pytest.approx(expected, abs=1e-9)
