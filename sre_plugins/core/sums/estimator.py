"""The estimator of a vector: sum the heaviest rows exactly, and sample the others by their weight.

The weight of row x is p(x) = sum_z <X^x Z^z>^2 / 2^N. It is the XOR autocorrelation of |psi|^2, so
two transforms give it for every x. A random Clifford first spreads the large expectation values
over the rows, so that the weight of a row says much about its moment, sum_z <X^x Z^z>^(2 alpha).
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import costs
from ..factor import ExactSum, Goal, Result, Sampling
from ..kernel.job import RowJob, Rows
from ..kernel.moments import entropies_from_moments, entropy_slope
from ..kernel.transform import walsh_hadamard, xor_autocorrelation
from ..reduction.pieces import check_size
from ..rounding import DOUBLE, SINGLE
from ..running.executors import connect
from ..running.progress import Progress
from ..running.runner import moments_by_group
from ..settings import Settings
from ..vectors import Array, normalised, probabilities, qubit_count
from .exact import Workload
from .strata import StratifiedSum

# Rows summed exactly. They hold the few largest values, which no sample should be left to find.
_HEAVY_ROWS = 128
_LONGEST_UNSAMPLED = 2 * _HEAVY_ROWS  # amplitudes
# The fewest draws whose spread is trusted to decide when to stop.
_PILOT_SAMPLES = 512
# Scrambling and weighing take about as long as this many rows.
_SETUP_ROWS = 128
# Aim a little past the projected need, but grow slowly enough to correct a poor projection.
_OVERSHOOT, _MOST_GROWTH = 1.1, 2
_BYTES_PER_AMPLITUDE = 9 * 16
# No estimate is better than the kernel's rounding.
_ROUNDING = {DOUBLE: 1e-12, SINGLE: 1e-6}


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


def _scrambled(plain: RowJob, rng: np.random.Generator) -> tuple[RowJob, Array]:
    """Return the ordinary rows of a scrambled state, and the weight of each."""
    job = RowJob(scramble(plain.data, rng), plain.alphas, plain.noise, plain.precision)
    return job, xor_autocorrelation(probabilities(job.data))


def _result(total: StratifiedSum, job: RowJob) -> Result:
    (moments, errors), dimension = total.result(), len(job.data)
    values = entropies_from_moments(moments, job.alphas, dimension)
    slopes = [entropy_slope(v, a, dimension) for v, a in zip(values, job.alphas, strict=True)]
    return Result(
        np.array(values), np.hypot(errors * slopes, _ROUNDING[job.precision]), total.count
    )


def _moments(
    job: RowJob, settings: Settings, pool: Any, advance: Callable[[int], None], numbers: Array
) -> Array:
    rows = Rows(len(numbers), numbers.astype(np.int64))
    return moments_by_group(job, rows, settings.threads, pool, advance)


def _worth_sampling(workload: Workload, draws: float, settings: Settings) -> bool:
    data = workload.job.data
    # Scrambling a density matrix would cost as much as all of its rows.
    if data.ndim == 2 or len(data) <= _LONGEST_UNSAMPLED:
        return False
    exact_rows = workload.rows.size / (1 if data.dtype.kind == "c" else 2)
    return qubit_count(data) > settings.max_qubits or draws + _HEAVY_ROWS + _SETUP_ROWS < exact_rows


def _sample(
    workload: Workload, goal: Goal, rng: np.random.Generator, settings: Settings, progress: Progress
) -> Result | None:
    """Draw until the goal is met. Give up if the exact sum turns out to be cheaper."""
    plain = workload.job
    if goal.error <= 2 * _ROUNDING[plain.precision]:  # no sample could reach it
        check_size(qubit_count(plain.data), settings.max_qubits)
        return None
    job, weights = _scrambled(plain, rng)

    def advance(rows: int) -> None:
        progress.advance(rows * job.row_seconds)

    with connect(settings.executor, job) as pool:
        moments = functools.partial(_moments, job, settings, pool, advance)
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


def cheapest_sum(workload: Workload, goal: Goal, settings: Settings) -> ExactSum | Sampling:
    """Return a piece's estimator, or its exact sum if that is cheaper."""
    draws = goal.samples or _PILOT_SAMPLES
    if not _worth_sampling(workload, draws, settings):
        return workload.as_sum()

    def run(goal: Goal, rng: np.random.Generator, settings: Settings) -> Result:
        with Progress(settings.progress, 0.0, "SRE estimate") as progress:
            if (result := _sample(workload, goal, rng, settings, progress)) is not None:
                return result
            progress.expect(workload.seconds)
            return Result.exact(workload.run(settings, progress.advance))

    def forecast(goal: Goal, settings: Settings) -> float:
        rng = np.random.default_rng(0)
        job, weights = _scrambled(workload.job, rng)
        moments = functools.partial(_moments, job, settings, None, lambda _: None)
        trial = StratifiedSum(weights, moments, _HEAVY_ROWS // 4, _PILOT_SAMPLES // 4, rng)
        needed = trial.count * (_result(trial, job).errors.max() / goal.error) ** 2
        rows = max(goal.samples or needed / 2, draws) + _HEAVY_ROWS + 2 * _SETUP_ROWS
        return float(min(rows * job.row_seconds, workload.seconds))

    length = len(workload.job.data)
    seconds = costs.SAMPLED_AMPLITUDE * length * max(1, draws / _PILOT_SAMPLES)
    return Sampling(seconds, _BYTES_PER_AMPLITUDE * length, run, forecast)
