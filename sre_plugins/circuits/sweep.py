"""The exact entropies of a small unitary circuit, after many steps and for many sets of angles.

Each connected part is written on a tape once. A window of members and points is then run in
compiled code and measured together, so Python does nothing for each member or each point.
"""

import collections
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core import costs
from ..core.kernel.lanes import LANES
from ..core.kernel.transform import aligned_zeros
from ..core.running.threads import run_on_threads, thread_count
from ..core.vectors import Array, probabilities
from ..errors import gate_not_finite
from ..states.batches import entropies_of_vectors, naming
from ..states.request import AUTOMATIC, STATEVECTOR, Request
from .evolutions.tape import Tape, fits_on_a_tape
from .final_state import run_densely
from .operations import Barrier, Operation, keeps_norm, leaves
from .planner import LARGEST_PLAIN_VECTOR
from .program import Program, connected
from .simulation import CLEAN

# What a window's snapshots may hold, which keeps them in the cache and Ctrl-C quick.
_AMPLITUDES_PER_WINDOW = 1 << 19
_MOST_MEMBERS_PER_WINDOW, _TASK_SECONDS = 1 << 13, 0.02


class Angles(NamedTuple):
    """The members of a sweep.

    Attributes:
        of: Returns a row for each of some members, with the columns that `SweptRotation`s number.
    """

    members: int = 1
    of: Callable[[slice], Array] = lambda members: np.empty((1, 0))


class Measured(NamedTuple):
    """The wires whose state is wanted, and others that add no magic as long as they are in |0>."""

    wires: Sequence[int]
    ancillas: Collection[int] = ()


def can_be_swept(program: Program, request: Request) -> bool:
    """Tell whether a request is exact, and its circuit has only small parts of ordinary gates."""
    if request.goal or request.method not in (AUTOMATIC, STATEVECTOR) or not program.is_straight:
        return False
    if not program.has_only_unitary_matrices:
        gates = (op for op in leaves(program.operations) if type(op) is not Barrier)
        if (
            not all(map(fits_on_a_tape, gates))
            or not all(map(keeps_norm, program.leaves))
            or program.is_mixed
        ):
            return False
    largest = min(LARGEST_PLAIN_VECTOR, request.settings.max_qubits)
    return max(map(len, connected(program.wires, program.links))) <= largest


class _Part:
    """One connected part, with its measured wires on the lowest bits.

    Attributes:
        steps: Its gates in each step that has any. Step 0 is there in any case.
    """

    def __init__(self, wires: list[int], measured: Measured) -> None:
        kept = set(measured.wires).intersection(wires)
        self.wires, self.kept = sorted(wires, key=lambda wire: wire not in kept), len(kept)
        self.has_only_ancillas_besides = set(measured.ancillas).issuperset(self.wires[self.kept :])
        self.preparation: list[Operation] = []
        self.steps = collections.defaultdict[int, list[Operation]](list, {0: []})

    def points(self, request: Request) -> list[int]:
        """Return the steps after which the entropy may be another. Before the first, it is 0."""
        is_whole = self.kept == len(self.wires)
        points = [0] if self.preparation else []
        for step, gates in self.steps.items():
            is_blind_to_cliffords = is_whole or not (points or request.is_witness)
            is_news = gates and not (is_blind_to_cliffords and all(op.is_clifford for op in gates))
            if is_news and step not in points[:1]:
                points.append(step)
        return points

    def tapes(self, points: list[int], most_snapshots: int, members: int) -> list[Tape]:
        """Write the gates on tapes that run one after the other."""
        bit_of, wanted = {wire: bit for bit, wire in enumerate(self.wires)}, set(points)
        tapes = [Tape(members << len(self.wires))]
        for step, gates in self.steps.items():
            if step > points[-1]:
                break
            if tapes[-1].snapshots == most_snapshots:
                tapes.append(Tape(members << len(self.wires)))
            for gate in gates:
                tapes[-1].add(gate, bit_of)
            if step in wanted:
                tapes[-1].add_snapshot()
        return tapes


def _parts(
    program: Program, steps: Sequence[Sequence[Operation]], measured: Measured
) -> list[_Part]:
    parts = [_Part(wires, measured) for wires in connected(program.wires, program.links)]
    part_of = {wire: part for part in parts for wire in part.wires}
    for operation in leaves(program.preparation):
        if operation.qubits:
            part_of[operation.qubits[0]].preparation.append(operation)
    for step, operations in enumerate(steps):
        for gate in leaves(operations):
            if gate.qubits and type(gate) is not Barrier:
                part_of[gate.qubits[0]].steps[step].append(gate)
    return [part for part in parts if part.kept]


def _with_ones(angles: Angles, members: slice) -> Array:
    """Return the `angles` of a tape."""
    own = angles.of(members)
    if not np.isfinite(own).all():
        with naming(members.start + int(np.isfinite(own).all(axis=1).argmin())):
            raise gate_not_finite()
    return np.ascontiguousarray(np.column_stack([np.ones(len(own)), own]))


def _snapshots(
    tapes: list[Tape], start: Array, angles: Array, threads: int | None
) -> Iterator[Array]:
    """Yield what each tape makes of a vector, for each row of the angles."""
    lanes = LANES if len(angles) > 1 else 1
    groups = -(-len(angles) // lanes)
    states = aligned_zeros(groups * len(start) * 2 * lanes, np.float64).reshape(groups, -1)
    states[:] = np.repeat(start.view(np.float64), lanes)
    for tape in tapes:
        snapshots = np.empty((len(angles), tape.snapshots, len(start)), np.complex128)

        def run(own: slice, tape: Tape = tape, snapshots: Array = snapshots) -> None:
            members = slice(own.start * lanes, own.stop * lanes)
            tape.run(states[own], lanes, angles[members], snapshots[members])

        each = costs.taped_gate(len(start), lanes) * len(tape)
        count = thread_count(threads, groups * each)
        step = max(1, min(int(_TASK_SECONDS / each), -(-groups // count)))
        run_on_threads(
            run, (slice(k, k + step) for k in range(0, groups, step)), lambda *_: None, count
        )
        yield snapshots


def swept_entropies(
    program: Program,
    steps: Sequence[Sequence[Operation]],
    measured: Measured,
    request: Request,
    angles: Angles,
    advance: Callable[[float], None],
) -> Array:
    """Return M_alpha or W_2 in nats, for each member, after each step, and for each order.

    Args:
        program: One that `can_be_swept`. The steps hold its operations, or the first of them.
        advance: Is told of each share of the work that is done.
    """
    total = np.zeros((angles.members, len(steps), len(request.alphas)))
    parts = _parts(program, steps, measured)
    for part in parts:
        if not (points := part.points(request)):
            advance(1 / len(parts))
            continue
        start = run_densely(part.preparation, part.wires, program.precision).array()
        room = max(1, _AMPLITUDES_PER_WINDOW // len(start))
        snapshots_at_once = min(len(points), max(1, room // min(angles.members or 1, 2 * LANES)))
        members_at_once = min(room // snapshots_at_once, _MOST_MEMBERS_PER_WINDOW)
        tapes = part.tapes(points, snapshots_at_once, angles.members)
        last_point = np.searchsorted(points, range(points[0], len(steps)), "right") - 1
        for first in range(0, angles.members, members_at_once):
            members, values = slice(first, first + members_at_once), []
            for snapshots in _snapshots(
                tapes, start, _with_ones(angles, members), request.settings.threads
            ):
                vectors = snapshots.reshape(-1, len(start))
                if (
                    part.has_only_ancillas_besides
                    and probabilities(vectors[:, 1 << part.kept :]).sum(axis=1).max() < CLEAN
                ):
                    vectors = vectors[:, : 1 << part.kept]
                own = entropies_of_vectors(vectors, part.kept, program.precision, request)
                values.append(own.reshape(*snapshots.shape[:2], -1))
                advance(len(vectors) / (angles.members * len(points) * len(parts)))
            total[members, points[0] :] += np.concatenate(values, axis=1)[:, last_point]
    return total
