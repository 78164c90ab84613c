"""An operator's independent parts as `Factor`s: a list of coefficients, or a chain of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from .. import costs
from ..density import WIDEST_MATRIX
from ..factor import ExactSum
from ..mps.mixed import contraction
from ..mps.mixed.factor import MixedChainFactor
from ..mps.mixed.values import all_values
from ..rounding import Precision
from ..schmidt import Schmidt
from ..settings import Settings
from ..vectors import Array, normalised


def _sum_of_listed(
    sizes: Callable[[], Array], count: int, alphas: tuple[float, ...], precision: Precision
) -> ExactSum:
    seconds = costs.LISTED_SHARE * count * len(alphas)

    def run(settings: Settings, advance: Callable[[float], None]) -> list[float]:
        roots = Schmidt(normalised(sizes()), precision)  # whose entropy is that of their squares
        advance(seconds)
        return [max(0.0, roots.entropy(alpha)) for alpha in alphas]

    return ExactSum(seconds, 40 * count, run)


@dataclass(eq=False)
class ListedFactor:
    """The sizes |c_P| of some strings' coefficients."""

    sizes: Array
    num_qubits: int
    precision: Precision
    is_pure = False

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum:
        """Return the entropy of their shares."""
        return _sum_of_listed(lambda: self.sizes, len(self.sizes), alphas, self.precision)

    def own_sampling(self, alphas: tuple[float, ...], goal: object) -> None:
        """It needs no estimator."""

    def seconds_to_be_dense(self) -> float:
        """It is no state."""
        return math.inf

    def dense(self) -> NoReturn:
        """It is no state."""
        raise TypeError(self.describe())

    def log_purity(self) -> NoReturn:
        """It is no state."""
        raise TypeError(self.describe())

    def describe(self) -> str:
        """Say what it is."""
        return f"an operator of {len(self.sizes):,} strings"


class OperatorChainFactor(MixedChainFactor):
    """A normalised chain of real coefficients. Read as Pauli values, they have the same entropy."""

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return the contraction of four copies, or for a short chain the list of all strings."""
        offers = [super().own_sum(alphas)]
        if self.num_qubits <= WIDEST_MATRIX:
            count, tensors = 4**self.num_qubits, self.chain.tensors
            offers.append(
                _sum_of_listed(lambda: np.abs(all_values(tensors)), count, alphas, self.precision)
            )
        return min(filter(None, offers), key=lambda each: each.seconds, default=None)

    def seconds_to_be_dense(self) -> float:
        """It is no state."""
        return math.inf

    def describe(self) -> str:
        """Say where the exact method ends."""
        return (
            f"an operator on {self.num_qubits} qubits, which is summed exactly only for alpha = 2 "
            f"and bonds up to {contraction.LARGEST_BOND} (the bond here is {self.chain.bond})"
        )
