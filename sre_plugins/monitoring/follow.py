"""Following a program step by step, for both frameworks' monitors."""

import collections
import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..circuits.final_state import FinalState
from ..circuits.light_cone import LightCone
from ..circuits.modifiers import moved
from ..circuits.operations import (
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
from ..circuits.program import Program
from ..circuits.simulation import Simulation
from ..core.running.memory import fits_in_memory, state_bytes
from ..errors import SREError, warn
from ..states.chains import ChainForm
from ..states.factors import load
from ..states.gaussian import GaussianForm
from ..states.measurement import Decision
from ..states.request import Request
from ..states.source import Source
from ..states.validation import check_range
from .recorder import Recorder
from .steps import Step, cut_into_steps, labels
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


def _decisions_along(
    simulation: Simulation, program: Program, steps: list[Step], request: Request
) -> Iterator[Decision]:
    """Yield how the kept qubits are measured at the start and after each step."""
    qubits = request.kept or range(program.num_qubits)
    starts, ends = ([wires[qubit] for qubit in qubits] for wires in (program.starts, program.ends))
    ancillas = program.ancillas
    last = middle = simulation.view(ends, ancillas)
    first = simulation.view(starts, set(program.wires).difference(program.starts))
    if ancillas and not _names_wires(program, request):
        first = middle = simulation.view(program.wires)
    yield (middle if starts == ends else first).decide()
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


def follow(program: Program, at: str, recorder: Recorder, *, is_seeded: bool = False) -> MagicTrace:
    """Return the trace of a program, measuring again only what each step has changed."""
    request = recorder.request
    program = program if is_seeded else program.without_random_resets()
    check_range(request.kept, program.num_qubits)
    if program.is_routed and _names_wires(program, request):
        warn(
            "Routing moves this circuit's qubits between wires. The first and last points describe "
            "the original qubits, the others the wires on which they end. To follow the qubits "
            "throughout, monitor the circuit before it is transpiled."
        )
    steps = cut_into_steps(program.operations, at)
    source = Source(program.num_qubits, FinalState(program).array, program.is_mixed)
    if request.kept is not None and len(request.kept) < program.num_qubits:
        program = _in_light_cone(program, steps, request.kept, is_seeded)
    rng = recorder.options.rng.spawn(1)[0] if recorder.options.rng and is_seeded else None
    spare_rng = copy.deepcopy(rng)
    may_be_refused = not fits_in_memory(state_bytes(len(program.wires), mixed=False))
    points, losses = [], []
    with recorder.progress(len(steps) + 1) as progress:
        for decision in _decisions_along(
            Simulation(program, request, rng), program, steps, request
        ):
            if may_be_refused and any(
                each.seconds > _SECONDS_BEFORE_A_DRY_RUN for each in decision.methods
            ):
                may_be_refused, dry_run = False, Simulation(program, request, spare_rng)
                collections.deque(_decisions_along(dry_run, program, steps, request), maxlen=0)
            points.append(recorder.measure_next(decision, source))
            losses.append(decision.loss)
            progress.advance(1)
    max(losses, key=lambda loss: loss.norm).report()  # later gates can undo a truncated one
    return recorder.trace(points, labels(steps))
