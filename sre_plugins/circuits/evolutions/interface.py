"""What every way of holding a state can do."""

from collections.abc import Sequence
from typing import Protocol

from ...core.density import Density
from ..operations import Operation


class UnsuitedError(Exception):
    """This evolution cannot go on, or only at too high a cost. The message says why."""


class Evolution(Protocol):
    """The state of some wires, which start in |0>."""

    def apply(self, operation: Operation) -> None:
        """Evolve by a Unitary, Rotation, Tableau, Preparation, Channel or Projection."""

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""

    def cores(self) -> list[Density]:
        """Return states whose entropies add up to that of the whole."""

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires, the first being the lowest bit."""
