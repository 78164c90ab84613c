"""An entropy and its error from independent runs of a population sampler.

Each run follows a population of Pauli strings, and estimates without bias

    moment = sum_P <P>^(2 alpha) / 2^N    and    purity = sum_P <P>^2 / 2^N,

so that M_alpha = log(mean moment / mean purity) / (1 - alpha). Near alpha = 1 that is a ratio of
two vanishing numbers. There a run draws strings in proportion to <P>^2, and averages

    q_log = (<P>^(2 t) - 1) / t,    with t = alpha - 1,

which is log <P>^2 at t = 0. The error is the jackknife error over the runs, plus an allowance for
strings too rare to have been drawn. A sampler has two variants, which check each other.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import warn
from ..factor import Goal, Result, Sampling
from ..rounding import DOUBLE, SINGLE, Precision
from ..running.executors import Pool, connect
from ..running.progress import Progress
from ..running.threads import one_blas_thread, run_on_threads
from ..settings import Settings
from ..vectors import Array

# Runs in one round, half of each variant. With fewer, their spread would be too uncertain.
RUNS = 24
_RUNS_AT_ONCE = 2  # for a forecast of the memory
LARGEST_POPULATION = 1 << 14
# Resampling rounds a rare branch's share to whole members. At one size it would round the same
# way in nearly every run, and that error would not show in their spread.
_SIZE_RANGE = 0.3
# Runs whose logs spread by more than this are skewed: their mean is mostly too low, and so is
# their spread.
_LARGEST_SPREAD = 0.3
# The two variants may differ by so many of their joint standard errors.
_LARGEST_DISAGREEMENT = 4.0
# Student's t for these runs is 1.04. The rest is for what skew remains, and for stopping early.
_MARGIN = 1.2
_OVERSHOOT, _MOST_GROWTH = 1.3, 16
# What one string's variance usually is, in nats squared for each qubit.
USUAL_VARIANCE = 0.1
_TRIAL_RUNS, _LEAST_TRIAL_SIZE, _TRIAL_SECONDS = 8, 32, 1.0
# No estimate is better than a run's rounding.
_ROUNDING = {DOUBLE: 1e-10, SINGLE: 1e-4}


class Run(NamedTuple):
    """What one run estimates: the moment, or near alpha = 1 the mean `q_log`."""

    log_purity: float
    log_moment: float = 0.0
    q_log: float = 0.0


class Sampler(Protocol):
    """One state and one order, which travel to an executor's workers."""

    @property
    def alpha(self) -> float:
        """The order."""

    @property
    def num_qubits(self) -> int:
        """How many qubits are measured."""

    @property
    def population_range(self) -> tuple[int, int]:
        """The size of the first runs, and the largest that memory allows."""

    def run(self, seed: int, variant: int, size: int, precision: Precision) -> Run:
        """Follow about `size` strings. The variant is 0 or 1."""

    def run_seconds(self, size: int) -> float:
        """Return roughly how long one core takes for one run."""

    def threads(self, requested: int | None, runs: int, size: int) -> int:
        """Return how many local threads should share some runs, given the option `threads`."""

    def __sizeof__(self) -> int:
        """Return the bytes that sending it costs."""


def is_near_shannon(alpha: float, num_qubits: int) -> bool:
    """Tell whether an order is so near 1 that strings drawn for order 1 serve it too."""
    return (alpha - 1) ** 2 * num_qubits <= 0.1


def q_logs(log_squares: Array, t: float) -> Array:
    """Return (<P>^(2 t) - 1) / t of some strings, given their log <P>^2."""
    return np.asarray(np.expm1(t * log_squares) / t) if t else log_squares


class _Mean(NamedTuple):
    value: float
    error: float


class _Verdict(NamedTuple):
    """An estimate, the spread of its runs' logs, and why its error cannot be trusted, if so."""

    value: float
    error: float
    spread: float
    why_unreliable: str | None


def _entropy(sampler: Sampler, runs: Array, purity_weight: float) -> float:
    """Return the entropy of some runs' mean. The moments are unbiased, and their logs are not."""
    log_purities, log_moments, mean_q_logs = runs.T
    log_total, t = np.logaddexp.reduce(log_purities), sampler.alpha - 1
    if not is_near_shannon(sampler.alpha, sampler.num_qubits):
        entropy = -float(np.logaddexp.reduce(log_moments) - log_total) / t
        return float(entropy + purity_weight * (log_total - math.log(len(runs))))
    q_log = float((mean_q_logs * np.exp(log_purities - log_total)).sum())
    return -float(np.log1p(t * q_log)) / t if t else -q_log


def _jackknife(sampler: Sampler, runs: Array, purity_weight: float) -> _Mean:
    others = [
        _entropy(sampler, np.delete(runs, k, axis=0), purity_weight) for k in range(len(runs))
    ]
    return _Mean(
        _entropy(sampler, runs, purity_weight), float(np.std(others)) * math.sqrt(len(runs) - 1)
    )


def _unseen_error(sampler: Sampler, strings: int) -> float:
    """Return what a set of strings with the share 1 / `strings` could change.

    Such a set may be missing from every run, and then leaves no trace in their spread.
    """
    at_order_one = sampler.num_qubits * math.log(2) + math.log(strings)
    if is_near_shannon(sampler.alpha, sampler.num_qubits):
        return at_order_one / strings
    return min(at_order_one, 1 / (sampler.alpha - 1)) / strings


def _judge(
    sampler: Sampler, runs: Array, size: int, rounding: float, purity_weight: float
) -> _Verdict:
    mean = _jackknife(sampler, runs, purity_weight)
    floor = _unseen_error(sampler, len(runs) * size) + rounding
    error = math.hypot(_MARGIN * mean.error, floor)
    log_purities, log_moments, _ = runs.T
    spread = float(np.std([log_purities, log_moments], axis=1, ddof=1).max())
    one, other = (_jackknife(sampler, runs[variant::2], purity_weight) for variant in (0, 1))
    gap, why_unreliable = abs(one.value - other.value), None
    if not spread <= _LARGEST_SPREAD:
        why_unreliable = "its runs scatter too widely"
    elif gap > _LARGEST_DISAGREEMENT * math.hypot(one.error, other.error, floor):
        why_unreliable = "its two kinds of run disagree"
    if why_unreliable:  # no better than a single run, or than the gap
        error = max(error * math.sqrt(len(runs)), gap)
    return _Verdict(mean.value, math.inf if math.isnan(error) else error, spread, why_unreliable)


@one_blas_thread
def _run(sampler: Sampler, seed: int, variant: int, size: int, precision: Precision) -> Array:
    with np.errstate(all="ignore"):
        return np.array(sampler.run(seed, variant, size, precision))


class _Rounds:
    """Rounds of runs of one sampler, with a count of the strings that they have followed."""

    def __init__(
        self,
        sampler: Sampler,
        rng: np.random.Generator,
        settings: Settings,
        progress: Progress,
        pool: Pool | None,
    ) -> None:
        self._sampler, self._rng, self._progress, self._pool = sampler, rng, progress, pool
        self._settings, self._rounding = settings, _ROUNDING[settings.precision]
        self._first_size, self._largest_size = sampler.population_range
        self.samples = 0

    def _round(self, count: int, size: int) -> Array:
        """Do an even number of runs, of the two variants in turn."""
        sampler, runs = self._sampler, np.empty((count, len(Run._fields)))
        seeds, seconds = self._rng.integers(1 << 63, size=count).tolist(), sampler.run_seconds(size)
        self._progress.expect(count * seconds)
        sizes = np.linspace((1 - _SIZE_RANGE) * size, (1 + _SIZE_RANGE) * size, count).round()
        self.samples += int(sizes.sum())

        def arguments(k: int) -> tuple[int, int, int, Precision]:
            return seeds[k], k % 2, int(sizes[k]), self._settings.precision

        def collect(k: int, result: Array) -> None:
            runs[k] = result
            self._progress.advance(seconds)

        if self._pool:
            self._pool.run(_run, iter(range(count)), arguments, collect)
            return runs
        threads = sampler.threads(self._settings.threads, count, size)
        run_on_threads(lambda k: _run(sampler, *arguments(k)), range(count), collect, threads)
        return runs

    def with_samples(self, samples: int, purity_weight: float) -> _Verdict:
        count = max(RUNS, 2 * math.ceil(samples / self._largest_size / 2))
        size = max(2, samples // count)
        return _judge(self._sampler, self._round(count, size), size, self._rounding, purity_weight)

    def to_error(self, target: float, purity_weight: float) -> _Verdict:
        """Enlarge the population rather than add runs, since that also thins the runs' tails."""
        size = self._first_size
        runs = self._round(RUNS, size)
        while True:
            verdict = _judge(self._sampler, runs, size, self._rounding, purity_weight)
            if verdict.why_unreliable:
                if size == self._largest_size:
                    return verdict
                excess = min(verdict.spread / _LARGEST_SPREAD, _MOST_GROWTH)
                growth = max(4.0, _OVERSHOOT * excess**2)
            elif verdict.error <= max(target, 2 * self._rounding):
                return verdict
            else:
                growth = _OVERSHOOT * (verdict.error / target) ** 2
            if size < self._largest_size and growth > 2.5:
                growth = min(growth * len(runs) / RUNS, _MOST_GROWTH)
                size = min(self._largest_size, int(growth * size))
                runs = self._round(RUNS, size)
            else:
                more = 2 * math.ceil(min(growth - 1, 3) * len(runs) / 2)
                runs = np.concatenate([runs, self._round(more, size)])


@one_blas_thread
def _estimate(
    samplers: Sequence[Sampler],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate M_alpha in nats, one order after the other, and warn of an unreliable error."""
    values, errors, samples = [], [], 0
    with Progress(settings.progress, 0.0, "SRE estimate") as progress:
        for sampler in samplers:
            with connect(settings.executor, sampler) as pool:
                rounds = _Rounds(sampler, rng, settings, progress, pool)
                if goal.samples:
                    verdict = rounds.with_samples(goal.samples, goal.purity_weight)
                else:
                    verdict = rounds.to_error(goal.error, goal.purity_weight)
            if verdict.why_unreliable:
                remedy = "Raise samples" if goal.samples else "Use a lower order or fewer qubits"
                warn(
                    f"The estimator cannot vouch for its error at alpha = {sampler.alpha:g}: "
                    f"{verdict.why_unreliable}. The value may be too high, and its standard error "
                    f"has been widened. {remedy}."
                )
            values.append(verdict.value)
            errors.append(verdict.error)
            samples += rounds.samples
    return Result(
        np.maximum(values, -math.inf if goal.purity_weight else 0), np.array(errors), samples
    )


def _seconds(sampler: Sampler, goal: Goal, variance: float) -> float:
    """Return the cost of reaching a goal, given the variance of one string in nats squared."""
    first_size, _ = sampler.population_range
    strings = goal.samples or _OVERSHOOT * _MARGIN**2 * variance / goal.error**2
    first_round = RUNS * sampler.run_seconds(first_size)
    if goal.samples:
        return RUNS * sampler.run_seconds(max(2, goal.samples // RUNS))
    if strings <= RUNS * first_size:
        return first_round
    return first_round + RUNS * sampler.run_seconds(int(strings / RUNS))


def _forecast(samplers: Sequence[Sampler], goal: Goal, settings: Settings) -> float:
    """Return the cost with the variance that a few small runs show."""
    total = 0.0
    for sampler in samplers:
        variance, (size, _) = USUAL_VARIANCE * sampler.num_qubits, sampler.population_range
        while size > _LEAST_TRIAL_SIZE and _TRIAL_RUNS * sampler.run_seconds(size) > _TRIAL_SECONDS:
            size //= 2
        if not goal.samples and _TRIAL_RUNS * sampler.run_seconds(size) <= _TRIAL_SECONDS:
            runs = np.array(
                [_run(sampler, k, k % 2, size, settings.precision) for k in range(_TRIAL_RUNS)]
            )
            variance = _jackknife(sampler, runs, goal.purity_weight).error ** 2 * _TRIAL_RUNS * size
        total += _seconds(sampler, goal, variance)
    return total


def _usual_population(sampler: Sampler, goal: Goal) -> int:
    first, largest = sampler.population_range
    strings = goal.samples or USUAL_VARIANCE * sampler.num_qubits / goal.error**2
    return int(min(largest, max(first, strings / RUNS)))


def sampling_by_runs(samplers: Sequence[Sampler], goal: Goal, bytes_per_string: int) -> Sampling:
    """Return the estimator of some orders, given a sampler for each."""
    return Sampling(
        sum(_seconds(each, goal, USUAL_VARIANCE * each.num_qubits) for each in samplers),
        _RUNS_AT_ONCE * bytes_per_string * max(_usual_population(each, goal) for each in samplers),
        functools.partial(_estimate, samplers),
        functools.partial(_forecast, samplers),
    )
