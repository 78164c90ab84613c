"""A whole circuit: which of its operations count, and which wires they tie together."""

import functools
from collections.abc import Iterable, Sequence, Set
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..core.rounding import DOUBLE, Precision
from ..gates.operations import (
    Barrier,
    Channel,
    Classical,
    Condition,
    Group,
    Operation,
    Reset,
    Unitary,
    is_mixing,
    leaves,
)

_RESET = Channel.from_kraus("reset", (0,), np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]]))


def _is_straight(operations: Iterable[Operation]) -> bool:
    others = (op for op in operations if type(op) is not Unitary)
    return all(
        _is_straight(op.parts) if isinstance(op, Group) else not isinstance(op, Classical)
        for op in others
    )


class Measured(NamedTuple):
    """The wires whose state is wanted, and others that add no magic as long as they are in |0>."""

    wires: Sequence[int]
    ancillas: Set[int] = frozenset()


@dataclass
class Program:
    """A circuit, ready to run.

    Attributes:
        starts: The wires on which qubit 0, 1, ... start, as the circuit was before transpiling.
        ends: The wires on which they end. Any other wire is an ancilla.
        preparation: What makes the initial state, before the first point of a trace.
        is_routed: Whether the qubits may change wires on the way.
        precision: That to which its numbers were rounded.
    """

    operations: list[Operation]
    starts: list[int]
    ends: list[int]
    preparation: Sequence[Operation] = ()
    phase: float = 0.0
    is_routed: bool = False
    precision: Precision = DOUBLE

    @property
    def num_qubits(self) -> int:
        """How many qubits the circuit had before transpiling."""
        return len(self.starts)

    @functools.cached_property
    def leaves(self) -> list[Operation]:
        """Everything that may act on a qubit, in order."""
        found = leaves([*self.preparation, *self.operations])
        return [op for op in found if op.qubits and type(op) is not Barrier]

    @functools.cached_property
    def is_straight(self) -> bool:
        """Whether each of its `leaves` runs exactly once, with no condition or loop around it."""
        return _is_straight(self.operations)

    @functools.cached_property
    def has_only_unitary_matrices(self) -> bool:
        """Whether it is the commonest kind of circuit, of which little more need be asked."""
        return self.is_straight and all(
            type(op) is Unitary and op.matrix.is_unitary for op in self.leaves
        )

    @functools.cached_property
    def links(self) -> set[tuple[int, ...]]:
        """The sets of wires that are acted on together."""
        if self.has_only_unitary_matrices:
            return {op.qubits for op in self.leaves}
        links = {op.qubits for op in self.leaves if type(op) is not Reset}
        return links | {(q,) for op in self.leaves if type(op) is Reset for q in op.qubits}

    @functools.cached_property
    def wires(self) -> list[int]:
        """`ends`, then the ancillas that are used."""
        used = set(self.starts).union(*self.links)
        return self.ends + sorted(used.difference(self.ends))

    @functools.cached_property
    def is_mixed(self) -> bool:
        """Whether its state needs a density matrix."""
        return not self.has_only_unitary_matrices and any(map(is_mixing, self.leaves))

    @functools.cached_property
    def noisy_wires(self) -> set[int]:
        """Those that an operation makes mixed."""
        mixing = filter(is_mixing, self.leaves if self.is_mixed else ())
        return {wire for operation in mixing for wire in operation.qubits}

    @property
    def ancillas(self) -> set[int]:
        """The wires that are used, but hold no qubit of the original circuit at the end."""
        return set(self.wires[self.num_qubits :])

    def without_random_resets(self) -> "Program":
        """Prepare the resets for a run that draws no outcomes.

        In a circuit that is mixed anyway, each is one more channel. Otherwise neighbours are
        joined, since qubits may be unentangled only as a group.
        """
        if self.has_only_unitary_matrices or not any(type(op) is Reset for op in self.leaves):
            return self
        if self.is_mixed:
            return replace(self, operations=[reset_as_channel(op) for op in self.operations])
        joined: list[Operation] = []
        for operation in self.operations:
            if type(operation) is Reset and joined and type(joined[-1]) is Reset:
                qubits = tuple(dict.fromkeys(joined.pop().qubits + operation.qubits))
                operation = Reset(operation.name, qubits)
            joined.append(operation)
        return replace(self, operations=joined)


def reset_as_channel(operation: Operation) -> Operation:
    """Return an operation with every reset in it averaged over its outcomes."""
    if isinstance(operation, Reset):
        parts = [replace(_RESET, qubits=(qubit,)) for qubit in operation.qubits]
        return Group(operation.name, operation.qubits, parts)
    if isinstance(operation, Group):
        return replace(operation, parts=list(map(reset_as_channel, operation.parts)))
    if isinstance(operation, Condition):
        branches = [list(map(reset_as_channel, branch)) for branch in operation.branches]
        return replace(operation, branches=branches)
    return operation


def connected(wires: Sequence[int], links: Iterable[Sequence[int]]) -> list[list[int]]:
    """Group wires that links tie together. Groups and their members keep the wires' order."""
    group_of = {wire: [wire] for wire in wires}
    for qubits in links:
        for wire in qubits[1:]:
            small, large = group_of[qubits[0]], group_of[wire]
            if small is not large:
                small, large = sorted((small, large), key=len)
                large += small
                group_of.update(dict.fromkeys(small, large))
    groups: dict[int, list[int]] = {}
    for wire in wires:
        groups.setdefault(group_of[wire][0], []).append(wire)
    return list(groups.values())
