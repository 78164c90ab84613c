"""A running circuit, held as parts that no gate connects."""

import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.density import Density
from ..core.factor import Loss
from ..core.schmidt import Schmidt
from ..gates.operations import Operation, Reset
from ..states.plans import Decision, FactorPlan
from ..states.request import Request
from .evolutions.interface import Evolution
from .methods import Method
from .planner import RunningPart
from .program import Program, connected
from .subcircuit import Subcircuit
from .trajectory import Trajectory

# An ancilla is clean if it has no more weight outside |0> than a transpiler's rounding leaves.
CLEAN = 1e-10
# Qubits count as unentangled if their purity is this close to 1.
PURE = 1e-12


def _reduced_to(wires: Sequence[int]) -> Callable[[Evolution], Density]:
    return lambda state: state.reduced(wires)


def _loss_of(parts: Iterable[RunningPart]) -> Loss:
    return functools.reduce(Loss.plus, (part.loss for part in parts), Loss())


class _Seen(NamedTuple):
    """A part's factors, and how long its history was then."""

    operations: int
    plans: Sequence[FactorPlan]


class View:
    """Some wires of a simulation, whose parts are looked at again only if they may have changed.

    Args:
        part_of: The part of each wire.
        ancillas: Wires that are left in a part while they are in |0>, where they add no magic.
    """

    def __init__(
        self, part_of: dict[int, RunningPart], wires: Iterable[int], ancillas: Collection[int]
    ) -> None:
        self._kept: dict[RunningPart, list[int]] = {}
        for wire in wires:
            if wire in part_of:
                self._kept.setdefault(part_of[wire], []).append(wire)
        self.parts = [part for part in dict.fromkeys(part_of.values()) if part in self._kept]
        self._rest = {
            part: set(part.subcircuit.wires) - set(own) for part, own in self._kept.items()
        }
        self._ancillas = ancillas
        self._seen: dict[RunningPart, _Seen] = {}

    def _is_unchanged(self, part: RunningPart) -> bool:
        """Tell whether a part has since had only Clifford gates that do not cross the cut."""
        if part not in self._seen:
            return False
        rest, news = self._rest[part], part.history[self._seen[part].operations :]
        return all(
            op.is_clifford
            and (not rest or rest.isdisjoint(op.qubits) or rest.issuperset(op.qubits))
            for op in news
        )

    def _is_whole(self, part: RunningPart) -> bool:
        rest = self._rest[part]
        if not rest.issubset(self._ancillas):
            return False
        return not rest or part.ask(lambda state: sum(map(state.chance_of_one, rest))) < CLEAN

    def wires_in(self, part: RunningPart) -> list[int] | None:
        """Return the wires of a part that are measured, or None for all."""
        return None if self._is_whole(part) else self._kept[part]

    def _plans_of(self, part: RunningPart) -> Sequence[FactorPlan]:
        if self._is_unchanged(part):
            plans = self._seen[part].plans
        elif part.counts_nothing(is_whole=not self._rest[part]):
            plans = []
        else:
            plans = part.plans(self.wires_in(part))
        self._seen[part] = _Seen(len(part.history), plans)
        return plans

    def decide(self) -> Decision:
        """Return how the wires are measured. An unchanged part gives the same objects as before."""
        plans = [each for part in self.parts for each in self._plans_of(part)]
        choices = [choice for part in self.parts if (choice := part.choice)]
        return Decision(plans, choices, _loss_of(self.parts))

    def reduced(self, order: Sequence[int]) -> Density:
        """Return the state of the wires in one piece, with `order[0]` as its lowest bit."""
        states = [part.ask(_reduced_to(own)) for part, own in self._kept.items()]
        is_pure = all(state.is_pure for state in states)
        arrays = [state.data if is_pure else state.matrix() for state in reversed(states)]
        joined = Density(functools.reduce(np.kron, arrays), states[0].precision)
        wires = [wire for own in self._kept.values() for wire in own]
        return joined.subsystem([wires.index(wire) for wire in order])

    def schmidt(self) -> list[Schmidt]:
        """Return the Schmidt values of each factor that has magic and crosses the cut."""
        found = []
        for part, own in self._kept.items():
            is_needed = self._rest[part] or part.subcircuit.must_validate
            if is_needed and not part.counts_nothing(is_whole=False):
                found += part.ask(lambda state, own=own: state.schmidt(own))  # type: ignore[misc]
        return found


def _groups(program: Program, request: Request) -> list[list[int]]:
    if request.settings.reduce:
        return connected(program.wires, program.links)
    active = set().union(*program.links)  # only the wires that nothing acts on stay apart
    return connected(program.wires, [sorted(active)])


class Simulation:
    """A program's state after its preparation and whatever has been run since.

    Args:
        rng: Draws the outcomes of measurements and resets. Without it they are refused.
        methods: As for a `RunningPart`.
    """

    def __init__(
        self,
        program: Program,
        request: Request,
        rng: np.random.Generator | None = None,
        methods: Sequence[Method] | None = None,
    ) -> None:
        qubits = range(program.num_qubits) if request.kept is None else request.kept
        measured = {program.ends[qubit] for qubit in qubits}
        self._part_of: dict[int, RunningPart] = {}
        for wires in _groups(program, request):
            own = [wire for wire in wires if wire in measured]
            part = RunningPart(
                Subcircuit(wires, [], own, program.precision, request, program.is_straight), methods
            )
            self._part_of.update(dict.fromkeys(wires, part))
        for operation in program.leaves:
            # A reset may span several parts. Anything else ties its wires into one.
            for wire in operation.qubits if type(operation) is Reset else operation.qubits[:1]:
                self._part_of[wire].subcircuit.operations.append(operation)
        self._trajectory = Trajectory(self, rng)
        self.run(program.preparation)

    def run(self, operations: Iterable[Operation]) -> None:
        """Go on by some of the program's operations."""
        self._trajectory.run(operations)

    def view(self, wires: Iterable[int], ancillas: Collection[int] = ()) -> View:
        """Return a view that follows some wires."""
        return View(self._part_of, wires, ancillas)

    def report_truncation(self) -> None:
        """Warn if truncation has cost the state any weight."""
        _loss_of(dict.fromkeys(self._part_of.values())).report()

    def apply(self, operation: Operation) -> None:
        """Hand an operation to its part. One without qubits is a global phase."""
        if operation.qubits:
            self._part_of[operation.qubits[0]].history.append(operation)

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        return self._part_of[wire].ask(lambda state: state.chance_of_one(wire))

    def is_unentangled(self, wires: list[int]) -> bool:
        """Tell whether these wires together are in a pure state."""

        def is_pure(part: RunningPart, own: list[int]) -> bool:
            return 1 - part.ask(_reduced_to(own)).purity() < PURE

        for part in dict.fromkeys(self._part_of[wire] for wire in wires):
            own = [wire for wire in wires if self._part_of[wire] is part]
            rest = [wire for wire in part.subcircuit.wires if wire not in own]
            # One at a time is cheaper, and is the rule.
            if rest and not (
                all(is_pure(part, [wire]) for wire in own) or is_pure(part, min(own, rest, key=len))
            ):
                return False
        return True
