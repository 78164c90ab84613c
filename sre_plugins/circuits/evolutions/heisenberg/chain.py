"""An operator as a real chain of its coefficients, which gates move as they do a noisy state."""

import math
from collections.abc import Sequence

import numpy as np

from ....core.factor import Factor, Loss
from ....core.mps.compression import MIXED_GAIN, compressed
from ....core.mps.mixed.values import PauliChain
from ....core.operators.factors import OperatorChainFactor
from ....core.operators.terms import Terms
from ....core.paulis import POWERS_OF_I
from ....core.sparse.writing import chain_of_strings
from ....core.strings.table import LETTER_OF_XZ
from ....errors import TooLargeError
from ....gates.operations import Operation, OperatorPreparation
from ..chain.evolution import ChainEvolution
from ..chain.noisy import with_noisy_limits
from ..chain.pauli_tensors import PauliTensors
from ..chain.tensors import Limits
from ..interface import UnsuitedError
from ..meter import Meter
from ..transfer import Transfer, fused_transfers

_MOST_TERMS = 1 << 16


class _OperatorTensors(PauliTensors):
    _ZERO = np.array([1.0, 0, 0, 0])  # the identity

    def prepare_terms(self, sites: Sequence[int], terms: Terms) -> None:
        """Write an operator that is Hermitian up to a phase."""
        if len(terms.x) > _MOST_TERMS:
            raise UnsuitedError(f"takes an operator of up to {_MOST_TERMS:,} strings")
        x, z = terms.bits()
        own = terms.coefficients * np.array(POWERS_OF_I)[-np.count_nonzero(x & z, axis=1) % 4]
        own /= own[abs(own).argmax()]
        if np.linalg.norm(own.imag) > terms.precision.tolerance() * math.sqrt(len(own)):
            raise UnsuitedError("needs a Hermitian operator")
        letters = LETTER_OF_XZ[x.astype(int), z.astype(int)][:, np.argsort(sites)]
        try:
            tensors = chain_of_strings(letters, own.real, levels=4)
        except TooLargeError:
            raise UnsuitedError("needs too large a bond for the operator itself") from None
        self.write(sorted(sites), tensors)


class OperatorChain(ChainEvolution):
    """The evolution, on sites, for shallow circuits, Trotter steps and dual-unitary gates."""

    _state: _OperatorTensors

    def _start(self, limits: Limits, meter: Meter) -> _OperatorTensors:
        limits = with_noisy_limits(limits, self._subcircuit.request)
        return _OperatorTensors(len(self._subcircuit.wires), limits, meter)

    @property
    def loss(self) -> Loss:
        """What truncation has cost it. What an estimate drops unasked is no cause for a warning."""
        is_asked_for = self._subcircuit.request.truncation.is_permitted
        return super().loss if is_asked_for else super().loss._replace(log_fidelity=0.0)

    def in_order(self, operations: list[Operation]) -> list[Operation]:
        """Return the gates as transfer matrices, in sweeps along the chain."""
        return super().in_order(fused_transfers(operations))

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        if isinstance(operation, Transfer):
            self._state.apply_transfer(operation.qubits, operation.matrix)
        elif isinstance(operation, OperatorPreparation):
            self._state.prepare_terms(operation.qubits, operation.terms)
        else:
            super().apply(operation)

    def factors(self, wires: Sequence[int] | None) -> list[Factor]:
        """Return the pieces between bonds of 1."""
        self._state.count_sweep()
        chain = compressed(self._state.arrays, self._subcircuit.precision, gain=MIXED_GAIN)
        return [OperatorChainFactor(PauliChain(piece, 0.0)) for piece in chain.pieces(chain.sites)]
