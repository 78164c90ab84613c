"""A chain with the wires in rising order, which takes the gates as they are written."""

from collections.abc import Sequence

from ....core.density import Density
from ....core.factor import Loss
from ....core.mps.chain import Chain
from ....core.mps.compression import compressed
from ....core.mps.factor import ChainFactor, as_dense, chain_factors
from ....core.mps.schmidt import chain_schmidt
from ....core.rounding import DOUBLE, SINGLE
from ....core.schmidt import Schmidt
from ...matrices import Matrix
from ...operations import Operation, Unitary
from ..dense import matrix_of
from ..interface import Plan
from .operators import NARROW, apply, has_matrix
from .tensors import Limits, Tensors

# The Schmidt weight that counts as rounding.
_ROUNDING = {DOUBLE: 1e-24, SINGLE: 1e-12}


def limits_of(plan: Plan, bond: int) -> Limits:
    """Return the limits that a plan's options set, given the largest bond."""
    truncation = plan.request.truncation
    truncates = truncation.max_bond is not None
    return Limits(_ROUNDING[plan.precision], truncation.cutoff, bond, truncates)


def finished_chain(state: Tensors, plan: Plan) -> tuple[Chain, Loss]:
    """Return an evolved state in the form that is measured, and all that truncation has cost."""
    plan.check_norm(state.norm)
    chain = compressed(state.arrays, plan.precision, state.limits.cutoff)
    return chain, state.loss.plus(chain.loss)


class WrittenChain:
    """The `Evolution` for circuits that entangle little along the order of their wires.

    Checkpoints hold its states, so even its truncations must stay as they are.
    """

    def __init__(self, plan: Plan, bond: int) -> None:
        self._plan, self.loss = plan, Loss()
        self._site_of = {wire: site for site, wire in enumerate(sorted(plan.wires))}
        self._state = Tensors(len(plan.wires), limits_of(plan, bond))
        # Gates in a row on a few wires become one, since each pays for every site between them.
        self._waiting: list[Operation] = []
        self._waiting_wires: set[int] = set()

    def _sites(self, wires: Sequence[int]) -> list[int]:
        return [self._site_of[wire] for wire in wires]

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        wires, can_wait = operation.qubits, has_matrix(operation)
        fits = len(self._waiting_wires.union(wires)) <= NARROW
        if not (can_wait and fits) or self._waiting_wires.isdisjoint(wires):
            self._flush()
        if can_wait:
            self._waiting.append(operation)
            self._waiting_wires.update(wires)
        else:
            apply(self._state, operation, self._sites(wires))

    def _flush(self) -> None:
        if self._waiting:
            gate, *others = self._waiting
            if others:
                wires = tuple(self._waiting_wires)
                gate = Unitary("fused", wires, Matrix(matrix_of(self._waiting, wires)))
            self._waiting, self._waiting_wires = [], set()
            apply(self._state, gate, self._sites(gate.qubits))

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        self._flush()
        return self._state.chance_of_one(self._site_of[wire])

    def _chain(self) -> Chain:
        self._flush()
        chain, self.loss = finished_chain(self._state, self._plan)
        return chain

    def factors(self, wires: Sequence[int] | None) -> list[ChainFactor]:
        """Return the pieces between bonds of 1."""
        return chain_factors(self._chain(), self._sites(wires or self._plan.wires))

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        return as_dense(self._chain(), self._sites(wires))

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each piece."""
        return chain_schmidt(self._chain(), self._sites(wires))
