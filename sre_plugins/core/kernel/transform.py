"""The cache-blocked Walsh-Hadamard transform, on one or two planes of a padded buffer.

A plane of length 2**n needs n butterfly stages, done in three kinds of pass:

- the first pass takes `FIRST_STAGES` stages, one tile at a time, and those inside a register unless
  they are left to the caller;
- middle passes follow depth first, so each block is finished while it is still in cache;
- a caller that only wants a sum can leave the `top` stages undone and fuse them with that sum.
"""

import ctypes
from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .bits import Index
from .compiler.cpu import HAS_FMA, REGISTER_BYTES
from .compiler.jit import helper, kernel
from .compiler.simd import Memory, Value, cases, emitted, loop, when

Floats = NDArray[np.floating[Any]]

# A pass holds 2**PASS_STAGES vectors: half of AVX-512's 32 registers, or of 16 elsewhere.
PASS_STAGES = 4 if REGISTER_BYTES == 64 else 3
# The first pass holds a tile of two planes at once, so each gets half as many.
FIRST_STAGES = PASS_STAGES - 1
# Values per plane between middle passes: two planes of 8 kB leave half of L1 to the state.
LEAF = 1024
CACHE_LINE_BYTES = 64
# Enough columns of the top pass to cover the latency of main memory.
_PREFETCH_COLUMNS = 8
# Shorter planes stay so near that requesting their values only costs time.
LEAST_PREFETCHED_BITS = 13
# A NumPy scalar, because Numba would compile the callee anew for a Python literal.
WITH_LANES = cast(bool, np.True_)


def padded(index: Index) -> Index:
    """Return where a value is stored. The gaps spread power-of-two strides over the cache sets.

    There is one gap of 16 values (a whole cache line in either precision) for each 2**10 values,
    and another at each further factor of 16, where the strides would line up again.
    """
    return index + (((index >> 10) + (index >> 14) + (index >> 18)) << 4)


slot = helper(padded)


@helper
def tile_size(buffer: Floats) -> int:
    """Return how many values the first pass transforms together."""
    return (REGISTER_BYTES // buffer.itemsize) << FIRST_STAGES


def plane_length(wanted: int, dtype: DTypeLike) -> int:
    """Round a length up to two tiles, the least that every pass can work on."""
    return max(wanted, (REGISTER_BYTES // np.dtype(dtype).itemsize) << (FIRST_STAGES + 1))


def aligned_zeros(size: int, dtype: DTypeLike) -> Floats:
    """Allocate an array whose vectors never straddle two cache lines."""
    raw = np.zeros(size + CACHE_LINE_BYTES, dtype)
    skip = -ctypes.addressof(ctypes.c_char.from_buffer(raw.data)) % CACHE_LINE_BYTES // raw.itemsize
    return raw[skip : skip + size]


def _radix4(a: Value, b: Value, c: Value, d: Value) -> tuple[Value, ...]:
    """Do two stages in 7 operations for 8, shared between the adder and the multiplier."""
    rest = (b + c) + (d - a)
    return a.times_plus(2, rest), *(vector.times_plus(2, -rest) for vector in (c, b, d))


def butterflies(vectors: list[Value], *, idle_multiplier: bool = True) -> list[Value]:
    """Transform across a list of registers."""
    count = len(vectors)
    if count == 1:
        return vectors
    radix = 4 if HAS_FMA and idle_multiplier and count >= 4 else 2
    size = count // radix
    blocks = [
        butterflies(vectors[start : start + size], idle_multiplier=idle_multiplier)
        for start in range(0, count, size)
    ]
    groups = [
        _radix4(*group) if radix == 4 else (group[0] + group[1], group[0] - group[1])
        for group in zip(*blocks, strict=True)
    ]
    return [group[k] for k in range(radix) for group in groups]


def within_register(vector: Value, first_bit: int = 0) -> Value:
    """Transform across the lanes of one register."""
    for bit in range(first_bit, vector.lanes.bit_length() - 1):
        signs = [-1.0 if lane >> bit & 1 else 1.0 for lane in range(vector.lanes)]
        vector = vector.times_plus(signs, vector.swap_lanes(1 << bit))
    return vector


def split_pairs(first: Value, second: Value) -> tuple[Value, Value]:
    """Transform two registers across all lanes' bits but the lowest, and split them by that one.

    The results face each other lane by lane, in an order and with signs that no sum depends on.
    """
    for bit in range(1, first.lanes.bit_length() - 1):
        staying, moving = first.trade_lanes(second, 1 << bit)
        first, second = staying + moving, staying - moving
    return first.trade_lanes(second, 1)


def store_tiles(buffer: Memory, places: list[Value], tiles: list[list[Value]]) -> None:
    """Finish the first pass on one tile a plane, and store each from its place on."""
    tiles = [butterflies(tile, idle_multiplier=False) for tile in tiles]
    for start, tile in zip(places, tiles, strict=False):
        for k, vector in enumerate(tile):
            buffer.store(start + k * buffer.lanes, vector)


def columns(buffer: Memory, start: Value, stride: Value, count: int) -> Iterator[list[Value]]:
    """Loop over a block, giving each time the places of `count` vectors that lie `stride` apart.

    The inner loop meets no gap, so that its addresses need no arithmetic.
    """
    offsets, run = [padded(stride * k).opaque() for k in range(count)], stride.at_most(LEAF)
    for index in loop(start, start + stride, run):
        first = padded(index).opaque()
        for at in loop(first, first + run, buffer.lanes):
            yield [offset + at for offset in offsets]


def load_top_column(buffer: Memory, slots: list[Value], length: Value) -> list[Value]:
    """Load a column, and request a later one: these are too many streams for the hardware."""
    with when(length >> LEAST_PREFETCHED_BITS):
        for at in slots:
            buffer.prefetch(at + _PREFETCH_COLUMNS * buffer.lanes)
    return [buffer.load(at) for at in slots]


@emitted
def _first_pass(buffer: Memory, start: Value, size: Value, with_lanes: Value) -> None:
    first = padded(start)
    for does_lanes in cases(with_lanes, (0, 1)):
        for at in loop(first, first + size, buffer.lanes << FIRST_STAGES):
            tile = [buffer.load(at + k * buffer.lanes) for k in range(1 << FIRST_STAGES)]
            store_tiles(buffer, [at], [list(map(within_register, tile)) if does_lanes else tile])


def _transform_column(buffer: Memory, slots: list[Value]) -> None:
    for at, vector in zip(slots, butterflies([buffer.load(at) for at in slots]), strict=True):
        buffer.store(at, vector)


@emitted
def _second_pass(buffer: Memory, start: Value, size: Value, stages: Value) -> None:
    """Go across the tiles of a leaf. Its strides are known while compiling."""
    tile, first = buffer.lanes << FIRST_STAGES, padded(start)
    for count in cases(stages, [k for k in range(1, PASS_STAGES + 1) if tile << k <= LEAF]):
        for block in loop(first, first + size, tile << count):
            for at in loop(block, block + tile, buffer.lanes):
                _transform_column(buffer, [at + tile * k for k in range(1 << count)])


@emitted
def strided_pass(buffer: Memory, start: Value, size: Value, stride: Value, stages: Value) -> None:
    for count in cases(stages, range(1, PASS_STAGES + 1)):
        for block in loop(start, start + size, stride << count):
            for slots in columns(buffer, block, stride, 1 << count):
                _transform_column(buffer, slots)


@helper
def middle_passes(buffer: Floats, planes: int, length: int, top: int, end: int) -> None:
    """Run every middle pass that the leaf ending at `end` has made possible.

    Args:
        planes: How many planes to transform.
        length: The length of one plane.
        top: How many of the last stages to leave undone.
    """
    stride = tile_size(buffer)
    left = 0
    while stride << (left + top) < length:
        left += 1
    passes = (left + PASS_STAGES - 1) // PASS_STAGES
    while passes:
        stages = PASS_STAGES
        while (stages - 1) * passes >= left:  # as even as can be; a division would take longer
            stages -= 1
        size = max(stride << stages, min(LEAF, length))
        if end & (size - 1):
            return
        for plane in range(planes):
            start = plane * length + end - size
            if stride == tile_size(buffer) and size <= LEAF:
                _second_pass(buffer, start, size, stages)
            else:
                strided_pass(buffer, start, size, stride, stages)
        stride <<= stages
        left -= stages
        passes -= 1


@helper
def transform(buffer: Floats, planes: int, length: int, top: int, with_lanes: bool) -> None:
    """Transform values that are in the buffer already, but for the `top` stages."""
    leaf = min(LEAF, length)
    for start in range(0, length, leaf):
        for plane in range(planes):
            _first_pass(buffer, plane * length + start, leaf, int(with_lanes))
        middle_passes(buffer, planes, length, top, start + leaf)


@kernel
def _transform_through(values: Floats, buffer: Floats, planes: int, length: int, top: int) -> None:
    for index in range(values.size):
        buffer[slot(index)] = values[index]
    transform(buffer, planes, length, top, WITH_LANES)
    for index in range(values.size):
        values[index] = buffer[slot(index)]


def transform_in_place(values: Floats) -> None:
    """Replace a real vector by its unnormalised transform."""
    length = plane_length(values.size, values.dtype)
    _transform_through(values, aligned_zeros(padded(length), values.dtype), 1, length, 0)


def walsh_hadamard(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return the unnormalised transform of a real vector."""
    result = np.array(values, dtype=np.float64)
    transform_in_place(result)
    return result


def complex_walsh_hadamard(values: NDArray[Any]) -> NDArray[np.complex128]:
    """Do the same for a complex one."""
    return np.asarray(walsh_hadamard(values.real) + 1j * walsh_hadamard(values.imag))


def xor_autocorrelation(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return sum_t values[t] values[t ^ x] for every x."""
    result = walsh_hadamard(values)
    result *= result
    transform_in_place(result)
    result /= len(values)
    return result
