"""The state at the end of a circuit, as a `Source`."""

import cmath
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import costs
from ..core.density import Density
from ..core.pairs import Advance, Pairs
from ..core.rounding import Precision
from ..core.schmidt import Schmidt
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array, normalised, squared_norm
from ..errors import SREError, TooLargeError
from ..gates.operations import ChainPreparation, Operation, is_mixing, leaves
from ..states.chains import chain_written_on
from ..states.plans import Choice, Decision, FactorPlan
from ..states.request import AUTOMATIC, STATEVECTOR, Request
from ..states.source import Form, Source, Start
from .evolutions.dense import Dense
from .evolutions.tape import vector_after
from .light_cone import seen_from
from .modifiers import moved
from .planner import Answer
from .program import Measured, Program
from .routes import Route, Wanted, route
from .simulation import CLEAN, PURE, Simulation, View
from .trajectory import Trajectory


class _DenseQubits(Dense):
    """A dense state that a trajectory can act on directly."""

    def is_unentangled(self, wires: list[int]) -> bool:
        return 1 - self.reduced(wires).purity() < PURE


def run_densely(
    operations: Sequence[Operation], wires: Sequence[int], precision: Precision
) -> Dense:
    """Return the state that some operations make, in one piece and with its phase and norm."""
    mixed = any(map(is_mixing, leaves(operations)))
    state = _DenseQubits(wires, precision, mixed=mixed, validate=False)
    Trajectory(state, None).run(operations)
    return state


def without_ancillas(state: Array, program: Program) -> Array:
    """Return the array of a program's qubits, given that of its wires. Ancillas are the highest."""
    size = 1 << program.num_qubits
    if state.ndim == 2:
        return np.asarray(np.einsum("aiaj->ij", state.reshape(-1, size, len(state) // size, size)))
    if len(state) > size and squared_norm(state[size:]) >= CLEAN:
        return Density(state, program.precision).subsystem(range(program.num_qubits)).matrix()
    return state[:size]


@dataclass
class FinalState(Form):
    """The `Form` of a program that leaves nothing to chance."""

    program: Program
    method = None

    def is_used(self, request: Request) -> bool:
        """Tell whether it answers a request. Without reduction, the whole array is made."""
        return request.settings.reduce or request.method not in (AUTOMATIC, STATEVECTOR)

    def wires(self, request: Request) -> list[int]:
        """Return the wires on which the kept qubits end."""
        ends = self.program.ends
        return [ends[qubit] for qubit in request.qubits(len(ends))]

    def light_cone(self, request: Request) -> tuple[Program, Measured]:
        """Return what must be run for the kept qubits, and their wires at its end."""
        program, wires = self.program, self.wires(request)
        if len(wires) < program.num_qubits:
            program = seen_from(program, wires)
        return program, Measured(wires, program.ancillas)

    def _ask(self, request: Request, question: Callable[[View], Answer]) -> Answer:
        program, measured = self.light_cone(request)
        simulation = Simulation(program, request)
        simulation.run(program.operations)
        answer = question(simulation.view(measured, request))
        simulation.worst_loss.report()
        return answer

    def decide(self, request: Request) -> Decision:
        """Return factors whose entropies add up to that of the kept qubits."""
        program = self.program
        if route(program, request, Wanted.FINAL_STATE) is Route.CONTEST:
            return self._ask(request, View.decide)
        vector = vector_after(program.leaves, program.ends)
        state = Density(normalised(vector), program.precision)
        choice = Choice(
            STATEVECTOR, "vector", program.ends[0], costs.PLAIN_GATE * 2 * len(program.leaves)
        )
        kept = state.subsystem(request.qubits(program.num_qubits))
        return Decision([FactorPlan(kept, request)], [choice])

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return self._ask(request, View.reduced)

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return each factor's Schmidt values, through the light cone of either side."""
        wires = self.program.wires  # ancillas belong to the other side
        whole = FinalState(replace(self.program, starts=wires, ends=wires))
        side = list(request.qubits(self.program.num_qubits))
        rest = [] if self.program.is_mixed else sorted(set(range(len(wires))).difference(side))
        smaller, larger = sorted([side, rest or side], key=len)
        try:
            return whole._ask(request._replace(kept=smaller), View.schmidt)
        except SREError:
            if not rest:
                raise
            return whole._ask(request._replace(kept=larger), View.schmidt)

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return them from one run, or if that is too large from each pair's own light cone."""
        try:
            return self._ask(request, lambda view: view.pairs(advance))
        except TooLargeError:
            return super().pairs(request, advance)

    def spectrum(self, request: Request) -> Spectrum:
        """Return the strings of the kept qubits."""
        return self._ask(request, View.spectrum)

    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start:
        """Return its own gates on other wires, so that a circuit's state stays a circuit."""
        program = self.program
        simulation = Simulation(program, request)  # it follows any conditions and resets
        simulation.run(program.operations)
        new = dict(zip(program.wires, itertools.chain(wires, itertools.count(spare)), strict=False))
        operations: list[Operation] = []
        for operation in moved(simulation.history, new):
            if isinstance(operation, ChainPreparation):
                operations += chain_written_on(operation.qubits, operation.tensors)
            else:
                operations.append(operation)
        return Start(operations, program.precision)

    def array(self) -> Array:
        """Return the whole vector with its global phase, or the density matrix."""
        program = self.program
        operations = [*program.preparation, *program.operations]
        state = run_densely(operations, program.wires, program.precision).array()
        if state.ndim == 1:
            state *= cmath.exp(1j * program.phase)
        return without_ancillas(state, program)


def source_of(program: Program) -> Source:
    """Return the source of a program's final state."""
    form = FinalState(program.without_random_resets())
    return Source(program.num_qubits, form.array, program.is_mixed, form=form)
