"""A dense state: a vector, or a density matrix rho."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .rounding import Precision
from .vectors import Array, qubit_count, site_count, squared_norm, subsystem_indices

# The most qubits of a density matrix (268 MB) that is built where there is any other way.
WIDEST_MATRIX = 12


def partial_trace(states: Array, indices: Array, *, is_matrix: bool) -> Array:
    """Return the density matrix on the rows of `subsystem_indices`. First axes number a batch."""
    if is_matrix:
        return np.asarray(states[..., indices[:, None], indices].sum(axis=-1))
    tall = states[..., indices]
    return np.asarray(tall @ tall.conj().swapaxes(-1, -2))


class Density(NamedTuple):
    """The `Factor` that the dense kernel measures: normalised, little-endian and in double.

    Attributes:
        data: A vector, a square density matrix, or a tall matrix A with rho = A A^dagger.
        precision: That of the caller's numbers, which sets the tolerances.
        levels: The dimension of each site. The kernel takes only qubits.
    """

    data: Array
    precision: Precision
    levels: int = 2

    @property
    def num_qubits(self) -> int:
        """How many sites it has."""
        return qubit_count(self.data) if self.levels == 2 else site_count(self.data, self.levels)

    @property
    def is_pure(self) -> bool:
        """Whether the data is a vector."""
        return self.data.ndim == 1

    @property
    def is_matrix(self) -> bool:
        """Whether the data is rho itself."""
        return self.data.size == len(self.data) ** 2

    def matrix(self) -> Array:
        """Return rho itself."""
        columns = self.data.reshape(len(self.data), -1)
        return self.data if self.is_matrix else columns @ columns.conj().T

    def purity(self) -> float:
        """Return tr(rho^2)."""
        if self.data.ndim == 1:
            return 1.0
        return squared_norm(self.data if self.is_matrix else self.data.conj().T @ self.data)

    def subsystem(self, kept: Sequence[int]) -> "Density":
        """Trace out the other qubits. The kept ones are numbered anew in the order given."""
        n, data = self.num_qubits, self.data
        if list(kept) == list(range(n)):
            return self
        indices, rest = subsystem_indices(kept, n, self.levels), n - len(kept)
        if not self.is_matrix and not rest:
            return self._replace(data=data[indices[:, 0]])
        is_tall = self.levels == 2 and len(kept) > max(rest, WIDEST_MATRIX)
        if not self.is_matrix and is_tall:
            return self._replace(data=data[indices])
        return self._replace(data=partial_trace(data, indices, is_matrix=self.is_matrix))

    def own_sum(self, alphas: tuple[float, ...]) -> None:
        """It has no method but the dense kernel."""

    def own_sampling(self, alphas: tuple[float, ...], goal: object) -> None:
        """It has no estimator but that of a vector."""

    def seconds_to_be_dense(self) -> float:
        """It is dense already."""
        return 0.0

    def dense(self) -> "Density":
        """Return itself."""
        return self

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return math.log(self.purity())

    def describe(self) -> str:
        """Say what it is."""
        return f"a dense state of {self.num_qubits} qubits"


class FullyMixedQubit(Density):
    """The state I / 2. It has no magic, so it counts only where the purity does."""

    @staticmethod
    def of(precision: Precision) -> "FullyMixedQubit":
        """Return one."""
        return FullyMixedQubit(np.eye(2) / 2, precision)
