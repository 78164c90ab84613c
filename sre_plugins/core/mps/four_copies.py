"""A symmetric tensor E[a, b, c, d], and the map E -> sum_P (M_P x M_P x M_P x M_P) E.

E is held as a matrix over unordered pairs, with the row {a, b} and the column {c, d}. Its columns
lie in panels as wide as two vector registers. Each M acts on the rows' two indices, the result is
transposed, and M acts on the other two. By symmetry that second half is only needed where all four
indices are in order, which is a quarter of its work.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernel.compiler.cpu import REGISTER_BYTES
from ..kernel.compiler.jit import helper, kernel
from ..kernel.compiler.simd import Memory, Sum, Value, emitted, loop
from ..kernel.transform import aligned_zeros
from ..running.threads import run_on_threads
from ..vectors import Array

_REGISTERS = 2
_WIDTH = _REGISTERS * REGISTER_BYTES // 8
# Rows of M that are applied at once. Their sums fill half of AVX-512's registers, or 12 of 16.
_ROWS = 8 if REGISTER_BYTES == 64 else 6
_TASKS_PER_THREAD = 4


class Pairs(NamedTuple):
    """The unordered pairs of some indices, with first <= second.

    Attributes:
        number: That of the pair at each [i, j].
        starts: For each index, how many ordered pairs, triples and quadruples lie below it.
    """

    first: Array
    second: Array
    number: Array
    starts: Array


@functools.cache
def pairs(size: int) -> Pairs:
    """Return the pairs of the indices below `size`, in the order of their first index."""
    first, second = (np.ascontiguousarray(each) for each in np.triu_indices(size))
    number = np.empty((size, size), np.intp)
    number[first, second] = number[second, first] = np.arange(len(first))
    starts = [[math.comb(index + k - 1, k) for k in (2, 3, 4)] for index in range(size)]
    return Pairs(first, second, number, np.array(starts))


class _Scratch(NamedTuple):
    """One thread's room for a panel: gathered rows, M applied once, and M applied twice."""

    rows: Array
    once: Array
    twice: Array


@emitted
def _multiply(
    matrix: Memory,
    row: Value,
    size: Value,
    source: Memory,
    start: Value,
    target: Memory,
    place: Value,
    stride: Value,
) -> None:
    """Apply `_ROWS` rows of a matrix to `size` vectors, and store the results `stride` apart."""
    sums = [Sum(source, _REGISTERS) for _ in range(_ROWS)]
    for k in loop(0, size, 1):
        vector = source.load(start + k * _WIDTH, _REGISTERS)
        for r, total in enumerate(sums):
            total.add_product(vector, matrix.broadcast((row + r) * size + k, _REGISTERS))
    for r, total in enumerate(sums):
        target.store(place + stride * r, total.vector())


@emitted
def _copy(source: Memory, start: Value, target: Memory, place: Value) -> None:
    target.store(place, source.load(start, _REGISTERS))


@helper
def _place(pairs: Pairs, a: int, b: int, c: int, d: int) -> np.uint64:
    """Number the indices a <= b <= c <= d, with a running fastest."""
    starts = pairs.starts
    return np.uint64(
        a + starts[np.uint64(b), 0] + starts[np.uint64(c), 1] + starts[np.uint64(d), 2]
    )


@helper
def _map_panel(
    matrix: Array, panel: Array, old: Pairs, new: Pairs, count: int, own: _Scratch
) -> None:
    """Set twice[{i, j}] to sum_ab M[i, a] M[j, b] panel[{a, b}], for i <= j < count.

    The rows beyond `count` in a last block land on pairs that are written later, or never read.
    """
    size = len(old.number)
    stride = (size + 1) * _WIDTH  # the gap keeps the rows out of one cache set
    for b in range(size):
        for a in range(size):
            _copy(panel, old.number[b, a] * _WIDTH, own.rows, a * _WIDTH)
        for i in range(0, count, _ROWS):
            _multiply(matrix, i, size, own.rows, 0, own.once, i * stride + b * _WIDTH, stride)
    for i in range(count):
        for j in range(i, count, _ROWS):
            place = new.number[i, j] * _WIDTH
            _multiply(matrix, j, size, own.once, i * stride, own.twice, place, _WIDTH)


@kernel
def _first_half(
    matrix: Array,
    old: Pairs,
    new: Pairs,
    source: Array,
    target: Array,
    own: _Scratch,
    start: int,
    stop: int,
) -> None:
    """Map some panels, and write their columns as rows of the target."""
    for panel in range(start, stop):
        _map_panel(matrix, source[panel], old, new, len(new.number), own)
        for block in range(len(target)):
            for column in range(min(_WIDTH, len(old.first) - panel * _WIDTH)):
                row, first = panel * _WIDTH + column, block * _WIDTH * _WIDTH + column
                for k in range(_WIDTH):
                    target[block, row, k] = own.twice[np.uint64(first + k * _WIDTH)]


@kernel
def _second_half(
    matrix: Array,
    old: Pairs,
    new: Pairs,
    source: Array,
    target: Array,
    own: _Scratch,
    start: int,
    stop: int,
) -> None:
    """Map some panels, and add to the target the entries whose indices are in order."""
    for panel in range(start, stop):
        columns = range(panel * _WIDTH, min((panel + 1) * _WIDTH, len(new.first)))
        _map_panel(matrix, source[panel], old, new, new.first[columns.stop - 1] + 1, own)
        for column in columns:
            c, d, lane = new.first[column], new.second[column], column - columns.start
            for b in range(c + 1):
                place = _place(new, 0, b, c, d)
                for a in range(b + 1):
                    value = own.twice[np.uint64(new.number[b, a] * _WIDTH + lane)]
                    target[place + np.uint64(a)] += value


@kernel
def _symmetrise(
    new: Pairs, source: Array, target: Array, scale: float, start: int, stop: int
) -> None:
    """Fill some panels down to the diagonal, and their mirror image, from the ordered entries."""
    for panel in range(start, stop):
        columns = range(panel * _WIDTH, min((panel + 1) * _WIDTH, len(new.first)))
        for row in range(columns.stop):
            a, b = new.first[row], new.second[row]
            mirrored = target[row // _WIDTH, :, row % _WIDTH]
            for column in range(max(row, columns.start), columns.stop):
                at = np.uint64(column)
                c, d = new.first[at], new.second[at]
                value = source[_place(new, a, min(b, c), max(c, min(b, d)), max(b, d))]
                target[panel, row, np.uint64(column - columns.start)] = mirrored[at] = scale * value


def _panel_count(size: int) -> int:
    return math.ceil(size * (size + 1) // 2 / _WIDTH)


class FourCopies:
    """The tensor, with buffers that last for a whole chain: fresh pages cost as much as the work.

    Args:
        vector: The tensor starts as four copies of it.
        largest: The largest size that an index will have.
    """

    def __init__(self, vector: Array, largest: int) -> None:
        room = _panel_count(largest) ** 2 * _WIDTH**2
        self._own, self._halfway = aligned_zeros(room, np.float64), aligned_zeros(room, np.float64)
        self._ordered = np.zeros(math.comb(largest + 3, 4))
        self._largest, self._size, self._idle = largest, len(vector), list[_Scratch]()
        first, second = pairs(self._size).first, pairs(self._size).second
        columns = np.zeros(_panel_count(self._size) * _WIDTH)
        columns[: len(first)] = rows = vector[first] * vector[second]
        self._panels(self._own, self._size, self._size)[:] = (
            columns.reshape(-1, 1, _WIDTH) * rows[:, None]
        )

    @staticmethod
    def _panels(buffer: Array, row_size: int, column_size: int) -> Array:
        shape = _panel_count(column_size), len(pairs(row_size).first), _WIDTH
        return buffer[: math.prod(shape)].reshape(shape)

    def closed(self, vectors: Array) -> Array:
        """Contract three of the four indices with each of some vectors."""
        squares = vectors[:, :, None] * vectors[:, None]
        return np.asarray(np.einsum("pij,pj->pi", self.traced(squares), vectors))

    def traced(self, metrics: Array) -> Array:
        """Contract two of the four indices with each of some symmetric matrices."""
        first, second, number, _ = pairs(self._size)
        halves = metrics[:, first, second] * np.where(first == second, 1, 2)
        halves = halves @ self._panels(self._own, self._size, self._size)
        return np.asarray(halves.swapaxes(0, 1).reshape(len(metrics), -1)[:, number])

    def _scratch(self) -> _Scratch:
        try:
            return self._idle.pop()
        except IndexError:
            size = self._largest
            lengths = size, (size + _ROWS) * (size + 1), _panel_count(size) * _WIDTH + _ROWS
            return _Scratch(*(aligned_zeros(length * _WIDTH, np.float64) for length in lengths))

    def _on_panels(
        self, work: Callable[[_Scratch, int, int], None], count: int, threads: int
    ) -> None:
        step = count if threads == 1 else math.ceil(count / threads / _TASKS_PER_THREAD)

        def task(start: int) -> None:
            own = self._scratch()
            work(own, start, min(start + step, count))
            self._idle.append(own)

        run_on_threads(task, range(0, count, step)[::-1], lambda *_: None, threads)

    def advance(self, matrices: Array, scale: float, threads: int) -> None:
        """Apply each matrix M[new, old] to all four indices, add up, and multiply by `scale`."""
        _, new_size, old_size = matrices.shape
        old, new = pairs(old_size), pairs(new_size)
        source = self._panels(self._own, old_size, old_size)
        halfway = self._panels(self._halfway, old_size, new_size)
        ordered = self._ordered[: math.comb(new_size + 3, 4)]
        ordered[:] = 0
        padded = np.zeros((new_size + _ROWS, old_size))
        for matrix in matrices:
            padded[:new_size] = matrix
            first = functools.partial(_first_half, padded, old, new, source, halfway)
            self._on_panels(first, len(source), threads)
            second = functools.partial(_second_half, padded, old, new, halfway, ordered)
            self._on_panels(second, len(halfway), threads)
        self._unfold(new_size, scale, threads)

    def _unfold(self, size: int, scale: float, threads: int) -> None:
        result, self._size, self._scale = self._panels(self._own, size, size), size, scale
        own = pairs(size)
        self._on_panels(
            lambda _, start, stop: _symmetrise(own, self._ordered, result, scale, start, stop),
            len(result),
            threads,
        )

    def entries(self) -> Array:
        """Return the entries whose indices are in order, once it has been advanced or loaded."""
        return self._scale * self._ordered[: math.comb(self._size + 3, 4)]

    def load(self, entries: Array, size: int) -> None:
        """Become the tensor with some `entries`, whose indices have some size."""
        self._ordered[: len(entries)] = entries
        self._unfold(size, 1.0, 1)
