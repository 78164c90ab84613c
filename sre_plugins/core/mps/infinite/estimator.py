"""The magic for each site of an infinite chain, from the growth of a population of strings.

A run follows the population of `population.py` along the chain. It first crosses some sites to
forget its start, and then measures how the sum Z of <P>^(2 alpha) / 2^N changes over a window of
twice as many. The density is -log(Z after / Z before) / ((alpha - 1) window).

A start has to stand for every string on the sites before it, since a string can keep its kind over
the whole correlation length, as do those that link two ordered domains. Summed over those strings,
the environments are as random matrices R, weighted to E[a, b] = s[a] R[a, b] s[b] by the Schmidt
values s. So each run draws its own such matrices, and at alpha = 1 its letters follow the infinite
chain's statistics from the first site on. At higher orders, half of the runs take equal weights,
which favours light branches.

The error adds the runs' scatter, half the gap between the two kinds, and an allowance for a start
that neither has forgotten. If one kind of string has less entropy by d for each site, it takes over
after 1 / ((alpha - 1) d) sites, unless the kinds mix sooner. Until then it adds at most about
1 / (alpha - 1) to a window's entropy, and no more than (alpha - 1) (d length)^2 for a correlation
length that is short.
"""

import math
from typing import NamedTuple

import numpy as np

from ....errors import warn
from ...factor import Goal, Result
from ...running.progress import Progress
from ...running.threads import one_blas_thread, run_on_threads
from ...settings import Settings
from ...sums.runs import USUAL_VARIANCE, q_logs
from ...vectors import Array, quietly
from ..chain import Chain
from ..estimator import ChainSampler
from ..population import Population
from .cell import Cell

_RUNS, _MARGIN = 16, 1.2
_SHORTEST_WINDOW, _LONGEST_WINDOW = 32, 1 << 14
# What a start that is not forgotten adds to a window's entropy at order 2, in nats. This and its
# growth towards order 1 are calibrated, and a critical chain in a rotated basis needs the most.
_MEMORY = 0.2
_USUAL_TARGET = 1e-3 * math.log(2)  # which sets the window if only the samples are given
# Beyond this spread of their log Z, the runs' mean is skewed.
_LARGEST_SPREAD = 0.4
_NEAR_SHANNON = 0.1
_SITES_PER_STAGE = 16


def _entropy_of_a_step(population: Population, t: float) -> float:
    """Return what the last site has added, and make the next one's sizes relative again.

    Near alpha = 1, the change of log Z is taken as a ratio to the same sum at alpha = 1, which is
    known to be constant. The noise of the two then cancels.
    """
    log_weights = population.log_counts + (1 + t) * population.log_sizes
    log_total = float(np.logaddexp.reduce(log_weights))
    if abs(t) < _NEAR_SHANNON:
        shares = np.exp(population.log_counts + population.log_sizes)
        mean = float(shares @ q_logs(population.log_sizes, t) / shares.sum())
        entropy = -math.log1p(t * mean) / t if t else -mean
    else:
        entropy = -log_total / t
    population.log_counts = log_weights - log_total
    population.log_balanced = population.log_balanced - population.log_sizes
    population.log_sizes = np.zeros_like(log_weights)
    return entropy


class _Run:
    """One population on its way along the chain. It can go on if the window proves too short."""

    def __init__(self, chain: Chain, alpha: float, size: int, is_even: bool, seed: int) -> None:
        self._chain, self._alpha, self._size = chain, alpha, size
        self._rng, self._steps = np.random.default_rng(seed), list[float]()
        weights = np.ones(len(chain.schmidt[0])) if is_even and alpha > 1 else chain.schmidt[0]
        signs = np.resize([1.0, -1.0], size)
        random = self._rng.normal(size=(size, len(weights), len(weights)))
        starts = (random + signs[:, None, None] * random.swapaxes(1, 2)) * np.outer(
            weights, weights
        )
        self._population = Population(starts, weights, chain.tensors[0].dtype.type, alpha, signs)

    @quietly
    def go_on(self, sites: int) -> None:
        population, tensors = self._population, self._chain.tensors
        for _ in range(sites):
            tensor = population.rebalance(tensors[len(self._steps) % len(tensors)])
            population.extend(tensor, True, None, self._size, self._rng)
            self._steps.append(_entropy_of_a_step(population, self._alpha - 1))

    def sites_before(self, window: int) -> int:
        """Return how many more sites it has to cross, to have measured a window."""
        return window // 2 + window - len(self._steps)

    def entropy(self, window: int) -> float:
        """Return what its last sites have added, in nats."""
        return math.fsum(self._steps[-window:])


def _measured(runs: list[_Run], window: int, threads: int, progress: Progress) -> Array:
    """Return each run's entropy of a window. They go in short stages, so that Ctrl-C is quick."""
    progress.expect(len(runs) * runs[0].sites_before(window))
    while sites := min(_SITES_PER_STAGE, runs[0].sites_before(window)):
        run_on_threads(
            lambda run, sites=sites: run.go_on(sites),  # type: ignore[misc]
            runs,
            lambda *_: None,
            threads,
        )
        progress.advance(len(runs) * sites)
    return np.array([run.entropy(window) for run in runs])


def _mean(entropies: Array, t: float) -> float:
    """Return the entropy of the runs' mean Z. That mean is unbiased, and that of log Z is not."""
    least = float(entropies.min())
    return (
        least - math.log1p(np.expm1(t * (least - entropies)).mean()) / t if t else entropies.mean()
    )


class _Verdict(NamedTuple):
    """A density, the two parts of its error, and whether the runs are too skewed to trust."""

    value: float
    scatter: float
    memory: float
    is_skewed: bool

    @property
    def error(self) -> float:
        return math.hypot(self.scatter, self.memory)


def _allowance(cell: Cell, t: float, window: int) -> float:
    length = max(cell.correlation_length, 1)
    slowness = max(1.0, min(2 / t - 1, t * length**2)) if t else 1.0
    return _MEMORY * slowness * math.exp(-window / 3 / length) / window


def _judge(cell: Cell, entropies: Array, t: float, window: int) -> _Verdict:
    kinds = entropies.reshape(-1, 2).T
    spread = math.sqrt(kinds.var(axis=1, ddof=1).mean())
    gap = abs(_mean(kinds[0], t) - _mean(kinds[1], t))
    return _Verdict(
        value=_mean(entropies, t) / window,
        scatter=_MARGIN * spread / math.sqrt(len(entropies)) / window + 1e-9,
        memory=math.hypot(gap / 2 / window, _allowance(cell, t, window)),
        is_skewed=not t * spread <= _LARGEST_SPREAD,
    )


def _first_window(cell: Cell, alpha: float, goal: Goal) -> int:
    target, period = _USUAL_TARGET if goal.samples else goal.error, len(cell.chain.tensors)
    window = _SHORTEST_WINDOW
    while _allowance(cell, alpha - 1, window) > 0.6 * target and window < _LONGEST_WINDOW:
        window += window // 8
    return period * math.ceil(window / period)


def seconds(cell: Cell, alpha: float, goal: Goal) -> float:
    """Return the usual cost of an estimate."""
    sampler = ChainSampler(cell.chain, alpha)
    size, _ = sampler.population_range
    size = max(size, int(USUAL_VARIANCE / goal.error**2 / _RUNS / _first_window(cell, alpha, goal)))
    cells = 1.5 * _first_window(cell, alpha, goal) / len(cell.chain.tensors)
    return _RUNS * cells * sampler.run_seconds(size)


@one_blas_thread
def estimated_density(
    cell: Cell, alpha: float, goal: Goal, rng: np.random.Generator, settings: Settings
) -> Result:
    """Return M_alpha for each site in nats. The window or the population grows until it is good."""
    sampler, window = (
        ChainSampler(cell.chain, alpha),
        _first_window(cell, alpha, goal),
    )
    size, largest = sampler.population_range
    if goal.samples:
        size = min(largest, max(2, goal.samples // _RUNS))
    count, period = max(_RUNS, 2 * ((goal.samples or 0) // size // 2)), len(cell.chain.tensors)
    runs, samples = list[_Run](), 0
    with Progress(settings.progress, 0.0, "SRE estimate") as progress:
        while True:
            if not runs:
                seeds = enumerate(rng.integers(1 << 63, size=count).tolist())
                runs = [_Run(cell.chain, alpha, size, k % 2 == 1, seed) for k, seed in seeds]
                samples += count * size
            threads = sampler.threads(settings.threads, count * _SITES_PER_STAGE, size)
            verdict = _judge(cell, _measured(runs, window, threads, progress), alpha - 1, window)
            is_good = verdict.error <= max(goal.error, 1e-8) and not verdict.is_skewed
            if is_good or goal.samples:
                break
            is_scattered = verdict.is_skewed or verdict.scatter > goal.error / 2
            if is_scattered and size < largest:
                growth = 4 if verdict.is_skewed else 1.5 * (verdict.error / goal.error) ** 2
                runs, size = [], min(largest, int(size * min(max(growth, 2), 16)))
            elif window < _LONGEST_WINDOW and not verdict.is_skewed:
                window += period * math.ceil(window / 4 / period)
            else:
                break
    error = verdict.error
    if not is_good:
        error *= math.sqrt(count) if verdict.is_skewed else 1
        warn(
            f"The estimator cannot vouch for its error at alpha = {alpha:g}: its runs scatter too "
            "widely, or still remember their start. Raise samples or target_error."
        )
    return Result(np.array([max(0.0, verdict.value)]), np.array([error]), samples)
