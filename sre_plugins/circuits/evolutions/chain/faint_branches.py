"""Keeping a branch that noise has made far more mixed than another.

A canonical form weighs each direction of a bond by its share of the purity, in which such a branch
is faint: that of a damped cat state of 100 qubits has half of the trace, and 2^-100 of the purity.
Where that happens, the circuit is run again with no canonical form. Each gate's tensor is split on
its own, with the root of its singular values on either side. No weight then builds up along the
chain, and all branches keep entries of a similar size. But nothing can be truncated in that gauge,
so it serves only while the exact bond is small.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ....core.density import Density
from ....core.factor import Factor, Loss
from ....core.pairs import Advance, Pairs
from ....core.schmidt import Schmidt
from ....core.strings.spectrum import Spectrum
from ....core.vectors import Array
from ....gates.operations import Operation
from ...subcircuit import Subcircuit
from ..interface import Evolution, UnsuitedError
from ..meter import Meter
from .noisy import NoisyChainEvolution
from .pauli_tensors import PauliTensors
from .tensors import Limits, bond_above

Answer = TypeVar("Answer")

_LARGEST_BOND = 256
# An exact function that may truncate only warns of a shift up to this, in bits.
_LARGEST_TOLERATED_SHIFT = 0.1


class _UngaugedTensors(PauliTensors):
    """Tensors that have no centre."""

    def move_centre(self, first: int, last: int) -> None:
        """There is none to move."""

    def note_exposure(self) -> None:
        """No branch is exposed."""

    def _apply_to_pair(self, site: int, matrix: Array) -> None:
        both = np.tensordot(self.arrays[site], self.arrays[site + 1], 1)
        outer = len(both)
        both = matrix @ both.reshape(outer, 16, -1)
        left, values, right = self._decompose(both.reshape(4 * outer, -1))
        roots = np.sqrt(values)
        self.arrays[site] = (left * roots).reshape(outer, 4, -1)
        self.arrays[site + 1] = (roots[:, None] * right).reshape(len(roots), 4, -1)

    def _apply_to_values(self, sites: Sequence[int], operator: Sequence[Array]) -> None:
        own, span, bond = dict(zip(sites, operator, strict=True)), range(sites[0], sites[-1]), 1
        for site in [*span, sites[-1]]:
            tensor = own.get(site, np.multiply.outer(np.eye(bond), np.eye(4)))
            array, bond = self.arrays[site], tensor.shape[1]
            if bond * array.shape[2] > 2 * self.limits.bond:
                raise bond_above(self.limits.bond)
            grown = np.tensordot(tensor, array, (3, 1)).transpose(0, 3, 2, 1, 4)
            self.arrays[site] = self._normalised(grown.reshape(len(tensor) * len(array), 4, -1))
        # The ends of the operator show which of its directions are needed.
        for site in [*span, *reversed(span)]:
            self._apply_to_pair(site, np.eye(16))


class UngaugedEvolution(NoisyChainEvolution):
    """The evolution, on sites, that keeps every branch."""

    def __init__(self, subcircuit: Subcircuit, meter: Meter) -> None:
        super().__init__(subcircuit, meter, _LARGEST_BOND, may_outgrow=False)

    def _start(self, limits: Limits, meter: Meter) -> PauliTensors:
        exact = limits._replace(cutoff=0.0, truncates=False)
        return _UngaugedTensors(len(self._subcircuit.wires), exact, meter)


class KeepingBranches:
    """The `Evolution` that asks a canonical chain, or where that loses a branch an ungauged one.

    Args:
        start_ungauged: Makes the second, which few circuits need.
    """

    def __init__(
        self, canonical: Evolution, start_ungauged: Callable[[], Evolution], subcircuit: Subcircuit
    ) -> None:
        self._canonical = self._asked = canonical
        self._start_ungauged: Callable[[], Evolution] | None = start_ungauged
        self._history: list[Operation] = []
        request = subcircuit.request
        self._tolerated = 0.0
        if request.goal or request.truncation.is_permitted:
            self._tolerated = math.inf if request.goal else _LARGEST_TOLERATED_SHIFT

    @property
    def loss(self) -> Loss:
        """What truncation had cost the state when it was last asked for."""
        return self._asked.loss

    def apply(self, operation: Operation) -> None:
        """Take one operation."""
        self._history.append(operation)
        self._canonical.apply(operation)
        if self._asked is not self._canonical:
            self._asked.apply(operation)

    def _ask(self, question: Callable[[Evolution], Answer]) -> Answer:
        if self._asked is not self._canonical:
            try:
                answer = question(self._asked)
                if not self.loss.has_faint_branch:
                    return answer
            except UnsuitedError:
                pass
            self._asked = self._canonical
        answer = question(self._canonical)
        if self.loss.has_faint_branch and self._start_ungauged:
            self._asked, self._start_ungauged = self._start_ungauged(), None
            for operation in self._history:
                self._asked.apply(operation)
            return self._ask(question)
        if self.loss.has_faint_branch and self.loss.norm > self._tolerated:
            raise UnsuitedError(
                "would lose a branch that noise has made far more mixed than the rest (keeping it "
                f"needs a bond above {_LARGEST_BOND})"
            )
        return answer

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        return self._ask(lambda state: state.chance_of_one(wire))

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return factors whose entropies add up to that of some wires, or of all for None."""
        return self._ask(lambda state: state.factors(wires))

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        return self._ask(lambda state: state.reduced(wires))

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the roots of some wires' eigenvalues."""
        return self._ask(lambda state: state.schmidt(wires))

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return self._ask(lambda state: state.pairs(wires, advance))

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires."""
        return self._ask(lambda state: state.spectrum(wires))
