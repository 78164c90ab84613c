"""Leaving out the operations from which no path leads to some wires.

The state of a subsystem does not depend on what is done elsewhere after the last gate that could
carry it there, as long as that keeps the trace. Post-selection does not, and stays in.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..gates.operations import (
    Barrier,
    Classical,
    Group,
    Jump,
    Operation,
    Projection,
    Reset,
    keeps_norm,
)
from .program import Program


class LightCone:
    """The wires that can still reach the measured ones, followed from the end backwards.

    Args:
        draws_outcomes: Whether resets draw random numbers. They must then all stay, so that a seed
            gives one trajectory whichever qubits are measured.
    """

    def __init__(self, wires: Iterable[int], *, draws_outcomes: bool = False) -> None:
        self.wires, self._draws_outcomes = set(wires), draws_outcomes

    def _stays(self, operation: Operation) -> bool:
        if isinstance(operation, Classical | Jump | Projection):
            return True
        if isinstance(operation, Reset) and self._draws_outcomes:
            return True
        return not self.wires.isdisjoint(operation.qubits) or not keeps_norm(operation)

    def prune(self, operations: Sequence[Operation]) -> list[Operation]:
        """Return the operations that matter, among those just before the ones seen so far."""
        kept: list[Operation] = []
        for operation in reversed(operations):
            if isinstance(operation, Group):
                if parts := self.prune(operation.parts):
                    kept.append(replace(operation, parts=parts))
            elif not isinstance(operation, Barrier) and self._stays(operation):
                self.wires.update(operation.qubits)
                kept.append(operation)
        return kept[::-1]


def seen_from(program: Program, wires: Iterable[int]) -> Program:
    """Return a program that leaves some wires in the same final state."""
    cone = LightCone(wires)
    operations = cone.prune(program.operations)
    return replace(program, operations=operations, preparation=cone.prune(program.preparation))
