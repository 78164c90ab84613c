"""The analytic gradient of M_alpha for a pure state.

The gradient of S = sum <P>^(2 alpha) is proportional to sum <P>^(2 alpha - 1) P psi. For each row
that is the row kernel run backwards: weight the values, transform again, undo the product.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..kernel.bits import insert_zero, top_bit
from ..kernel.jit import kernel
from ..kernel.packing import Packed, pack, row_buffer
from ..kernel.rows import NO_TOP, ORDINARY, compute_row
from ..kernel.simd import Memory, Value, cases, emitted, loop
from ..kernel.simd_math import exp2_parts, log2
from ..kernel.transform import Floats, padded, slot, transform
from ..running.threads import run_on_threads, thread_count
from ..vectors import Array

Complex = NDArray[np.complex128]

_SECONDS_PER_VALUE = 3e-9
# A task's size depends on the state alone, so that sums run in one order for any thread count.
_VALUES_PER_TASK = 1 << 21
_LEAST_ROWS_PER_TASK = 8  # each task also clears and adds up one whole gradient


@emitted
def _weigh(buffer: Memory, size: Value, is_square: Value, exponent: Value) -> None:
    """Multiply each value by its <P>^2 raised to `exponent`."""
    for plain in cases(is_square, (0, 1)):
        for index in loop(0, size, 4 * buffer.lanes):
            half = buffer.load(padded(index), 4)
            factor = (half + half) * (half + half)
            if not plain:
                scale, excess = exp2_parts(log2(factor.if_above(1.0, 1.0, factor)) * exponent)
                factor = excess.times_plus(scale, scale)
            buffer.store(padded(index), half * factor)


@kernel
def _add_rows(
    packed: Packed, psi: Complex, buffer: Floats, start: int, stop: int, alpha: float, out: Complex
) -> None:
    length = packed[4]
    for x in range(start, stop):
        planes = compute_row(packed, x, ORDINARY, NO_TOP, buffer)
        _weigh(buffer, planes * length, int(alpha == 2), alpha - 1)
        transform(buffer, planes, length, NO_TOP)
        pivot = top_bit(x)
        for index in range(psi.size // 2):
            first, second = buffer[slot(index)], buffer[slot(length + index)]
            t = np.uint64(insert_zero(index, pivot))  # unsigned skips Numba's wrap-around check
            u = t ^ np.uint64(x | (x == 0))
            if x:
                out[t] += complex(first, second) * psi[u]
                out[u] += complex(first, -second) * psi[t]
            else:
                out[t] += (first + second) * psi[t]
                out[u] += (first - second) * psi[u]


def entropy_gradient(vector: Array, alpha: float, threads: int | None) -> Complex:
    """Return dM/d(Re psi) + i dM/d(Im psi) in nats at a normalised psi, for alpha > 1."""
    psi = np.array(vector, dtype=np.complex128)
    packed, dimension = pack(psi, np.float64), psi.size
    step = max(_LEAST_ROWS_PER_TASK, _VALUES_PER_TASK // dimension)
    total = np.zeros_like(psi)
    early: dict[int, Complex] = {}
    due = 0

    def work(start: int) -> Complex:
        out = np.zeros_like(psi)
        _add_rows(packed, psi, row_buffer(packed), start, min(start + step, dimension), alpha, out)
        return out

    def collect(start: int, part: Complex) -> None:
        nonlocal due, total
        early[start] = part
        while due in early:
            total += early.pop(due)
            due += step

    threads = thread_count(threads, _SECONDS_PER_VALUE * dimension**2)
    run_on_threads(
        work, range(0, dimension, step), collect, min(threads, math.ceil(dimension / step))
    )
    # S is homogeneous of degree 4 alpha, so the overlap with psi fixes the scale. Subtracting psi
    # is the normalisation's term.
    overlap = float((psi.conj() * total).real.sum())
    return (total / overlap - psi) * (4 * alpha / (1 - alpha))
