"""The estimator of a chain of Pauli values: population runs from its two ends.

The purity is known exactly, so only the moment is sampled. Tuning the metric of `population.py`
would cost more than a run at these bonds. So one pilot run from each end tunes it for all others.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import costs
from ...factor import Goal, Sampling
from ...rounding import Precision
from ...running.threads import thread_count
from ...sums.runs import LARGEST_POPULATION, Run, is_near_shannon, sampling_by_runs
from ...vectors import Array
from ..chain import Chain
from ..estimator import FIRST_POPULATION, LEAST_SECONDS_PER_SITE
from ..population import Population, relative
from .values import PauliChain

# The pilot needs more strings than a bond has directions, to see how they fill it.
_LEAST_PILOT, _PILOT_STRINGS_PER_DIRECTION = 1024, 3


class _Site(NamedTuple):
    """A tensor between the eigenbases of two metrics, and the `amplitudes` of the second."""

    tensor: Array
    amplitudes: Array


def _empty_string(dtype: type, alpha: float, log_norm: float = 0.0) -> Population:
    population = Population(np.ones((1, 1)), np.ones(1), dtype, alpha)
    population.log_sizes = population.log_balanced = np.array([2 * log_norm])
    return population


def _tuned_sites(chain: Chain, alpha: float) -> list[_Site]:
    if alpha == 1:  # the Schmidt weights balance this order exactly
        amplitudes = map(relative, [*chain.schmidt[1:], np.ones(1)])
        return list(map(_Site, chain.tensors, amplitudes))
    pilot, rng, sites = _empty_string(np.float64, alpha), np.random.default_rng(0), []
    size = max(_LEAST_PILOT, _PILOT_STRINGS_PER_DIRECTION * chain.bond)
    for tensor in chain.tensors:
        sites.append(_Site(pilot.rebalance(tensor), pilot.amplitudes))
        pilot.extend(sites[-1].tensor, True, None, size, rng)
    return sites


@dataclass
class _MixedSampler:
    """The `Sampler` whose two variants start from the two ends."""

    state: PauliChain
    alpha: float
    _sites: dict[int, list[_Site]] = field(default_factory=dict)

    @property
    def num_qubits(self) -> int:
        return len(self.state.chain.tensors)

    @property
    def population_range(self) -> tuple[int, int]:
        return max(FIRST_POPULATION, self.state.chain.bond), LARGEST_POPULATION

    def run(self, seed: int, variant: int, size: int, precision: Precision) -> Run:
        is_shannon, rng = is_near_shannon(self.alpha, self.num_qubits), np.random.default_rng(seed)
        alpha = 1 if is_shannon else self.alpha
        if variant not in self._sites:
            chain = self.state.chain.mirrored() if variant else self.state.chain
            self._sites[variant] = _tuned_sites(chain, alpha)
        population = _empty_string(precision.real, alpha, self.state.log_norm)
        sites = self._sites[variant]
        for site in sites:
            population.amplitudes = site.amplitudes
            population.extend(site.tensor, True, None, None if site is sites[-1] else size, rng)
        strings = population.finish()
        if is_shannon:
            return Run(strings.log_moment(), q_log=strings.mean_q_log(self.alpha - 1))
        return Run(self.state.log_purity, strings.log_moment())

    def run_seconds(self, size: int) -> float:
        return costs.pauli_chain_run(map(len, self.state.chain.tensors), size)

    def threads(self, requested: int | None, runs: int, size: int) -> int:
        seconds = self.run_seconds(size)
        if seconds < LEAST_SECONDS_PER_SITE * self.num_qubits:
            return 1
        return thread_count(requested, runs * seconds)

    def __sizeof__(self) -> int:
        return sum(tensor.nbytes for tensor in self.state.chain.tensors)


def mixed_sampling(state: PauliChain, alphas: tuple[float, ...], goal: Goal) -> Sampling:
    """Return the estimator of some orders."""
    samplers = [_MixedSampler(state, alpha) for alpha in alphas]
    return sampling_by_runs(samplers, goal, bytes_per_string=80 * state.chain.bond + 512)
