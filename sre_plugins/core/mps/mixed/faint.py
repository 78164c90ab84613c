"""A chain of Pauli values with a faint branch, which a canonical form would lose.

A branch with the share p of the trace and the purity 2^-s has a share of about p^2 2^-s in the sum
of c[P]^2. So a very mixed one falls below the rounding of an orthonormal basis, although it may
hold half of the trace, or most of the sum of c[P]^4. Here the tensors stay in the gauge that they
came in, where each branch has entries of a similar size.

Only the estimator needs the canonical form. What that drops has a norm of at most e |c|. By the
Cauchy-Schwarz inequality, and since no value is above 1, it changes the sum of c[P]^(2 alpha) by a
factor of at most about (1 + alpha x)^2, where x = e exp((alpha - 1) M_alpha / 2).
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....errors import warn
from ... import costs
from ...density import Density
from ...factor import ExactSum, Goal, Result, Sampling
from ...rounding import Precision
from ...running.memory import fits_in_memory, state_bytes
from ...running.threads import one_blas_thread
from ...settings import Settings
from ...vectors import Array
from ..compression import MIXED_GAIN, compressed
from ..contraction import check_agreement
from . import contraction, values
from .estimator import mixed_sampling


@dataclass(eq=False)
class FaintBranchFactor:
    """The `Factor` of some tensors in any gauge, and with any trace."""

    tensors: Sequence[Array]
    precision: Precision
    is_pure = False

    @property
    def num_qubits(self) -> int:
        """How many sites it has."""
        return len(self.tensors)

    @property
    def _bond(self) -> int:
        return max(map(len, self.tensors))

    def _from_both_ends(self, contract: Callable[[Sequence[Array]], float]) -> float:
        one, other = contract(self.tensors), contract(values.mirrored(self.tensors))
        check_agreement(one, other)
        return one

    @functools.cached_property
    def _log_norm(self) -> float:
        return self._from_both_ends(values.log_norm)

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return the contraction of four copies, for order 2 and small bonds."""
        if set(alphas) != {2} or self._bond > contraction.LARGEST_BOND:
            return None

        @one_blas_thread
        def run(settings: Settings, advance: Callable[[float], None]) -> list[float]:
            def log_moment(tensors: Sequence[Array]) -> float:
                weights = [np.ones(len(tensor)) for tensor in tensors]
                moment, _ = contraction.fourth_moment(tensors, weights, settings.threads, advance)
                return moment - 4 * values.log_trace(tensors)

            return [max(0.0, 2 * self._log_norm - self._from_both_ends(log_moment))] * len(alphas)

        return ExactSum(2 * contraction.seconds(self.tensors), 4 * self._bond**4, run)

    def _largest_shifts(self, alphas: tuple[float, ...], entropies: Array) -> Array:
        """Return how far the canonical form can have moved each entropy."""
        size, orders = self.num_qubits, np.array(alphas)
        log_x = math.log(self.precision.tolerance() * size**0.5) + (orders - 1) * entropies / 2
        shifts = 2 * np.logaddexp(0, np.log(orders) + log_x) / np.maximum(orders - 1, 1 / size)
        return np.asarray(np.minimum(shifts, entropies))

    def own_sampling(self, alphas: tuple[float, ...], goal: Goal) -> Sampling | None:
        """Return the estimator of its canonical form, unless there is an exact sum."""
        if self.own_sum(alphas):
            return None
        chain = compressed(self.tensors, self.precision, gain=MIXED_GAIN)
        sampling = mixed_sampling(values.PauliChain(chain, self._log_norm), alphas, goal)

        def run(goal: Goal, rng: np.random.Generator, settings: Settings) -> Result:
            result = sampling.run(goal, rng, settings)
            entropies = result.values - goal.purity_weight * self.log_purity()
            shifts = self._largest_shifts(alphas, entropies)
            if (shifts > result.errors).any():
                warn(
                    "One branch of this state is too mixed to be sampled beside the others, and "
                    "could lower the entropy. The error has been widened. Keep fewer qubits."
                )
            return result._replace(errors=np.hypot(result.errors, shifts))

        return sampling._replace(run=run)

    def seconds_to_be_dense(self) -> float:
        """Return the cost of the density matrix, if it fits."""
        needed = state_bytes(self.num_qubits, mixed=True)
        return costs.BUILT_BYTE * needed if fits_in_memory(needed) else math.inf

    def dense(self) -> Density:
        """Return the density matrix."""
        return Density(values.dense_matrix(self.tensors, range(self.num_qubits)), self.precision)

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return 2 * self._log_norm - self.num_qubits * math.log(2)

    def describe(self) -> str:
        """Say where the exact method ends."""
        return (
            f"a mixed chain of {self.num_qubits} qubits with a faint branch, which is summed "
            f"exactly only for alpha = 2 and bonds up to {contraction.LARGEST_BOND} (the bond "
            f"here is {self._bond})"
        )
