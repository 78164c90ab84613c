"""The front door for many points of a circuit: after each step, or for each set of angles.

A program gets its initial state, is cut into steps and down to their light cone, and then takes the
route that `routes.py` chooses.
"""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ..core.operators.terms import Terms
from ..core.vectors import Array
from ..errors import SREError
from ..states.factors import start_of
from ..states.plans import Decision
from ..states.request import Request
from ..states.source import Source
from .final_measurements import for_a_trajectory, with_one_final_state
from .final_state import FinalState
from .heisenberg import heisenberg_picture
from .light_cone import LightCone
from .program import Program
from .routes import Route, Wanted, route
from .running_state import Placement, RunningState, Stage
from .simulation import Simulation
from .steps import cut_into_steps, labels
from .sweep import Angles, TapedPart, TapedParts, taped_states


def taped_final_entropies(program: Program, request: Request) -> TapedParts | None:
    """Return what measures a program's end for many sets of angles, if its route is by tapes."""
    program, measured = FinalState(program).light_cone(request)
    if route(program, request, Wanted.MANY_ENTROPIES) is not Route.TAPE_PER_PART:
        return None
    return TapedParts(program, [program.operations], measured, request)


def differentiable_parts(program: Program, request: Request) -> list[TapedPart]:
    """Return the parts whose entropies add up to that of a program's end. Only tapes run back."""
    program, measured = FinalState(program.without_random_resets()).light_cone(request)
    if not program.is_straight:
        raise SREError("A gradient needs a circuit with no control flow. Take it out.")
    return list(TapedParts(program, [program.operations], measured, request).points)


def _starting_from(program: Program, initial: Source, request: Request) -> Program:
    start = start_of(initial, program.starts, max(program.wires) + 1, request)
    precision = max(start.precision, program.precision, key=lambda each: each.noise)
    return replace(program, preparation=start.operations, precision=precision)


class Series:
    """A program's initial state, and its state after each step.

    Args:
        at: How it is cut into steps.
        rng: Seeds one trajectory through its measurements and resets. None refuses random ones.
        final_measurements: As for `for_a_trajectory`.
        observable: An operator to follow in place of the state, from the last step to the first.
            The program must then be `as_a_unitary`.

    Attributes:
        labels: What led to each point.
        is_mixed: Whether the state needs a density matrix.
        outcomes: The point, the qubit and the bit of each measurement that has been run.
    """

    def __init__(
        self,
        program: Program,
        request: Request,
        at: str,
        *,
        initial: Source | None = None,
        rng: np.random.Generator | None = None,
        final_measurements: bool | None = None,
        observable: Terms | None = None,
    ) -> None:
        if rng is None:
            program = with_one_final_state(program)
        else:
            program = for_a_trajectory(program, final_measurements)
        if initial is not None:
            program = _starting_from(program, initial, request)
        if rng is None:
            program = program.without_random_resets()
        self.request, self._parent_rng = request, rng
        self._rng: np.random.Generator | None = None
        steps = cut_into_steps(program.operations, at)
        self.labels, self._steps = labels(steps), [step.operations for step in steps]
        if observable is not None:
            program, self._steps = heisenberg_picture(program, self._steps, observable, request)
            self.labels = labels(reversed(steps))
        self.num_qubits, self.is_mixed = program.num_qubits, program.is_mixed
        self.outcomes: list[tuple[int, int, int]] = []
        self._simulation: Simulation | None = None
        self._program = program
        if len(request.qubits(program.num_qubits)) < program.num_qubits:
            self._keep_the_light_cone()
        self._placement, self.num_wires = Placement(self._program), len(self._program.wires)

    def _keep_the_light_cone(self) -> None:
        """Leave in the steps only what can reach the kept qubits at any point."""
        program, kept = self._program, self.request.qubits(self.num_qubits)
        is_seeded = self._parent_rng is not None
        cone = LightCone([program.ends[qubit] for qubit in kept], draws_outcomes=is_seeded)
        self._steps = [cone.prune(step) for step in reversed(self._steps)][::-1]
        cone.wires.update(program.starts[qubit] for qubit in kept)
        self._program = replace(
            program,
            operations=[operation for step in self._steps for operation in step],
            preparation=cone.prune(program.preparation),
        )

    def taped(self) -> TapedParts | None:
        """Return what measures the points between the ends at once, if the route is by tapes."""
        program, request = self._program, self.request
        if route(program, request, Wanted.MANY_ENTROPIES) is not Route.TAPE_PER_PART:
            return None
        middle = self._placement.measured(request, Stage.MIDDLE)
        return TapedParts(program, [[], *self._steps], middle, request)

    def fill(
        self, values: Array, taped: TapedParts, angles: Angles, advance: Callable[[float], None]
    ) -> Iterator[int]:
        """Do as `taped.fill`, with the first and the last point on their own wires."""
        whole = [operation for step in self._steps for operation in step]
        ends = [(Stage.FIRST, 0, []), (Stage.LAST, len(self._steps), whole)]
        for finished in taped.fill(values, angles, advance):
            while ends and ends[0][1] < finished:
                stage, point, operations = ends.pop(0)
                measured = self._placement.measured(self.request, stage if point else Stage.FIRST)
                if measured != taped.measured:
                    own = TapedParts(self._program, [operations], measured, self.request)
                    values[:, point] = own.entropies(angles, lambda _: None)[:, 0]
            yield finished

    def states(self) -> Iterator[Source]:
        """Yield the state of each point, for any question. Each stays right when the next comes."""
        if route(self._program, self.request, Wanted.EVERY_STATE) is Route.ONE_TAPE:
            return taped_states(self._program, [[], *self._steps], self.request)
        return (RunningState(run, self._placement, stage).source() for run, stage in self._run())

    def decisions(self) -> Iterator[Decision]:
        """Yield how the series' own request is measured at each point."""
        last_stage = None
        for simulation, stage in self._run():
            if stage is not last_stage:
                measured, last_stage = self._placement.measured(self.request, stage), stage
                view = simulation.view(measured, self.request)
            yield view.decide()

    def _run(self) -> Iterator[tuple[Simulation, Stage]]:
        """Yield a simulation at each point. Each call follows the same trajectory."""
        if self._rng is None and self._parent_rng is not None:
            [self._rng] = self._parent_rng.spawn(1)
        simulation = Simulation(self._program, self.request, copy.deepcopy(self._rng))
        self._simulation = self._simulation or simulation  # any second one is a dry run
        wires = [] if self._program.is_routed else self._program.wires
        qubit_on = {wire: qubit for qubit, wire in enumerate(wires)}
        for point, step in enumerate([[], *self._steps]):
            simulation.run(step)
            for wire, bit in simulation.outcomes[len(self.outcomes) :]:
                self.outcomes.append((point, qubit_on.get(wire, wire), bit))
            stage = Stage.MIDDLE if point < len(self._steps) else Stage.LAST
            yield simulation, stage if point else Stage.FIRST

    def finish(self) -> None:
        """Warn of what truncation has cost the points. A later question gets a run of its own."""
        if self._simulation is not None:
            self._simulation.is_over = True
            self._simulation.worst_loss.report()
