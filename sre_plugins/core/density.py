"""A normalised state, as the core sees it."""

from typing import NamedTuple

from .vectors import Array, squared_norm


class Density(NamedTuple):
    """A state in little-endian order, in float64 or complex128.

    Attributes:
        data: A vector, a square density matrix, or a tall matrix A with rho = A A^dagger.
        noise: The most that rounding in the caller's dtype may have added to an expectation value.
    """

    data: Array
    noise: float

    @property
    def is_matrix(self) -> bool:
        """Whether the data is rho itself."""
        return self.data.size == len(self.data) ** 2

    def purity(self) -> float:
        """Return tr(rho^2)."""
        if self.data.ndim == 1:
            return 1.0
        return squared_norm(self.data if self.is_matrix else self.data.conj().T @ self.data)
