"""Rows as signed expectation values, in the order of z."""

import numpy as np
from numpy.typing import NDArray

from .. import costs
from ..kernel.packing import pack, row_buffer
from ..kernel.rows import write_rows
from ..running.runner import Span, cut
from ..running.threads import run_on_threads, thread_count
from ..vectors import Array

_VALUES_PER_TASK = 1 << 22


def all_rows(data: Array) -> NDArray[np.float64]:
    """Return the expectation value of every Pauli operator, indexed [x, z]."""
    packed, dimension = pack(data, np.float64), len(data)
    out = np.empty((dimension, dimension))

    def work(span: Span) -> None:
        start, stop = span
        write_rows(packed, row_buffer(packed), start, out[start:stop])

    threads = thread_count(None, costs.STORED_STRING * out.size)
    tasks = cut([(0, dimension)], 1, threads, 64, _VALUES_PER_TASK / dimension)
    run_on_threads(work, tasks, lambda *_: None, threads)
    return out
