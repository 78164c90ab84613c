"""Many small states of one shape, measured in compiled code and in parallel over states."""

import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import costs
from ..kernel.compiler.jit import helper, kernel
from ..kernel.lanes import LANES, LARGEST_IN_LANES, fourth_moments
from ..kernel.members import load_lane, load_member
from ..kernel.moments import (
    add_row_moments,
    entropy_from_moment,
    entropy_from_power_sum,
)
from ..kernel.packing import Packed, drop_global_phase, pack, row_buffer
from ..kernel.paired import add_paired_moments
from ..kernel.transform import Floats, aligned_zeros
from ..rounding import DOUBLE, Precision
from ..running.executors import connect
from ..running.threads import run_on_threads, thread_count
from ..settings import Settings
from ..vectors import Array
from .exact import ONE_CHUNK_QUBITS

# Larger states are worth a search for structure, and threads of their own.
LARGEST_DIMENSION = 1 << 10
LONGEST_TASK_SECONDS, _LONGEST_REMOTE_TASK_SECONDS = 0.02, 0.2
_MOST_BYTES_PER_TASK = 1 << 24

# The columns of a result: a member's norm or trace, and then its entropy for each order.
_SIZE, _ENTROPY = 0, 1

_entropy, _power_entropy = helper(entropy_from_moment), helper(entropy_from_power_sum)


@kernel
def _paired_entropies(
    states: Array, packed: Packed, buffer: Floats, rows: Array, moments: Array, out: Array
) -> None:
    for member in range(len(states)):
        out[member, _SIZE], square_sum = load_member(states[member], packed)
        moments[0, 0] = 0.0
        add_paired_moments(packed, buffer, rows, rows.size, moments)
        out[member, _ENTROPY] = _power_entropy(moments[0, 0], 2.0, square_sum)


@kernel
def _lane_entropies(
    states: Array, re: Floats, im: Floats, buffer: Floats, sums: Floats, out: Array
) -> None:
    dimension = re.size // LANES
    for first in range(0, len(states), LANES):
        count = min(LANES, len(states) - first)
        for lane in range(count):
            out[first + lane, _SIZE] = load_lane(states[first + lane], lane, re, im)
        fourth_moments(re, im, buffer, sums)
        for lane in range(count):
            out[first + lane, _ENTROPY] = _power_entropy(sums[lane], 2.0, float(dimension))


@kernel
def _entropies(
    states: Array,
    packed: Packed,
    buffer: Floats,
    rows: Array,
    weights: Array,
    alphas: Array,
    noise: float,
    moments: Array,
    out: Array,
) -> None:
    for member in range(len(states)):
        out[member, _SIZE], square_sum = load_member(states[member], packed)
        for k in range(alphas.size):
            moments[0, k] = 0.0
        add_row_moments(packed, buffer, rows, weights, alphas, noise, rows.size, moments)
        for k in range(alphas.size):
            out[member, _ENTROPY + k] = _entropy(moments[0, k], alphas[k], square_sum)


def seconds_each(states: Array, in_lanes: bool) -> float:
    """Return the cost of one member."""
    return costs.batch_member(states.shape[1], is_pure=states.ndim == 2, in_lanes=in_lanes)


def task_spans(states: Array, workers: int, most: float) -> Iterator[slice]:
    """Cut a batch into tasks of at most so many members."""
    most = min(most, _MOST_BYTES_PER_TASK / 16 / math.prod(states.shape[1:]))
    step = max(1, min(int(most), -(-len(states) // workers)))
    return (slice(start, start + step) for start in range(0, len(states), step))


def as_doubles(states: Array, dtype: type) -> Array:
    """Return each member as a row of float64, in the form that the kernels are compiled for."""
    if states.dtype != dtype or not states.flags.carray:
        states = np.array(states, dtype, order="C")
    return states.reshape(len(states), -1).view(np.float64)


class _Job(NamedTuple):
    alphas: tuple[float, ...]
    noise: float
    precision: Precision
    in_lanes: bool


def _measure_in_lanes(states: Array) -> Array:
    size, out = LANES * states.shape[1], np.empty((len(states), 2))
    memory = aligned_zeros(3 * size + LANES, np.float64)
    re, im, sums = memory[:size], memory[size : 2 * size], memory[-LANES:]
    _lane_entropies(as_doubles(states, np.complex128), re, im, memory[2 * size :], sums, out)
    return out


class _Workspace(NamedTuple):
    packed: Packed
    buffer: Floats
    rows: Array
    moments: Array


def _new_workspace(
    shape: tuple[int, ...], dtype: type, precision: Precision, rows: int, orders: int, _thread: int
) -> _Workspace:
    packed = pack(np.zeros(shape, dtype), precision.real)
    moments = aligned_zeros(orders, np.float64)[None]  # in a cache line that no other thread uses
    return _Workspace(packed, row_buffer(packed), np.arange(rows), moments)


# For one small vector, allocating takes longer than the sum. Each thread has its own.
_kept_workspace = functools.lru_cache(maxsize=32)(_new_workspace)


def _measure(job: _Job, states: Array) -> Array:
    if job.in_lanes:
        return _measure_in_lanes(states)
    shape, alphas = states.shape[1:], job.alphas
    dtype = np.complex128 if states.dtype.kind == "c" else np.float64
    is_paired = alphas == (2,) and len(shape) == 1 and shape[0] > 2
    packed, buffer, rows, moments = (_kept_workspace if len(shape) == 1 else _new_workspace)(
        shape,
        dtype,
        job.precision,
        shape[0] // 2 if is_paired else shape[0],
        len(alphas),
        threading.get_ident(),
    )
    values, out = as_doubles(states, dtype), np.empty((len(states), 1 + len(alphas)))
    if is_paired:
        _paired_entropies(values, packed, buffer, rows, moments, out)
    else:
        noise, weights = max(job.noise, job.precision.noise), np.ones(len(rows))
        _entropies(values, packed, buffer, rows, weights, np.array(alphas), noise, moments, out)
    return out


def is_small(num_qubits: int, settings: Settings, *, is_pure: bool) -> bool:
    """Tell whether planning a state's sum, and starting threads for it, would take too long."""
    is_short = num_qubits <= ONE_CHUNK_QUBITS or (is_pure and 1 << num_qubits <= LARGEST_DIMENSION)
    return is_short and num_qubits <= settings.max_qubits


def small_entropies(
    state: Array, alphas: tuple[float, ...], noise: float, settings: Settings
) -> tuple[float, Array]:
    """Do as `batch_entropies` for one state that `is_small`."""
    if state.ndim == 1 and len(state) > 1 << ONE_CHUNK_QUBITS:
        state = drop_global_phase(state, DOUBLE.noise)
    if settings.executor is not None:
        sizes, values = batch_entropies(state[None], alphas, noise, settings, lambda _: None)
        return float(sizes[0]), values[0]
    out = _measure(_Job(alphas, noise, settings.precision, in_lanes=False), state[None])
    return out.item(_SIZE), out[0, _ENTROPY:]


def batch_entropies(
    states: Array,
    alphas: tuple[float, ...],
    noise: float,
    settings: Settings,
    advance: Callable[[int], None],
) -> tuple[Array, Array]:
    """Return each member's norm or trace, and its entropies in nats once that is divided out."""
    is_tiny = states.ndim == 2 and states.shape[1] <= LARGEST_IN_LANES
    job = _Job(
        alphas, noise, settings.precision, is_tiny and alphas == (2,) and len(states) >= LANES
    )
    out, each = np.empty((len(states), 1 + len(alphas))), seconds_each(states, job.in_lanes)

    def collect(span: slice, result: Array) -> None:
        out[span] = result
        advance(len(result))

    with connect(settings.executor, job) as pool:
        if pool:
            spans = task_spans(states, pool.workers(), _LONGEST_REMOTE_TASK_SECONDS / each)
            pool.run(_measure, spans, lambda span: (states[span],), collect)
        else:
            threads = thread_count(settings.threads, len(states) * each)
            spans = task_spans(states, threads, LONGEST_TASK_SECONDS / each)
            run_on_threads(lambda span: _measure(job, states[span]), spans, collect, threads)
    return out[:, _SIZE], out[:, _ENTROPY:]
