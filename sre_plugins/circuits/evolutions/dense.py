"""A state held as a vector or a density matrix."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ...core.density import Density
from ...core.factor import Loss
from ...core.pairs import Advance, Pairs, dense_pairs
from ...core.pauli_basis import superoperator_of
from ...core.rounding import Precision
from ...core.running.memory import require_room_for_state
from ...core.schmidt import Schmidt
from ...core.strings.dense import DenseStrings
from ...core.strings.spectrum import Spectrum
from ...core.vectors import Array, probabilities
from ...gates.matrices import WIDEST_DIAGONALISED, Matrix
from ...gates.operations import (
    Operation,
    Projection,
    Rotation,
    Tableau,
    Unitary,
)
from ...states.validation import checked
from .amplitudes import Amplitudes
from .transfer import Transfer, fused_transfers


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
        self._waiting: list[Operation] = []  # a matrix's gates, until they are fused

    @functools.cached_property
    def _amplitudes(self) -> Amplitudes:
        """Made at the first gate, which a method that loses the contest never comes to."""
        data = np.zeros(math.prod(self._shape), np.complex128)
        data[0] = 1
        if len(self._shape) == 1:
            return Amplitudes(data, self._position, columns=None)
        # The row index is the higher half of the bits.
        rows = {wire: len(self._position) + k for wire, k in self._position.items()}
        return Amplitudes(data, rows, columns=self._position)

    def array(self) -> Array:
        """Return the vector or the density matrix. It is valid until the next `apply`."""
        waiting, self._waiting = self._waiting, []
        for operation in fused_transfers(waiting):
            if isinstance(operation, Transfer):
                matrix = superoperator_of(operation.matrix)
                self._amplitudes.apply_superoperator(matrix, operation.qubits)
            else:
                self._amplitudes.apply(operation)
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
        if len(self._shape) == 2:
            self._waiting.append(operation)
        else:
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
        """Return the Schmidt values."""
        state, side = self.reduced(list(self._position)), [self._position[wire] for wire in wires]
        return [Schmidt.of_state(state, side)]

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        state = self.reduced(list(self._position))
        return dense_pairs(state, [self._position[wire] for wire in wires], advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires."""
        return Spectrum.of(DenseStrings(self.reduced(wires)))
