"""A gate's matrix, and what can be learnt from it once for all of its uses."""

import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.paulis import POWERS_OF_I, Pauli, Term
from ..core.rounding import DOUBLE, Precision
from ..core.vectors import Array, qubit_count, walsh_matrix
from ..errors import SREError, gate_not_finite

_LARGEST_SHARED = 16  # larger matrices rarely recur, and would fill the cache's memory


class Controlled(NamedTuple):
    """A gate that applies `base` to `targets` where each control holds its value."""

    controls: tuple[int, ...]
    values: tuple[int, ...]
    targets: tuple[int, ...]
    base: "Matrix"


class Matrix:
    """A little-endian matrix that never changes.

    Attributes:
        precision: That to which it was rounded.
        rounding: How far an entry may lie from what was meant.
    """

    def __init__(self, array: Array, precision: Precision = DOUBLE) -> None:
        self.array = np.array(array, np.complex128, order="C")
        self.num_qubits = len(array).bit_length() - 1
        self.precision = precision
        self.rounding = precision.gate_rounding

    @staticmethod
    def of(array: Array, num_qubits: int, precision: Precision = DOUBLE) -> "Matrix":
        """Check a gate's matrix, and share one object among equal small ones."""
        if array.shape != (1 << num_qubits,) * 2:  # the kernels do not check their bounds
            raise SREError(
                f"A gate on {num_qubits} qubits has a matrix of shape {array.shape}. Fix it."
            )
        if len(array) > _LARGEST_SHARED:
            return _finite(Matrix(array, precision))
        return _shared(np.asarray(array, np.complex128).tobytes(), len(array), precision)

    @functools.cached_property
    def is_unitary(self) -> bool:
        """Whether it keeps norms, as far as a product of rounded gates would."""
        deviation = self.array @ self.array.conj().T - np.eye(len(self.array))
        return bool(abs(deviation).max() <= 16 * self.rounding)

    @functools.cached_property
    def is_diagonal(self) -> bool:
        """Whether it is diagonal, up to its rounding."""
        rows, columns = (abs(self.array) > self.rounding).nonzero()
        return bool(rows.tolist() == columns.tolist())

    @functools.cached_property
    def is_clifford(self) -> bool:
        """Whether it is a Clifford unitary, up to its rounding."""
        return clifford_images(self.array, self.rounding) is not None and self.is_unitary

    @functools.cached_property
    def controlled(self) -> Controlled:
        """The gate with every qubit that only controls it taken out."""
        change = abs(self.array - np.eye(len(self.array))) > 0
        active = np.flatnonzero(change.any(axis=0) | change.any(axis=1))
        always, ever = int(np.bitwise_and.reduce(active)), int(np.bitwise_or.reduce(active))
        qubits = range(self.num_qubits)
        controls = tuple(q for q in qubits if len(active) and not (always ^ ever) >> q & 1)
        if not controls:
            return Controlled((), (), tuple(qubits), self)
        mask = sum(1 << q for q in controls)
        rows = np.flatnonzero(np.arange(len(self.array)) & mask == always & mask)
        targets = tuple(q for q in qubits if q not in controls)
        base = Matrix.of(self.array[np.ix_(rows, rows)], len(targets), self.precision)
        return Controlled(controls, tuple(always >> q & 1 for q in controls), targets, base)


def _finite(matrix: Matrix) -> Matrix:
    if not np.isfinite(matrix.array).all():
        raise gate_not_finite()
    return matrix


@functools.lru_cache(maxsize=4096)
def _shared(content: bytes, dimension: int, precision: Precision) -> Matrix:
    array = np.frombuffer(content, np.complex128).reshape(dimension, dimension)
    return _finite(Matrix(array, precision))


def pauli_matrix(pauli: Pauli, num_qubits: int) -> Array:
    """Return the dense matrix of a Pauli string."""
    entries = np.full(1, POWERS_OF_I[pauli.phase], np.complex128)
    for qubit in range(num_qubits):
        entries = np.concatenate([entries, -entries if pauli.z >> qubit & 1 else entries])
    matrix, indices = np.zeros((len(entries),) * 2, np.complex128), np.arange(len(entries))
    matrix[indices ^ pauli.x, indices] = entries
    return matrix


def pauli_terms(matrix: Array, floor: float) -> list[Term]:
    """Return a matrix as a sum of the strings X^x Z^z whose weights are above `floor`."""
    indices, signs = np.arange(len(matrix)), walsh_matrix(len(matrix))
    weights = matrix[indices[:, None] ^ indices, indices] @ signs / len(matrix)
    found = np.argwhere(abs(weights) > floor).tolist()
    return [(complex(weights[x, z]), Pauli(x, z)) for x, z in found]


def _as_pauli(matrix: Array, tolerance: float) -> Pauli | None:
    """Compare a matrix with the only Pauli string that it could be."""
    n, x = qubit_count(matrix), int(abs(matrix[:, 0]).argmax())
    first = complex(matrix[x, 0])
    z = sum(1 << q for q in range(n) if (matrix[x ^ 1 << q, 1 << q] * first.conjugate()).real < 0)
    pauli = Pauli(x, z, min(range(4), key=lambda k: abs(first - POWERS_OF_I[k])))
    return pauli if abs(matrix - pauli_matrix(pauli, n)).max() <= tolerance else None


def clifford_images(matrix: Array, tolerance: float) -> list[Pauli] | None:
    """Return what a unitary turns X_0, X_1, ..., Z_0, Z_1, ... into, if those are Pauli strings."""
    # A Clifford's entries are 0, or one number times a power of i. Most gates end here.
    entries = [each for each in matrix.ravel()[:16].tolist() if abs(each) > tolerance]
    for entry in entries[1:]:
        if abs((entry / entries[0]) ** 4 - 1) > 1e-2:
            return None
    adjoint, indices = matrix.conj().T, np.arange(len(matrix))
    bits = [1 << qubit for qubit in range(qubit_count(matrix))]
    times_x = (matrix[:, indices ^ bit] for bit in bits)
    times_z = (np.where(indices & bit, -matrix, matrix) for bit in bits)
    images = []
    for product in itertools.chain(times_x, times_z):
        if (image := _as_pauli(product @ adjoint, tolerance)) is None:
            return None
        images.append(image)
    return images


def exponential_matrix(terms: Sequence[tuple[float, Pauli]], num_qubits: int) -> Array:
    """Return exp(-i sum_k c_k P_k) on a few qubits. Diagonalising costs the same for any time."""
    energies, basis = np.linalg.eigh(sum(c * pauli_matrix(p, num_qubits) for c, p in terms))
    return np.asarray(basis * np.exp(-1j * energies) @ basis.conj().T, order="C")


WIDEST_DIAGONALISED = 3
PAULI_X = Matrix(np.array([[0, 1], [1, 0]]))
CONTROLLED_X = Matrix(np.eye(4)[[0, 3, 2, 1]])  # its first qubit is the control
SWAP = Matrix(np.eye(4)[[0, 2, 1, 3]])
