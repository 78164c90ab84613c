"""The two evolutions of a chain: on a simplified circuit, and on the circuit as it is written."""

import contextlib
import copy
import math
from collections.abc import Sequence

import numpy as np

from ....core.density import Density
from ....core.factor import Factor, Loss
from ....core.mps.chain import Chain
from ....core.mps.compression import compressed
from ....core.mps.contraction import LARGEST_BOND
from ....core.mps.factor import as_dense, chain_factors
from ....core.mps.pairs import chain_pairs
from ....core.mps.schmidt import chain_schmidt
from ....core.pairs import Advance, Pairs
from ....core.rounding import DOUBLE, SINGLE
from ....core.schmidt import Schmidt
from ....core.strings.chain import chain_spectrum
from ....core.strings.spectrum import Spectrum
from ....gates.matrices import Matrix
from ....gates.operations import Operation, Unitary
from ...modifiers import moved
from ...simplify.simplified import IsHarmless
from ...subcircuit import Subcircuit
from ..amplitudes import matrix_of
from ..interface import UnsuitedError
from ..meter import Meter
from .operators import NARROW, apply, has_matrix
from .tensors import Limits, Tensors

# The Schmidt weight that counts as rounding.
_ROUNDING = {DOUBLE: 1e-24, SINGLE: 1e-12}


def _travel(operations: Sequence[Operation], centre: int) -> int:
    """Return how many sites the centre crosses between some operations on sites."""
    total = 0
    for operation in operations:
        if len(operation.qubits) > 1:
            first, last = min(operation.qubits), max(operation.qubits)
            total += max(0, first - centre, centre - last)
            centre = last
    return total


def _in_sweeps(operations: list[Operation], centre: int) -> list[Operation]:
    """Sort each layer of operations along the chain, back and forth, if that saves much travel."""
    if (travel := _travel(operations, centre)) <= 2 * len(operations):
        return operations
    depth_at: dict[int, int] = {}
    keys = {}
    for operation in operations:
        sites = operation.qubits
        depth = max(depth_at.get(site, 0) for site in sites)
        if len(sites) == 1:  # it goes before the layer, in its turn
            keys[operation] = depth, -math.inf
        else:
            keys[operation] = depth, -min(sites) if depth % 2 else min(sites)
            depth_at.update(dict.fromkeys(sites, depth + 1))
    swept = sorted(operations, key=keys.__getitem__)
    return swept if 2 * _travel(swept, centre) < travel else operations


class ChainEvolution:
    """The evolution, on sites, for circuits that entangle little along some order of the qubits.

    Args:
        largest_bond: Beyond this it gives up, or truncates if the user gave `max_bond`.
        may_outgrow: Whether the gates could make a larger one.
    """

    def __init__(
        self, subcircuit: Subcircuit, meter: Meter, largest_bond: int, may_outgrow: bool
    ) -> None:
        truncation = subcircuit.request.truncation
        truncates = truncation.max_bond is not None
        limits = Limits(
            _ROUNDING[subcircuit.precision], truncation.cutoff, largest_bond, truncates, may_outgrow
        )
        self._subcircuit = subcircuit
        self._state = self._start(limits, meter)
        self._last_loss = Loss()  # that of the final compression

    def _start(self, limits: Limits, meter: Meter) -> Tensors:
        return Tensors(len(self._subcircuit.wires), limits, meter)

    @property
    def loss(self) -> Loss:
        """What truncation has cost the state."""
        return self._state.loss.plus(self._last_loss)

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        apply(self._state, operation, operation.qubits)

    def in_order(self, operations: list[Operation]) -> list[Operation]:
        """Return the operations in sweeps along the chain."""
        return _in_sweeps(operations, self._state.centre)

    def _after(self, operations: list[Operation], limits: Limits) -> "ChainEvolution":
        other = copy.copy(self)
        other._state = self._state.copy()
        other._state.limits = limits
        for operation in other.in_order(operations):
            other.apply(operation)
        return other

    def _cost(self) -> int:
        return sum(len(array) ** 3 for array in self._state.arrays)

    def ended_by(
        self, gates: list[Operation], optional: list[Operation], is_harmless: IsHarmless
    ) -> "ChainEvolution":
        """Apply the optional gates only if they disentangle, as an uncomputation does."""
        limits = self._state.limits
        ended = self._after(gates, limits)
        bond = max(map(len, ended._state.arrays))
        if optional and bond > LARGEST_BOND:
            with contextlib.suppress(UnsuitedError):
                further = ended._after(optional, limits._replace(bond=bond, truncates=False))
                return min(ended, further, key=ChainEvolution._cost)
        return ended

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        return self._state.chance_of_one(wire)

    def _chain(self) -> Chain:
        self._subcircuit.check_norm(float(np.exp(self._state.log_norm)))
        self._state.count_sweep()
        chain = compressed(
            self._state.arrays, self._subcircuit.precision, self._state.limits.cutoff
        )
        self._last_loss = chain.loss
        return chain

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return the pieces between bonds of 1."""
        return chain_factors(self._chain(), wires or range(len(self._subcircuit.wires)))

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some sites."""
        return as_dense(self._chain(), wires)

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each piece."""
        return chain_schmidt(self._chain(), wires)

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return chain_pairs(self._chain(), wires, advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some sites."""
        return chain_spectrum(self._chain(), wires)


class WrittenChain:
    """The `Evolution` that keeps the wires in rising order, and takes the gates as they come.

    It serves where the gates suggest a worse order than the user's, as those of a swap test do.
    Checkpoints hold its states, so even its truncations must stay as they are.
    """

    def __init__(self, chain: ChainEvolution, wires: Sequence[int]) -> None:
        self._chain, self._site_of = chain, {wire: site for site, wire in enumerate(sorted(wires))}
        # Gates in a row on a few wires become one, since each pays for every site between them.
        self._waiting: list[Operation] = []
        self._waiting_wires: set[int] = set()

    @property
    def loss(self) -> Loss:
        """What truncation has cost the state."""
        return self._chain.loss

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        wires, can_wait = operation.qubits, has_matrix(operation)
        fits = len(self._waiting_wires.union(wires)) <= NARROW
        if not (can_wait and fits) or self._waiting_wires.isdisjoint(wires):
            self._flushed()
        self._waiting.append(operation)
        self._waiting_wires.update(wires)
        if not can_wait:
            self._flushed()

    def _flushed(self) -> ChainEvolution:
        if self._waiting:
            gate, *others = self._waiting
            if others:
                wires = tuple(self._waiting_wires)
                gate = Unitary("fused", wires, Matrix(matrix_of(self._waiting, wires)))
            self._waiting, self._waiting_wires = [], set()
            self._chain.apply(*moved([gate], self._site_of))
        return self._chain

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        return self._flushed().chance_of_one(self._site_of[wire])

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return the pieces between bonds of 1."""
        return self._flushed().factors(wires and [self._site_of[wire] for wire in wires])

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        return self._flushed().reduced([self._site_of[wire] for wire in wires])

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each piece."""
        return self._flushed().schmidt([self._site_of[wire] for wire in wires])

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return self._flushed().pairs([self._site_of[wire] for wire in wires], advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires."""
        return self._flushed().spectrum([self._site_of[wire] for wire in wires])
