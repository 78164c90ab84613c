"""The state of a circuit after one of its steps, as a `Form` that any measure can ask."""

import enum
import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

from ..core.density import Density
from ..core.pairs import Advance, Pairs
from ..core.schmidt import Schmidt
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array
from ..errors import TooLargeError, warn
from ..gates.operations import Channel, leaves
from ..states.plans import Decision
from ..states.request import AUTOMATIC, Request
from ..states.source import Form, Source, Start
from .final_state import FinalState, without_ancillas
from .planner import Answer
from .program import Measured, Program
from .simulation import Simulation, View


class Stage(enum.Enum):
    """Where a point lies. Only at the two ends is it known which wire holds which qubit."""

    FIRST = enum.auto()
    MIDDLE = enum.auto()
    LAST = enum.auto()


class Placement:
    """The wires that stand for a program's qubits at each stage."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._must_warn = program.is_routed

    def wires(self, stage: Stage) -> list[int]:
        """Return the wire of each qubit. In the middle, it is the one on which the qubit ends."""
        if self._must_warn:
            self._must_warn = False
            warn(
                "Routing moves this circuit's qubits between wires. The first and last points "
                "describe the original qubits, the others the wires on which they end. To follow "
                "the qubits throughout, monitor the circuit before it is transpiled."
            )
        return self._ends_or_starts(stage)

    def _ends_or_starts(self, stage: Stage) -> list[int]:
        return self._program.starts if stage is Stage.FIRST else self._program.ends

    def _beside_ancillas(self, wires: list[int], request: Request) -> Measured:
        own = [wires[qubit] for qubit in request.qubits(len(wires))]
        return Measured(own, frozenset(self._program.wires).difference(wires))

    def named(self, request: Request, stage: Stage) -> Measured:
        """Return the wires of the kept qubits."""
        return self._beside_ancillas(self.wires(stage), request)

    @functools.cached_property
    def _wires_in_use(self) -> Measured | None:
        """All that may hold a qubit on the way, or None if noise keeps the others from |0>."""
        program = self._program
        if program.ancillas and any(isinstance(op, Channel) for op in program.leaves):
            return None
        used = set(program.starts)
        if program.ancillas:
            used.update(program.ends, *(op.qubits for op in leaves(program.operations)))
        wires = [wire for wire in program.wires if wire in used]
        return Measured(wires, frozenset(program.wires) - used)

    def measured(self, request: Request, stage: Stage) -> Measured:
        """Return wires that have the magic of the kept qubits.

        All wires can stand for all qubits, since an ancilla in |0> adds no magic wherever it is.
        """
        if not request.is_whole(self._program.num_qubits) or self._wires_in_use is None:
            return self.named(request, stage)
        if stage is Stage.MIDDLE and self._program.ancillas:
            return self._wires_in_use
        return self._beside_ancillas(self._ends_or_starts(stage), request)


class RunningState(Form):
    """The present state of a simulation.

    Once that has gone on, this state is worked out anew from what had acted until then, with the
    outcomes that were drawn. The same serves a question that needs the circuit run in another way.
    """

    method = None

    def __init__(self, simulation: Simulation, placement: Placement, stage: Stage) -> None:
        self._simulation, self._placement, self._stage = simulation, placement, stage
        self._length = len(simulation.history)

    def source(self) -> Source:
        """Return its source."""
        program = self._simulation.program
        return Source(program.num_qubits, self._array, program.is_mixed, form=self)

    @property
    def _is_present(self) -> bool:
        return len(self._simulation.history) == self._length and not self._simulation.is_over

    def _replayed(self, wires: list[int]) -> FinalState:
        """Return the state as the end of a circuit whose qubits are on some wires."""
        program, past = self._simulation.program, self._simulation.history[: self._length]
        return FinalState(
            replace(program, operations=past, preparation=(), starts=wires, ends=wires)
        )

    def _ask(
        self,
        request: Request,
        wires: Callable[[Request, Stage], Measured],
        of_view: Callable[[View], Answer],
        of_replay: Callable[[FinalState, Request], Answer],
    ) -> Answer:
        simulation, own = self._simulation, self._simulation.request
        measured = wires(request, self._stage)
        request = request._replace(
            method=own.method if request.method == AUTOMATIC else request.method,
            truncation=(request if request.truncation.is_permitted else own).truncation,
            validate=own.validate,
        )
        is_run_alike = (request.method, request.truncation) == (own.method, own.truncation)
        if self._is_present and is_run_alike and not simulation.has_refused:
            try:
                return of_view(simulation.view(measured, request))
            except TooLargeError:  # a run for this question alone has its light cone and its limits
                simulation.has_refused = True
        others = sorted(set(simulation.program.wires).difference(*measured))
        kept = request.kept and range(len(measured.wires))
        return of_replay(self._replayed([*measured.wires, *others]), request._replace(kept=kept))

    def decide(self, request: Request) -> Decision:
        """Return factors whose entropies add up to that of the kept qubits."""
        return self._ask(request, self._placement.measured, View.decide, FinalState.decide)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return self._ask(request, self._placement.named, View.reduced, FinalState.reduced)

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return each factor's Schmidt values."""
        return self._ask(request, self._placement.named, View.schmidt, FinalState.schmidt)

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return the states of the kept qubits and of their pairs."""
        return self._ask(
            request,
            self._placement.named,
            lambda view: view.pairs(advance),
            lambda replayed, own: replayed.pairs(own, advance),
        )

    def spectrum(self, request: Request) -> Spectrum:
        """Return the strings of the kept qubits."""
        return self._ask(request, self._placement.named, View.spectrum, FinalState.spectrum)

    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start:
        """Return what has acted until now, on other wires."""
        return self._replayed(self._placement.wires(self._stage)).start(wires, spare, request)

    def _array(self) -> Array:
        program, wires = self._simulation.program, self._placement.wires(self._stage)
        if not self._is_present or wires != program.ends:
            return self._replayed(wires).array()
        return without_ancillas(self._simulation.array(), program)
