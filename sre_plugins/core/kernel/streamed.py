"""Paired rows that outgrow the cache, in two sweeps that each stay in L2.

A plane is read as a matrix whose rows are blocks. The first sweep forms and transforms one block at
a time, and streams it to memory. Several rows take each block in turn, and neighbouring rows read
the same amplitudes there, so they share one pass over the state. The second sweep fetches a few
columns at a time, transforms across the blocks, and sums.

Memory then sees 8 bytes written and 8 read for each amplitude of a row, and 16 for all rows
together. A plain row moves 40.
"""

import numpy as np
from numpy.typing import NDArray

from .bits import top_bit
from .compiler.jit import kernel
from .compiler.simd import Memory, Value, emitted, loop
from .packing import Packed
from .paired import PAIRED_WEIGHT, QUARTERED_WEIGHT, quartered_top_pass_sum, top_pass_sum
from .rows import NO_TOP, PAIRED, product_kind, product_pass
from .transform import LEAF, PASS_STAGES, Floats, aligned_zeros, middle_passes, padded, strided_pass

# Rows of fewer bytes stay in the last-level cache, where the plain kernel is faster.
LEAST_STREAMED_BYTES = 1 << 23
# Rows that share a pass, unless their memory would exceed the limit for one thread.
_MOST_ROWS, _MOST_BYTES = 8, 1 << 29
# Values in each plane of a block. With the amplitudes that it reads, it fills a third of L2.
_BLOCK = 1 << 13
# Values in each plane of the columns that are fetched together, unless there are too many blocks.
_COLUMNS = 1 << 15
_LEAST_WIDTH = 16  # a cache line in either precision
_PREFETCH_VALUES = 2048


def rows_per_pass(row_bytes: int) -> int:
    """Return how many rows share a pass over the state."""
    return min(max(1, _MOST_BYTES // row_bytes), _MOST_ROWS)


def streaming_buffer(packed: Packed, rows: int) -> Floats:
    """Allocate one thread's scratch, followed by room for some rows. A plain row fits too."""
    planes = 2 if packed.im.size else 1
    size = _scratch_size(packed.length) + rows * planes * packed.length
    return aligned_zeros(max(size, padded(2 * packed.length)), packed.re.dtype)


def _columns_size(length: int) -> int:
    return max(_COLUMNS, _LEAST_WIDTH * length // _BLOCK)


def _scratch_size(length: int) -> int:
    return padded(2 * _columns_size(length))


@emitted
def _stream_out(
    scratch: Memory, start: Value, memory: Memory, place: Value, width: Value, stride: Value
) -> None:
    """Write a block's plane as pieces of `width` values that lie `stride` apart."""
    for piece in loop(0, width.like(_BLOCK) // width, 1):
        source, target = padded(start + piece * width), place + piece * stride
        for k in loop(0, width, scratch.lanes):
            memory.stream(target + k, scratch.load(source + k))


@emitted
def _fetch(memory: Memory, start: Value, scratch: Memory, size: Value) -> None:
    for index in loop(0, size, scratch.lanes):
        memory.prefetch(start + index + _PREFETCH_VALUES)
        scratch.store(padded(index), memory.load(start + index))


@kernel
def _within_blocks(
    packed: Packed, rows: NDArray[np.int64], scratch: Floats, memory: Floats, size: int
) -> None:
    """Do the first sweep. Each plane's columns will be fetched `size` values at a time."""
    re, im, length = packed.re, packed.im, packed.length
    planes, width = 2 if im.size else 1, size * _BLOCK // length
    product, block_size = product_kind(planes, PAIRED), _BLOCK + NO_TOP
    for block in range(length // _BLOCK):
        for position, x in enumerate(rows):
            for leaf in range(0, _BLOCK, LEAF):
                start = block * _BLOCK + leaf
                product_pass(
                    re, im, scratch, product, block_size, x, top_bit(x), start, start + LEAF
                )
                middle_passes(scratch, planes, block_size, NO_TOP, leaf + LEAF)
            for plane in range(planes):
                place = position * planes * length + plane * size + block * width
                _stream_out(scratch, plane * _BLOCK, memory, place, width, planes * size)


@kernel
def _across_blocks(
    packed: Packed, row: Floats, scratch: Floats, size: int, is_quartered: bool
) -> float:
    """Do the second sweep of one row, and return its share of the sum of <P>^4."""
    planes, total = 2 if packed.im.size else 1, 0.0
    top = PASS_STAGES if is_quartered else PASS_STAGES - 1
    for start in range(0, row.size, planes * size):
        _fetch(row, start, scratch, planes * size)
        stride = size * _BLOCK // packed.length
        while stride << top < size:
            stages = 1
            while stages < PASS_STAGES and stride << (stages + top) < size:
                stages += 1
            for plane in range(planes):
                strided_pass(scratch, plane * size, size, stride, stages)
            stride <<= stages
        if is_quartered:
            total += QUARTERED_WEIGHT * quartered_top_pass_sum(scratch, size, top)
        else:
            total += PAIRED_WEIGHT * top_pass_sum(scratch, planes, size, top)
    return total


def streamed_moments(
    packed: Packed, buffer: Floats, rows: NDArray[np.int64], is_quartered: bool
) -> list[float]:
    """Return each row's share of the sum of <P>^4, whichever rows it shares its pass with.

    Args:
        buffer: A `streaming_buffer` with room for these rows.
        rows: Each is at least a register's number of lanes.
    """
    size, row_size = _columns_size(packed.length), (2 if packed.im.size else 1) * packed.length
    scratch, memory = np.split(buffer, [_scratch_size(packed.length)])
    _within_blocks(packed, 2 * rows, scratch, memory, size)
    own = memory[: len(rows) * row_size].reshape(len(rows), row_size)
    return [_across_blocks(packed, row, scratch, size, is_quartered) for row in own]
