"""Following a program step by step, for both frameworks' monitors."""

import collections
import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..circuits.final_state import FinalState
from ..circuits.light_cone import LightCone
from ..circuits.modifiers import moved
from ..circuits.program import Program
from ..circuits.simulation import Simulation
from ..circuits.steps import Step, cut_into_steps, labels
from ..circuits.sweep import Angles, Measured, can_be_swept, swept_entropies
from ..core.running.memory import fits_in_memory, state_bytes
from ..errors import SREError, warn
from ..gates.operations import (
    ChainPreparation,
    Channel,
    Condition,
    GaussianPreparation,
    Operation,
    Preparation,
    Rotation,
    Tableau,
    Unitary,
)
from ..states.chains import ChainForm
from ..states.factors import load
from ..states.gaussian import GaussianForm
from ..states.plans import Decision
from ..states.request import Request
from ..states.source import Source
from ..states.validation import check_range
from .recorder import Recorder
from .trace import MagicTrace

# Before it spends so long on one point, a monitor makes sure that no later one will be refused.
_SECONDS_BEFORE_A_DRY_RUN = 0.2


def starting_from(program: Program, initial: Source, request: Request) -> Program:
    """Return a program that first prepares a state. A circuit's state stays a circuit."""
    if initial.levels > 2:
        raise SREError("initial_state is made of qudits, and the circuit of qubits. Match them.")
    if initial.num_qubits != program.num_qubits:
        raise SREError(
            f"initial_state has {initial.num_qubits} qubits and the circuit {program.num_qubits}. "
            "Match them."
        )
    if isinstance(initial.form, FinalState):
        before = initial.form.program
        kinds = Unitary, Rotation, Tableau, Preparation, Channel
        is_flat = not any(isinstance(op, Condition) for op in before.operations)
        if (
            is_flat
            and before.wires == before.ends
            and all(isinstance(op, kinds) for op in before.leaves)
        ):
            preparation = moved(before.leaves, dict(zip(before.ends, program.starts, strict=True)))
            return replace(program, preparation=preparation, precision=before.precision)
    if isinstance(initial.form, ChainForm):
        chain = initial.form.chain
        wires = [wire for _, wire in sorted(zip(initial.form.sites, program.starts, strict=True))]
        if wires == sorted(wires):
            written = ChainPreparation("initial", tuple(wires), chain.tensors)
            return replace(program, preparation=[written], precision=chain.precision)
    if isinstance(initial.form, GaussianForm):
        modes = initial.form.register
        fermions = GaussianPreparation("initial", tuple(program.starts), modes)
        return replace(program, preparation=[fermions], precision=modes.precision)
    state = load(initial, request._replace(kept=None))
    prepare: Operation = Preparation("initial", tuple(program.starts), state.data)
    return replace(program, preparation=[prepare], precision=state.precision)


def _in_light_cone(
    program: Program, steps: list[Step], kept: Sequence[int], is_seeded: bool
) -> Program:
    """Leave in the steps only what can reach the kept qubits at any point, and return that."""
    cone = LightCone([program.ends[qubit] for qubit in kept], draws_outcomes=is_seeded)
    for step in reversed(steps):
        step.operations = cone.prune(step.operations)
    cone.wires.update(program.starts[qubit] for qubit in kept)
    operations = [operation for step in steps for operation in step.operations]
    return replace(program, operations=operations, preparation=cone.prune(program.preparation))


class _Views(NamedTuple):
    """What the first point, the last, and those between them measure."""

    first: Measured
    middle: Measured
    last: Measured

    @staticmethod
    def of(program: Program, request: Request) -> "_Views":
        qubits = request.kept or range(program.num_qubits)
        starts, ends = (
            [wires[qubit] for qubit in qubits] for wires in (program.starts, program.ends)
        )
        last = Measured(ends, program.ancillas)
        if program.ancillas and not _names_wires(program, request):
            everything = Measured(program.wires)
            return _Views(everything, everything, last)
        first = Measured(starts, set(program.wires).difference(program.starts))
        return _Views(last if starts == ends else first, last, last)


def _decisions_along(
    simulation: Simulation, program: Program, steps: list[Step], request: Request
) -> Iterator[Decision]:
    """Yield how the kept qubits are measured at the start and after each step."""
    views = _Views.of(program, request)
    middle = simulation.view(*views.middle)
    first, last = (
        middle if each is views.middle else simulation.view(*each)
        for each in (views.first, views.last)
    )
    yield first.decide()
    for step in steps:
        simulation.run(step.operations)
        yield (last if step is steps[-1] else middle).decide()


def _names_wires(program: Program, request: Request) -> bool:
    """Tell whether the points must say which wires they describe.

    Otherwise all wires stand for all qubits, since ancillas in |0> add no magic wherever they are.
    """
    if request.kept is not None and len(request.kept) < program.num_qubits:
        return True
    has_ancillas = len(program.wires) > program.num_qubits
    return has_ancillas and any(isinstance(op, Channel) for op in program.leaves)


def _cut(
    program: Program, at: str, request: Request, is_seeded: bool
) -> tuple[Program, list[Step]]:
    """Return what is left of a program to run, and its steps."""
    program = program if is_seeded else program.without_random_resets()
    check_range(request.kept, program.num_qubits)
    steps = cut_into_steps(program.operations, at)
    if request.kept is not None and len(request.kept) < program.num_qubits:
        program = _in_light_cone(program, steps, request.kept, is_seeded)
    return program, steps


def _warn_of_routing(program: Program, request: Request) -> None:
    if program.is_routed and _names_wires(program, request):
        warn(
            "Routing moves this circuit's qubits between wires. The first and last points describe "
            "the original qubits, the others the wires on which they end. To follow the qubits "
            "throughout, monitor the circuit before it is transpiled."
        )


def _swept(
    program: Program, steps: list[Step], recorder: Recorder, angles: Angles, is_pure: bool
) -> list[MagicTrace]:
    operations = [[], *(step.operations for step in steps)]
    with recorder.progress(1) as progress:
        request = recorder.request
        first, middle, last = _Views.of(program, request)
        values = swept_entropies(program, operations, middle, request, angles, progress.advance)
        if first is not middle:
            values[:, :1] = swept_entropies(program, [[]], first, request, angles, lambda _: None)
        if last is not middle and steps:
            whole = [[op for step in operations for op in step]]
            values[:, -1:] = swept_entropies(program, whole, last, request, angles, lambda _: None)
    return recorder.exact_traces(values, labels(steps), program.num_qubits, is_pure)


def follow_sweep(
    program: Program, at: str, recorder: Recorder, angles: Angles
) -> list[MagicTrace] | None:
    """Return a trace for each member, or None if they have to be followed one by one."""
    is_mixed = program.is_mixed
    program, steps = _cut(program, at, recorder.request, is_seeded=True)
    if not can_be_swept(program, recorder.request):
        return None
    _warn_of_routing(program, recorder.request)
    return _swept(program, steps, recorder, angles, not is_mixed)


def follow(program: Program, at: str, recorder: Recorder, *, is_seeded: bool = False) -> MagicTrace:
    """Return the trace of a program, measuring again only what each step has changed."""
    request = recorder.request
    source = Source(program.num_qubits, FinalState(program).array, program.is_mixed)
    _warn_of_routing(program, request)
    program, steps = _cut(program, at, request, is_seeded)
    if can_be_swept(program, request):
        [trace] = _swept(program, steps, recorder, Angles(), not source.is_mixed)
        return trace
    rng = recorder.options.rng.spawn(1)[0] if recorder.options.rng and is_seeded else None
    spare_rng = copy.deepcopy(rng)
    may_be_refused = not fits_in_memory(state_bytes(len(program.wires), mixed=False))
    points, losses = [], []
    with recorder.progress(len(steps) + 1) as progress:
        for decision in _decisions_along(
            Simulation(program, request, rng), program, steps, request
        ):
            if may_be_refused and any(
                each.seconds > _SECONDS_BEFORE_A_DRY_RUN for each in decision.sums
            ):
                may_be_refused, dry_run = False, Simulation(program, request, spare_rng)
                collections.deque(_decisions_along(dry_run, program, steps, request), maxlen=0)
            points.append(recorder.measure_next(decision, source))
            losses.append(decision.loss)
            progress.advance(1)
    max(losses, key=lambda loss: loss.norm).report()  # later gates can undo a truncated one
    return recorder.trace(points, labels(steps))
