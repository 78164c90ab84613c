"""Rows as signed expectation values, in the order of z."""

import numpy as np
from numpy.typing import NDArray

from .bits import count_ones, drop_bit, top_bit
from .jit import kernel
from .packing import Packed, pack, row_buffer
from .rows import NO_TOP, ORDINARY, compute_row
from .runner import Span, cut
from .threads import run_on_threads, thread_count
from .transform import Floats, slot
from .vectors import Array

_SECONDS_PER_VALUE = 3e-9
_VALUES_PER_TASK = 1 << 22


@kernel
def write_rows(packed: Packed, buffer: Floats, first: int, out: NDArray[np.float64]) -> None:
    """Set out[k, z] to the expectation value of the Pauli operator (first + k, z)."""
    _, _, dimension, _, length = packed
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


def all_rows(data: Array) -> NDArray[np.float64]:
    """Return the expectation value of every Pauli operator, indexed [x, z]."""
    packed, dimension = pack(data, np.float64), len(data)
    out = np.empty((dimension, dimension))

    def work(span: Span) -> None:
        write_rows(packed, row_buffer(packed), span[0], out[span[0] : span[1]])

    threads = thread_count(None, _SECONDS_PER_VALUE * out.size)
    tasks = cut([(0, dimension)], 1, threads, 64, _VALUES_PER_TASK / dimension)
    run_on_threads(work, tasks, lambda *_: None, threads)
    return out
