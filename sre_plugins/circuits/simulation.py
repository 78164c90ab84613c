"""A running circuit, held as parts that no gate connects."""

import functools
import operator
import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.density import Density
from ..core.factor import Loss
from ..core.pairs import Advance, Pairs
from ..core.paulis import on_qubits
from ..core.schmidt import Schmidt
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array
from ..gates.operations import Operation, Reset
from ..states.plans import Decision, FactorPlan
from ..states.request import Request
from .evolutions.dense import Dense
from .evolutions.interface import Evolution
from .methods import Method
from .planner import RunningPart
from .program import Measured, Program, connected
from .subcircuit import Subcircuit
from .trajectory import Trajectory

# An ancilla is clean if it has no more weight outside |0> than a transpiler's rounding leaves.
CLEAN = 1e-10
# Qubits count as unentangled if their purity is this close to 1.
PURE = 1e-12
# Each view holds its last factors. Mutual magic needs three.
_MOST_VIEWS = 4


def _reduced_to(wires: Sequence[int]) -> Callable[[Evolution], Density]:
    return lambda state: state.reduced(wires)


def _total(losses: Iterable[Loss]) -> Loss:
    return functools.reduce(Loss.plus, losses, Loss())


class _Seen(NamedTuple):
    """A part's factors, and how long its history was then."""

    operations: int
    plans: Sequence[FactorPlan]


class View:
    """One request to some wires of a simulation. A part is asked again only if it may have changed.

    Args:
        part_of: The part of each wire.
    """

    def __init__(
        self, part_of: dict[int, RunningPart], measured: Measured, request: Request
    ) -> None:
        self._kept: dict[RunningPart, list[int]] = {}
        for wire in measured.wires:
            self._kept.setdefault(part_of[wire], []).append(wire)
        self.parts = [part for part in dict.fromkeys(part_of.values()) if part in self._kept]
        self._rest = {
            part: set(part.subcircuit.wires) - set(own) for part, own in self._kept.items()
        }
        self._measured, self._request = measured, request
        self._seen: dict[RunningPart, _Seen] = {}

    def _adds_nothing(self, part: RunningPart) -> bool:
        """Tell whether a part has no magic, and no entanglement that would count."""
        is_cut = self._request.needs_purity and self._rest[part]
        return not is_cut and part.is_stabilizer_state()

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
        if not rest.issubset(self._measured.ancillas):
            return False
        return not rest or part.ask(lambda state: sum(map(state.chance_of_one, rest))) < CLEAN

    def wires_in(self, part: RunningPart) -> list[int] | None:
        """Return the wires of a part that are measured, or None for all."""
        return None if self._is_whole(part) else self._kept[part]

    def _plans_of(self, part: RunningPart) -> Sequence[FactorPlan]:
        if self._is_unchanged(part):
            plans = self._seen[part].plans
        elif self._adds_nothing(part):
            plans = []
        else:
            plans = part.plans(self.wires_in(part), self._request)
        self._seen[part] = _Seen(len(part.history), plans)
        return plans

    def decide(self) -> Decision:
        """Return how the wires are measured. An unchanged part gives the same objects as before."""
        plans = [each for part in self.parts for each in self._plans_of(part)]
        choices = [choice for part in self.parts if (choice := part.choice)]
        return Decision(plans, choices, _total(part.loss for part in self.parts))

    def reduced(self) -> Density:
        """Return the state of the wires in one piece, with the first as its lowest bit."""
        states = [part.ask(_reduced_to(own)) for part, own in self._kept.items()]
        is_pure = all(state.is_pure for state in states)
        arrays = [state.data if is_pure else state.matrix() for state in reversed(states)]
        joined = Density(functools.reduce(np.kron, arrays), states[0].precision)
        wires = [wire for own in self._kept.values() for wire in own]
        return joined.subsystem([wires.index(wire) for wire in self._measured.wires])

    def schmidt(self) -> list[Schmidt]:
        """Return the Schmidt values of each factor that counts and crosses the cut."""
        found = []
        for part, own in self._kept.items():
            is_needed = (
                self._rest[part] or part.subcircuit.must_validate or part.subcircuit.is_mixed
            )
            if is_needed and not self._adds_nothing(part):
                found += part.ask(operator.methodcaller("schmidt", own))
        return found

    def pairs(self, advance: Advance) -> list[Pairs]:
        """Return the states of the wires and of their pairs, for each part that has magic."""
        place_of, found = {wire: place for place, wire in enumerate(self._measured.wires)}, []
        for part, own in self._kept.items():
            if not self._adds_nothing(part):
                pairs = part.ask(operator.methodcaller("pairs", own, advance))
                found.append(pairs._replace(places=[place_of[own[k]] for k in pairs.places]))
        return found

    def spectrum(self) -> Spectrum:
        """Return the strings of the wires."""
        place_of = {wire: place for place, wire in enumerate(self._measured.wires)}
        return Spectrum.joined(
            [
                part.spectrum(own, self._request).mapped(on_qubits(place_of[w] for w in own))
                for part, own in self._kept.items()
            ]
        )


def _groups(program: Program, request: Request) -> list[list[int]]:
    if request.settings.reduce:
        return connected(program.wires, program.links)
    active = set().union(*program.links)  # only the wires that nothing acts on stay apart
    return connected(program.wires, [sorted(active)])


class Simulation:
    """A program's state after its preparation and whatever has been run since.

    Args:
        request: Says how the state is held, and the most that will be asked of it.
        rng: Draws the outcomes of measurements and resets. Without it they are refused.
        methods: As for a `RunningPart`.

    Attributes:
        history: The gates and projections that have acted.
        outcomes: The wire and the bit of each measurement among them.
        has_refused: Whether a question other than its own request has proved too large for it.
        is_over: Whether nobody is left to report the loss of a further question.
    """

    def __init__(
        self,
        program: Program,
        request: Request,
        rng: np.random.Generator | None = None,
        methods: Sequence[Method] | None = None,
    ) -> None:
        self.program, self.request = program, request
        self.has_refused = self.is_over = False
        self.history: list[Operation] = []
        self._views: dict[Hashable, View] = {}
        self._dense: tuple[Dense, int] | None = None  # with how much of the history it has seen
        measured = {program.ends[qubit] for qubit in request.qubits(program.num_qubits)}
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
        # A circle of references would keep a large state alive after the call.
        self._trajectory = Trajectory(weakref.proxy(self), rng)
        self.outcomes = self._trajectory.outcomes
        self.run(program.preparation)

    def run(self, operations: Iterable[Operation]) -> None:
        """Go on by some of the program's operations."""
        self._trajectory.run(operations)

    def view(self, measured: Measured, request: Request) -> View:
        """Return a view of some wires. A recent one with the same request is used again."""
        settings = request.settings._replace(executor=id(request.settings.executor))
        key = (
            *measured.wires,
            request.need,
            request.alphas,
            request.goal,
            request.purity_weight,
            settings,
        )
        view = self._views.pop(key, None) or View(self._part_of, measured, request)
        self._views = dict([*self._views.items(), (key, view)][-_MOST_VIEWS:])
        return view

    def array(self) -> Array:
        """Return the vector or the density matrix of all wires. It is valid until the next step."""
        program, (dense, seen) = self.program, self._dense or (None, 0)
        dense = dense or Dense(
            program.wires, program.precision, mixed=program.is_mixed, validate=False
        )
        self._dense = None  # in case of Ctrl-C
        for operation in self.history[seen:]:
            dense.apply(operation)
        array, self._dense = dense.array(), (dense, len(self.history))
        return array

    @property
    def worst_loss(self) -> Loss:
        """The most that truncation can have cost any answer."""
        return _total(part.worst_loss for part in dict.fromkeys(self._part_of.values()))

    def apply(self, operation: Operation) -> None:
        """Hand an operation to its part. One without qubits is a global phase."""
        if operation.qubits:
            self.history.append(operation)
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
