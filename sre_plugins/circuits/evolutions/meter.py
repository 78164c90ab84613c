"""Counting an evolution's work, in the seconds of `costs.py`, and stopping it at a budget."""

import collections
import math
from collections.abc import Iterator
from typing import NamedTuple

from ...gates.operations import Operation
from .interface import UnsuitedError

# An operation cannot pause halfway, so it may run on to this multiple of the budget.
_OVERRUN = 4
# A method that may give up checks how fast its state grows: first after so many seconds of heavy
# work, and then at intervals. A long circuit whose state stays small has no heavy work.
_SECONDS_TO_FIRST_CHECK, _SECONDS_BETWEEN_CHECKS = 0.2, 0.5
_SECONDS_OF_HEAVY_WORK = 1e-3
# A size is beyond hope if that growth would take it to this multiple of its limit.
_HOPELESS = 2


class PausedError(Exception):
    """The budget is used up. Repeating the call with a larger one goes on from here."""


class OverrunError(PausedError):
    """The budget ran out in the middle of an operation, so the evolution has to start again."""


class Size(NamedTuple):
    """How many qubits a block has, or how many bits a bond, and how many it may have.

    Attributes:
        error: What to raise if it is clearly heading past that limit.
        patience: The seconds of heavy work after which to give up in any case.
    """

    bits: float
    limit: float
    error: UnsuitedError
    patience: float = math.inf


class _Check(NamedTuple):
    operations: int
    bits: float


class Meter:
    """The work of one method on one part of a circuit.

    Attributes:
        needed: What `spent` would have come to with the work that was last refused.
        memory: The most bytes that any of the work took.
        size: The evolution's own report, if it could outgrow a limit.
    """

    def __init__(self, *, may_give_up: bool = False) -> None:
        self.budget, self.spent, self.needed, self.memory = math.inf, 0.0, 0.0, 0
        self.size: Size | None = None
        self._may_give_up = may_give_up
        self._heavy_seconds, self._next_check = 0.0, _SECONDS_TO_FIRST_CHECK
        self._operations = 0
        self._checks: list[_Check] = []

    def _count(self, seconds: float, memory: int, limit: float, error: type[PausedError]) -> None:
        self.needed = self.spent + seconds
        if self.needed > limit:
            raise error
        self.spent, self.memory = self.needed, max(self.memory, memory)

    def spend(self, seconds: float, memory: int = 0) -> None:
        """Count the next piece of work, in the middle of an operation."""
        self._count(seconds, memory, _OVERRUN * self.budget, OverrunError)
        if seconds > _SECONDS_OF_HEAVY_WORK:
            self._heavy_seconds += seconds

    def spend_or_pause(self, seconds: float, memory: int = 0) -> None:
        """Count the next piece of work, at a point from which the caller can go on later."""
        self._count(seconds, memory, self.budget, PausedError)

    def each_of(self, backlog: collections.deque[Operation]) -> Iterator[Operation]:
        """Take operations from a backlog, for as long as the budget lasts and there is hope."""
        while backlog:
            if self.spent > self.budget:
                raise PausedError
            if self._may_give_up and self.size and self._heavy_seconds > self._next_check:
                self._check_growth(self.size, len(backlog))
            self._operations += 1
            yield backlog.popleft()

    def check_patience(self) -> None:
        """Give up if the state has been large for too long, even in the middle of an operation."""
        if self._may_give_up and self.size and self._heavy_seconds > self.size.patience:
            raise self.size.error

    def _check_growth(self, size: Size, remaining: int) -> None:
        if self._checks and size.bits > self._checks[-1].bits:
            first = self._checks[0]
            rate = (size.bits - first.bits) / (self._operations - first.operations)
            if size.bits + rate * remaining > _HOPELESS * size.limit:
                raise size.error
        self.check_patience()
        self._checks.append(_Check(self._operations, size.bits))
        self._next_check = self._heavy_seconds + _SECONDS_BETWEEN_CHECKS
