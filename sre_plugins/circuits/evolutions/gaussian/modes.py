"""A covariance matrix and a frame for each wire, evolved gate by gate."""

import cmath
import copy
import math
from collections.abc import Sequence

import numpy as np

from ....core.density import Density
from ....core.gaussian import covariance as gaussian
from ....core.gaussian.register import Register
from ....core.rounding import Precision
from ....core.vectors import Array
from ...matrices import PAULI_X
from ...operations import GaussianPreparation, Operation, Projection, Rotation, Unitary
from ...paulis import Pauli, set_bits
from ..chain.rewriting import is_pair_gate
from ..gates import apply_matrix
from ..interface import UnsuitedError, cannot_take
from .matchgates import (
    ROUNDING,
    as_bilinear,
    bloch_vector,
    cached_matchgate,
    clifford_frame,
    in_frame,
)


class Modes:
    """The state of some wires in rising order.

    Args:
        frames: That of each wire.
        in_plus: The wires whose qubit is |+> in its frame. The others are |0>.
    """

    def __init__(
        self, frames: dict[int, Array], in_plus: Sequence[int], precision: Precision
    ) -> None:
        self._frames, self._precision, self._has_extra_mode = frames, precision, bool(in_plus)
        self._qubit_of = {wire: qubit for qubit, wire in enumerate(sorted(frames))}
        first_mode = 1 if in_plus else 0
        self._mode_of = {wire: first_mode + qubit for wire, qubit in self._qubit_of.items()}
        self._count = first_mode + len(frames)
        cat = [0, *sorted(self._mode_of[wire] for wire in in_plus)] if in_plus else []
        self._covariance = gaussian.product_state(self._count, cat)
        self._is_even = (
            True  # whether the parity is definite, in which case the frames make it even
        )

    def copy(self) -> "Modes":
        """Return a state that can be evolved on its own."""
        other = copy.copy(self)
        other._frames, other._covariance = dict(self._frames), self._covariance.copy()
        return other

    def _rotate(self, operators: list[int], rotation: Array) -> None:
        covariance = self._covariance
        covariance[operators] = rotation @ covariance[operators]
        covariance[:, operators] = covariance[:, operators] @ rotation.T

    def _straighten(self, wire: int) -> bool:
        """Make a frame Clifford, if it differs from one by a rotation about Z."""
        frame = self._frames[wire]
        if (exact := clifford_frame(frame, self._precision)) is None:
            return False
        phases = (exact.conj().T @ frame).diagonal()
        if angle := cmath.phase(phases[1] / phases[0]):
            cosine, sine = math.cos(angle), math.sin(angle)
            own = gaussian.majoranas([self._mode_of[wire]])
            self._rotate(own, np.array([[cosine, -sine], [sine, cosine]]))
        self._frames[wire] = exact
        return True

    def apply(self, operation: Operation) -> None:
        """Evolve by one of a `Fuser`'s results."""
        wires = operation.qubits
        match operation:
            case Unitary(controls=()) if len(wires) == 1 and operation.matrix.is_unitary:
                self._frames[wires[0]] = operation.matrix.array @ self._frames[wires[0]]
            case Unitary() if is_pair_gate(operation):
                self._apply_pair(operation)
            case Rotation(controls=()):
                self._apply_rotation(operation)
            case GaussianPreparation() if not self._has_extra_mode:
                self._prepare(operation)
            case Projection():
                outcome = 1 - operation.outcome if self._is_flipped(wires[0]) else operation.outcome
                self._covariance = gaussian.projected(
                    self._covariance, self._mode_of[wires[0]], outcome
                )
            case _:
                raise cannot_take(operation)

    def _prepare(self, preparation: GaussianPreparation) -> None:
        wires, state = preparation.qubits, preparation.state
        modes = [self._mode_of[wire] for wire in wires]
        if modes != list(range(modes[0], modes[0] + len(modes))):
            raise cannot_take(preparation, "its modes are not in the order of the wires")
        own = gaussian.majoranas(modes)
        self._covariance[np.ix_(own, own)], self._is_even = state.covariance, state.is_pure
        if state.is_pure and not gaussian.is_even(state.covariance):
            # X on the first qubit turns the parity, and the sign of every other operator.
            self._rotate(own[:1], -np.eye(1))
            self._frames[wires[0]] = PAULI_X.array

    def _apply_pair(self, gate: Unitary) -> None:
        low, high = sorted(gate.qubits)
        distance = self._mode_of[high] - self._mode_of[low]
        # A ring closes only with a definite parity. That is even, and turns the sign of the bond.
        closes_ring = self._is_even and distance > 1 and distance == self._count - 1
        if distance > 1 and not closes_ring:
            raise UnsuitedError(
                f"has a gate on the wires {low} and {high}, which are no neighbours"
            )
        wires = (high, low) if closes_ring else (low, high)
        for wire in wires:
            self._straighten(wire)
        frames = np.array([self._frames[wire] for wire in wires], np.complex128).tobytes()
        found = cached_matchgate(gate.matrix, wires != gate.qubits, frames, self._precision)
        if found is None:
            raise UnsuitedError(f"has a gate on the wires {low} and {high} that is no matchgate")
        signs = np.array([1, 1, -1, -1] if closes_ring else [1, 1, 1, 1])
        operators = gaussian.majoranas(self._mode_of[wire] for wire in wires)
        self._rotate(operators, found.rotation * np.outer(signs, signs))
        self._frames.update(zip(wires, found.frames, strict=True))

    def _bilinear(self, term: Pauli, wires: Sequence[int]) -> tuple[int, int, int] | None:
        string = Pauli(phase=2 if term.is_negative else 0)
        for k in set_bits(term.support):
            letter = in_frame(
                Pauli.hermitian(term.x >> k & 1, term.z >> k & 1), self._frames[wires[k]]
            )
            string = string.times(letter.spread([self._mode_of[wires[k]]]))
        if string.x.bit_count() % 2:
            return as_bilinear(string.times(Pauli(1, 0))) if self._has_extra_mode else None
        parity = Pauli(0, (1 << self._count) - 1) if self._is_even else Pauli()
        return as_bilinear(string) or as_bilinear(string.times(parity))

    def _apply_rotation(self, rotation: Rotation) -> None:
        from scipy.linalg import expm

        generator = np.zeros((2 * self._count,) * 2)
        is_straight = [self._straighten(wire) for wire in rotation.qubits]
        for weight, term in rotation.terms:
            if not all(is_straight) or (found := self._bilinear(term, rotation.qubits)) is None:
                raise cannot_take(rotation, "it is not quadratic in fermions")
            a, b, sign = found
            generator[a, b] += 2 * sign * weight
        operators = np.flatnonzero(generator.any(axis=0) | generator.any(axis=1)).tolist()
        if operators:
            own = gaussian.restricted(generator, operators)
            self._rotate(operators, expm(own - own.T))

    def _is_flipped(self, wire: int) -> bool:
        """Tell whether |1> on a wire is the empty mode, given that Z measures its occupation."""
        x, y, z = bloch_vector(self._frames[wire])
        if math.hypot(x, y) > ROUNDING[self._precision]:
            raise UnsuitedError(f"measures wire {wire} in a basis other than its occupation")
        return bool(z < 0)

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        chance = gaussian.chance_of_one(self._covariance, self._mode_of[wire])
        return 1 - chance if self._is_flipped(wire) else chance

    def qubits(self, wires: Sequence[int]) -> list[int]:
        """Return the register's numbers for some wires."""
        return [self._qubit_of[wire] for wire in wires]

    def straighten(self, wires: Sequence[int]) -> bool:
        """Make the frames of some wires Clifford, and tell whether all could be."""
        return all(self._straighten(wire) for wire in wires)

    def register(self) -> Register:
        """Return the Gaussian state, without the frames."""
        return Register.of(self._covariance, self._precision, self._has_extra_mode)

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires, frames included."""
        state = self.register().reduced(self.qubits(wires))
        data = np.array(state.data if state.is_pure else state.matrix(), np.complex128, order="C")
        for bit, wire in enumerate(wires):
            frame = np.ascontiguousarray(self._frames[wire], np.complex128)
            if state.is_pure:
                apply_matrix(data, frame, [bit])
            else:
                apply_matrix(data.reshape(-1), frame.conj(), [bit])
                apply_matrix(data.reshape(-1), frame, [len(wires) + bit])
        return Density(data, self._precision)
