import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from sre_plugins import qiskit as sq

from ... import reference as ref


def t_state(qubits=1, clbits=0, name=None):
    circuit = QuantumCircuit(qubits, clbits, name=name)
    circuit.h(0)
    circuit.t(0)
    return circuit


def generic(qubits):
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(1 + qubit / 5, qubit, 0, qubit)
    return circuit


def assert_magic(circuit, expected=None):
    """Check both entry points, by default against Qiskit's own simulation."""
    expected = ref.entropy(DensityMatrix(circuit).data) if expected is None else expected
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(expected, abs=1e-9)
    assert sq.stabilizer_renyi_entropy(circuit, reduce=False) == pytest.approx(expected, abs=1e-9)
    assert sq.monitor(circuit)[-1] == pytest.approx(expected, abs=1e-9)
