"""A normalised state, as the core sees it."""

from typing import NamedTuple

from .vectors import Array, squared_norm

# The most that rounding is taken to add to an expectation value: 512 and 16 times the epsilon.
# float32 gets less slack because real values of large states come close to it.
DOUBLE_NOISE = 2.0**-43
SINGLE_NOISE = 2.0**-19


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

    def matrix(self) -> Array:
        """Return rho itself."""
        columns = self.data.reshape(len(self.data), -1)
        return self.data if self.is_matrix else columns @ columns.conj().T

    def purity(self) -> float:
        """Return tr(rho^2)."""
        if self.data.ndim == 1:
            return 1.0
        return squared_norm(self.data if self.is_matrix else self.data.conj().T @ self.data)
