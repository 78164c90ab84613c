"""Choosing the cheapest method for each factor, and adding up their results."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import costs
from ..core.density import Density
from ..core.factor import ExactSum, Factor, Factorisation, Goal, Result
from ..core.methods.exact import exact_entropies
from ..core.methods.sampling import LONGEST_UNSAMPLED, estimate_entropies
from ..core.reduction.pieces import check_size
from ..core.running.progress import Progress
from ..core.settings import Settings
from ..errors import ESTIMATE, Remedy, TooLargeError
from .request import Need, Request

# A wider density matrix takes gigabytes, so another way to hold the state is tried first.
_WIDEST_WELCOME_MATRIX = 12


def _dense_seconds(factor: Factor, max_qubits: int, *, may_sample: bool) -> float:
    """Return the cost of measuring a factor as a dense state, or infinity if that cannot be."""
    size, may_sample = factor.num_qubits, may_sample and factor.is_pure
    if (size > max_qubits and not may_sample) or not factor.can_be_dense():
        return math.inf
    summed = costs.dense_sum(size, is_pure=factor.is_pure)
    return min(summed, costs.SAMPLED_AMPLITUDE * 2.0**size) if may_sample else summed


def seconds(factor: Factor, request: Request) -> float:
    """Return the cost of a factor's cheapest method."""
    may_sample = request.need is Need.ESTIMATE
    own = [
        factor.own_sum(request.alphas),
        factor.own_sampling(request.alphas) if may_sample else None,
    ]
    dense = _dense_seconds(factor, request.max_qubits, may_sample=may_sample)
    return min([dense, *(method.seconds for method in own if method is not None)])


def is_measurable(factor: Factor, request: Request, largest_vector: int) -> bool:
    """Tell whether a factor will do, or the state is better held in another way.

    Args:
        largest_vector: The most qubits of a pure factor that has only the dense methods.
    """
    if isinstance(factor, Density):  # a search for structure may still shrink it
        return True
    if request.need is Need.ESTIMATE and factor.own_sampling(request.alphas):
        return True
    if request.need is not Need.VECTORS and factor.own_sum(request.alphas):
        return True
    return factor.num_qubits <= (largest_vector if factor.is_pure else _WIDEST_WELCOME_MATRIX)


class Sums(NamedTuple):
    """The factors that the dense kernel sums together, and the others' own methods."""

    dense: list[Density]
    own: list[ExactSum]


def choose_sums(factors: Sequence[Factor], alphas: tuple[float, ...], settings: Settings) -> Sums:
    """Pick each factor's cheapest exact method, or refuse before any work."""
    chosen = Sums([], [])
    for factor in factors:
        own = factor.own_sum(alphas)
        if own and own.seconds < _dense_seconds(factor, settings.max_qubits, may_sample=False):
            chosen.own.append(own)
            continue
        if not factor.can_be_dense():
            can_sample = min(alphas) >= 1 and factor.own_sampling(alphas) is not None
            fewer = Remedy("keep fewer qubits", {"qubits": ...})
            raise TooLargeError(
                f"The state holds {factor.describe()}.",
                remedies=[ESTIMATE, fewer] if can_sample else [fewer],
            )
        if not factor.is_pure:  # no search could shrink it, so refuse before building it
            check_size(factor.num_qubits, settings.max_qubits)
        chosen.dense.append(factor.dense())
    return chosen


def add_own_sums(
    values: Sequence[float], own: Sequence[ExactSum], settings: Settings
) -> list[float]:
    """Run some methods under one bar, and add their entropies to others."""
    totals = np.array(values)
    if own:
        with Progress(settings.progress, sum(method.seconds for method in own)) as progress:
            for method in own:
                totals += method.run(settings, progress.advance)
    return list(map(float, totals))


def exact(factors: Sequence[Factor], alphas: tuple[float, ...], settings: Settings) -> list[float]:
    """Return the sum of the factors' M_alpha, in nats."""
    if len(factors) == 1 and isinstance(factors[0], Density):  # the small call has no time to spare
        return exact_entropies([factors[0]], alphas, settings)
    dense, own = choose_sums(factors, alphas, settings)
    values = [0.0] * len(alphas) if own and not dense else exact_entropies(dense, alphas, settings)
    return add_own_sums(values, own, settings)


def witness(factors: Sequence[Factor], settings: Settings) -> float:
    """Return the sum of the factors' W_2, in nats."""
    total = 0.0
    chosen = [choose_sums([factor], (2.0,), settings) for factor in factors]
    for factor, (dense, own) in zip(factors, chosen, strict=True):
        if dense:
            term = exact_entropies(dense, (2.0,), settings)[0] + 2 * dense[0].log_purity()
            noise = factor.precision.noise
        else:
            term = add_own_sums([0.0], own, settings)[0] + 2 * factor.log_purity()
            noise = factor.precision.noise * factor.num_qubits
        total += 0.0 if 0 < term < noise else term  # rounding must not certify magic
    return total


def may_be_sampled(factor: Factor) -> bool:
    """Tell whether a factor's estimate can have an error."""
    can_sample = factor.is_pure or factor.own_sampling((2.0,)) is not None
    return can_sample and 1 << factor.num_qubits > LONGEST_UNSAMPLED


def _estimate_one(
    factor: Factor,
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    own_sum, sampling = factor.own_sum(alphas), factor.own_sampling(alphas)
    dense_seconds = _dense_seconds(factor, settings.max_qubits, may_sample=True)
    if own_sum and own_sum.seconds < min(dense_seconds, sampling.seconds if sampling else math.inf):
        if goal.is_witness:
            return Result.exact([witness([factor], settings)])
        return Result.exact(add_own_sums([0.0] * len(alphas), [own_sum], settings))
    if sampling and sampling.seconds < dense_seconds:
        return sampling.run(goal, rng, settings)
    if not factor.can_be_dense():
        choose_sums([factor], alphas, settings)  # refuses, with the reason
    if goal.is_witness and not (factor.is_pure and may_be_sampled(factor)):
        return Result.exact([witness([factor], settings)])
    return estimate_entropies([factor.dense()], alphas, goal, rng, settings)


def estimated(
    state: Factorisation,
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate the sum of the factors' M_alpha or W_2, in nats. What costs less is summed."""
    factors, goal = state.factors, goal.beside(state.loss)
    dense = [factor for factor in factors if isinstance(factor, Density)]
    if len(dense) == len(factors) and not goal.is_witness:  # they then share the goal and one bar
        return estimate_entropies(dense, alphas, goal, rng, settings).allowing_for(state.loss)
    share = goal.shared(sum(map(may_be_sampled, factors)))
    results = (_estimate_one(factor, alphas, share, rng, settings) for factor in factors)
    total = functools.reduce(Result.plus, results, Result.exact([0.0] * len(alphas)))
    return total.allowing_for(state.loss)
