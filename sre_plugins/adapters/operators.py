"""Operators and gates as people hold them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..circuits.heisenberg import as_a_unitary
from ..circuits.program import Program
from ..core.operators.terms import Terms, zero_operator
from ..core.running.memory import require_memory
from ..core.vectors import Array
from ..errors import Remedy, SREError
from . import arrays
from .programs import read_program


def _qiskits(value: object) -> Any:
    """Return the module that reads Qiskit's operators, if this is an object of Qiskit's."""
    if "qiskit" in arrays.packages_of(type(value)):
        from .qiskit import operators

        return operators
    return None


def square_matrix(value: Any, what: str) -> Any:
    """Return a matrix on some qubits. One of SciPy's stays sparse."""
    as_a_batch = Remedy("pass several as a batch with batch=True", {"batch": True})
    try:
        matrix = value.tocoo() if hasattr(value, "tocoo") else arrays.to_array(value)
    except SREError:
        remedies: list[Remedy | str] = [as_a_batch] if isinstance(value, list | tuple) else []
        remedies.append(f"pass {what}")
        raise SREError(f"Cannot read this {type(value).__name__}.", remedies=remedies) from None
    size = matrix.shape[0]
    if matrix.shape != (size, size) or size < 2 or size & (size - 1):
        raise SREError(
            f"An array of shape {matrix.shape} is no matrix on qubits.",
            remedies=[as_a_batch, f"pass {what}"],
        )
    return matrix


def _of_labels(table: Mapping[Any, Any]) -> Terms:
    if not table:
        raise zero_operator()
    advice = 'Pass one such as {"IXZ": 0.5, "YYI": 1}, with qubit 0 rightmost.'
    try:
        text, coefficients = "".join(table).encode(), np.array(list(table.values()))
        coefficients = coefficients.astype(np.result_type(coefficients, np.complex64))
    except (TypeError, ValueError):
        raise SREError(f"A dict must map labels to numbers. {advice}") from None
    lengths = set(map(len, table))
    if len(lengths) > 1 or not text or text.translate(None, b"IXYZ") or coefficients.ndim > 1:
        raise SREError(f"The labels must have one length, and only I, X, Y and Z. {advice}")
    if coefficients.dtype.kind != "c":
        raise SREError(f"A dict must map labels to numbers. {advice}")
    letters = np.frombuffer(text, np.uint8).reshape(len(table), -1)[:, ::-1]
    is_y = letters == ord("Y")
    return Terms.of_labels(is_y | (letters == ord("X")), is_y | (letters == ord("Z")), coefficients)


def terms_of(operator: Any, *, is_big_endian: bool = False) -> Terms:
    """Return any supported operator. The order of the qubits applies to a bare matrix."""
    if isinstance(operator, str):
        operator = {operator: 1.0}
    if isinstance(operator, Mapping):
        return _of_labels(operator)
    if reader := _qiskits(operator):
        terms: Terms = reader.terms_of(operator)
        return terms
    what = "a Pauli, SparsePauliOp, SparseObservable or Operator, a dict of labels, or a matrix"
    matrix = square_matrix(operator, what)
    require_memory(128 * matrix.shape[0], "A row of this operator's strings", "Pass its labels.")
    terms = Terms.of_matrix(matrix)
    qubits = range(terms.num_qubits)
    return terms.placed(qubits, qubits[::-1], len(qubits)) if is_big_endian else terms


def unitary_program(circuit: object) -> Program:
    """Return a circuit of either framework, which must consist of gates."""
    if (program := read_program(circuit, None, from_zero=False)) is None:
        raise SREError(
            f"This {type(circuit).__name__} is no circuit of qubits whose gates can be listed. "
            "Pass a QuantumCircuit, or a TensorCircuit Circuit with known values."
        )
    return as_a_unitary(program)


def gate_of(gate: Any) -> Program | Array:
    """Return a circuit as its program, and any other gate as a matrix in any order of qubits."""
    if reader := _qiskits(gate):
        gate = reader.circuit_or_matrix(gate)
    elif arrays.is_instance(gate, "tensorcircuit.gates", "Gate"):
        tensor = arrays.to_array(gate.tensor)
        gate = tensor.reshape(round(tensor.size**0.5), -1)
    if not {"qiskit", "tensorcircuit"}.isdisjoint(arrays.packages_of(type(gate))):
        return unitary_program(gate)
    return arrays.to_array(square_matrix(gate, "a gate, a circuit or a unitary matrix"))
