"""Recognising a Clifford gate by its matrix."""

import functools

import numpy as np

from .vectors import Array, qubit_count

_MOST_QUBITS = 4  # wider gates are not examined


def is_clifford(matrix: Array) -> bool:
    """Tell whether a matrix is a Clifford unitary, up to the rounding of its dtype."""
    if len(matrix) > 1 << _MOST_QUBITS:
        return False
    rounding = np.finfo(np.result_type(matrix.dtype, np.complex64)).eps
    tolerance = float(rounding) * (4 if rounding > 1e-9 else 32)
    return _is_clifford(np.asarray(matrix, np.complex128).tobytes(), len(matrix), tolerance)


@functools.lru_cache(maxsize=256)
def _is_clifford(content: bytes, dimension: int, tolerance: float) -> bool:
    matrix = np.frombuffer(content, np.complex128).reshape(dimension, dimension)
    moduli = abs(matrix)
    if (np.minimum(moduli, moduli.max() - moduli) > tolerance).any():  # most gates fail here
        return False
    adjoint, indices = matrix.conj().T, np.arange(dimension)
    if not abs(matrix @ adjoint - np.eye(dimension)).max() <= tolerance:
        return False
    for qubit in range(qubit_count(matrix)):
        with_x, with_z = matrix[:, indices ^ 1 << qubit], matrix * (1 - 2 * (indices >> qubit & 1))
        if not (_is_pauli(with_x @ adjoint, tolerance) and _is_pauli(with_z @ adjoint, tolerance)):
            return False
    return True


def _is_pauli(matrix: Array, tolerance: float) -> bool:
    """Compare a Hermitian unitary with the only Pauli string that it could be."""
    indices = np.arange(len(matrix))
    x = int(abs(matrix[:, 0]).argmax())
    entries = np.round(matrix[x, :1])
    for qubit in range(qubit_count(matrix)):
        flips = (matrix[x ^ 1 << qubit, 1 << qubit] * entries[0].conjugate()).real < 0
        entries = np.concatenate([entries, -entries if flips else entries])
    pauli = np.zeros_like(matrix)
    pauli[indices ^ x, indices] = entries
    return bool(abs(matrix - pauli).max() <= tolerance)
