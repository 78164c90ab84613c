"""The estimator of a chain: population runs from its two ends."""

import functools
import logging
import math
from dataclasses import dataclass

import numpy as np

from ...errors import warn
from .. import costs
from ..factor import Goal, Result, Sampling
from ..rounding import Precision
from ..running.threads import thread_count
from ..settings import Settings
from ..sums.runs import LARGEST_POPULATION, RUNS, Run, is_near_shannon, sampling_by_runs
from .chain import Chain, kept_count
from .population import run_population

_LOGGER = logging.getLogger("sre_plugins")

FIRST_POPULATION = 128
# Every direction of a bond needs a string of its own, in the share that is kept for them.
_STRINGS_PER_DIRECTION = 4
# Lighter runs hold the GIL for most of their time, and threads would only slow them down.
LEAST_SECONDS_PER_SITE = 5e-4
_BYTES_PER_RUN = 1 << 28
_LONG_FIRST_ROUND, _HINTED_CUTOFF, _WORTHWHILE_GAIN = 30.0, 1e-10, 4


def _bytes_per_string(chain: Chain) -> int:
    # Three blocks, a product, two generations, and at the last site four children each.
    return 9 * chain.bond**2 * chain.tensors[0].itemsize + 512


def _run_seconds(chain: Chain, size: int) -> float:
    bonds = (max(chain.bonds_at(site)) for site in chain.span)
    return costs.chain_run(bonds, size, chain.tensors[0].itemsize)


def _hint_at_a_cutoff(chain: Chain) -> None:
    """Warn if a long wait lies ahead, and most of it is for negligible Schmidt weights."""
    if (seconds := RUNS * _run_seconds(chain, FIRST_POPULATION)) < _LONG_FIRST_ROUND:
        return
    bonds = [kept_count(chain.schmidt[site], _HINTED_CUTOFF**0.5) for site in chain.span]
    gain = seconds / (RUNS * costs.chain_run(bonds, FIRST_POPULATION, chain.tensors[0].itemsize))
    if gain > _WORTHWHILE_GAIN:
        warn(
            f"At a bond of {chain.bond} this estimate may take minutes, mostly for tiny Schmidt "
            f"weights. With cutoff={_HINTED_CUTOFF:.0e}, the bond would be {max(bonds)} and the "
            f"estimate about {gain:.0f} times as fast."
        )


@dataclass
class ChainSampler:
    """The `Sampler` whose two variants start from the two ends."""

    chain: Chain
    alpha: float

    @functools.cached_property
    def mirrored(self) -> Chain:
        return self.chain.mirrored()

    @property
    def num_qubits(self) -> int:
        return len(self.chain.sites)

    @property
    def population_range(self) -> tuple[int, int]:
        largest = max(FIRST_POPULATION // 4, _BYTES_PER_RUN // _bytes_per_string(self.chain))
        first = max(FIRST_POPULATION, _STRINGS_PER_DIRECTION * self.chain.bond)
        return min(first, largest), min(LARGEST_POPULATION, largest)

    def run(self, seed: int, variant: int, size: int, precision: Precision) -> Run:
        chain, rng = self.mirrored if variant else self.chain, np.random.default_rng(seed)
        if is_near_shannon(self.alpha, self.num_qubits):
            strings = run_population(chain, 1, size, precision, rng)
            return Run(strings.log_moment(), q_log=strings.mean_q_log(self.alpha - 1))
        log_moment = run_population(chain, self.alpha, size, precision, rng).log_moment()
        if chain.kept is None:
            return Run(0.0, log_moment)
        return Run(run_population(chain, 1, size, precision, rng).log_moment(), log_moment)

    def run_seconds(self, size: int) -> float:
        return _run_seconds(self.chain, size)

    def threads(self, requested: int | None, runs: int, size: int) -> int:
        seconds = self.run_seconds(size)
        if seconds < LEAST_SECONDS_PER_SITE * len(self.chain.span):
            return 1
        return thread_count(requested, runs * seconds)

    def __sizeof__(self) -> int:
        return 2 * sum(tensor.nbytes for tensor in self.chain.tensors)


def _without_negligible(chain: Chain, alphas: tuple[float, ...], goal: Goal) -> Chain:
    """Drop the Schmidt values that provably shift the entropy by under 1% of the target error.

    Moving a pure state by a norm e changes the (2 alpha)-norm of its expectation values by a share
    of at most 2 e 2^(N (alpha - 1) / (2 alpha)), and M_alpha by 2 alpha / (alpha - 1) times that.
    """
    if chain.kept is not None or goal.samples or min(alphas) == 1:
        return chain
    length = len(chain.tensors)
    norm = min(
        goal.error / 100 * (a - 1) / (4 * a) * 2 ** (-length * (a - 1) / (2 * a)) for a in alphas
    )
    tolerance = norm / math.sqrt(2 * length)
    if max(kept_count(values, tolerance) for values in chain.schmidt) == chain.bond:
        return chain
    return Chain.of(chain.tensors, chain.precision, tolerance)


def chain_sampling(chain: Chain, alphas: tuple[float, ...], goal: Goal) -> Sampling:
    """Return the estimator of the kept sites."""
    chain = _without_negligible(chain, alphas, goal)
    samplers = [ChainSampler(chain, alpha) for alpha in alphas]
    sampling = sampling_by_runs(samplers, goal, _bytes_per_string(chain))

    def run(goal: Goal, rng: np.random.Generator, settings: Settings) -> Result:
        _LOGGER.info("a chain of %d sites at bond %d is sampled", len(chain.sites), chain.bond)
        _hint_at_a_cutoff(chain)
        return sampling.run(goal, rng, settings)

    return sampling._replace(run=run)
