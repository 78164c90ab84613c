"""Schmidt values: the singular values of a pure state, read as a matrix between two sides."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
    def of_matrix(rho: Array, precision: Precision) -> "Schmidt":
        """Return those of one side's density matrix."""
        weights = np.linalg.eigvalsh(rho)
        rounding = 16 * DOUBLE.epsilon * math.sqrt(len(rho)) * weights[-1]
        resolution = math.sqrt(rounding) if weights[0] <= rounding else 0.0
        return Schmidt(np.sqrt(weights[weights > rounding]), precision, resolution)
