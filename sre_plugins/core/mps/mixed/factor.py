"""A chain of Pauli values as a `Factor`."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ... import costs
from ...density import Density
from ...factor import ExactSum, Goal, Sampling
from ...rounding import Precision
from ...running.memory import fits_in_memory, state_bytes
from ...settings import Settings
from ..chain import Chain
from . import contraction, values
from .estimator import mixed_sampling


@dataclass(eq=False)
class MixedChainFactor:
    """All sites of a chain of Pauli values."""

    state: values.PauliChain
    is_pure = False

    @property
    def chain(self) -> Chain:
        """Its normalised values."""
        return self.state.chain

    @property
    def precision(self) -> Precision:
        """That of the gates which made it."""
        return self.chain.precision

    @property
    def num_qubits(self) -> int:
        """How many sites it has."""
        return len(self.chain.tensors)

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return the contraction of four copies, for order 2 and small bonds."""
        chain = self.chain
        if set(alphas) != {2} or chain.bond > contraction.LARGEST_BOND:
            return None

        def run(settings: Settings, advance: Callable[[float], None]) -> list[float]:
            return [contraction.second_entropy(self.state, settings.threads, advance)] * len(alphas)

        return ExactSum(contraction.seconds(chain.tensors), 4 * chain.bond**4, run)

    def own_sampling(self, alphas: tuple[float, ...], goal: Goal) -> Sampling:
        """Return the estimator that follows a population of strings along the chain."""
        return mixed_sampling(self.state, alphas, goal)

    def seconds_to_be_dense(self) -> float:
        """Return the cost of the density matrix, if it fits."""
        needed = state_bytes(self.num_qubits, mixed=True)
        return costs.BUILT_BYTE * needed if fits_in_memory(needed) else math.inf

    def dense(self) -> Density:
        """Return the density matrix."""
        return Density(values.dense_matrix(self.chain.tensors, self.chain.sites), self.precision)

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return self.state.log_purity

    def describe(self) -> str:
        """Say where the exact method ends."""
        return (
            f"a mixed chain of {self.num_qubits} correlated qubits, which is summed exactly only "
            f"for alpha = 2 and bonds up to {contraction.LARGEST_BOND} (the bond here is "
            f"{self.chain.bond})"
        )
