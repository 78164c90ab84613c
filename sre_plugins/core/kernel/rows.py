"""The row kernel: all expectation values <X^x Z^z> for one x.

With g[t] = rho[t, t ^ x], which is psi[t] conj(psi[t ^ x]) for a vector, a row is the transform of
g. Since g[t ^ x] = conj(g[t]), only the t with a 0 at the pivot (the top set bit of x) are needed.
Re g and Im g over those t are the buffer's two planes. Their transforms hold half of each <P>, up
to sign: the first for an even number of Y factors, the second for an odd number.

A paired row is the same without the conjugation, for an even x. It leaves the stages inside a
register undone. `paired.py` says what it is for.
"""

import itertools
from typing import cast

import numpy as np
from numpy.typing import NDArray

from .bits import count_ones, drop_bit, insert_zero, top_bit, with_zero
from .compiler.cpu import REGISTER_BYTES
from .compiler.jit import helper, kernel
from .compiler.simd import Memory, Value, cases, emitted, loop, when
from .packing import MATRIX, Packed
from .transform import (
    CACHE_LINE_BYTES,
    FIRST_STAGES,
    LEAF,
    LEAST_PREFETCHED_BITS,
    Floats,
    middle_passes,
    padded,
    slot,
    store_tiles,
    transform,
    within_register,
)

# NumPy scalars, because Numba would compile `compute_row` anew for each Python literal.
ORDINARY, PAIRED = cast(bool, np.False_), cast(bool, np.True_)
NO_TOP, BOTH_PLANES = cast(int, np.int64(0)), cast(int, np.int64(2))
# Paired row 0 is twice as long as the others. x = 0 gives its even z, and this x its odd z.
ODD_HALF_OF_ROW_0 = -1

_KINDS = _REAL, _CONJUGATED, _REAL_PAIRED, _COMPLEX_PAIRED = range(4)
# How far ahead amplitudes are requested: several times the latency of main memory. XOR
# makes the partners' order erratic, which defeats the hardware's own prefetcher.
_PREFETCH_TILES = 16
# From planes of 2**18 values on, the state and the buffers crowd the last-level cache. Then it
# also pays to request what is used in order; before, that costs about 5%.
_CACHED_PLANE_BITS = 18


def _prefetch(
    parts: list[Memory], buffer: Memory, length: Value, x: Value, pivot: Value, index: Value
) -> None:
    """Request what the tile at `index` will read and write."""
    tile = buffer.lanes << FIRST_STAGES
    lines = range(0, tile, buffer.lanes * CACHE_LINE_BYTES // REGISTER_BYTES)
    own = with_zero(index, pivot) & -tile
    for part, line in itertools.product(parts, lines):
        part.prefetch((own ^ (x & -tile)) + line)
    with when(length >> _CACHED_PLANE_BITS):
        for (plane, part), line in itertools.product(enumerate(parts), lines):
            part.prefetch(own + line)
            buffer.prefetch(padded(index) + padded(length * plane) + line)


@emitted
def product_pass(
    re: Memory,
    im: Memory,
    buffer: Memory,
    product: Value,
    length: Value,
    x: Value,
    pivot: Value,
    start: Value,
    stop: Value,
) -> None:
    """Form g in registers and run the transform's first pass on it there.

    The buffer's planes have `length` values, so they may hold just the block from `start` on.
    `start` and `stop` lie in one leaf.
    """
    lanes = buffer.lanes
    tile = lanes << FIRST_STAGES
    across, within = x & -lanes, x & (lanes - 1)
    offsets = [with_zero(x.like(k), pivot).opaque() for k in range(lanes, tile, lanes)]
    shifts = [(padded((start & (length - 1)) + length * k) - start).opaque() for k in range(2)]
    for kind in cases(product, _KINDS):
        parts = [re] if kind in (_REAL, _REAL_PAIRED) else [re, im]
        is_paired = kind in (_REAL_PAIRED, _COMPLEX_PAIRED)
        # A shuffle that is known while compiling is quicker, or none at all, but each needs a loop.
        for known in cases(within, range(0, lanes, 2)) if is_paired and lanes <= 4 else [None]:
            for index in loop(start, stop, tile):
                first = with_zero(index, pivot).opaque()
                with when(length >> LEAST_PREFETCHED_BITS):
                    _prefetch(parts, buffer, length, x, pivot, index + _PREFETCH_TILES * tile)
                tiles: list[list[Value]] = [[] for _ in parts]
                for t in [first, *(first + offset for offset in offsets)]:
                    own, far = ([part.load(at) for part in parts] for at in (t, t ^ across))
                    partner = [
                        each.xor_lanes(within) if known is None else each.swap_lanes(known)
                        for each in far
                    ]
                    for plane, g in zip(tiles, _multiply(own, partner, kind), strict=True):
                        plane.append(g.pinned() if is_paired else within_register(g.pinned()))
                store_tiles(buffer, [shift + index for shift in shifts], tiles)


def _multiply(own: list[Value], partner: list[Value], kind: int) -> list[Value]:
    if len(own) == 1:
        return [own[0] * partner[0]]
    (a, b), (c, d) = own, partner
    if kind == _CONJUGATED:
        return [a.times_plus(c, b * d), b.times_plus(c, -(a * d))]
    return [a.times_plus(c, -(b * d)), b.times_plus(c, a * d)]


@emitted
def fold_pass(
    re: Memory, im: Memory, buffer: Memory, planes: Value, length: Value, x: Value, is_odd: Value
) -> None:
    """Form half of a paired row whose x lies within a register, and so has no pivot outside.

    The stage on the lowest bit above the lanes is done here, and one of its two results is kept.
    """
    lanes = buffer.lanes
    for count in cases(planes, (1, 2)):
        for odd in cases(is_odd, (0, 1)):
            for index in loop(0, length, lanes):
                own = [[part.load(2 * index + k) for part in (re, im)[:count]] for k in (0, lanes)]
                low, high = (
                    _multiply(v, [each.xor_lanes(x) for each in v], _COMPLEX_PAIRED) for v in own
                )
                for plane, (g, h) in enumerate(zip(low, high, strict=True)):
                    buffer.store(
                        padded(index) + padded(length * plane), (g - h if odd else g + h) * 0.5
                    )


@helper
def _entry(packed: Packed, t: int, u: int, paired: bool) -> complex:
    """Return rho[t, u], or psi[t] psi[u] for a paired row."""
    re, im, dimension, rank = packed.re, packed.im, packed.dimension, packed.rank
    if rank == MATRIX:
        at = t * dimension + u
        return complex(re[at], im[at] if im.size else 0.0)
    total = 0j
    for k in range(rank):
        i, j = t * rank + k, u * rank + k
        b, d = (im[i], im[j] if paired else -im[j]) if im.size else (0.0, 0.0)
        total += complex(re[i] * re[j] - b * d, b * re[j] + re[i] * d)
    return total


@helper
def pivot_of(x: int, paired: bool) -> int:
    """Return the bit that a row leaves out. Row 0 has none, and takes the lowest that it can."""
    return 2 if paired and x <= 0 else top_bit(x)


@helper
def _gather(packed: Packed, x: int, paired: bool, buffer: Floats) -> None:
    """Fill both planes one value at a time. A short state leaves the rest of them zero."""
    dimension, length = packed.dimension, packed.length
    if dimension < 2 * length:
        for index in range(buffer.size):
            buffer[index] = 0
    pivot = pivot_of(x, paired)
    for index in range(dimension // 2):
        t = insert_zero(index, pivot)
        if x > 0:
            g = _entry(packed, t, t ^ x, paired)
        else:  # do the pivot's stage here, so that this row has the others' shape
            even, odd = _entry(packed, t, t, paired), _entry(packed, t + pivot, t + pivot, paired)
            if paired:
                g = 0.5 * (even + odd if x == 0 else even - odd)
            else:
                g = 0.5 * complex(even.real + odd.real, even.real - odd.real)
        buffer[slot(index)] = g.real
        buffer[slot(length + index)] = g.imag


@helper
def product_kind(planes: int, paired: bool) -> int:
    """Return which product `product_pass` is to form."""
    if paired:
        return _REAL_PAIRED if planes == 1 else _COMPLEX_PAIRED
    return _REAL if planes == 1 else _CONJUGATED


@helper
def compute_row(packed: Packed, x: int, paired: bool, top: int, buffer: Floats) -> int:
    """Compute row x but for the transform's `top` stages. Return how many planes are not zero.

    Args:
        paired: `ORDINARY` or `PAIRED`.
        buffer: Receives the planes, in the layout of `transform.padded`.
    """
    re, im, dimension, rank, length = packed
    planes = 2 if im.size or (x == 0 and not paired) else 1
    if rank != 1 or dimension < 2 * length or x < REGISTER_BYTES // buffer.itemsize:
        _gather(packed, x, paired, buffer)
        transform(buffer, planes, length, top, not paired)
        return planes
    product = product_kind(planes, paired)
    pivot, leaf = top_bit(x), min(LEAF, length)
    # Odd rows take the top-level blocks backwards, starting on those that are still in cache.
    backwards = (length - 1) & -max(leaf, length >> top) if x & 1 else 0
    for step in range(0, length, leaf):
        start = step ^ backwards
        product_pass(re, im, buffer, product, length, x, pivot, start, start + leaf)
        middle_passes(buffer, planes, length, top, start + leaf)
    return planes


@kernel
def write_rows(packed: Packed, buffer: Floats, first: int, out: NDArray[np.float64]) -> None:
    """Set out[k, z] to the expectation value of the Pauli operator (first + k, z)."""
    dimension, length = packed.dimension, packed.length
    for k in range(len(out)):
        x = first + k
        planes = compute_row(packed, x, ORDINARY, NO_TOP, buffer)
        pivot = top_bit(x)
        for z in range(dimension):
            ys = count_ones(x & z)
            plane = (ys if x else z) & 1
            half = buffer[slot(plane * length + drop_bit(z, pivot))] if plane < planes else 0.0
            # Each Y is i X Z, and plane 1 holds an imaginary part.
            out[k, z] = half * (2 - 2 * ((ys + 1) & 2)) + 0.0
