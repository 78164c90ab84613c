"""One connected part of a running circuit, held by the first route that works."""

import contextlib
import functools
import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from ..core.factor import Factor, Loss
from ..errors import ESTIMATE, Remedy, SREError, TooLargeError
from ..states.methods import is_measurable, seconds
from ..states.request import AUTOMATIC, Need
from .evolutions.interface import Evolution, Plan, UnsuitedError
from .operations import Operation, Projection
from .routes import LARGEST_SUMMED_BLOCK, LEAST_QUBITS_SAVED, Route, routes_for

Answer = TypeVar("Answer")

_LOGGER = logging.getLogger("sre_plugins")

# A measurement that would take longer is worth running a rival route for.
_DEAR_SECONDS = 2.0


class _Failure(NamedTuple):
    route: Route
    error: UnsuitedError


class Part:
    """A state that is only run when it is asked for.

    It keeps its history, so that the next route can start again if one gives up.

    Args:
        routes: Those to try, in place of the ones that the plan's options select.
    """

    def __init__(self, plan: Plan, routes: Sequence[Route] | None = None) -> None:
        self.plan = plan
        self.history: list[Operation] = []
        self._given_routes = routes
        self._failures: dict[str, _Failure] = {}  # that of each method's last route
        self._could_be_sampled = self._has_met_rival = False
        self._evolution: Evolution | None = None
        self._applied = 0  # how much of the history the evolution has seen
        self._stabilizer_until = 0  # how much of it is known to keep a stabilizer state one

    def _log(self, message: str) -> None:
        wires = self.plan.wires
        _LOGGER.info("the %d-qubit part at wire %d %s", len(wires), wires[0], message)

    def _up_to_date(self, route: Route) -> Evolution:
        if self._evolution is None:
            self._evolution, self._applied = route.start(self.plan, route.limit(self.plan)), 0
            self._log(f"runs {route.manner}")
        for operation in self.history[self._applied :]:
            self._evolution.apply(operation)
        self._applied = len(self.history)
        return self._evolution

    @functools.cached_property
    def _routes(self) -> list[Route]:
        """Those that have not given up, with the one in use first."""
        return routes_for(self.plan) if self._given_routes is None else list(self._given_routes)

    def ask(self, question: Callable[[Evolution], Answer]) -> Answer:
        """Bring the state up to date and put a question to it."""
        while self._routes:
            route = self._routes[0]
            try:
                return question(self._up_to_date(route))
            except UnsuitedError as error:
                self._log(f"starts again, since the method {route.method} {error}")
                self._failures.pop(route.method, None)  # so that they stay in the order tried
                self._failures[route.method] = _Failure(route, error.with_traceback(None))
                self._evolution = None
                del self._routes[0]
        raise self._refusal()

    def _refusal(self) -> SREError:
        request, failures = self.plan.request, self._failures.values()
        causes = "; ".join(f"the method {route.method} {error}" for route, error in failures)
        remedies: list[Remedy | str] = [ESTIMATE] if self._could_be_sampled else []
        remedies += [each for route, error in failures for each in route.remedy(self.plan, error)]
        if request.method != AUTOMATIC:
            return SREError(
                f"For this circuit, {causes}.", remedies=[*remedies, "leave method out"]
            )
        return TooLargeError(
            f"A vector of the {len(self.plan.wires)} qubits that this circuit connects does not "
            f"fit in memory; {causes}.",
            remedies=[*remedies, "use fewer non-Clifford gates or less depth"],
        )

    @property
    def loss(self) -> Loss:
        """What truncation had cost the state when it was last asked for."""
        return Loss() if self._evolution is None else self._evolution.loss

    def counts_nothing(self, *, is_whole: bool) -> bool:
        """Tell, without running anything, whether it is a stabilizer state and that is enough."""
        history, request, known = self.history, self.plan.request, self._stabilizer_until
        if history and request.method != AUTOMATIC:  # a forced method must show that it serves
            return False
        while known < len(history) and (
            history[known].is_clifford or isinstance(history[known], Projection)
        ):
            known += 1
        self._stabilizer_until = known
        if known < len(history) or (request.needs_purity and not is_whole):
            return False
        if known and known == len(self.plan.operations):
            self._log("is not run, since Clifford gates make no magic")
        return True

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return factors that the measure can take, for some wires or for None for all."""
        request = self.plan.request
        largest_vector = request.max_qubits
        if request.method == AUTOMATIC and len(self.plan.wires) <= min(
            largest_vector, LARGEST_SUMMED_BLOCK
        ):
            # The vector of the circuit as it is written keeps its symmetries.
            largest_vector = min(largest_vector, len(self.plan.wires) - LEAST_QUBITS_SAVED)

        def measurable_factors(state: Evolution) -> Sequence[Factor]:
            factors = state.factors(wires)
            for factor in factors:
                if is_measurable(factor, request, largest_vector):
                    continue
                if request.need is Need.VECTORS:
                    raise UnsuitedError("leaves too many entangled qubits for a vector")
                self._could_be_sampled |= request.could_be_estimated
                raise UnsuitedError(f"gives {factor.describe()}")
            return factors

        factors = self.ask(measurable_factors)
        has_rival = self._routes[0].has_rival and len(self._routes) > 1 and not self._has_met_rival
        if not has_rival or self._seconds(factors) < _DEAR_SECONDS:
            return factors
        self._has_met_rival, own = True, self._evolution
        route, rival = self._routes[:2]
        with contextlib.suppress(UnsuitedError):
            self._evolution = None
            others = measurable_factors(self._up_to_date(rival))
            if self._seconds(others) < self._seconds(factors):
                self._routes[:2] = rival, route._replace(has_rival=False)
                return others
        self._evolution, self._applied = own, len(self.history)
        return factors

    def _seconds(self, factors: Sequence[Factor]) -> float:
        return sum(seconds(factor, self.plan.request) for factor in factors)
