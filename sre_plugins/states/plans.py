"""Choosing the cheapest sum for each factor, and adding up their results.

Exact values and estimates, with the purity or without, all pass through here.
"""

import contextvars
import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..core import costs
from ..core.density import Density
from ..core.factor import ExactSum, Factor, Goal, Loss, Result, Sampling
from ..core.running.memory import state_bytes
from ..core.running.progress import Progress
from ..core.settings import Settings
from ..core.sums.batch import is_small, small_entropies
from ..core.sums.estimator import cheapest_sum
from ..core.sums.exact import plan_workloads
from ..errors import ESTIMATE, Remedy, TooLargeError
from .request import Need, Request
from .witness import loss_with_purity, with_purity


def _dense_seconds(factor: Factor, request: Request) -> float:
    """Return what the dense kernel costs if no structure is found, or infinity if it cannot run."""
    size, may_sample = factor.num_qubits, request.goal is not None and factor.is_pure
    building = factor.seconds_to_be_dense()
    if math.isinf(building) or (size > request.settings.max_qubits and not may_sample):
        return math.inf
    summed = costs.dense_sum(size, is_pure=factor.is_pure)
    return building + (min(summed, costs.SAMPLED_AMPLITUDE * 2.0**size) if may_sample else summed)


def too_large(factor: Factor, request: Request) -> TooLargeError:
    """Return the refusal of a factor that no sum of its own can measure."""
    if request.need is Need.VECTORS:
        return TooLargeError(
            "The nullity needs a vector of each set of entangled qubits, and one does not fit in "
            "memory.",
            remedies=["compute or estimate the entropy, to tell whether it is 0"],
        )
    can_sample = factor.own_sampling(request.alphas, Goal(math.inf, None)) is not None
    fewer = Remedy("keep fewer qubits", {"qubits": ...})
    return TooLargeError(
        f"The state holds {factor.describe()}.",
        remedies=[ESTIMATE, fewer] if can_sample and request.could_be_estimated else [fewer],
    )


class FactorPlan:
    """How one factor will be measured. Making one is cheap, and refuses what cannot be measured.

    Attributes:
        own_sum: The factor's own sum or estimator, or None if the dense kernel is cheaper.
    """

    def __init__(self, factor: Factor, request: Request) -> None:
        self.factor, self._request = factor, request
        self._exact_result: Result | None = None
        offers = [
            None if request.need is Need.VECTORS else factor.own_sum(request.alphas),
            request.goal and factor.own_sampling(request.alphas, request.goal),
        ]
        self.own_sum = min(filter(None, offers), key=lambda each: each.seconds, default=None)
        if self.own_sum and self.own_sum.seconds < _dense_seconds(factor, request):
            return
        self.own_sum = None
        if math.isinf(factor.seconds_to_be_dense()):
            raise too_large(factor, request)
        request.check_dense_size(factor.num_qubits, is_pure=factor.is_pure)

    @functools.cached_property
    def dense(self) -> Density:
        """The factor as a vector or a density matrix."""
        return self.factor.dense()

    @property
    def seconds_to_plan(self) -> float:
        """The cost of `sums`, for which a vector is built and searched for structure."""
        if self.own_sum or not self.factor.is_pure:
            return 0.0
        return self.factor.seconds_to_be_dense() + costs.VECTOR_SEARCH * 2.0**self.factor.num_qubits

    @functools.cached_property
    def sums(self) -> Sequence[ExactSum | Sampling]:
        """Those whose results add up to the factor's entropy."""
        factor, request, settings = self.factor, self._request, self._request.settings
        if self.own_sum:
            return [self.own_sum]
        if request.need is Need.VECTORS:
            return []
        if is_small(factor.num_qubits, settings, is_pure=True) or not factor.is_pure:
            # There is nothing to search for, so it is built later.
            memory = state_bytes(factor.num_qubits, mixed=not factor.is_pure)
            return [ExactSum(_dense_seconds(factor, request), memory, self._sum_whole)]
        goal = request.goal
        workloads = plan_workloads(self.dense, request.alphas, settings, may_sample=bool(goal))
        return [cheapest_sum(each, goal, settings) if goal else each.as_sum() for each in workloads]

    def _sum_whole(self, settings: Settings, advance: Callable[[float], None]) -> Sequence[float]:
        state, alphas = self.dense, self._request.alphas
        if is_small(state.num_qubits, settings, is_pure=state.is_pure):
            _, values = small_entropies(state.data, alphas, state.precision.noise, settings)
            advance(_dense_seconds(self.factor, self._request))
            return list(values)
        [workload] = plan_workloads(state, alphas, settings)
        return workload.run(settings, advance)

    @property
    def is_done(self) -> bool:
        """Whether its exact result is known."""
        return self._exact_result is not None

    @property
    def exact_seconds(self) -> float:
        """The cost of the exact sums that are still to do."""
        sums = [] if self.is_done else self.sums
        return sum(each.seconds for each in sums if isinstance(each, ExactSum))

    def result(
        self,
        settings: Settings,
        share: Goal | None,
        rng: np.random.Generator | None,
        advance: Callable[[float], None],
    ) -> Result:
        """Measure the factor, in nats. An exact result is kept, for a monitor's next point."""
        if self._exact_result:
            return self._exact_result
        request, total = self._request, Result.exact([0.0] * len(self._request.alphas))
        for pauli_sum in self.sums:
            if isinstance(pauli_sum, ExactSum):
                total.values[:] += pauli_sum.run(settings, advance)
            else:
                assert share is not None and rng is not None
                total = total.plus(pauli_sum.run(share, rng, settings))
        if total.samples:  # an estimator adds the purity itself
            return total
        if request.purity_weight:
            factor = self.factor if self.own_sum else self.dense
            noise = factor.precision.noise * (factor.num_qubits if self.own_sum else 1)
            total.values[:] = with_purity(total.values, factor.log_purity(), noise, request)
        self._exact_result = total
        return total


class Choice(NamedTuple):
    """How a state, or one connected part of a circuit, is held.

    Attributes:
        method: The value of `method=` that it belongs to.
        variant: The name that a checkpoint stores.
        wire: The part's first wire.
        seconds: The work of finding and running it, that of its rivals included.
        memory: About the bytes that it holds.
    """

    method: str
    variant: str = ""
    wire: int = 0
    seconds: float = 0.0
    memory: int = 0


class Decision(NamedTuple):
    """All that has been decided of a state, before any of it is measured."""

    plans: Sequence[FactorPlan]
    choices: Sequence[Choice]
    loss: Loss = Loss()

    @staticmethod
    def of(
        factors: Sequence[Factor], request: Request, method: str, loss: Loss = Loss()
    ) -> "Decision":
        """Return the decision for a state that was given in one form, and is no circuit."""
        return Decision([FactorPlan(each, request) for each in factors], [Choice(method)], loss)

    @property
    def sums(self) -> list[ExactSum | Sampling]:
        """The sums and estimators of all factors."""
        return [pauli_sum for each in self.plans for pauli_sum in each.sums]

    def share_of(self, request: Request) -> Goal | None:
        """Return the goal of each estimator, which leaves room for the truncation's error."""
        if request.goal is None:
            return None
        count = sum(isinstance(pauli_sum, Sampling) for pauli_sum in self.sums)
        return request.goal.beside(loss_with_purity(self.loss, request)).shared(count)


Watcher = Callable[[Sequence[FactorPlan], Request, Goal | None], None]
# It is told of the sums that are about to run, even if a user's own function asks for them.
WATCHER = contextvars.ContextVar[Watcher | None]("WATCHER", default=None)


def results_of(
    plans: Sequence[FactorPlan],
    request: Request,
    share: Goal | None,
    rng: np.random.Generator | None,
) -> list[Result]:
    """Measure each factor, in nats. All exact sums share one progress bar.

    Args:
        share: The goal of each estimator, if the request permits any.
    """
    if not plans:  # as at most steps of a Clifford+T circuit
        return []
    if watcher := WATCHER.get():
        watcher([plan for plan in plans if not plan.is_done], request, share)
    settings, seconds = request.settings, sum(plan.exact_seconds for plan in plans)
    with Progress(settings.progress if seconds else False, seconds) as progress:
        return [plan.result(settings, share, rng, progress.advance) for plan in plans]


def added_up(results: Sequence[Result], request: Request, loss: Loss) -> Result:
    """Return the sum of the factors' results. An estimate's error allows for the truncation."""
    if len(results) == 1:
        [total] = results
    else:
        zeros = np.zeros(len(request.alphas))
        total = Result(
            np.sum([zeros, *(result.values for result in results)], axis=0),
            np.linalg.norm([zeros, *(result.errors for result in results)], axis=0),
            sum(result.samples for result in results),
        )
    return total.allowing_for(loss_with_purity(loss, request)) if request.goal else total


def measure(decision: Decision, request: Request, rng: np.random.Generator | None = None) -> Result:
    """Return a state's M_alpha or W_2, in nats."""
    share = decision.share_of(request)
    return added_up(results_of(decision.plans, request, share, rng), request, decision.loss)
