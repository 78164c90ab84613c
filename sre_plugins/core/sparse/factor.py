"""A sparse state as a `Factor`."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import costs
from ..density import Density
from ..factor import ExactSum
from ..rounding import Precision
from ..running.memory import fits_in_memory, state_bytes
from ..settings import Settings
from ..vectors import Array
from . import sums
from .strings import (
    BYTES_PER_PAIR,
    WIDEST_SPAN,
    Pairs,
    packed,
    pairs_by_difference,
    span_coordinates,
)

# No sum of its own may take longer than the largest dense one that runs by default.
_MOST_SECONDS = costs.dense_sum(24, is_pure=True)


@dataclass(eq=False)
class SparseFactor:
    """A normalised state of two or more strings. Its dense form holds only their span.

    Attributes:
        bits: A row for each string, with a column for each qubit.
        state: Their amplitudes, or the density matrix between them.
    """

    bits: Array
    state: Array
    precision: Precision

    def __post_init__(self) -> None:
        self.is_pure = self.state.ndim == 1
        self._places: Array | None = None
        self.num_qubits: int = self.bits.shape[1]
        if span := span_coordinates(packed(self.bits)):
            self._places, self.num_qubits = span
        pairs = math.comb(len(self.bits), 2)
        self._bytes, self.seconds_to_sort = BYTES_PER_PAIR * pairs, costs.SPARSE_PAIR * pairs

    @property
    def is_cheaper_to_sample(self) -> bool:
        """Whether the estimator of its vector would be done before its pairs were sorted."""
        sampling = self.seconds_to_be_dense() + costs.SAMPLED_AMPLITUDE * 2.0 ** min(
            self.num_qubits, 64
        )
        return sampling < self.seconds_to_sort

    @functools.cached_property
    def _pairs(self) -> Pairs:
        return pairs_by_difference(self.bits)

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return the sum over its rows, unless that is too large or sure to lose to the vector."""
        state, places, size = np.asarray(self.state, np.complex128), self._places, self.num_qubits
        is_crowded = (
            math.isfinite(self.seconds_to_be_dense())
            and costs.dense_sum(size, is_pure=self.is_pure) < self.seconds_to_sort
        )
        if is_crowded or not fits_in_memory(self._bytes):
            return None
        if set(alphas) == {2}:

            def second(settings: Settings, advance: Callable[[float], None]) -> list[float]:
                return [sums.second_entropy(state, self._pairs, advance)] * len(alphas)

            seconds = float(sums.correlation_seconds(self._pairs).sum())
            return ExactSum(seconds, self._bytes, second)
        if places is None or not fits_in_memory(memory := self._bytes + (8 << size)):
            return None

        def others(settings: Settings, advance: Callable[[float], None]) -> list[float]:
            advance(diagonal * len(alphas))
            return sums.entropies(state, places, self._pairs, alphas, self.precision.noise, advance)

        diagonal = costs.SPARSE_VALUE * 2.0**size
        seconds = len(alphas) * (diagonal + sums.transform_seconds(places, self._pairs).sum())
        return ExactSum(float(seconds), memory, others) if seconds < _MOST_SECONDS else None

    def own_sampling(self, alphas: tuple[float, ...], goal: object) -> None:
        """It has no estimator but that of a vector."""

    def seconds_to_be_dense(self) -> float:
        """Return the cost of the dense state on the span, if it fits."""
        if self._places is None:
            return math.inf
        needed = state_bytes(self.num_qubits, mixed=not self.is_pure)
        entries = 2.0 ** (self.num_qubits * self.state.ndim)
        return costs.BUILT_BYTE * entries if fits_in_memory(needed) else math.inf

    def dense(self) -> Density:
        """Return the vector or the matrix on the span, which Clifford gates make of the state."""
        assert self._places is not None
        dense = np.zeros((1 << self.num_qubits,) * self.state.ndim, self.state.dtype)
        dense[np.ix_(*[self._places] * self.state.ndim)] = self.state
        return Density(dense, self.precision)

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return math.log(sums.purity(self.state))

    def describe(self) -> str:
        """Say where the exact methods end."""
        span = f"more than {WIDEST_SPAN}" if self._places is None else self.num_qubits
        what = f"{len(self.bits):,} bit strings that span {span} dimensions"
        if not fits_in_memory(self._bytes):
            return f"{what}, whose pairs need {self._bytes / 2**30:,.0f} GiB, more than there is"
        return f"{what}, and every order but alpha = 2 needs a transform over that whole span"
