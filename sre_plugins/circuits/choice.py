"""The one place that chooses how a circuit is run. It logs each choice with its reason."""

import logging
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from ..core.density import Density
from ..core.reduction.pieces import check_size
from ..errors import SREError
from ..states.source import Request
from .evolutions.dense import Dense
from .evolutions.interface import Evolution, UnsuitedError
from .operations import Operation, Projection, is_mixing

Answer = TypeVar("Answer")

_LOGGER = logging.getLogger("sre_plugins")


class Plan(NamedTuple):
    """One connected part of a circuit, with every operation that may come to act on it."""

    wires: list[int]
    operations: list[Operation]
    is_single: bool


def _candidates(plan: Plan, request: Request, is_mixed: bool) -> Iterator[tuple[Evolution, str]]:
    """Yield the evolutions to try in turn, each with how and why it runs."""
    dense = Dense(plan.wires, mixed=is_mixed, is_single=plan.is_single, validate=request.validate)
    yield dense, "as a density matrix, since it is mixed" if is_mixed else "as a vector"


class Route:
    """One part's state. Nothing is run until it is asked for, and then in the best way that works.

    It keeps what it was given, so that it can start again if an evolution gives up.
    """

    def __init__(self, plan: Plan, request: Request) -> None:
        self.plan = plan
        self.history: list[Operation] = []
        self.is_mixed = any(map(is_mixing, plan.operations))
        self._request = request
        self._candidates = _candidates(plan, request, self.is_mixed)
        self._evolution: Evolution | None = None
        self._failures: list[str] = []
        self._applied = 0  # how much of the history the evolution has seen
        self._stabilizer_until = 0  # how much of it is known to keep a stabilizer state one

    def _log(self, message: str) -> None:
        wires = self.plan.wires
        _LOGGER.info("the %d-qubit part at wire %d %s", len(wires), wires[0], message)

    def ask(self, question: Callable[[Evolution], Answer]) -> Answer:
        """Bring the state up to date and put a question to it."""
        while True:
            if self._evolution is None:
                self._evolution, self._applied = self._next_evolution(), 0
            try:
                for operation in self.history[self._applied :]:
                    self._evolution.apply(operation)
                self._applied = len(self.history)
                return question(self._evolution)
            except UnsuitedError as error:
                self._log(f"starts again: {error}")
                self._failures.append(str(error))
                self._evolution = None

    def _next_evolution(self) -> Evolution:
        for evolution, reason in self._candidates:
            self._log(f"runs {reason}")
            return evolution
        raise SREError("; ".join(self._failures))

    def counts_nothing(self, *, is_whole: bool) -> bool:
        """Tell, without running anything, whether it is a stabilizer state and that is enough."""
        history, known = self.history, self._stabilizer_until
        while known < len(history) and (
            history[known].is_clifford or isinstance(history[known], Projection)
        ):
            known += 1
        self._stabilizer_until = known
        if known < len(history) or (self._request.needs_purity and not is_whole):
            return False
        if known and known == len(self.plan.operations):
            self._log("is not run, since Clifford gates make no magic")
        return True

    def cores(self, kept: Sequence[int] | None) -> list[Density]:
        """Return states whose entropies add up to that of some wires, or of all for None."""
        request = self._request
        if kept is not None or self.is_mixed or (request.is_exact and not request.reduce):
            # Nothing could shrink these later, so refuse before simulating.
            check_size(len(kept or self.plan.wires), request.max_qubits, reduced=False)
        return self.ask(lambda state: state.cores() if kept is None else [state.reduced(kept)])
