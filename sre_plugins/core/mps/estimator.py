"""Estimating a chain's entropy from independent population runs, with an error that holds."""

import math
from typing import NamedTuple

import numpy as np

from ...errors import warn
from ..methods.sampling import Goal, Result
from ..running.executors import Pool, connect
from ..running.progress import Progress
from ..running.threads import run_on_threads, thread_count
from ..settings import Settings
from ..vectors import Array
from .chain import Chain
from .population import run_population

# Runs in one round, half from each end. With fewer, their spread would be too uncertain.
_RUNS = 24
_FIRST_SIZE, _LARGEST_SIZE = 128, 1 << 14
_SIZE_RANGE = 0.3
# Lighter runs hold the GIL for most of their time, and threads would only slow them down.
_LEAST_SECONDS_PER_SITE = 5e-4
_BYTES_PER_RUN = 1 << 28
# Runs whose logs spread by more than this are skewed: their mean is mostly too low, and so is
# their spread.
_LARGEST_SPREAD = 0.3
# The two ends may differ by so many of their joint standard errors.
_LARGEST_DISAGREEMENT = 4.0
# Student's t for these runs is 1.04. The rest is for what skew remains, and for stopping early.
_MARGIN = 1.2
_OVERSHOOT, _MOST_GROWTH = 1.3, 16
# No estimate is better than a run's rounding, in double and in single precision.
_ROUNDING = 1e-10, 1e-4


class _Job(NamedTuple):
    """A chain seen from both ends, and the order wanted."""

    chains: tuple[Chain, Chain]
    alpha: float
    single: bool

    @property
    def is_mild(self) -> bool:
        """Whether the order is so near 1 that the runs of order 1 can be reweighted to it."""
        return (self.alpha - 1) ** 2 * len(self.chains[0].sites) <= 0.1

    def __sizeof__(self) -> int:
        return 2 * sum(tensor.nbytes for tensor in self.chains[0].tensors)


def _run(job: _Job, seed: int, end: int, size: int) -> Array:
    """Return the logs of the sums of <P>^(2 alpha) and of <P>^2 over 2^N; or a tilt first."""
    chain, rng = job.chains[end], np.random.default_rng(seed)
    with np.errstate(all="ignore"):
        if job.is_mild:
            norm, tilt = run_population(chain, 1, job.alpha - 1, size, job.single, rng)
            return np.array([tilt, norm])
        moment, _ = run_population(chain, job.alpha, 0, size, job.single, rng)
        norm = run_population(chain, 1, 0, size, job.single, rng)[0] if chain.kept else 0.0
    return np.array([moment, norm])


def run_seconds(chain: Chain, size: int) -> float:
    """Return roughly how long one core takes for one run."""
    volume = sum(max(chain.tensors[site].shape[::2]) ** 3 for site in chain.span)
    return (
        len(chain.span) * (2e-4 + 5e-7 * size) + volume * size * 1e-10 * chain.tensors[0].itemsize
    )


def first_round_seconds(chain: Chain) -> float:
    """Return roughly the least time that an estimate takes one core."""
    return _RUNS * run_seconds(chain, _FIRST_SIZE)


def _entropy(job: _Job, runs: Array) -> float:
    """Return the entropy of some runs' mean. The moments are unbiased, and their logs are not."""
    first, norms = runs.T
    if not job.is_mild:
        return float(np.logaddexp.reduce(first) - np.logaddexp.reduce(norms)) / (1 - job.alpha)
    tilt = float((first * np.exp(norms - np.logaddexp.reduce(norms))).sum())
    return float(np.log1p((job.alpha - 1) * tilt)) / (1 - job.alpha) if job.alpha > 1 else -tilt


def _with_error(job: _Job, runs: Array) -> tuple[float, float]:
    """Return the entropy and its jackknife error."""
    others = [_entropy(job, np.delete(runs, k, axis=0)) for k in range(len(runs))]
    return _entropy(job, runs), float(np.std(others)) * math.sqrt(len(runs) - 1)


class _Verdict(NamedTuple):
    value: float
    error: float
    skew: float  # the runs' spread over the most that is trusted
    doubt: str | None


def _judge(job: _Job, runs: Array) -> _Verdict:
    value, error = _with_error(job, runs)
    error = math.hypot(_MARGIN * error, _ROUNDING[job.single])
    spread = float(runs[:, job.is_mild :].std(axis=0, ddof=1).max())
    (one, its), (other, theirs) = (_with_error(job, runs[end::2]) for end in (0, 1))
    gap, doubt = abs(one - other), None
    if not spread <= _LARGEST_SPREAD:
        doubt = "its runs scatter too widely"
    elif gap > _LARGEST_DISAGREEMENT * math.hypot(its, theirs, _ROUNDING[job.single]):
        doubt = "the runs from the chain's two ends disagree"
    if doubt:  # no better than a single run, or than the gap
        error = max(error * math.sqrt(len(runs)), gap)
    return _Verdict(
        value, math.inf if math.isnan(error) else error, spread / _LARGEST_SPREAD, doubt
    )


class _Sampler:
    def __init__(
        self,
        job: _Job,
        rng: np.random.Generator,
        settings: Settings,
        progress: Progress,
        pool: Pool | None,
    ) -> None:
        self._job, self._rng, self._progress, self._pool = job, rng, progress, pool
        self._threads = settings.threads
        chain = job.chains[0]
        # Three blocks, a product, two generations, and at the last site four children each.
        member = 9 * chain.bond**2 * chain.tensors[0].itemsize + 512
        self._largest = max(_FIRST_SIZE // 4, min(_LARGEST_SIZE, _BYTES_PER_RUN // member))
        self.samples = 0

    def _round(self, count: int, size: int) -> Array:
        """Do an even number of runs, from the two ends in turn."""
        seeds, runs = self._rng.integers(1 << 63, size=count).tolist(), np.empty((count, 2))
        seconds = run_seconds(self._job.chains[0], size)
        self._progress.expect(count * seconds)
        # Thinning rounds each class's share of a rare branch to whole members. At one size it would
        # round the same way in nearly every run, and the error would not show in their spread.
        sizes = np.linspace((1 - _SIZE_RANGE) * size, (1 + _SIZE_RANGE) * size, count).round()
        self.samples += int(sizes.sum())

        def arguments(k: int) -> tuple[int, int, int]:
            return seeds[k], k % 2, int(sizes[k])

        def collect(k: int, result: Array) -> None:
            runs[k] = result
            self._progress.advance(seconds)

        if self._pool:
            self._pool.run(_run, iter(range(count)), arguments, collect)
        else:
            is_light = seconds < _LEAST_SECONDS_PER_SITE * len(self._job.chains[0].span)
            threads = 1 if is_light else thread_count(self._threads, count * seconds)
            run_on_threads(lambda k: _run(self._job, *arguments(k)), range(count), collect, threads)
        return runs

    def with_samples(self, samples: int) -> _Verdict:
        count = max(_RUNS, 2 * math.ceil(samples / self._largest / 2))
        return _judge(self._job, self._round(count, max(2, samples // count)))

    def to_error(self, target: float) -> _Verdict:
        """Enlarge the population rather than add runs, since that also thins the runs' tails."""
        size = min(_FIRST_SIZE, self._largest)
        runs = self._round(_RUNS, size)
        while True:
            verdict = _judge(self._job, runs)
            if verdict.doubt and size == self._largest:
                return verdict
            if not verdict.doubt and verdict.error <= max(target, 2 * _ROUNDING[self._job.single]):
                return verdict
            if verdict.doubt:
                growth = max(4.0, _OVERSHOOT * min(verdict.skew, _MOST_GROWTH) ** 2)
            else:
                growth = _OVERSHOOT * (verdict.error / target) ** 2
            if size < self._largest and growth > 2.5:
                growth = min(growth * len(runs) / _RUNS, _MOST_GROWTH)
                size = min(self._largest, int(growth * size))
                runs = self._round(_RUNS, size)
            else:
                more = 2 * math.ceil(min(growth - 1, 3) * len(runs) / 2)
                runs = np.concatenate([runs, self._round(more, size)])


def estimate_chain(
    chain: Chain,
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate M_alpha of the kept sites in nats, one order after the other."""
    chains, verdicts, samples = (chain, chain.mirrored()), [], 0
    with Progress(settings.progress, 0.0, "SRE estimate") as progress:
        for alpha in alphas:
            job = _Job(chains, alpha, settings.single)
            with connect(settings.executor, job) as pool:
                sampler = _Sampler(job, rng, settings, progress, pool)
                verdict = (
                    sampler.with_samples(goal.samples)
                    if goal.samples
                    else sampler.to_error(goal.error)
                )
            if verdict.doubt:
                remedy = "Raise samples" if goal.samples else "Use a lower order or fewer qubits"
                warn(
                    f"The estimator cannot vouch for its error at alpha = {alpha:g}: "
                    f"{verdict.doubt}. The value may be too high, and its standard error has been "
                    f"widened. {remedy}."
                )
            verdicts.append(verdict)
            samples += sampler.samples
    values, errors = np.array([verdict[:2] for verdict in verdicts]).T
    return Result(np.maximum(values, 0), errors, samples)
