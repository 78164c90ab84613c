"""The estimator: sum the heaviest rows exactly and sample the others by their weight.

A row's weight p(x) = sum_z <P>^2 / d is known for every x at the price of two transforms. A random
Clifford first spreads the large expectation values over the rows, so that the weight of a row says
much about its moment.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .density import Density
from .exact import Workload
from .executors import connect
from .job import RowJob, Rows
from .moments import entropy_from_moment, entropy_slope
from .progress import Progress
from .reduction import check_size, reduce_state, tolerance_for
from .runner import Settings, moments_by_group
from .strata import StratifiedSum
from .transform import walsh_hadamard
from .vectors import Array, normalised, probabilities, qubit_count

# Rows summed exactly. They hold the few largest values, which no sample should be left to find.
_HEAVY_ROWS = 128
# The fewest draws whose spread is trusted to decide when to stop.
_PILOT_SAMPLES = 512
# Scrambling and weighing take about as long as this many rows.
_SETUP_ROWS = 128
# Aim a little past the projected need, but grow slowly enough to correct a poor projection.
_OVERSHOOT, _MOST_GROWTH = 1.1, 2
# No estimate is better than the kernel's rounding, in double and in single precision.
_ROUNDING = 1e-12, 1e-6


class Result(NamedTuple):
    """Entropies and their standard errors in nats, and how many rows were drawn."""

    values: Array
    errors: Array
    samples: int


@dataclass(frozen=True)
class Goal:
    """When to stop: after `samples` draws if given, else at a standard error in nats."""

    error: float
    samples: int | None


def scramble(vector: Array, rng: np.random.Generator) -> Array:
    """Apply a random pattern of S and CZ gates, then H on every qubit."""
    quarter_turns = np.zeros(1, np.uint8)
    for qubit in range(qubit_count(vector)):
        added = rng.integers(4, size=1, dtype=np.uint8)
        for has_cz in rng.integers(2, size=qubit, dtype=np.uint8):
            added = np.concatenate([added, added ^ (2 * has_cz)])
        quarter_turns = np.concatenate([quarter_turns, (quarter_turns + added) & 3])
    result = np.array([1, 1j, -1, -1j])[quarter_turns]
    result *= vector
    result.real, result.imag = walsh_hadamard(result.real), walsh_hadamard(result.imag)
    return normalised(result)


def _result(total: StratifiedSum, job: RowJob) -> Result:
    (moments, errors), dimension = total.result(), len(job.data)
    values = [
        entropy_from_moment(m, a, dimension) for m, a in zip(moments, job.alphas, strict=True)
    ]
    slopes = [entropy_slope(v, a, dimension) for v, a in zip(values, job.alphas, strict=True)]
    return Result(np.array(values), np.hypot(errors * slopes, _ROUNDING[job.single]), total.count)


def _worth_sampling(workload: Workload, draws: float, settings: Settings) -> bool:
    data = workload.job.data
    # Scrambling a mixed state would cost as much as all of its rows.
    if data.ndim == 2 or len(data) <= 2 * _HEAVY_ROWS:
        return False
    exact_rows = workload.rows.size / (1 if data.dtype.kind == "c" else 2)
    return qubit_count(data) > settings.max_qubits or draws + _HEAVY_ROWS + _SETUP_ROWS < exact_rows


def _sample(
    workload: Workload, goal: Goal, rng: np.random.Generator, settings: Settings, progress: Progress
) -> Result | None:
    """Draw until the goal is met. Give up if the exact sum turns out to be cheaper."""
    plain = workload.job
    if goal.error <= 2 * _ROUNDING[plain.single]:  # no sample could reach it
        check_size(qubit_count(plain.data), settings.max_qubits, reduced=False)
        return None
    job = RowJob(scramble(plain.data, rng), plain.alphas, plain.noise, plain.single)
    weights = walsh_hadamard(walsh_hadamard(probabilities(job.data)) ** 2) / len(job.data)

    def advance(rows: int) -> None:
        progress.advance(rows * job.row_seconds)

    def moments(numbers: Array) -> Array:
        rows = Rows(len(numbers), numbers.astype(np.int64))
        return moments_by_group(job, rows, settings.threads, pool, advance)

    with connect(settings.executor, job) as pool:
        progress.expect((_HEAVY_ROWS + (goal.samples or _PILOT_SAMPLES)) * job.row_seconds)
        first_draws = min(goal.samples or _PILOT_SAMPLES, _PILOT_SAMPLES)
        total = StratifiedSum(weights, moments, _HEAVY_ROWS, first_draws, rng)
        while True:
            result = _result(total, job)
            if goal.samples:
                needed: float = goal.samples - total.count
            else:
                excess = min(result.errors.max() / goal.error, 1e9)
                needed = total.count * (_OVERSHOOT * excess**2 - 1) if excess > 1 else 0
            if not needed:
                progress.expect(0)
                return result
            if not _worth_sampling(workload, needed, settings):
                return None
            progress.expect(needed * job.row_seconds)
            total.draw(math.ceil(min(needed, _MOST_GROWTH * total.count)))


def estimate_entropies(
    states: Sequence[Density],
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate M_alpha of a tensor product of states."""
    workloads = [
        Workload.plan(state, index, piece, alphas, settings.single)
        for index, state in enumerate(states)
        for piece in reduce_state(state.data, tolerance_for(state.noise, alphas), settings)
    ]
    for workload in workloads:
        if workload.job.data.ndim == 2:
            check_size(qubit_count(workload.job.data), settings.max_qubits, reduced=False)
    sampled = [w for w in workloads if _worth_sampling(w, goal.samples or _PILOT_SAMPLES, settings)]
    shares = max(1, len(sampled))
    share = Goal(goal.error / math.sqrt(shares), goal.samples and max(2, goal.samples // shares))
    values, errors, count = np.zeros(len(alphas)), np.zeros(len(alphas)), 0
    with Progress(settings.progress, 0.0, "SRE estimate") as progress:
        for workload in workloads:
            part = (
                _sample(workload, share, rng, settings, progress) if workload in sampled else None
            )
            if part is None:
                progress.expect(workload.seconds)
                values += workload.run(settings, progress.advance)
            else:
                values += part.values
                errors, count = np.hypot(errors, part.errors), count + part.samples
    return Result(values, errors, count)
