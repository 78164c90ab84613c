"""A normalised state, as the core sees it."""

from typing import NamedTuple

import numpy as np

from .vectors import Array, squared_norm

# The most that rounding is taken to add to an expectation value: 512 and 16 times the epsilon.
# float32 gets less slack because real values of large states come close to it.
DOUBLE_NOISE = 2.0**-43
SINGLE_NOISE = 2.0**-19


def noise_for(is_single: bool) -> float:
    """Return the noise of a state that came in single or in double precision."""
    return SINGLE_NOISE if is_single else DOUBLE_NOISE


def partial_trace(states: Array, indices: Array, *, is_matrix: bool) -> Array:
    """Return the density matrix on the rows of `subsystem_indices`. First axes number a batch."""
    if is_matrix:
        return np.asarray(states[..., indices[:, None], indices].sum(axis=-1))
    tall = states[..., indices]
    return np.asarray(tall @ tall.conj().swapaxes(-1, -2))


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
