"""The exact entropies of a small circuit, after many steps and for many sets of angles.

Each connected part is written on a tape once. A window of members and points is then run in
compiled code and measured together, so Python does nothing for each member or each point.
A part with noise runs as its flattened density matrix, with the row in the higher half of the bits.
"""

import abc
import collections
import math
import operator
from collections.abc import Callable, Iterator, Sequence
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
from ..gates.operations import Barrier, Operation, leaves
from ..states.batches import entropies_of_matrices, entropies_of_vectors, naming
from ..states.request import Request
from ..states.source import Source
from .evolutions.tape import Tape
from .evolutions.transfer import Transfer, fused_transfers
from .final_state import run_densely
from .program import Measured, Program, connected
from .simulation import CLEAN

# What a window's snapshots may hold, which keeps them in the cache and Ctrl-C quick.
_AMPLITUDES_PER_WINDOW = 1 << 19
_MOST_MEMBERS_PER_WINDOW, _TASK_SECONDS = 1 << 13, 0.02
_IS_CLIFFORD = operator.attrgetter("is_clifford")


class Angles(NamedTuple):
    """The members of a sweep.

    Attributes:
        of: Returns a row for each of some members, with the columns that `SweptRotation`s number.
        gradients: Turns some members' derivatives by those columns into those by the parameters.
    """

    members: int = 1
    of: Callable[[slice], Array] = lambda members: np.empty((1, 0))
    gradients: Callable[[slice, Array], Array] = lambda members, slopes: slopes


class Sweep(abc.ABC):
    """One circuit at many sets of parameter values: a batch whose members are bound in turn.

    Attributes:
        sets: The shape of the sets, as they were given.
    """

    sets: tuple[int, ...]

    def __len__(self) -> int:
        return math.prod(self.sets)

    @abc.abstractmethod
    def __iter__(self) -> Iterator[object]:
        """Yield the bound circuits."""

    @abc.abstractmethod
    def read(self, noise: object, *, from_zero: bool = True) -> tuple[Program, Angles] | None:
        """Return one program for all members, and their angles, or None if each must be bound."""


def _gates_in(operations: Sequence[Operation]) -> list[Operation]:
    return [gate for gate in leaves(operations) if gate.qubits and type(gate) is not Barrier]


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
            # Clifford gates change a subsystem's purity, and its entropy once there is any magic.
            cliffords_matter = not is_whole and (points or request.needs_purity)
            may_change = gates and (cliffords_matter or not all(map(_IS_CLIFFORD, gates)))
            if may_change and step not in points[:1]:
                points.append(step)
        return points

    def start(self, precision: Precision) -> Array:
        """Return the flat state that its preparation makes."""
        state = run_densely(self.preparation, self.wires, precision).array()
        if self.is_mixed and state.ndim == 1:
            state = np.outer(state, state.conj())
        return state.reshape(-1)

    def write(self, gates: Sequence[Operation], tape: Tape) -> None:
        """Add some of its gates and channels to a tape."""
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
            self.write(gates, tapes[-1])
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


def angle_table(angles: Angles, members: slice) -> Array:
    """Return a row for each member. Column 0 holds 1, which a tape's fixed angles multiply."""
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


def taped_states(
    program: Program, steps: Sequence[Sequence[Operation]], request: Request
) -> Iterator[Source]:
    """Yield the state of all wires after each step, as an array of its own."""
    part = TapedPart(program.wires, Measured(program.wires), program.is_mixed)
    part.preparation = _gates_in(program.preparation)
    part.steps.update(enumerate(map(_gates_in, steps)))
    start, size = part.start(program.precision), program.num_qubits
    tapes = part.tapes(list(part.steps), max(1, _AMPLITUDES_PER_WINDOW // len(start)), len(start))
    shape = (-1, *[1 << size] * (2 if part.is_mixed else 1))
    for snapshots in _snapshots(tapes, start, np.ones((1, 1)), request.settings.threads):
        for state in snapshots.reshape(shape).astype(program.precision.complex, copy=False):
            yield Source(size, state.view, part.is_mixed, keeps_norm=True)


class TapedParts:
    """The parts of a program that hold some measured wires.

    Args:
        steps: They hold the program's operations, or the first of them.
    """

    def __init__(
        self,
        program: Program,
        steps: Sequence[Sequence[Operation]],
        measured: Measured,
        request: Request,
    ) -> None:
        self.measured, self._request = measured, request
        self._precision, self._steps = program.precision, len(steps)
        parts = [
            TapedPart(wires, measured, not program.noisy_wires.isdisjoint(wires))
            for wires in connected(program.wires, program.links)
        ]
        part_of = {wire: part for part in parts for wire in part.wires}
        for operation in _gates_in(program.preparation):
            part_of[operation.qubits[0]].preparation.append(operation)
        for step, operations in enumerate(steps):
            for gate in _gates_in(operations):
                part_of[gate.qubits[0]].steps[step].append(gate)
        self.points = {part: own for part in parts if part.kept and (own := part.points(request))}

    def seconds(self, members: int) -> float:
        """Return about what `entropies` costs for so many members."""
        lanes, total = LANES if members > 1 else 1, 0.0
        for part, points in self.points.items():
            gates = sum(map(len, part.steps.values())) * (2 if part.is_mixed else 1)
            amplitudes = 1 << len(part.wires) * (2 if part.is_mixed else 1)
            total += gates * (
                costs.PLAIN_GATE + costs.taped_gate(amplitudes, lanes) * members / lanes
            )
            is_pure = part.has_only_ancillas_besides and not part.is_mixed
            total += (
                members
                * len(points)
                * costs.batch_member(1 << part.kept, is_pure=is_pure, in_lanes=True)
            )
        return total

    def _add(
        self, part: TapedPart, total: Array, angles: Angles, advance: Callable[[float], None]
    ) -> Iterator[int]:
        """Add one part's entropies, and yield for how many steps all members have them."""
        request, members, points = self._request, angles.members, self.points[part]
        start = part.start(self._precision)
        room = max(1, _AMPLITUDES_PER_WINDOW // len(start))
        snapshots_at_once = min(len(points), max(1, room // min(members or 1, 2 * LANES)))
        members_at_once = min(room // snapshots_at_once, _MOST_MEMBERS_PER_WINDOW)
        tapes = part.tapes(points, snapshots_at_once, members * len(start))
        edges = [*points, self._steps]  # each point's value holds until the next
        for first in range(0, members, members_at_once):
            window, done = slice(first, first + members_at_once), 0
            table = angle_table(angles, window)
            for snapshots in _snapshots(tapes, start, table, request.settings.threads):
                own = part.entropies(snapshots.reshape(-1, len(start)), self._precision, request)
                own_edges = edges[done : done + snapshots.shape[1] + 1]
                values = own.reshape(*snapshots.shape[:2], -1).repeat(np.diff(own_edges), axis=1)
                total[window, own_edges[0] : own_edges[-1]] += values
                done += snapshots.shape[1]
                advance(len(own) / (members * len(points) * len(self.points)))
                if window.stop >= members:
                    yield own_edges[-1]

    def fill(self, total: Array, angles: Angles, advance: Callable[[float], None]) -> Iterator[int]:
        """Do as `entropies` into an array of zeros, and yield how many steps are finished."""
        running = {self._add(part, total, angles, advance): 0 for part in self.points}
        while running:
            last = min(running, key=running.__getitem__)
            running[last] = next(last, self._steps)
            if running[last] == self._steps:
                del running[last]
            yield min(running.values(), default=self._steps)
        if not self.points:
            advance(1)
            yield self._steps

    def entropies(self, angles: Angles, advance: Callable[[float], None]) -> Array:
        """Return M_alpha or W_2 in nats, for each member, after each step, and for each order.

        Args:
            advance: Is told of each share of the work that is done.
        """
        total = np.zeros((angles.members, self._steps, len(self._request.alphas)))
        for _ in self.fill(total, angles, advance):
            pass
        return total
