"""Rows that need not be computed: copies under a symmetry, and rows that are exactly zero.

Row x holds the values of the strings X^x Z^z. If a permutation g of the qubits fixes the state,
row g(x) holds the same values as row x, so one row stands for its whole orbit. Row x is zero if no
two nonzero amplitudes lie x apart.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernel.compiler.jit import helper, kernel
from ..kernel.job import RowKind, Rows
from ..kernel.transform import xor_autocorrelation
from ..vectors import Array, peak_of, qubit_count, squared_norm, xor_span_blocks

NO_MIRROR = -1  # as checkpoints store it


class Symmetry(NamedTuple):
    """Maps of the basis states that change a state by a phase at most.

    Attributes:
        period: The least cyclic shift of the qubits; the number of qubits if there is none.
        mirror: The shift that follows reversing the qubits, or `NO_MIRROR`.
        flip: Whether X on every qubit is one. It makes rows x and NOT x equal.
    """

    period: int
    mirror: int
    flip: bool

    def order(self, num_qubits: int) -> int:
        """Return the most rows that one row can stand for."""
        order = num_qubits // self.period
        if self.mirror != NO_MIRROR:
            order *= 2
        if self.flip:
            order *= 2
        return order


def _rotated(index: int, shift: int, num_qubits: int) -> int:
    return ((index << shift) | (index >> (num_qubits - shift))) & ((1 << num_qubits) - 1)


def _reversed(index: int, num_qubits: int) -> int:
    result = 0
    for bit in range(num_qubits):
        result = result << 1 | index >> bit & 1
    return result


_rotate, _reverse = helper(_rotated), helper(_reversed)


def find_symmetry(vector: Array, tolerance: float) -> Symmetry:
    """Find the symmetries that move the vector by at most the norm `tolerance`."""
    n = qubit_count(vector)
    peak = peak_of(vector)
    top = complex(vector[peak])

    backwards = functools.cache(lambda index: _reversed(index, n))
    # A few amplitudes, phases included, rule out nearly every map that fails.
    spots = [peak ^ (k * 0x9E3779B1) % len(vector) for k in range(1, 5)]

    def holds(shift: int, mirrored: bool = False, offset: int = 0) -> bool:
        def moved(index: int) -> complex:
            start = backwards(index) if mirrored else index
            return complex(vector[_rotated(start, shift, n) ^ offset])

        phase = moved(peak) / top
        if abs(abs(phase) - 1) * abs(top) > tolerance:
            return False
        if any(abs(moved(spot) - phase * vector[spot]) > 2 * tolerance for spot in spots):
            return False
        basis = [1 << (((n - 1 - k if mirrored else k) + shift) % n) for k in range(n)]
        images = functools.partial(xor_span_blocks, basis, offset)
        overlap = sum((vector[own].conj() * vector[image]).sum() for own, image in images())
        if abs(overlap) < 0.5:
            return False
        turn = overlap / abs(overlap)
        misses = (squared_norm(vector[image] - turn * vector[own]) for own, image in images())
        return math.sqrt(sum(misses)) <= tolerance

    period = next((shift for shift in range(1, n) if n % shift == 0 and holds(shift)), n)
    mirror = next((shift for shift in range(period) if holds(shift, mirrored=True)), NO_MIRROR)
    return Symmetry(period, mirror, holds(0, offset=len(vector) - 1))


@helper
def _least_in_orbit(x: int, n: int, period: int, mirror: int, flip: bool) -> int:
    complement = (1 << n) - 1 if flip else 0
    reflected = _rotate(_reverse(x, n), mirror, n) if mirror != NO_MIRROR else x
    least = x
    for shift in range(0, n, period):
        a, b = _rotate(x, shift, n), _rotate(reflected, shift, n)
        least = min(min(least, min(a, b)), min(a ^ complement, b ^ complement))
    return least


@kernel
def _count_orbits(n: int, period: int, mirror: int, flip: bool, sizes: NDArray[np.uint8]) -> None:
    """Add 1 for each row to the entry of the least row in its orbit."""
    for x in range(sizes.size):
        sizes[_least_in_orbit(x, n, period, mirror, flip)] += 1


@kernel
def _lower_in_orbits(n: int, period: int, mirror: int, flip: bool, rows: NDArray[np.int64]) -> None:
    for k in range(rows.size):
        rows[k] = _least_in_orbit(rows[k], n, period, mirror, flip)


def representatives(rows: Array, num_qubits: int, symmetry: Symmetry | None) -> NDArray[np.int64]:
    """Return, for each of some rows, the least row of its orbit."""
    found = rows.astype(np.int64)
    if symmetry:
        _lower_in_orbits(num_qubits, *symmetry, found)
    return found


def rows_to_compute(vector: Array, symmetry: Symmetry | None, kind: RowKind) -> Rows:
    """List one row for each orbit, weighted by its size, and leave out the rows that are zero."""
    n, count = qubit_count(vector), kind.count(len(vector))
    if symmetry is None:
        return Rows(count)
    symmetric = symmetry.order(n) > 1 and kind is RowKind.ORDINARY
    # With more than half of the amplitudes present, any shift makes two of them meet.
    sparse = 2 * np.count_nonzero(vector) <= len(vector)
    if not symmetric and not sparse:
        return Rows(count)
    sizes = np.zeros(count, np.uint8) if symmetric else np.ones(count, np.uint8)
    if symmetric:
        _count_orbits(n, *symmetry, sizes)
    if sparse:
        sizes[xor_autocorrelation(vector != 0)[:count] < 0.5] = 0
    numbers = np.flatnonzero(sizes).astype(np.int64)
    return Rows(len(numbers), numbers, sizes[numbers].astype(np.float64))
