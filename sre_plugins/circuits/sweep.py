"""The exact entropies of a small circuit, after many steps and for many sets of angles.

Each connected part is written on a tape once. A window of members and points is then run in
compiled code and measured together, so Python does nothing for each member or each point.
A part with noise runs as its flattened density matrix, with the row in the higher half of the bits.
"""

import collections
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..core import costs
from ..core.kernel.lanes import LANES
from ..core.kernel.transform import aligned_zeros
from ..core.pauli_basis import superoperator_of
from ..core.rounding import Precision
from ..core.running.threads import run_on_threads, thread_count
from ..core.vectors import Array, probabilities
from ..errors import gate_not_finite
from ..gates.operations import Barrier, Channel, Operation, is_mixing, keeps_norm, leaves
from ..states.batches import entropies_of_matrices, entropies_of_vectors, naming
from ..states.request import AUTOMATIC, STATEVECTOR, Request
from .evolutions.tape import Tape, fits_on_a_tape
from .evolutions.transfer import Transfer, fused_transfers, has_transfer_matrix
from .final_state import run_densely
from .planner import LARGEST_PLAIN_VECTOR
from .program import Program, connected
from .simulation import CLEAN

# What a window's snapshots may hold, which keeps them in the cache and Ctrl-C quick.
_AMPLITUDES_PER_WINDOW = 1 << 19
_MOST_MEMBERS_PER_WINDOW, _TASK_SECONDS = 1 << 13, 0.02
# A wider density matrix gains more from binding its angles, and then fusing all of its gates.
_WIDEST_NOISY_PART = 8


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


def _noisy_wires(program: Program) -> set[int]:
    if not program.is_mixed:
        return set()
    return {wire for op in program.leaves if is_mixing(op) for wire in op.qubits}


def _is_ordinary(operation: Operation) -> bool:
    if type(operation) is Channel:
        # A negative weight can make a matrix that is no state, and nothing here would check that.
        is_physical = all(weight >= 0 for weight, _ in operation.mixture.terms)
        return is_physical and has_transfer_matrix(operation, widest=2)
    return type(operation) is Barrier or fits_on_a_tape(operation)


def can_be_swept(program: Program, request: Request) -> bool:
    """Tell whether a request is exact, and its circuit has only small parts of ordinary gates."""
    if request.goal or request.method not in (AUTOMATIC, STATEVECTOR) or not program.is_straight:
        return False
    if not program.has_only_unitary_matrices and not (
        all(map(_is_ordinary, leaves(program.operations))) and all(map(keeps_norm, program.leaves))
    ):
        return False
    noisy = _noisy_wires(program)
    for wires in connected(program.wires, program.links):
        widest = LARGEST_PLAIN_VECTOR if noisy.isdisjoint(wires) else _WIDEST_NOISY_PART
        if len(wires) > min(widest, request.settings.max_qubits):
            return False
    return True


class TapedPart:
    """One connected part, with its measured wires on the lowest bits.

    Attributes:
        steps: Its gates in each step that has any. Step 0 is there in any case.
    """

    def __init__(self, wires: list[int], measured: Measured, is_mixed: bool) -> None:
        self.is_mixed = is_mixed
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

    def start(self, precision: Precision) -> Array:
        """Return the flat state that its preparation makes."""
        state = run_densely(self.preparation, self.wires, precision).array()
        if self.is_mixed and state.ndim == 1:
            state = np.outer(state, state.conj())
        return state.reshape(-1)

    def _write(self, gates: list[Operation], tape: Tape) -> None:
        low = {wire: bit for bit, wire in enumerate(self.wires)}
        if not self.is_mixed:
            for gate in gates:
                tape.add(gate, low)
            return
        high = {wire: bit + len(low) for wire, bit in low.items()}
        for gate in fused_transfers(gates):
            if isinstance(gate, Transfer):
                bits = [half[wire] for half in (low, high) for wire in gate.qubits]
                tape.add_matrix(superoperator_of(gate.matrix), bits)
            else:
                tape.add(gate, high)
                tape.add(gate, low, is_conjugate=True)

    def tapes(self, points: list[int], most_snapshots: int, amplitudes: int) -> list[Tape]:
        """Write the gates on tapes that run one after the other, on so many amplitudes in all."""
        tapes, wanted = [Tape(amplitudes)], set(points)
        for step, gates in self.steps.items():
            if step > points[-1]:
                break
            if tapes[-1].snapshots == most_snapshots:
                tapes.append(Tape(amplitudes))
            self._write(gates, tapes[-1])
            if step in wanted:
                tapes[-1].add_snapshot()
        return tapes

    def entropies(self, states: Array, precision: Precision, request: Request) -> Array:
        """Return a row of results for each row of a flat state."""
        kept, others = 1 << self.kept, 1 << len(self.wires) - self.kept
        if self.is_mixed:
            matrices = np.einsum("maiaj->mij", states.reshape(-1, others, kept, others, kept))
            return entropies_of_matrices(np.ascontiguousarray(matrices), precision, request)
        if self.has_only_ancillas_besides and probabilities(states[:, kept:]).sum(1).max() < CLEAN:
            states = states[:, :kept]
        return entropies_of_vectors(states, self.kept, precision, request)


def _parts(
    program: Program, steps: Sequence[Sequence[Operation]], measured: Measured
) -> list[TapedPart]:
    noisy, groups = _noisy_wires(program), connected(program.wires, program.links)
    parts = [TapedPart(wires, measured, not noisy.isdisjoint(wires)) for wires in groups]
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
        start = part.start(program.precision)
        room = max(1, _AMPLITUDES_PER_WINDOW // len(start))
        snapshots_at_once = min(len(points), max(1, room // min(angles.members or 1, 2 * LANES)))
        members_at_once = min(room // snapshots_at_once, _MOST_MEMBERS_PER_WINDOW)
        tapes = part.tapes(points, snapshots_at_once, angles.members * len(start))
        last_point = np.searchsorted(points, range(points[0], len(steps)), "right") - 1
        for first in range(0, angles.members, members_at_once):
            members, values = slice(first, first + members_at_once), []
            for snapshots in _snapshots(
                tapes, start, _with_ones(angles, members), request.settings.threads
            ):
                own = part.entropies(snapshots.reshape(-1, len(start)), program.precision, request)
                values.append(own.reshape(*snapshots.shape[:2], -1))
                advance(len(own) / (angles.members * len(points) * len(parts)))
            total[members, points[0] :] += np.concatenate(values, axis=1)[:, last_point]
    return total
