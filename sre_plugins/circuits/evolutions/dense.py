"""A state held as a vector or a density matrix."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.density import Density
from ...core.factor import Loss
from ...core.mps.chain import contracted
from ...core.paulis import Pauli
from ...core.rounding import Precision
from ...core.running.memory import require_room_for_state
from ...core.schmidt import Schmidt
from ...core.vectors import Array, probabilities, subsystem_indices, xor_span
from ...states.validation import checked
from ..matrices import WIDEST_DIAGONALISED, Matrix
from ..operations import (
    ChainPreparation,
    Channel,
    GaussianPreparation,
    Operation,
    Preparation,
    Projection,
    Rotation,
    Tableau,
    Unitary,
    leaves,
)
from .gates import exponential_times
from .interface import cannot_take
from .tape import Tape, apply_matrix, as_one_lane, fits_on_a_tape

# Gates are run when they add up to so many amplitudes, so that Ctrl-C need not wait long.
_AMPLITUDES_AT_ONCE, _MOST_GATES_AT_ONCE = 1 << 24, 1 << 12
# A channel on so few qubits is applied as one superoperator.
_WIDEST_SUPEROPERATOR = 2


class _Side(NamedTuple):
    """The index bit of each wire, among the rows or among the columns."""

    bits: dict[int, int]
    is_conjugate: bool


class _Amplitudes:
    """A flat array, some of whose index bits stand for wires.

    A density matrix has two sets of them: rows take an operator, and columns its conjugate.
    """

    def __init__(self, data: Array, rows: dict[int, int], columns: dict[int, int] | None) -> None:
        self._data, self._tape = data, Tape(data.size)
        self._longest_tape = min(_MOST_GATES_AT_ONCE, _AMPLITUDES_AT_ONCE // data.size)
        self._sides = [_Side(rows, is_conjugate=False)]
        if columns is not None:
            self._sides.append(_Side(columns, is_conjugate=True))

    def settled(self) -> Array:
        """Run the gates that wait, and return the array."""
        if len(self._tape):
            self._tape.run(as_one_lane(self._data))
            self._tape = Tape(self._data.size)
        return self._data

    def apply(self, operation: Operation) -> None:
        if type(operation) is Unitary or fits_on_a_tape(operation):
            for bits, is_conjugate in self._sides:
                self._tape.add(operation, bits, is_conjugate=is_conjugate)
            if len(self._tape) > self._longest_tape:
                self.settled()
            return
        self.settled()
        match operation:
            case Rotation():
                self._rotate(operation)
            case Preparation():
                self._prepare(operation.state, operation.qubits)
            case ChainPreparation():
                self._prepare(contracted(operation.tensors), operation.qubits)
            case GaussianPreparation():
                self.apply(operation.as_dense())
            case Channel():
                self._mix(operation)
            case _:
                raise cannot_take(operation)

    def _rotate(self, rotation: Rotation) -> None:
        values = rotation.controls
        controls, targets = rotation.qubits[: len(values)], rotation.qubits[len(values) :]
        for bits, conjugate in self._sides:
            # The conjugate of exp(-i c P) is exp(i c conj(P)), and conj(P) has i turned to -i.
            terms = [
                (-c, p._replace(phase=-p.phase % 4)) if conjugate else (c, p)
                for c, p in rotation.terms
            ]
            self._evolve(terms, [bits[w] for w in targets], [bits[w] for w in controls], values)

    def _evolve(
        self,
        terms: list[tuple[float, Pauli]],
        bits: list[int],
        controls: list[int],
        values: Sequence[int],
    ) -> None:
        """Apply an exponential to the amplitudes whose control bits hold their values."""
        free = [bit for bit in range(self._data.size.bit_length() - 1) if bit not in controls]
        on = sum(value << bit for bit, value in zip(controls, values, strict=True))
        chosen = xor_span((1 << bit for bit in free), on) if controls else slice(None)
        places = [free.index(bit) for bit in bits]
        terms = [(weight, pauli.spread(places)) for weight, pauli in terms]
        self._data[chosen] = exponential_times(terms, self._data[chosen])

    def _prepare(self, state: Array, wires: Sequence[int]) -> None:
        if len(self._sides) == 2 and state.ndim == 1:
            state = np.outer(state, state.conj())
        own = [bits[wire] for bits, _ in reversed(self._sides) for wire in wires]
        indices = subsystem_indices(own, self._data.size.bit_length() - 1)
        self._data[indices] = np.outer(state, self._data[indices[0]])

    def _mix(self, channel: Channel) -> None:
        size = len(channel.qubits)
        rows, columns = (
            {k: bits[w] for k, w in enumerate(channel.qubits)} for bits, _ in self._sides
        )
        if size > _WIDEST_SUPEROPERATOR or self._data.size <= 1 << 4 * size:
            self._data = _mixed(self._data, channel, rows, columns)
            return
        identity = np.eye(1 << 2 * size, dtype=np.complex128)
        own_rows, own_columns = (
            {k: start + k for k in range(size)} for start in (3 * size, 2 * size)
        )
        superoperator = _mixed(identity.reshape(-1), channel, own_rows, own_columns)
        bits = [*columns.values(), *rows.values()]
        apply_matrix(self._data, superoperator.reshape(identity.shape), bits)


def _mixed(data: Array, channel: Channel, rows: dict[int, int], columns: dict[int, int]) -> Array:
    total = np.zeros_like(data)
    for weight, operations in channel.terms:
        term = _Amplitudes(data * weight, rows, columns)
        for operation in leaves(operations):
            term.apply(operation)
        total += term.settled()
    return total


def passes_over_a_vector(operation: Operation) -> float:
    """Return about how many gates on one qubit would cost as much as an operation."""
    match operation:
        case Unitary():
            return max(1, len(operation.matrix.array) / 3)
        case Rotation() if len(operation.qubits) > WIDEST_DIAGONALISED and len(operation.terms) > 1:
            return len(operation.terms) * (20 + sum(abs(weight) for weight, _ in operation.terms))
        case Tableau():
            return len(operation.qubits) ** 2
    return 4


def matrix_of(operations: Sequence[Operation], wires: Sequence[int]) -> Array:
    """Return the product of some gates on some wires."""
    size = len(wires)
    product = np.eye(1 << size, dtype=np.complex128)
    amplitudes = _Amplitudes(product.reshape(-1), {w: size + k for k, w in enumerate(wires)}, None)
    for operation in operations:
        amplitudes.apply(operation)
    return amplitudes.settled().reshape(product.shape)


class Dense:
    """The `Evolution` that can run anything that fits in memory."""

    loss = Loss()

    def __init__(
        self, wires: Sequence[int], precision: Precision, *, mixed: bool, validate: bool
    ) -> None:
        size = len(wires)
        require_room_for_state(size, mixed=mixed)
        self._shape = (1 << size,) * (2 if mixed else 1)
        self._position = {wire: k for k, wire in enumerate(wires)}
        self._precision, self._validate = precision, validate
        data = np.zeros(math.prod(self._shape), np.complex128)
        data[0] = 1
        if mixed:  # the row index is the higher half of the bits
            rows = {wire: size + k for wire, k in self._position.items()}
            self._amplitudes = _Amplitudes(data, rows, columns=self._position)
        else:
            self._amplitudes = _Amplitudes(data, self._position, columns=None)

    def array(self) -> Array:
        """Return the vector or the density matrix. It is valid until the next `apply`."""
        return self._amplitudes.settled().reshape(self._shape)

    def _weights(self, wire: int) -> Array:
        array = self.array()
        weights = probabilities(array) if array.ndim == 1 else array.diagonal().real
        return np.asarray(weights.reshape(-1, 2, 1 << self._position[wire]).sum(axis=(0, 2)))

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        if isinstance(operation, Projection):
            projector, outcome = np.zeros((2, 2), np.complex128), operation.outcome
            projector[outcome, outcome] = self._weights(operation.qubits[0])[outcome] ** -0.5
            operation = Unitary(operation.name, operation.qubits, Matrix(projector))
        self._amplitudes.apply(operation)

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        weights = self._weights(wire)
        return float(weights[1] / weights.sum())

    def factors(self, wires: Sequence[int] | None) -> list[Density]:
        """Return the state of some wires, or of all for None, in one piece."""
        return [self.reduced(list(self._position) if wires is None else wires)]

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        state = checked(self.array(), self._validate, precision=self._precision)
        return state.subsystem([self._position[wire] for wire in wires])

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of a pure state."""
        state, side = self.reduced(list(self._position)), [self._position[wire] for wire in wires]
        return [Schmidt.of_vector(state.data, side, state.precision)]
