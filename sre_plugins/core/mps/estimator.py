"""The estimator of a chain: population runs from its two ends."""

import logging
from typing import NamedTuple

import numpy as np

from ...errors import warn
from .. import costs
from ..factor import Goal, Result
from ..methods.runs import LARGEST_POPULATION, RUNS, Run, estimate_from_runs, is_near_shannon
from ..rounding import Precision
from ..running.threads import thread_count, threads_beside_blas
from ..settings import Settings
from .chain import Chain, kept_count
from .population import run_population

_LOGGER = logging.getLogger("sre_plugins")

_FIRST_POPULATION = 128
# Every direction of a bond needs a string of its own, in the share that is kept for them.
_STRINGS_PER_DIRECTION = 4
# Lighter runs hold the GIL for most of their time, and threads would only slow them down.
_LEAST_SECONDS_PER_SITE = 5e-4
_LEAST_BOND_FOR_BLAS_THREADS = 40
_BYTES_PER_RUN = 1 << 28
_LONG_FIRST_ROUND, _HINTED_CUTOFF, _WORTHWHILE_GAIN = 30.0, 1e-10, 4


def _population_range(chain: Chain) -> tuple[int, int]:
    # Three blocks, a product, two generations, and at the last site four children each.
    bytes_per_string = 9 * chain.bond**2 * chain.tensors[0].itemsize + 512
    largest = max(_FIRST_POPULATION // 4, _BYTES_PER_RUN // bytes_per_string)
    first = max(_FIRST_POPULATION, _STRINGS_PER_DIRECTION * chain.bond)
    return min(first, largest), min(LARGEST_POPULATION, largest)


def _run_seconds(chain: Chain, size: int) -> float:
    bonds = (max(chain.bonds_at(site)) for site in chain.span)
    return costs.chain_run(bonds, size, chain.tensors[0].itemsize)


def first_round_seconds(chain: Chain) -> float:
    """Return roughly the least time that an estimate takes one core."""
    return RUNS * _run_seconds(chain, _FIRST_POPULATION)


def _hint_at_a_cutoff(chain: Chain) -> None:
    """Warn if a long wait lies ahead, and most of it is for negligible Schmidt weights."""
    if (seconds := first_round_seconds(chain)) < _LONG_FIRST_ROUND:
        return
    bonds = [kept_count(chain.schmidt[site], _HINTED_CUTOFF**0.5) for site in chain.span]
    gain = seconds / (RUNS * costs.chain_run(bonds, _FIRST_POPULATION, chain.tensors[0].itemsize))
    if gain > _WORTHWHILE_GAIN:
        warn(
            f"At a bond of {chain.bond} this estimate may take minutes, mostly for tiny Schmidt "
            f"weights. With cutoff={_HINTED_CUTOFF:.0e}, the bond would be {max(bonds)} and the "
            f"estimate about {gain:.0f} times as fast."
        )


class _ChainSampler(NamedTuple):
    """The `Sampler` whose two variants start from the two ends."""

    chain: Chain
    mirrored: Chain
    alpha: float
    is_witness: bool
    precision: Precision

    @property
    def num_qubits(self) -> int:
        return len(self.chain.sites)

    @property
    def population_range(self) -> tuple[int, int]:
        return _population_range(self.chain)

    def run(self, seed: int, variant: int, size: int) -> Run:
        chain, rng = self.mirrored if variant else self.chain, np.random.default_rng(seed)
        if is_near_shannon(self.alpha, self.num_qubits):
            strings = run_population(chain, 1, size, self.precision, rng)
            return Run(strings.log_moment(), q_log=strings.mean_q_log(self.alpha - 1))
        log_moment = run_population(chain, self.alpha, size, self.precision, rng).log_moment()
        if chain.kept is None:
            return Run(0.0, log_moment)
        return Run(run_population(chain, 1, size, self.precision, rng).log_moment(), log_moment)

    def run_seconds(self, size: int) -> float:
        return _run_seconds(self.chain, size)

    def threads(self, requested: int | None, runs: int, size: int) -> int:
        seconds = self.run_seconds(size)
        if seconds < _LEAST_SECONDS_PER_SITE * len(self.chain.span):
            return 1
        if self.chain.bond >= _LEAST_BOND_FOR_BLAS_THREADS:
            return threads_beside_blas(requested, runs * seconds)
        return thread_count(requested, runs * seconds)

    def __sizeof__(self) -> int:
        return 2 * sum(tensor.nbytes for tensor in self.chain.tensors)


def estimate_chain(
    chain: Chain,
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate M_alpha of the kept sites in nats."""
    _LOGGER.info("a chain of %d sites at bond %d is sampled", len(chain.sites), chain.bond)
    _hint_at_a_cutoff(chain)
    mirrored = chain.mirrored()
    return estimate_from_runs(
        lambda alpha: _ChainSampler(chain, mirrored, alpha, goal.is_witness, settings.precision),
        alphas,
        goal,
        rng,
        settings,
    )
