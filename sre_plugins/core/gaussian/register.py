"""The qubits of a Gaussian state, and their subsystems as `Factor`s.

A state psi of indefinite parity, such as |+...+> under an Ising chain's gates, is not Gaussian. But
with one more qubit before the others, (|+> psi + |-> Z...Z psi) / sqrt 2 can be. That is a Clifford
image of |0> psi, so it has the same entropy. An even string has the same value in both, and an odd
one takes an X on the extra qubit.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import TooLargeError
from .. import costs
from ..density import WIDEST_MATRIX, Density
from ..factor import Goal, Sampling
from ..rounding import Precision
from ..running.memory import fits_in_memory, require_room_for_state, state_bytes
from ..schmidt import Schmidt
from ..vectors import Array, normalised
from . import covariance as gaussian
from .dense import reduced_matrix, state_vector
from .estimator import Sector, Strings, gaussian_sampling

# Up to this many modes, a vector is the quickest way to a subsystem.
_LONGEST_QUICK_VECTOR = 16


@dataclass(eq=False)
class GaussianFactor:
    """Some qubits of a Gaussian state.

    Attributes:
        build: Returns their dense state.
        strings: Their strings for the estimator, or None if gaps lie between the qubits.
    """

    num_qubits: int
    is_pure: bool
    precision: Precision
    build: Callable[[], Density]
    strings: Strings | None

    def own_sum(self, alphas: tuple[float, ...]) -> None:
        """It has no exact method but the dense kernel."""

    def own_sampling(self, alphas: tuple[float, ...], goal: Goal) -> Sampling | None:
        """Return the estimator that grows strings of Majorana operators."""
        return None if self.strings is None else gaussian_sampling(self.strings, alphas, goal)

    def seconds_to_be_dense(self) -> float:
        """Return the cost of a vector if there is room for one, or of a small density matrix."""
        needed = state_bytes(self.num_qubits, mixed=not self.is_pure)
        is_possible = fits_in_memory(needed) if self.is_pure else self.num_qubits <= WIDEST_MATRIX
        return costs.BUILT_BYTE * needed if is_possible else math.inf

    def dense(self) -> Density:
        """Return the state of the qubits, up to a Clifford."""
        return self.build()

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return self.dense().log_purity() if self.strings is None else self.strings.log_purity

    def describe(self) -> str:
        """Say where the exact method ends."""
        if self.strings is None:
            return (
                f"{self.num_qubits} qubits of a Gaussian state with gaps between them, of which up "
                f"to {WIDEST_MATRIX} can be measured (or any one stretch can be estimated)"
            )
        return f"a Gaussian state of {self.num_qubits} correlated modes, too many to sum exactly"


def _is_stretch(qubits: Sequence[int]) -> bool:
    return not qubits or max(qubits) - min(qubits) + 1 == len(qubits)


def _pivoted(matrix: Array, fixed: int, precision: Precision) -> Sector | None:
    """Return the sets that hold the first `fixed` operators, or None if all their values are 0.

    Principal pivots move to one such set, and then on to one that no neighbour exceeds by much.
    """
    log_scale, waiting = 0.0, list(range(fixed))
    free = list(range(fixed, len(matrix)))
    while True:
        rows = waiting[:1] or free
        columns = waiting[1:] + free
        sizes = abs(matrix[np.ix_(rows, columns)])
        row, column = np.unravel_index(sizes.argmax(), sizes.shape)
        if not waiting and sizes[row, column] < 1.01:
            return Sector(gaussian.restricted(matrix, free), log_scale)
        if sizes[row, column] <= precision.noise:
            return None
        i, j = rows[row], columns[column]
        pivot, first, second = matrix[i, j], matrix[i].copy(), matrix[j].copy()
        first[[i, j]], second[[i, j]] = (1, 0), (0, 1)
        matrix = matrix.copy()
        matrix[[i, j]] = matrix[:, [i, j]] = 0
        matrix += (np.outer(second, first) - np.outer(first, second)) / pivot
        log_scale += math.log(abs(pivot))
        waiting = [index for index in waiting if index not in (i, j)]


class Register(NamedTuple):
    """A Gaussian state of qubits.

    Attributes:
        has_extra_mode: Whether mode 0 is the extra qubit, so that qubit k is mode k + 1.
    """

    covariance: Array
    precision: Precision
    is_pure: bool
    has_extra_mode: bool = False

    @staticmethod
    def of(covariance: Array, precision: Precision, has_extra_mode: bool = False) -> "Register":
        """Tell whether a state is pure, and if so remove its rounding."""
        if is_pure := gaussian.is_pure(covariance, precision):
            covariance = gaussian.purified(covariance)
        return Register(covariance, precision, is_pure, has_extra_mode)

    @property
    def modes(self) -> range:
        """The mode of each qubit."""
        return range(1 if self.has_extra_mode else 0, len(self.covariance) // 2)

    def _others(self, qubits: Sequence[int]) -> list[int]:
        return sorted(set(range(len(self.modes))).difference(qubits))

    def _operators(self, qubits: Sequence[int]) -> list[int]:
        return gaussian.majoranas(self.modes[qubit] for qubit in sorted(qubits))

    def reduced(self, qubits: Sequence[int]) -> Density:
        """Return the state of some qubits, the first being the lowest bit."""
        count, rising = len(self.modes), sorted(qubits)
        is_wide = len(qubits) > WIDEST_MATRIX and fits_in_memory(state_bytes(count, mixed=False))
        if self.is_pure and (count <= _LONGEST_QUICK_VECTOR or len(qubits) == count or is_wide):
            require_room_for_state(count, mixed=False)
            vector = state_vector(self.covariance)
            if self.has_extra_mode:
                vector = normalised(vector[0::2] + vector[1::2])
            return Density(vector, self.precision).subsystem(qubits)
        if len(qubits) > WIDEST_MATRIX:
            raise TooLargeError(
                f"A Gaussian state gives the density matrix of up to {WIDEST_MATRIX} qubits, not "
                f"{len(qubits)}. Keep fewer qubits."
            )
        if self.has_extra_mode:
            both = reduced_matrix(self.covariance, [0, *(qubit + 1 for qubit in rising)])
            matrix = both.reshape(len(both) // 2, 2, -1, 2).sum(axis=(1, 3))
        else:
            matrix = reduced_matrix(self.covariance, rising)
        return Density(matrix, self.precision).subsystem([rising.index(qubit) for qubit in qubits])

    def _block(self, operators: list[int]) -> GaussianFactor:
        own = Register.of(gaussian.restricted(self.covariance, operators), self.precision)
        count = len(own.modes)
        strings = Strings([Sector(own.covariance)], count, own.is_pure)
        return GaussianFactor(
            count, own.is_pure, self.precision, lambda: own.reduced(range(count)), strings
        )

    def _blocks(self, operators: list[int]) -> list[GaussianFactor]:
        own = gaussian.restricted(self.covariance, operators)
        blocks = gaussian.independent_blocks(own, self.precision)
        return [self._block([operators[index] for index in block]) for block in blocks]

    def _strings_beside_extra_mode(self, stretch: Sequence[int]) -> Strings:
        """An odd string crosses every operator from the extra mode's second up to the stretch."""
        own = self._operators(stretch)
        crossed = list(range(1, own[0]))
        odd = _pivoted(
            gaussian.restricted(self.covariance, crossed + own), len(crossed), self.precision
        )
        even = Sector(gaussian.restricted(self.covariance, own))
        return Strings([even] if odd is None else [even, odd], len(stretch), is_pure=False)

    def factors(self, qubits: Sequence[int]) -> list[GaussianFactor]:
        """Return factors whose entropies add up to that of some qubits."""
        others = self._others(qubits)
        if not others:
            return self._blocks(list(range(len(self.covariance))))
        # With a definite parity, a string across the only gap has the value of one around it.
        is_ring = self.is_pure and _is_stretch(others)
        if not self.has_extra_mode and (_is_stretch(qubits) or is_ring):
            return self._blocks(self._operators(qubits))
        strings = self._strings_beside_extra_mode(qubits) if _is_stretch(qubits) else None
        build = functools.partial(self.reduced, sorted(qubits))
        return [GaussianFactor(len(qubits), False, self.precision, build, strings)]

    def schmidt(self, side: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each entangled pair of modes, or of each mixed mode."""
        if not self.is_pure:
            if self.has_extra_mode or not _is_stretch(side):
                return [Schmidt.of_mixed(self.reduced(side))]
            block = gaussian.restricted(self.covariance, self._operators(side))
            polarisations = np.linalg.svd(block, compute_uv=False)[::2]
            return [Schmidt.of_qubit(each, self.precision) for each in polarisations]
        sides = sorted([list(side), self._others(side)], key=len)
        for own in filter(_is_stretch, sides):
            if self.has_extra_mode and 0 not in own:
                continue
            operators = [1, *self._operators(own)] if self.has_extra_mode else self._operators(own)
            angles = gaussian.schmidt_angles(self.covariance, operators)
            return [Schmidt(np.array([math.cos(t), math.sin(t)]), self.precision) for t in angles]
        if len(self.modes) <= _LONGEST_QUICK_VECTOR:
            vector = self.reduced(range(len(self.modes))).data
            return [Schmidt.of_vector(vector, side, self.precision)]
        if len(sides[0]) > WIDEST_MATRIX:
            raise TooLargeError(
                "For a Gaussian state, one side of the cut must be a stretch from the chain's end, "
                f"or have at most {WIDEST_MATRIX} qubits. With a definite parity, any "
                "stretch will do."
            )
        return [Schmidt.of_matrix(self.reduced(sides[0]).matrix(), self.precision)]
