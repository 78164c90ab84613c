"""Writing a gate with as little magic as possible: as a Clifford and a few Pauli rotations.

A rotation exp(-i a P / 2) touches only the blocks that P meets, whereas a general sum of Pauli
strings merges all that any of them meets. So rotations are peeled off the end of a gate, by its
Pauli transfer matrix T[A, B] = tr(A U B U^-1) / 2^k, until a Clifford is left or none is found.
"""

import cmath
import functools
import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ....core.paulis import POWERS_OF_I, Pauli, Term
from ....core.rounding import DOUBLE, SINGLE
from ....core.vectors import Array, qubit_count
from ....gates.matrices import Matrix, clifford_images, pauli_matrix, pauli_terms
from ..interface import UnsuitedError
from .tableau import template

Found = TypeVar("Found")

_WIDEST_PEELED = 3
_WIDEST_SUM = 8


class Decomposition(NamedTuple):
    """A gate, up to its phase: first Stim's `text` or else the sum of `terms`, then `rotations`."""

    text: str
    terms: list[Term]
    rotations: list[tuple[float, Pauli]]  # each is exp(-i angle P / 2)


def _cached_if_narrow(function: Callable[[Matrix], Found]) -> Callable[[Matrix], Found]:
    cached = functools.lru_cache(maxsize=1024)(function)
    return lambda matrix: (cached if matrix.num_qubits <= _WIDEST_PEELED + 1 else function)(matrix)


def angle_rounding(matrix: Matrix) -> float:
    """Return how far an angle in a matrix may lie from what was meant."""
    return 2 * matrix.rounding if matrix.precision == SINGLE else DOUBLE.noise


@_cached_if_narrow
def terms_of(matrix: Matrix) -> list[Term]:
    """Return a matrix as a sum of Pauli strings, without those that are only rounding."""
    if matrix.num_qubits > _WIDEST_SUM:
        raise UnsuitedError(f"takes a matrix on at most {_WIDEST_SUM} qubits")
    return pauli_terms(matrix.array, matrix.rounding / 4 * abs(matrix.array).max())


class Eigenphases(NamedTuple):
    """A unitary a + b P, as the string P and the phases that it gives where P is 1 and -1."""

    axis: Pauli
    plus: float
    minus: float


def eigenphases(matrix: Matrix) -> Eigenphases | None:
    """Return a unitary in that form, if it has it."""
    if matrix.num_qubits > _WIDEST_PEELED + 1 or not matrix.is_unitary:
        return None
    weights = {pauli: weight for weight, pauli in terms_of(matrix)}
    constant = weights.pop(Pauli(), 0)
    if len(weights) > 1:
        return None
    string, weight = next(iter(weights.items()), (Pauli(), 0))
    axis = Pauli.hermitian(string.x, string.z)
    weight *= POWERS_OF_I[-axis.phase % 4]
    return Eigenphases(axis, cmath.phase(constant + weight), cmath.phase(constant - weight))


@functools.cache
def _pauli_tables(num_qubits: int) -> tuple[list[Pauli], Array, Array, Array]:
    """Return all strings, their matrices, and at [P, A] the index and the sign of -i A P."""
    size = 1 << num_qubits
    paulis = [Pauli.hermitian(x, z) for x in range(size) for z in range(size)]
    indices = np.arange(len(paulis))
    signs = [[0 if a.commutes(p) else a.times(p).turned(3).sign for a in paulis] for p in paulis]
    matrices = np.array([pauli_matrix(pauli, num_qubits) for pauli in paulis])
    return paulis, matrices, indices[:, None] ^ indices, np.array(signs)


def _last_rotation(unitary: Array, rounding: float) -> tuple[float, Pauli] | None:
    """Find a rotation that ends a gate and whose axis is independent of the others' axes.

    It turns pairs of rows of the gate's Pauli transfer matrix into each other. Read as complex
    numbers, the entries of those pairs then all have one phase, modulo a quarter turn.
    """
    paulis, matrices, partners, signs = _pauli_tables(qubit_count(unitary))
    images = unitary @ matrices @ unitary.conj().T
    transfer = np.einsum("aij,bji->ab", matrices, images).real / len(unitary)
    pairs = abs(signs)[..., None] * transfer + 1j * signs[..., None] * transfer[partners]
    angles = np.angle(np.square(np.square(pairs)).sum(axis=(1, 2))) / 4
    angles[angles < 1e-5 - math.pi / 4] += math.pi / 2  # a T gate must not hang on rounding
    pairs *= np.exp(-1j * angles)[:, None, None]
    misfits = np.minimum(abs(pairs.real), abs(pairs.imag)).max(axis=(1, 2))
    [found] = np.nonzero((misfits <= 8 * rounding) & (abs(angles) > rounding))
    return (-float(angles[found[0]]), paulis[found[0]]) if len(found) else None


@_cached_if_narrow
def decompose(matrix: Matrix) -> Decomposition:
    """Take a gate apart. A sum of Paulis merges every block that it meets, so it comes last."""
    rest, size, rounding = matrix.array, matrix.num_qubits, angle_rounding(matrix)
    rotations: list[tuple[float, Pauli]] = []
    while matrix.is_unitary and len(rotations) <= 2 * size:
        if (images := clifford_images(rest, rounding / 2 * (1 + len(rotations)))) is not None:
            return Decomposition(template(images), [], rotations)
        if size > _WIDEST_PEELED or (rotation := _last_rotation(rest, rounding)) is None:
            break
        angle, axis = rotation
        rest = (
            math.cos(angle / 2) * rest + 1j * math.sin(angle / 2) * pauli_matrix(axis, size) @ rest
        )
        rotations.insert(0, rotation)
    terms = pauli_terms(rest, matrix.rounding / 4) if rotations else terms_of(matrix)
    return Decomposition("", terms, rotations)
