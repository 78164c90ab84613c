"""Qiskit's operators and gates."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Operation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, Pauli, SparseObservable, SparsePauliOp

from ...core.operators.terms import Terms, require_room_for_strings
from ...core.running.memory import require_room_for_state
from ...errors import SREError

# A SparseObservable's letter has a bit for Z, one for X, and two more if it is a projector.
_Z, _X, _PROJECTOR = 0b01, 0b10, 0b1100


def _of_observable(observable: SparseObservable) -> Terms:
    projectors = np.cumsum(np.append(0, np.asarray(observable.bit_terms) & _PROJECTOR > 0))
    in_each_term = np.diff(projectors[np.asarray(observable.boundaries).astype(int)])
    require_room_for_strings(np.sum(2.0 ** np.minimum(in_each_term, 99)), observable.num_qubits)
    own = observable.as_paulis() if projectors[-1] else observable
    letters = np.zeros((own.num_terms, own.num_qubits), np.uint8)
    rows = np.repeat(np.arange(own.num_terms), np.diff(np.asarray(own.boundaries).astype(int)))
    letters[rows, np.asarray(own.indices)] = np.asarray(own.bit_terms)
    return Terms.of_labels(letters & _X > 0, letters & _Z > 0, np.asarray(own.coeffs))


def _matrix(operator: Operator) -> Any:
    if set(operator.input_dims() + operator.output_dims()) != {2} or len(set(operator.dim)) > 1:
        raise SREError("This Operator does not map qubits to as many qubits. Pass one that does.")
    return operator.data


def _matrix_of_gate(gate: Gate) -> Any:
    require_room_for_state(gate.num_qubits, mixed=True)
    try:
        return Operator(gate).data
    except (QiskitError, TypeError):
        raise SREError(
            f"The gate '{gate.name}' has no matrix. Give it a definition, and values for its "
            "parameters."
        ) from None


def terms_of(operator: Any) -> Terms:
    """Return the strings of an operator."""
    if isinstance(operator, Pauli):
        operator = SparsePauliOp(operator)
    if isinstance(operator, SparsePauliOp):
        try:
            coefficients = operator.coeffs.astype(complex) * (-1j) ** operator.paulis.phase
        except TypeError:
            raise SREError("The operator has parameters. Call assign_parameters.") from None
        return Terms.of_labels(operator.paulis.x, operator.paulis.z, coefficients)
    if isinstance(operator, SparseObservable):
        return _of_observable(operator)
    if isinstance(operator, Gate):
        return Terms.of_matrix(_matrix_of_gate(operator))
    if isinstance(operator, Operator):
        return Terms.of_matrix(_matrix(operator))
    raise SREError(
        f"Cannot read Qiskit's {type(operator).__name__} as an operator. Pass a Pauli, "
        "SparsePauliOp, SparseObservable, Operator or Gate, and any circuit that it goes through "
        "as circuit=."
    )


def circuit_or_matrix(gate: Any) -> Any:
    """Return a gate as a circuit, or as a matrix if that is how it is given."""
    if isinstance(gate, Operator):
        return _matrix(gate)
    if isinstance(gate, SparsePauliOp):
        return _matrix(gate.to_operator())
    if isinstance(gate, Pauli):
        gate = gate.to_instruction()
    if not isinstance(gate, Operation):
        return gate
    circuit = QuantumCircuit(gate.num_qubits, gate.num_clbits)
    circuit.append(gate, circuit.qubits, circuit.clbits)
    return circuit
