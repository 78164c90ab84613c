"""The state at the end of a circuit, as a `Source`."""

import cmath
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core import costs
from ..core.density import Density
from ..core.rounding import Precision
from ..core.schmidt import Schmidt
from ..core.sums.exact import ONE_CHUNK_QUBITS
from ..core.vectors import Array, normalised, squared_norm
from ..errors import SREError
from ..gates.operations import Operation, is_mixing, leaves
from ..states.plans import Choice, Decision, FactorPlan
from ..states.request import AUTOMATIC, STATEVECTOR, Request
from ..states.source import Source
from .evolutions.dense import Dense
from .evolutions.tape import vector_after
from .light_cone import seen_from
from .planner import Answer
from .program import Program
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


@dataclass
class FinalState:
    """The `Form` of a program that leaves nothing to chance."""

    program: Program
    is_circuit: ClassVar[bool] = True

    def wires(self, request: Request) -> list[int]:
        """Return the wires on which the kept qubits end."""
        ends = self.program.ends
        return ends if request.kept is None else [ends[qubit] for qubit in request.kept]

    def _ask(self, request: Request, question: Callable[[View], Answer]) -> Answer:
        program, wires = self.program, self.wires(request)
        if len(wires) < program.num_qubits:
            program = seen_from(program, wires)
        simulation = Simulation(program, request)
        simulation.run(program.operations)
        answer = question(simulation.view(wires, program.ancillas))
        simulation.report_truncation()
        return answer

    def decide(self, request: Request) -> Decision:
        """Return factors whose entropies add up to that of the kept qubits."""
        program = self.program
        is_small = len(program.wires) <= min(ONE_CHUNK_QUBITS, request.settings.max_qubits)
        is_plain = is_small and program.has_only_unitary_matrices and not program.ancillas
        if (
            not is_plain
            or request.method != AUTOMATIC
            or all(op.is_clifford for op in program.leaves)
        ):
            return self._ask(request, View.decide)
        # Splitting so small a circuit into parts would take longer than measuring it whole.
        vector = vector_after(program.leaves, program.ends)
        state = Density(normalised(vector), program.precision).subsystem(
            request.kept or range(program.num_qubits)
        )
        choice = Choice(
            STATEVECTOR, "vector", program.ends[0], costs.PLAIN_GATE * 2 * len(program.leaves)
        )
        return Decision([FactorPlan(state, request)], [choice])

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return self._ask(request, lambda view: view.reduced(self.wires(request)))

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return each factor's Schmidt values, through the light cone of either side."""
        try:
            return self._ask(request, View.schmidt)
        except SREError:
            rest = sorted(set(range(self.program.num_qubits)).difference(request.kept or ()))
            if not rest:
                raise
            return self._ask(request._replace(kept=rest), View.schmidt)

    def array(self) -> Array:
        """Return the whole vector with its global phase, or the density matrix."""
        program, size = self.program, 1 << self.program.num_qubits
        operations = [*program.preparation, *program.operations]
        state = run_densely(operations, program.wires, program.precision).array()
        # Ancillas are the highest qubits.
        if state.ndim == 2:
            blocks = state.reshape(-1, size, len(state) // size, size)
            return np.asarray(np.einsum("aiaj->ij", blocks))
        if len(state) > size and squared_norm(state[size:]) >= CLEAN:
            return Density(state, program.precision).subsystem(range(program.num_qubits)).matrix()
        state *= cmath.exp(1j * program.phase)
        return state[:size]


def source_of(program: Program) -> Source:
    """Return the source of a program's final state."""
    form = FinalState(program.without_random_resets())
    return Source(program.num_qubits, form.array, program.is_mixed, form=form)
