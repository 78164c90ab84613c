"""A list of gates in the form that compiled code runs, on one state or on many at once.

A state is an array of floats: for each basis state, the real parts of `lanes` members and then
their imaginary parts. With one lane that is a plain complex128 vector. With a register's worth of
lanes, each member of a sweep has its own angles, and even two qubits keep the whole CPU busy.
"""

import array
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...core.kernel.bits import count_ones
from ...core.kernel.compiler.jit import helper, kernel
from ...core.kernel.compiler.simd import Memory, Sum, Value, cases, emitted, loop
from ...core.kernel.lanes import LANES
from ...core.vectors import Array
from ...gates.matrices import WIDEST_DIAGONALISED, exponential_matrix
from ...gates.operations import Operation, Rotation, SweptRotation, Tableau, Unitary
from ..modifiers import moved

# A row of a tape has its kind, how many of the tape's bits are its own, and which of its controls
# must be 1. Up to three more numbers follow:
#   a matrix: how many of its bits are controls;
#   a rotation about X^x Z^z, whose bits are all controls: x, z, and its column of the angles;
#   a snapshot: the number of its point.
_MATRIX, _ROTATION, _SNAPSHOT = range(3)
_ROW_LENGTH = 6
# What a rotation adds to an amplitude, times the sine: i times itself, i times its partner, or its
# partner with a sign.
_DIAGONAL, _IMAGINARY, _REAL = range(3)
_WIDEST_UNROLLED, _ROWS_AT_ONCE = 2, 4

_NO_ANGLES, _NO_SNAPSHOTS = np.ones((1, 1)), np.empty((1, 0, 0), np.complex128)


@emitted
def _multiply(
    state: Memory,
    lanes: Value,
    entries: Memory,
    start: Value,
    width: Value,
    t: Value,
    low: Value,
    high: Value,
) -> None:
    """Multiply the amplitudes at t, t + low, t + high and t + low + high, or the first of them."""
    for count in cases(lanes, (1, LANES)):
        memory, matrix = state.with_lanes(count), entries.with_lanes(count)
        for qubits in cases(width, range(_WIDEST_UNROLLED + 1)):
            places = [each * (2 * count) for each in (t, t + low, t + high, t + low + high)][
                : 1 << qubits
            ]
            before = [(memory.load(at), memory.load(at + count)) for at in places]
            for row, at in enumerate(places):
                real = imaginary = before[0][0].like(-0.0)
                for column, (re, im) in enumerate(before):
                    entry = start + 2 * (row * len(places) + column)
                    a, b = matrix.broadcast(entry), matrix.broadcast(entry + 1)
                    real = a.times_plus(re, (-b).times_plus(im, real))
                    imaginary = a.times_plus(im, b.times_plus(re, imaginary))
                memory.store(at, real)
                memory.store(at + count, imaginary)


def _turning(memory: Memory, form: int, t: Value, x: Value) -> list[tuple[Value, Value, Value]]:
    """Return each place that a rotation changes, its value, and what it adds times the sine."""
    count = memory.lanes
    own, partner = t * (2 * count), (t ^ x) * (2 * count)
    a, b, c, d = (memory.load(at) for at in (own, own + count, partner, partner + count))
    if form == _REAL:
        return [(own, a, -c), (own + count, b, -d), (partner, c, a), (partner + count, d, b)]
    added = [(own, a, -d), (own + count, b, c), (partner, c, -b), (partner + count, d, a)]
    return added[:2] if form == _DIAGONAL else added


@emitted
def _turn(
    state: Memory,
    lanes: Value,
    trigonometry: Memory,
    form: Value,
    t: Value,
    x: Value,
    is_odd: Value,
) -> None:
    """Rotate the amplitudes at t and t ^ x, given the cosines, the sines and their negatives."""
    for count in cases(lanes, (1, LANES)):
        memory, table = state.with_lanes(count), trigonometry.with_lanes(count)
        cosine, sine = table.load(t.like(0)), table.load((is_odd + 1) * count)
        for chosen in cases(form, (_DIAGONAL, _IMAGINARY, _REAL)):
            for at, old, other in _turning(memory, chosen, t, x):
                memory.store(at, other.times_plus(sine, old * cosine))


@emitted
def _add_slope(
    state: Memory,
    lanes: Value,
    sums: Memory,
    form: Value,
    t: Value,
    x: Value,
    is_odd: Value,
    half: Value,
) -> None:
    """Add what the rotation adds at t and t ^ x, times the numbers `half` further on, to a sum."""
    for count in cases(lanes, (1, LANES)):
        memory, own, place = state.with_lanes(count), sums.with_lanes(count), is_odd * count
        for chosen in cases(form, (_DIAGONAL, _IMAGINARY, _REAL)):
            first, *others = (
                other * memory.load(at + half) for at, _, other in _turning(memory, chosen, t, x)
            )
            own.store(place, own.load(place) + sum(others, first))


class _Arrays(NamedTuple):
    """A tape for the kernel. `factors` scales the angle of each rotation."""

    rows: Array
    factors: Array
    bits: Array
    entries: Array


@emitted
def _multiply_gathered(entries: Memory, size: Value, before: Memory, after: Memory) -> None:
    """Multiply a register's worth of vectors, which are laid out as the members of a state are."""
    for first in loop(0, size, _ROWS_AT_ONCE):
        sums = [(Sum(before), Sum(before)) for _ in range(_ROWS_AT_ONCE)]
        for column in loop(0, size, 1):
            re, im = before.load(column * (2 * LANES)), before.load(column * (2 * LANES) + LANES)
            for row, (real, imaginary) in enumerate(sums):
                entry = ((first + row) * size + column) * 2
                a, b = entries.broadcast(entry), entries.broadcast(entry + 1)
                real.add_product(re, a)
                imaginary.add_product(im, a)
                real.add_product(-im, b)
                imaginary.add_product(re, b)
        for row, (real, imaginary) in enumerate(sums):
            after.store((first + row) * (2 * LANES), real.vector())
            after.store((first + row) * (2 * LANES) + LANES, imaginary.vector())


@helper
def _multiply_wide(
    state: Array,
    lanes: int,
    entries: Array,
    bits: Array,
    skipped: int,
    ones: int,
    room: Array,
    places: Array,
) -> None:
    """Apply a matrix on three bits or more. One member alone fills a register with several t."""
    size, stride = 1 << bits.size, 2 * LANES
    before, after = room[: size * stride], room[size * stride :]
    starts, offsets = places[:LANES], places[LANES:]
    offsets[0] = 0
    for k in range(bits.size):
        for index in range(1 << k):
            offsets[(1 << k) + index] = offsets[index] + 2 * lanes * (1 << bits[k])
    t = 0
    while 2 * lanes * t < state.size:
        filled = 0
        while filled < LANES and 2 * lanes * t < state.size:
            for lane in range(lanes):
                starts[filled + lane] = 2 * lanes * (t | ones) + lane
            filled += lanes
            t = ((t | skipped) + 1) & ~skipped
        for index in range(size):
            for k in range(filled):
                at, own = np.uint64(starts[k] + offsets[index]), np.uint64(index * stride + k)
                before[own] = state[at]
                before[own + np.uint64(LANES)] = state[at + np.uint64(lanes)]
        _multiply_gathered(entries, size, before, after)
        for index in range(size):
            for k in range(filled):
                at, own = np.uint64(starts[k] + offsets[index]), np.uint64(index * stride + k)
                state[at] = after[own]
                state[at + np.uint64(lanes)] = after[own + np.uint64(LANES)]


@kernel
def _run(
    rows: Array,
    factors: Array,
    bits: Array,
    entries: Array,
    states: Array,
    lanes: int,
    angles: Array,
    room: Array,
    places: Array | None,
    snapshots: Array,
    slopes: Array | None,
) -> None:
    """Run a tape on each row of `states`, which holds `lanes` members.

    Only wide matrices need `places`. Numba compiles no branch for an argument that is None.
    """
    size = states.shape[1] // (2 * lanes)
    for group in range(len(states)):
        state, first = states[group], group * lanes
        members = min(lanes, len(angles) - first)
        next_bit = next_entry = next_factor = 0
        for row in range(len(rows)):
            kind, ones, t = rows[row, 0], rows[row, 2], 0
            skipped = int(np.int64(0))  # for a plain 0, Numba would compile the helper twice
            own = bits[next_bit : next_bit + rows[row, 1]]
            next_bit += own.size
            for bit in own:
                skipped |= 1 << bit
            if kind == _MATRIX:
                own, start = own[rows[row, 3] :], next_entry
                width = own.size
                low, high = 1 << own[0] if width else 0, 1 << own[1] if width > 1 else 0
                next_entry += 2 << 2 * width
                if places is not None and width > _WIDEST_UNROLLED:
                    _multiply_wide(state, lanes, entries[start:], own, skipped, ones, room, places)
                    continue
                while t < size:
                    _multiply(state, lanes, entries, start, width, t | ones, low, high)
                    t = ((t | skipped) + 1) & ~skipped
            elif kind == _ROTATION:
                x, z, column = rows[row, 3], rows[row, 4], rows[row, 5]
                skipped |= x & -x
                next_factor += 1
                form = _DIAGONAL if x == 0 else _REAL if count_ones(x & z) & 1 else _IMAGINARY
                if slopes is not None and column:
                    for k in range(2 * lanes):
                        room[k] = 0
                    while 2 * t < size:
                        is_odd = count_ones(t & z) & 1
                        _add_slope(state, lanes, room, form, t | ones, x, is_odd, size * lanes)
                        t = ((t | skipped) + 1) & ~skipped
                    for lane in range(members):
                        slope = factors[next_factor - 1] * (room[lane] - room[lanes + lane])
                        slopes[first + lane, column] += slope
                    t = 0
                for lane in range(members):
                    angle = factors[next_factor - 1] * angles[first + lane, column]
                    sine = math.sin(angle)
                    room[lane], room[lanes + lane], room[2 * lanes + lane] = (
                        math.cos(angle),
                        sine,
                        -sine,
                    )
                while t < size:
                    _turn(state, lanes, room, form, t | ones, x, count_ones(t & z) & 1)
                    t = ((t | skipped) + 1) & ~skipped
            else:
                for lane in range(members):
                    out = snapshots[first + lane, rows[row, 3]]
                    for t in range(size):
                        out[t] = complex(
                            state[2 * lanes * t + lane], state[2 * lanes * t + lanes + lane]
                        )


def fits_on_a_tape(operation: Operation) -> bool:
    """Tell whether one of `leaves` is an ordinary gate."""
    if isinstance(operation, Rotation):
        targets = len(operation.qubits) - len(operation.controls)
        return len(operation.terms) == 1 or targets <= WIDEST_DIAGONALISED
    return isinstance(operation, Unitary | SweptRotation | Tableau)


class Tape:
    """Gates that wait to be run. They act on the bits of an amplitude's index.

    Args:
        amplitudes: How many it will act on in all, which tells how much preparing is worth it.
    """

    def __init__(self, amplitudes: int) -> None:
        self._finds_controls = amplitudes >= 1 << 13
        self._rows: list[int] = []
        self._factors: list[float] = []
        self._bits: list[int] = []
        self._matrices: list[Array] = []
        self.snapshots = 0
        self._arrays: _Arrays | None = None

    def __len__(self) -> int:
        return len(self._rows) // _ROW_LENGTH

    def add_matrix(self, matrix: Array, bits: Sequence[int], values: Sequence[int] = ()) -> None:
        """Add a C-ordered complex128 matrix, which acts where the first bits hold `values`."""
        ones = index_with(bits, values) if values else 0
        self._rows += _MATRIX, len(bits), ones, len(values), 0, 0
        self._bits += bits
        self._matrices.append(matrix)

    def add(
        self, gate: Operation, bit_of: Mapping[int, int], *, is_conjugate: bool = False
    ) -> None:
        """Add a gate that `fits_on_a_tape`, or its complex conjugate."""
        if isinstance(gate, Unitary):
            matrix, wires, values = gate.matrix, gate.qubits, gate.controls
            if self._finds_controls:
                controls, more, targets, matrix = matrix.controlled
                given, rest = wires[: len(values)], wires[len(values) :]
                wires, values = (*given, *(rest[k] for k in controls + targets)), values + more
            entries = matrix.array.conj() if is_conjugate else matrix.array
            self.add_matrix(entries, [bit_of[wire] for wire in wires], values)
        elif isinstance(gate, Rotation | SweptRotation):
            self._add_rotation(gate, [bit_of[wire] for wire in gate.qubits], is_conjugate)
        elif isinstance(gate, Tableau):
            for part in moved(gate.gates(), gate.qubits):
                self.add(part, bit_of, is_conjugate=is_conjugate)

    def _add_rotation(
        self, gate: Rotation | SweptRotation, bits: list[int], is_conjugate: bool
    ) -> None:
        values, targets = gate.controls, bits[len(gate.controls) :]
        if isinstance(gate, SweptRotation):
            factor, axis, column = gate.factor, gate.axis, 1 + gate.column
        elif len(gate.terms) == 1:
            [(factor, axis)], column = gate.terms, 0
        else:
            matrix = exponential_matrix(gate.terms, len(targets))
            self.add_matrix(matrix.conj() if is_conjugate else matrix, bits, values)
            return
        x, z, phase = axis.spread(targets)
        # The sine's coefficient is -i times the string's own power of i.
        power = (3 + phase) * (-1 if is_conjugate else 1) % 4
        self._bits += bits[: len(values)]
        self._rows += _ROTATION, len(values), index_with(bits, values), x, z, column
        self._factors.append(-factor if power >= 2 else factor)

    def add_snapshot(self) -> None:
        """Copy the state out at this point."""
        self._rows += _SNAPSHOT, 0, 0, self.snapshots, 0, 0
        self.snapshots += 1

    def run(
        self,
        states: Array,
        lanes: int = 1,
        angles: Array = _NO_ANGLES,
        snapshots: Array = _NO_SNAPSHOTS,
        slopes: Array | None = None,
    ) -> None:
        """Evolve states in place. After this, nothing more can be added.

        Args:
            states: A row of floats for each `lanes` members.
            angles: For each member, a 1 and then the angles that `SweptRotation`s number.
            snapshots: Receives a vector for each member and each snapshot.
            slopes: If given, each state is a vector u followed by another, v. Each swept rotation
                then adds Re <v| du/d(angle)> at its own place in the tape to that angle's entry.
        """
        if self._arrays is None:
            entries = np.frombuffer(bytearray().join(self._matrices))  # type: ignore[arg-type]
            rows = np.frombuffer(array.array("q", self._rows), np.int64).reshape(-1, _ROW_LENGTH)
            self._arrays = _Arrays(
                rows,
                np.array(self._factors, float),
                np.array(self._bits, np.int64),
                entries,
            )
        size = max(map(len, self._matrices), default=1)
        room = np.zeros(4 * LANES * size)
        places = np.zeros(LANES + size, np.int64) if size > 1 << _WIDEST_UNROLLED else None
        _run(*self._arrays, states, lanes, angles, room, places, snapshots, slopes)


def index_with(bits: Sequence[int], values: Sequence[int]) -> int:
    """Return the index whose first few `bits` hold some values, and whose others are 0."""
    return sum(value << bit for bit, value in zip(bits, values, strict=False))


def as_one_lane(vector: Array) -> Array:
    """Return a C-ordered complex128 array as the `states` of one member."""
    return vector.reshape(1, -1).view(np.float64)


def apply_matrix(state: Array, matrix: Array, bits: Sequence[int]) -> None:
    """Multiply a vector in place. The first bit is the matrix's lowest."""
    tape = Tape(0)
    tape.add_matrix(np.ascontiguousarray(matrix, np.complex128), bits)
    tape.run(as_one_lane(state))


def vector_after(gates: Sequence[Operation], wires: Sequence[int]) -> Array:
    """Return what some gates make of |0...0>, with the first wire as the lowest bit."""
    vector = np.zeros(1 << len(wires), np.complex128)
    vector[0] = 1
    tape, bit_of = Tape(len(vector)), {wire: bit for bit, wire in enumerate(wires)}
    for gate in gates:
        tape.add(gate, bit_of)
    tape.run(as_one_lane(vector))
    return vector
