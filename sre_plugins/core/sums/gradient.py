"""M_alpha together with its analytic gradient, for alpha >= 1.

With S = sum_P <P>^(2 alpha) and the operator W = sum_P <P>^(2 alpha - 1) P, a normalised vector
has the gradient 4 alpha / (1 - alpha) (W psi / S - psi). Each row of W is one more transform.
Near order 1 that would be a ratio of two vanishing numbers. There the kernel gives
V = (W - 2^N rho) / (alpha - 1), whose expectation value m is the moment of `kernel/moments.py`, and
the gradient is -4 alpha (V psi - m psi) / S.

A gradient is dM/d(Re) + i dM/d(Im), in nats, with the state renormalised after any change.
"""

import math
from collections.abc import Sequence

import numpy as np

from .. import costs
from ..density import partial_trace
from ..kernel.backward import add_row_gradients, moment_scale
from ..kernel.moments import NEAR_ONE, entropy_from_moment, slope_at_moment
from ..kernel.packing import Packed, blank_like, pack, row_buffer
from ..running.threads import run_on_threads, thread_count
from ..vectors import Array, qubit_count, squared_norm, subsystem_indices

# A task's size depends on the state alone, so that sums run in one order for any thread count.
_VALUES_PER_TASK = 1 << 22
_LEAST_ROWS_PER_TASK = 32  # each task also clears and adds up one whole gradient


def _weighted_sum(data: Array, alpha: float, threads: int | None) -> tuple[float, Array]:
    """Return S and W, or m and V. The operator is applied to the state if that is a vector."""
    state = np.asarray(data, np.complex128)
    packed, dimension = pack(state, np.float64), len(state)
    paired = alpha == 2 and state.ndim == 1 and dimension > 2
    rows = dimension // 2 if paired else dimension
    step = max(_LEAST_ROWS_PER_TASK, _VALUES_PER_TASK // dimension)
    total = blank_like(packed)
    early: dict[int, Packed] = {}
    due = 0

    def work(start: int) -> Packed:
        out = total if state.ndim == 2 else blank_like(packed)  # a matrix's rows share no entry
        stop = min(start + step, rows)
        add_row_gradients(packed, row_buffer(packed), start, stop, alpha, paired, out)
        return out

    def collect(start: int, part: Packed) -> None:
        nonlocal due
        early[start] = part
        while state.ndim == 1 and due in early:
            added = early.pop(due)
            total.re[:] += added.re
            total.im[:] += added.im
            due += step

    threads = thread_count(threads, costs.STORED_STRING * dimension**2)
    run_on_threads(work, range(0, rows, step), collect, min(threads, math.ceil(rows / step)))
    result = (total.re + 1j * total.im).reshape(state.shape)
    result *= moment_scale(packed, paired)
    return float((state.conj() * result).real.sum()), result


def _of_whole(
    data: Array, alpha: float, threads: int | None, purity_weight: float
) -> tuple[float, Array]:
    moment, weighted = _weighted_sum(data, alpha, threads)
    purity = 1.0 if data.ndim == 1 else squared_norm(data)
    value = entropy_from_moment(moment, alpha, len(data) * purity)
    scale = slope_at_moment(moment, alpha, len(data) * purity)
    if data.ndim == 1:  # subtracting the state is the normalisation's term
        return value, (weighted - moment * data) * (4 * alpha * scale)
    own = moment / purity - (len(data) if alpha < 1 + NEAR_ONE else 0)
    gradient = (alpha * weighted - own * data) * (2 * scale)
    gradient[np.diag_indices(len(data))] += 2
    if purity_weight:
        value += purity_weight * math.log(purity)
        gradient += 2 * purity_weight * (data / purity - np.eye(len(data)))
    return value, gradient


def entropy_with_gradient(
    data: Array,
    alpha: float,
    threads: int | None,
    kept: Sequence[int] | None = None,
    *,
    purity_weight: float = 0.0,
) -> tuple[float, Array]:
    """Return M_alpha of some qubits of a normalised vector or density matrix, and its gradient.

    `purity_weight` times log tr(rho^2) is added.
    """
    n = qubit_count(data)
    if kept is None or len(kept) == n:
        return _of_whole(data, alpha, threads, purity_weight)
    indices, gradient = subsystem_indices(kept, n), np.zeros(data.shape, np.complex128)
    reduced = partial_trace(data, indices, is_matrix=data.ndim == 2)
    entropy, inner = _of_whole(reduced, alpha, threads, purity_weight)
    if data.ndim == 1:
        gradient[indices] = 2 * inner @ data[indices]
    else:
        gradient[indices[:, None], indices] = inner[:, :, None]
    return entropy, gradient
