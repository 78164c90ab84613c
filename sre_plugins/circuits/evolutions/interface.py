"""What every way of holding a state can do."""

import math
from collections.abc import Sequence
from typing import Protocol

from ...core.density import Density
from ...states.source import Core
from ..operations import Operation


class UnsuitedError(Exception):
    """This evolution cannot go on, or only at too high a cost. The message says why.

    Attributes:
        block: How large a block the frame wanted, if that was the cause.
    """

    def __init__(self, cause: str, block: int | None = None) -> None:
        super().__init__(cause)
        self.block = block


def block_too_large(size: int, limit: int) -> UnsuitedError:
    """Return the frame's reason for giving up."""
    cause = f"in the Clifford frame it needs a block of {size} qubits, above the limit of {limit}"
    return UnsuitedError(cause, size)


class Budget:
    """Stops an evolution that is on course to cost more than some seconds.

    The seconds are a model's, not a clock's, so that one circuit always takes one route.

    Args:
        gates: How many gates will be charged for in all.
    """

    SECONDS_PER_GATE = 2e-4
    _SECONDS_PER_AMPLITUDE = 3e-9

    def __init__(self, seconds: float = math.inf, gates: int = 0) -> None:
        self._left, self._gates = seconds, gates

    def start_gate(self) -> None:
        """Count a gate's own upkeep."""
        self._gates -= 1
        self._left -= self.SECONDS_PER_GATE

    def charge(self, amplitudes: float) -> None:
        """Count work that is about to be done, taking the gates to come to be as dear."""
        seconds = amplitudes * self._SECONDS_PER_AMPLITUDE
        self._left -= seconds
        if max(self._gates, 0) * (seconds + self.SECONDS_PER_GATE) > self._left:
            raise UnsuitedError("going on would cost more than a vector does")


class Evolution(Protocol):
    """The state of some wires, which start in |0>.

    Attributes:
        log_fidelity: The log of the weight that truncation has left it; 0 if it is exact.
    """

    log_fidelity: float

    def apply(self, operation: Operation) -> None:
        """Evolve by a Unitary, Rotation, Tableau, Preparation, Channel or Projection."""

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""

    def cores(self, wires: Sequence[int] | None) -> list[Core]:
        """Return states whose entropies add up to that of some wires, or of all for None."""

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires, the first being the lowest bit."""
