"""The entropies of many small vectors with their gradients, as `gradient.py` gives those of one."""

import math

import numpy as np

from ..kernel.backward import add_row_gradients, moment_scale
from ..kernel.compiler.jit import helper, kernel
from ..kernel.lanes import LANES, LARGEST_IN_LANES, moment_gradients
from ..kernel.members import load_lane, load_member
from ..kernel.moments import entropy_from_moment, slope_at_moment
from ..kernel.packing import Packed, blank_like, pack, row_buffer
from ..kernel.transform import Floats, aligned_zeros
from ..running.threads import run_on_threads, thread_count
from ..vectors import Array
from .batch import (
    LONGEST_TASK_SECONDS,
    as_doubles,
    seconds_each,
    task_spans,
)

_entropy, _slope = helper(entropy_from_moment), helper(slope_at_moment)


@helper
def _finish(
    re: Floats,
    im: Floats,
    total_re: Floats,
    total_im: Floats,
    alpha: float,
    scale: float,
    norm: float,
    out: Array,
) -> float:
    """Write a vector's gradient and return its entropy, from what `add_row_gradients` sums."""
    overlap = 0.0
    for k in range(out.size):
        overlap += re[k] * total_re[k] + im[k] * total_im[k]
    factor = 4 * alpha * scale * _slope(overlap * scale, alpha, out.size) / norm
    factor = factor if 1e-100 < norm < 1e100 else math.nan
    for k in range(out.size):
        out[k] = complex(
            (total_re[k] - overlap * re[k]) * factor, (total_im[k] - overlap * im[k]) * factor
        )
    return _entropy(overlap * scale, alpha, out.size)


@kernel
def _one_by_one(
    states: Array,
    packed: Packed,
    buffer: Floats,
    total: Packed,
    alpha: float,
    paired: bool,
    scale: float,
    entropies: Array,
    out: Array,
) -> None:
    re, im, dimension = packed.re, packed.im, packed.dimension
    rows = dimension // 2 if paired else dimension
    first_row = 0 * rows  # for a literal 0, Numba would compile the callee again
    for member in range(len(states)):
        norm, _ = load_member(states[member], packed)
        for k in range(dimension):
            total.re[k] = total.im[k] = 0.0
        add_row_gradients(packed, buffer, first_row, rows, alpha, paired, total)
        entropies[member] = _finish(re, im, total.re, total.im, alpha, scale, norm, out[member])


@kernel
def _in_lanes(states: Array, memory: Floats, norms: Array, entropies: Array, out: Array) -> None:
    re, im, buffer, total_re, total_im = memory[0], memory[1], memory[2], memory[3], memory[4]
    for first in range(0, len(states), LANES):
        count = min(LANES, len(states) - first)
        for lane in range(count):
            norms[lane] = load_lane(states[first + lane], lane, re, im)
        moment_gradients(re, im, buffer, total_re, total_im)
        for lane in range(count):
            own, member = slice(lane, None, LANES), first + lane
            # The moment has degree 8, so a quarter of its derivative has twice it as its overlap.
            entropies[member] = _finish(
                re[own], im[own], total_re[own], total_im[own], 2.0, 0.5, norms[lane], out[member]
            )


def batch_gradients(states: Array, alpha: float, threads: int | None) -> tuple[Array, Array]:
    """Return the entropy of each vector in nats, and its gradient.

    The norms need not be 1. A vector whose squares underflow or overflow gets a gradient of NaN.
    """
    entropies, out = np.empty(len(states)), np.empty(states.shape, np.complex128)
    members, dimension = states.shape
    paired = alpha == 2 and dimension > 2
    in_lanes = paired and dimension <= LARGEST_IN_LANES and members >= LANES

    def work(span: slice) -> None:
        values = as_doubles(states[span], np.complex128)
        if in_lanes:
            memory = aligned_zeros(5 * LANES * dimension, np.float64).reshape(5, -1)
            _in_lanes(values, memory, np.empty(LANES), entropies[span], out[span])
            return
        packed = pack(values[0].view(np.complex128), np.float64)
        buffer, total, scale = row_buffer(packed), blank_like(packed), moment_scale(packed, paired)
        _one_by_one(values, packed, buffer, total, alpha, paired, scale, entropies[span], out[span])

    each = 4 * seconds_each(states, in_lanes)
    if members == 1:  # an optimiser's step has no time to spare
        work(slice(1))
    else:
        threads = thread_count(threads, members * each)
        spans = task_spans(states, threads, LONGEST_TASK_SECONDS / each)
        run_on_threads(work, spans, lambda *_: None, threads)
    return entropies, out
