"""Schmidt values: the singular values of a pure state, read as a matrix between two sides.

Their squares w are the eigenvalues of either side's density matrix, and give its Rényi entropy

    S_alpha = log(sum_k w_k^alpha) / (1 - alpha).

The values of a mixed state's subsystem are the roots of its own eigenvalues.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .density import Density
from .rounding import DOUBLE, Precision
from .vectors import Array, site_count, subsystem_indices


class Schmidt(NamedTuple):
    """The Schmidt values of one factor, in any order.

    Attributes:
        resolution: The size below which true values may be missing. It is 0 unless they came from
            the eigenvalues of a density matrix, which are their squares and lose half the digits.
    """

    values: Array
    precision: Precision
    resolution: float = 0.0

    @staticmethod
    def of_vector(
        vector: Array, side: Sequence[int], precision: Precision, levels: int = 2
    ) -> "Schmidt":
        """Return those between some sites of a vector and the others."""
        matrix = vector[subsystem_indices(side, site_count(vector, levels), levels)]
        return Schmidt(np.linalg.svd(matrix, compute_uv=False), precision)

    @staticmethod
    def of_matrix(rho: Array, precision: Precision, rounding: float = 0.0) -> "Schmidt":
        """Return those of one side's density matrix, whose entries may carry some rounding."""
        weights = np.linalg.eigvalsh(rho)
        rounding = max(rounding, 16 * DOUBLE.epsilon * math.sqrt(len(rho))) * weights[-1]
        resolution = math.sqrt(rounding) if weights[0] <= rounding else 0.0
        return Schmidt(np.sqrt(weights[weights > rounding]), precision, resolution)

    @staticmethod
    def of_mixed(kept: Density) -> "Schmidt":
        """Return those of a mixed state's subsystem."""
        return Schmidt.of_matrix(kept.matrix(), kept.precision, kept.precision.noise / 8)

    @staticmethod
    def of_state(state: Density, side: Sequence[int]) -> "Schmidt":
        """Return those of some sites of a vector or a density matrix."""
        if state.is_pure:
            return Schmidt.of_vector(state.data, side, state.precision, state.levels)
        return Schmidt.of_mixed(state.subsystem(side))

    @staticmethod
    def of_qubit(polarisation: float, precision: Precision) -> "Schmidt":
        """Return those of a qubit or a mode with the eigenvalues (1 +- polarisation) / 2."""
        rho = np.diag([1 + polarisation, 1 - polarisation]) / 2
        return Schmidt.of_mixed(Density(rho, precision))

    @property
    def is_bell_pair(self) -> bool:
        """Whether it has just two values, and they are equal."""
        return len(self.values) == 2 and np.ptp(self.values) <= self.precision.noise

    def entropy(self, alpha: float) -> float:
        """Return S_alpha in nats, for any order from 0 to infinity."""
        weights = self.values[self.values > self.precision.noise / 8] ** 2
        weights /= weights.sum()
        logs, largest = np.log(weights), float(weights.max())
        if alpha == 1:
            return -float(weights @ logs)
        if alpha == math.inf:
            return -math.log(largest)
        if abs(alpha - 1) < 0.1:  # where the plain formula is a ratio of two small numbers
            return math.log1p(weights @ np.expm1((alpha - 1) * logs)) / (1 - alpha)
        scaled = np.sum((weights / largest) ** alpha)
        return (alpha * math.log(largest) + math.log(scaled)) / (1 - alpha)
