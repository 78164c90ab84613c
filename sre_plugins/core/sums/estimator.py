"""The estimator of a vector: sum the heaviest rows exactly, and sample the others by their weight.

`scrambling.py` gives the weights. A state whose weights look random starts with a few rows, and
its error allows for what `kurtosis.py` cannot rule out. Any other starts with enough rows to show
how widely they scatter. Above order 2 even those miss rare rows, so that allowance stays.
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
from ..reduction.pieces import check_size
from ..rounding import DOUBLE, SINGLE, Precision
from ..running.executors import connect
from ..running.memory import fits_in_memory
from ..running.progress import Progress
from ..running.runner import moments_by_group
from ..running.threads import thread_count
from ..settings import Settings
from ..vectors import Array, qubit_count
from .exact import Workload
from .kurtosis import GaussianWeights
from .scrambling import row_weights, scrambled
from .strata import StratifiedSum

# Rows summed exactly. They hold the few largest values, which no sample should be left to find.
_HEAVY_ROWS = 128
_LONGEST_UNSAMPLED = 2 * _HEAVY_ROWS  # amplitudes
# The fewest draws whose spread is trusted to decide when to stop.
_PILOT_SAMPLES = 512
# The same two for a small start, and the kurtosis up to which that is tried.
_FEW_HEAVY_ROWS, _FEW_SAMPLES, _LARGEST_KURTOSIS = 16, 32, 0.1
# Scrambling and weighing take about as long as this many rows.
_SETUP_ROWS = 128
# Aim a little past the projected need, but grow slowly enough to correct a poor projection.
_OVERSHOOT, _MOST_GROWTH = 1.1, 2
# No estimate is better than the kernel's rounding.
_ROUNDING = {DOUBLE: 1e-12, SINGLE: 1e-6}
# Single precision serves a goal that is so many times its rounding, where it saves noticeable time.
_ROUNDING_MARGIN, _SHORTEST_IN_SINGLE = 100, 1 << 18


def _precision(workload: Workload, goal: Goal, settings: Settings) -> Precision:
    is_coarse = not goal.samples and goal.error > _ROUNDING_MARGIN * _ROUNDING[SINGLE]
    is_long = len(workload.data) >= _SHORTEST_IN_SINGLE
    return SINGLE if is_coarse and is_long and settings.is_precision_open else settings.precision


def _bytes(workload: Workload, precision: Precision, threads: int) -> int:
    """Count the caller's vector and ours, the scrambled one, its weights, and each thread's row."""
    return len(workload.data) * (32 + np.dtype(precision.real).itemsize * (3 + max(2, threads)))


class _ScrambledRows:
    """The ordinary rows of a random Clifford image of a piece, and their weights."""

    def __init__(
        self, workload: Workload, goal: Goal, rng: np.random.Generator, settings: Settings
    ) -> None:
        plain, precision = workload.job, _precision(workload, goal, settings)
        self._threads = thread_count(settings.threads, _HEAVY_ROWS * plain.row_seconds)
        while self._threads > 1 and not fits_in_memory(
            _bytes(workload, precision, self._threads) * 9 // 8
        ):
            self._threads -= 1
        vector = scrambled(workload.data, rng, precision, self._threads)
        self.job, self._settings = RowJob(vector, plain.alphas, plain.noise, precision), settings
        self.weights = row_weights(vector)
        # Rounding must leave no weight zero or negative, and the identity's row is never sampled.
        np.maximum(self.weights, precision.epsilon, out=self.weights)
        self.weights[0] = 2 * len(self.weights)

    def moments(self, pool: Any, advance: Callable[[int], None], numbers: Array) -> Array:
        rows = Rows(len(numbers), numbers.astype(np.int64))
        threads = self._settings.threads if pool else self._threads
        return moments_by_group(self.job, rows, threads, pool, advance)

    def result(
        self, total: StratifiedSum, gaussian: GaussianWeights | None = None, above: float = 0
    ) -> Result:
        """Return the estimate. Orders `above` some value allow for what Gaussian weights hide."""
        (moments, errors), job = total.result(), self.job
        if gaussian:
            unseen = [gaussian.unseen_moment(a, total.count) * (a > above) for a in job.alphas]
            errors = np.hypot(errors, unseen)
        values = entropies_from_moments(moments, job.alphas, job.dimension)
        slopes = [
            entropy_slope(value, alpha, job.dimension)
            for value, alpha in zip(values, job.alphas, strict=True)
        ]
        return Result(
            np.array(values), np.hypot(errors * slopes, _ROUNDING[job.precision]), total.count
        )


def _worth_sampling(workload: Workload, draws: float, settings: Settings) -> bool:
    data = workload.data
    # Scrambling a density matrix would cost as much as all of its rows.
    if data.ndim == 2 or len(data) <= _LONGEST_UNSAMPLED:
        return False
    rows = (draws + _HEAVY_ROWS + _SETUP_ROWS) * (1 if data.dtype.kind == "c" else 2)
    return qubit_count(data) > settings.max_qubits or workload.has_more_rows_than(rows)


def _draws_needed(result: Result, goal: Goal) -> float:
    if goal.samples:
        return goal.samples - result.samples
    excess = min(float(result.errors.max()) / goal.error, 1e9)
    return result.samples * (_OVERSHOOT * excess**2 - 1) if excess > 1 else 0


def _from_a_small_start(
    rows: _ScrambledRows, moments: Callable[[Array], Array], goal: Goal, rng: np.random.Generator
) -> Result | None:
    """Return an estimate if a few rows give one that meets the goal."""
    gaussian = None if goal.samples else GaussianWeights.of(rows.weights, _FEW_HEAVY_ROWS)
    if gaussian is None or abs(gaussian.kurtosis) > _LARGEST_KURTOSIS:
        return None
    total = StratifiedSum(rows.weights, moments, _FEW_HEAVY_ROWS, _FEW_SAMPLES, rng)
    while needed := _draws_needed(result := rows.result(total, gaussian), goal):
        if total.count + needed > _PILOT_SAMPLES:
            return None
        total.draw(math.ceil(needed))
    return result


def _sample(
    workload: Workload, goal: Goal, rng: np.random.Generator, settings: Settings, progress: Progress
) -> Result | None:
    """Draw until the goal is met. Give up if the exact sum turns out to be cheaper."""
    if goal.error <= 2 * _ROUNDING[settings.precision]:  # no sample could reach it
        check_size(qubit_count(workload.data), settings.max_qubits)
        return None
    rows = _ScrambledRows(workload, goal, rng, settings)
    row_seconds = rows.job.row_seconds
    with connect(settings.executor, rows.job) as pool:
        moments = functools.partial(
            rows.moments, pool, lambda count: progress.advance(count * row_seconds)
        )
        progress.expect(2 * (_FEW_HEAVY_ROWS + _FEW_SAMPLES) * row_seconds)
        if (result := _from_a_small_start(rows, moments, goal, rng)) is None:
            progress.expect((_HEAVY_ROWS + (goal.samples or _PILOT_SAMPLES)) * row_seconds)
            first_draws = min(goal.samples or _PILOT_SAMPLES, _PILOT_SAMPLES)
            has_high_orders = max(rows.job.alphas) > 2
            gaussian = GaussianWeights.of(rows.weights, _HEAVY_ROWS) if has_high_orders else None
            total = StratifiedSum(rows.weights, moments, _HEAVY_ROWS, first_draws, rng)
            while needed := _draws_needed(result := rows.result(total, gaussian, above=2), goal):
                if not _worth_sampling(workload, needed, settings):
                    return None
                progress.expect(needed * row_seconds)
                total.draw(math.ceil(min(needed, _MOST_GROWTH * total.count)))
    progress.expect(0)
    return result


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
        rows = _ScrambledRows(workload, goal, rng, settings)
        moments = functools.partial(rows.moments, None, lambda _: None)
        if small := _from_a_small_start(rows, moments, goal, rng):
            return (small.samples + _SETUP_ROWS) * rows.job.row_seconds
        trial = StratifiedSum(rows.weights, moments, _HEAVY_ROWS // 4, _PILOT_SAMPLES // 4, rng)
        needed = trial.count * (rows.result(trial).errors.max() / goal.error) ** 2
        count = max(goal.samples or needed / 2, draws) + _HEAVY_ROWS + 2 * _SETUP_ROWS
        is_sampled = _worth_sampling(workload, count, settings)
        return float(count * rows.job.row_seconds if is_sampled else workload.seconds)

    seconds = costs.SAMPLED_AMPLITUDE * len(workload.data) * max(1, draws / _PILOT_SAMPLES)
    return Sampling(
        seconds, _bytes(workload, _precision(workload, goal, settings), 2), run, forecast
    )
