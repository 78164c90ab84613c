"""A covariance matrix and a frame for each site, evolved gate by gate."""

import cmath
import copy
import math
from collections.abc import Sequence

import numpy as np

from ....core.density import Density
from ....core.gaussian import covariance as gaussian
from ....core.gaussian.register import Register
from ....core.paulis import Pauli, set_bits
from ....core.rounding import Precision
from ....core.vectors import Array
from ....gates.matrices import PAULI_X, Matrix
from ....gates.operations import GaussianPreparation, Operation, Projection, Rotation, Unitary
from ..interface import UnsuitedError, cannot_take
from ..tape import apply_matrix
from .matchgates import (
    ROUNDING,
    as_bilinear,
    bloch_vector,
    cached_matchgate,
    clifford_frame,
    frame_along,
    in_frame,
)


def _frame_of_plus(axis: Array) -> Array:
    """Return the frame with a given axis in which |0> is |+>."""
    frame = frame_along(axis)
    phases = frame[0].conj()
    return np.asarray(frame * phases / abs(phases))


class Modes:
    """The state of the sites 0, 1, ..., which start in |0>.

    Args:
        axes: For each site, an axis at a right angle to |0>, or None if |0> is the empty mode.
    """

    def __init__(self, axes: Sequence[Array | None], precision: Precision) -> None:
        self._frames = [np.eye(2) if axis is None else _frame_of_plus(axis) for axis in axes]
        in_plus = [site for site, axis in enumerate(axes) if axis is not None]
        self.num_sites, self._precision, self._has_extra_mode = len(axes), precision, bool(in_plus)
        self._count = len(axes) + 1 if in_plus else len(axes)
        self._mode_of = range(self._count - len(axes), self._count)
        cat = [0, *(self._mode_of[site] for site in in_plus)] if in_plus else []
        self._covariance = gaussian.product_state(self._count, cat)
        self._is_even = True  # if the parity is definite, the frames make it even
        self._last_used = 0  # the sites beyond it are still empty modes

    def copy(self) -> "Modes":
        """Return a state that can be evolved on its own."""
        other = copy.copy(self)
        other._frames, other._covariance = list(self._frames), self._covariance.copy()
        return other

    def _rotate(self, operators: list[int], rotation: Array) -> None:
        covariance = self._covariance
        covariance[operators] = rotation @ covariance[operators]
        covariance[:, operators] = covariance[:, operators] @ rotation.T

    def _make_clifford(self, site: int) -> bool:
        """Make a frame Clifford, if it differs from one by a rotation about Z."""
        frame = self._frames[site]
        if (exact := clifford_frame(frame, self._precision)) is None:
            return False
        phases = (exact.conj().T @ frame).diagonal()
        if angle := cmath.phase(phases[1] / phases[0]):
            cosine, sine = math.cos(angle), math.sin(angle)
            own = gaussian.majoranas([self._mode_of[site]])
            self._rotate(own, np.array([[cosine, -sine], [sine, cosine]]))
        self._frames[site] = exact
        return True

    def apply(self, operation: Operation) -> None:
        """Evolve by any of a `Fuser`'s results but a gate on a pair."""
        sites = operation.qubits
        match operation:
            case Unitary(controls=()) if len(sites) == 1 and operation.matrix.is_unitary:
                self._frames[sites[0]] = operation.matrix.array @ self._frames[sites[0]]
            case Rotation(controls=()):
                self._apply_rotation(operation)
            case GaussianPreparation() if not self._has_extra_mode:
                self._prepare(operation)
            case Projection():
                outcome = 1 - operation.outcome if self._is_flipped(sites[0]) else operation.outcome
                self._covariance = gaussian.projected(
                    self._covariance, self._mode_of[sites[0]], outcome
                )
            case _:
                raise cannot_take(operation)

    def _prepare(self, preparation: GaussianPreparation) -> None:
        sites, state = preparation.qubits, preparation.state
        modes = [self._mode_of[site] for site in sites]
        if modes != list(range(modes[0], modes[0] + len(modes))):
            raise cannot_take(preparation, "its modes are not in the order of the sites")
        own, self._last_used = gaussian.majoranas(modes), max(self._last_used, *sites)
        self._covariance[np.ix_(own, own)], self._is_even = state.covariance, state.is_pure
        if state.is_pure and not gaussian.is_even(state.covariance):
            # X on the first qubit turns the parity, and the sign of every other operator.
            self._rotate(own[:1], -np.eye(1))
            self._frames[sites[0]] = PAULI_X.array

    def apply_pair(self, gate: Matrix, sites: tuple[int, ...]) -> bool:
        """Apply a gate on two sites if it is a matchgate, and tell whether it is."""
        low, high = sorted(sites)
        # A ring closes only with a definite parity. That is even, and turns the sign of the bond.
        closes_ring = high > low + 1
        has_parity = self._is_even and not self._has_extra_mode
        if closes_ring and not (has_parity and low == 0 and high >= self._last_used):
            raise UnsuitedError(f"has a gate on modes {low} and {high}, which are no neighbours")
        ends = (high, low) if closes_ring else (low, high)
        for site in ends:
            self._make_clifford(site)
        frames = np.array([self._frames[site] for site in ends], np.complex128).tobytes()
        found = cached_matchgate(gate, ends != sites, frames, self._precision)
        if found is None:
            return False
        signs = np.array([1, 1, -1, -1] if closes_ring else [1, 1, 1, 1])
        operators = gaussian.majoranas(self._mode_of[site] for site in ends)
        self._rotate(operators, found.rotation * np.outer(signs, signs))
        self._frames[ends[0]], self._frames[ends[1]] = found.frames
        self._last_used = max(self._last_used, high)
        return True

    def _bilinear(self, term: Pauli, sites: Sequence[int]) -> tuple[int, int, int] | None:
        string = Pauli(phase=2 if term.is_negative else 0)
        for k in set_bits(term.support):
            letter = in_frame(
                Pauli.hermitian(term.x >> k & 1, term.z >> k & 1), self._frames[sites[k]]
            )
            string = string.times(letter.spread([self._mode_of[sites[k]]]))
        if string.x.bit_count() % 2:
            return as_bilinear(string.times(Pauli(1, 0))) if self._has_extra_mode else None
        parity = Pauli(0, (1 << self._count) - 1) if self._is_even else Pauli()
        return as_bilinear(string) or as_bilinear(string.times(parity))

    def _apply_rotation(self, rotation: Rotation) -> None:
        from scipy.linalg import expm

        self._last_used = max(self._last_used, *rotation.qubits)
        generator = np.zeros((2 * self._count,) * 2)
        are_clifford = [self._make_clifford(site) for site in rotation.qubits]
        for weight, term in rotation.terms:
            if not all(are_clifford) or (found := self._bilinear(term, rotation.qubits)) is None:
                raise cannot_take(rotation, "it is not quadratic in fermions")
            a, b, sign = found
            generator[a, b] += 2 * sign * weight
        operators = np.flatnonzero(generator.any(axis=0) | generator.any(axis=1)).tolist()
        if operators:
            own = gaussian.restricted(generator, operators)
            self._rotate(operators, expm(own - own.T))

    def _is_flipped(self, site: int) -> bool:
        """Tell whether |1> on a site is the empty mode, given that Z measures its occupation."""
        x, y, z = bloch_vector(self._frames[site])
        if math.hypot(x, y) > ROUNDING[self._precision]:
            raise UnsuitedError(f"measures mode {site} in a basis other than its occupation")
        return bool(z < 0)

    def chance_of_one(self, site: int) -> float:
        """Return the probability of measuring 1."""
        chance = gaussian.chance_of_one(self._covariance, self._mode_of[site])
        return 1 - chance if self._is_flipped(site) else chance

    def make_frames_clifford(self, sites: Sequence[int]) -> bool:
        """Make the frames of some sites Clifford, and tell whether all could be."""
        return all(self._make_clifford(site) for site in sites)

    def frames(self, sites: Sequence[int]) -> list[Operation]:
        """Return the frames of some sites as gates."""
        return [Unitary("frame", (site,), Matrix.of(self._frames[site], 1)) for site in sites]

    def register(self) -> Register:
        """Return the Gaussian state, without the frames."""
        return Register.of(self._covariance, self._precision, self._has_extra_mode)

    def reduced(self, sites: Sequence[int]) -> Density:
        """Return the state of some sites, frames included."""
        state = self.register().reduced(sites)
        data = np.array(state.data if state.is_pure else state.matrix(), np.complex128, order="C")
        for bit, site in enumerate(sites):
            frame = self._frames[site]
            if state.is_pure:
                apply_matrix(data, frame, [bit])
            else:
                apply_matrix(data.reshape(-1), frame.conj(), [bit])
                apply_matrix(data.reshape(-1), frame, [len(sites) + bit])
        return Density(data, self._precision)
