"""Applying any operation to the entries of a vector or a density matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.mps.chain import contracted
from ...core.paulis import Pauli
from ...core.vectors import Array, qubit_count, subsystem_indices, xor_span
from ...gates.operations import (
    ChainPreparation,
    Channel,
    GaussianPreparation,
    Operation,
    Preparation,
    Rotation,
    Unitary,
    leaves,
)
from .gates import exponential_times
from .interface import cannot_take
from .tape import Tape, as_one_lane, fits_on_a_tape, index_with

# Gates are run when they add up to so many amplitudes, so that Ctrl-C need not wait long.
_AMPLITUDES_AT_ONCE, _MOST_GATES_AT_ONCE = 1 << 24, 1 << 12


class _Side(NamedTuple):
    """The index bit of each wire, among the rows or among the columns."""

    bits: dict[int, int]
    is_conjugate: bool


class Amplitudes:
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
        """Evolve by a gate, a preparation or a channel."""
        if type(operation) is Unitary or fits_on_a_tape(operation):
            for bits, is_conjugate in self._sides:
                self._tape.add(operation, bits, is_conjugate=is_conjugate)
            self._run_if_due()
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
        on = index_with(controls, values)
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
        rows, columns = (
            {k: bits[w] for k, w in enumerate(channel.qubits)} for bits, _ in self._sides
        )
        total = np.zeros_like(self._data)
        for weight, operations in channel.mixture.terms:
            term = Amplitudes(self._data * weight, rows, columns)
            for operation in leaves(operations):
                term.apply(operation)
            total += term.settled()
        self._data = total

    def apply_superoperator(self, matrix: Array, wires: Sequence[int]) -> None:
        """Multiply the flattened density matrix of some wires."""
        self._tape.add_matrix(matrix, [bits[w] for bits, _ in reversed(self._sides) for w in wires])
        self._run_if_due()

    def _run_if_due(self) -> None:
        if len(self._tape) > self._longest_tape:
            self.settled()


def columns_of(operations: Sequence[Operation], wires: Sequence[int], inputs: Array) -> Array:
    """Return some columns of the product of some gates on some wires. Their number is 2^k."""
    bits, product = qubit_count(inputs), np.zeros((1 << len(wires), len(inputs)), np.complex128)
    product[inputs, np.arange(len(inputs))] = 1
    amplitudes = Amplitudes(product.reshape(-1), {w: bits + k for k, w in enumerate(wires)}, None)
    for operation in operations:
        amplitudes.apply(operation)
    return amplitudes.settled().reshape(product.shape)


def matrix_of(operations: Sequence[Operation], wires: Sequence[int]) -> Array:
    """Return the whole product."""
    return columns_of(operations, wires, np.arange(1 << len(wires)))
