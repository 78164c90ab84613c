"""The largest |<P>| of each row, straight from the registers of the transform's top pass."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..rounding import DOUBLE
from ..vectors import Array
from .compiler.jit import kernel
from .compiler.simd import Memory, Value, cases, emitted, loop
from .job import RowJob
from .packing import Packed
from .rows import ORDINARY, compute_row
from .transform import (
    PASS_STAGES,
    Floats,
    aligned_zeros,
    butterflies,
    columns,
    load_top_column,
    tile_size,
)


def _larger(one: Value, other: Value) -> Value:
    return one.if_above(other, one, other)


@emitted
def _raise_squares(buffer: Memory, size: Value, length: Value, top: Value, squares: Memory) -> None:
    """Raise each lane of `squares` to the largest square that the row has in it."""
    start = size.like(0)
    for stages in cases(top, (0, PASS_STAGES)):
        for plane in loop(0, size, length):
            for slots in columns(buffer, plane, length >> stages, 1 << stages):
                column = butterflies(load_top_column(buffer, slots, length), idle_multiplier=False)
                largest = functools.reduce(_larger, [v * v for v in column])
                squares.store(start, _larger(largest, squares.load(start)))


@kernel
def _row_maxima(
    packed: Packed, buffer: Floats, rows: NDArray[np.int64], squares: Floats, out: Array
) -> None:
    length = packed.length
    top = PASS_STAGES if length >= tile_size(buffer) << PASS_STAGES else 0
    for position in range(rows.size):
        size = length * compute_row(packed, rows[position], ORDINARY, top, buffer)
        _raise_squares(buffer, size, length, top, squares)
        for lane in range(squares.size):
            out[position, 0] = max(out[position, 0], 2 * np.sqrt(squares[lane]))
            squares[lane] = 0


class MaximaJob(RowJob):
    """The job whose one result for each row is its largest |<P>|."""

    def __init__(self, data: Array) -> None:
        super().__init__(data, (3.0,), 0.0, DOUBLE)  # it costs what that order does

    def __reduce__(self) -> tuple[Any, ...]:
        return MaximaJob, (self.data,)

    def _fill(self, buffer: Floats, rows: NDArray[np.int64], weights: Array, out: Array) -> None:
        _row_maxima(self.packed(), buffer, rows, aligned_zeros(8, np.float64), out)
