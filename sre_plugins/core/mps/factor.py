"""A chain as a `Factor`: which of its methods serve, and at what cost."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .. import costs
from ..density import WIDEST_MATRIX, Density
from ..factor import ExactSum, Goal, Sampling
from ..rounding import Precision
from ..running.memory import fits_in_memory, require_memory, require_room_for_state, state_bytes
from ..settings import Settings
from ..vectors import normalised
from . import contraction
from .chain import Chain, contracted
from .estimator import chain_sampling
from .subsystem import reduced_matrix, working_bytes

_LOGGER = logging.getLogger("sre_plugins")

# Up to this length, a vector is the quickest way to anything.
_LONGEST_QUICK_VECTOR = 16


def as_dense(chain: Chain, order: Sequence[int]) -> Density:
    """Return the state of some sites, with `order[0]` as its lowest bit."""
    length, levels = len(chain.tensors), chain.levels
    is_short = levels**length <= 2**_LONGEST_QUICK_VECTOR
    has_room = fits_in_memory(state_bytes(length, mixed=False, levels=levels))
    if len(order) == length or is_short or (len(order) > WIDEST_MATRIX and has_room):
        require_room_for_state(length, mixed=False, levels=levels)
        vector = normalised(contracted(chain.tensors))
        return Density(vector, chain.precision, levels).subsystem(order)
    chain = chain._replace(kept=tuple(sorted(order)))
    what = f"The density matrix of {len(order)} sites at a bond of {chain.bond}"
    require_memory(working_bytes(chain), what, "Keep fewer qubits.")
    return Density(reduced_matrix(chain, order), chain.precision, levels)


@dataclass(eq=False)
class ChainFactor:
    """The kept sites of a chain."""

    chain: Chain

    @property
    def precision(self) -> Precision:
        """That of the caller's tensors."""
        return self.chain.precision

    @property
    def num_qubits(self) -> int:
        """How many sites are kept."""
        return len(self.chain.sites)

    @property
    def is_pure(self) -> bool:
        """Whether all sites are kept."""
        return self.chain.kept is None

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return the contraction of four copies, for order 2 and small bonds."""
        chain = self.chain
        if set(alphas) != {2} or chain.bond > contraction.LARGEST_BOND:
            return None

        def run(settings: Settings, advance: Callable[[float], None]) -> list[float]:
            _LOGGER.info(
                "a chain of %d sites at bond %d is contracted", self.num_qubits, chain.bond
            )
            return [contraction.second_entropy(chain, settings.threads, advance)] * len(alphas)

        return ExactSum(contraction.seconds(chain), 4 * chain.bond**8, run)

    def own_sampling(self, alphas: tuple[float, ...], goal: Goal) -> Sampling:
        """Return the estimator that follows a population of strings along the chain."""
        return chain_sampling(self.chain, alphas, goal)

    def seconds_to_be_dense(self) -> float:
        """Return the cost of the whole vector or of the kept sites' matrix, if either fits."""
        needed = state_bytes(len(self.chain.tensors), mixed=False)
        if not self.is_pure and self.num_qubits <= 2 * WIDEST_MATRIX:
            needed = min(needed, working_bytes(self.chain))
        return costs.BUILT_BYTE * needed if fits_in_memory(needed) else math.inf

    def dense(self) -> Density:
        """Return the state of the kept sites."""
        return as_dense(self.chain, self.chain.sites)

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return contraction.log_purity(self.chain)

    def describe(self) -> str:
        """Say where the exact method ends."""
        return (
            f"a matrix product state of {self.num_qubits} entangled qubits, which is summed "
            f"exactly only for alpha = 2 and bonds up to {contraction.LARGEST_BOND} (the bond "
            f"here is {self.chain.bond})"
        )


def chain_factors(chain: Chain, kept: Sequence[int], *, split: bool = True) -> list[ChainFactor]:
    """Return the pieces between bonds of 1 that hold a kept site."""
    return [ChainFactor(piece) for piece in chain.pieces(kept, split=split)]
