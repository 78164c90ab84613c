"""The evolution of a chain under noise, and what truncating it costs."""

import collections
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....core.density import WIDEST_MATRIX, Density
from ....core.factor import Factor, Loss
from ....core.mps.compression import MIXED_GAIN, compressed
from ....core.mps.mixed.factor import MixedChainFactor
from ....core.mps.mixed.faint import FaintBranchFactor
from ....core.mps.mixed.values import PauliChain, dense_matrix, log_norm, traced_out
from ....core.pairs import Advance, Pairs, pairs_by_reducing
from ....core.pauli_basis import PAULIS
from ....core.running.memory import require_room_for_state
from ....core.schmidt import Schmidt
from ....core.strings.spectrum import Spectrum
from ....core.strings.values import ValueStrings
from ....core.vectors import Array
from ....gates.operations import Channel, GaussianPreparation, Operation, Preparation, Reset
from ....states.request import Request
from ....states.validation import checked
from ...simplify.simplified import Layout, Simplified
from ...subcircuit import Subcircuit
from ..interface import cannot_take
from ..meter import Meter
from ..transfer import Transfer, fused_transfers, has_transfer_matrix, transfer_matrix
from .evolution import ChainEvolution
from .pauli_tensors import PauliTensors
from .tensors import Limits

_WIDEST_TRANSFER = 4
# A bond this small costs little, and may hold a light branch that decides the entropy.
_SPARED_BOND = 32
# Weak noise adds many tiny Schmidt values. An estimate drops them unasked, within its error.
_CUTOFF_OF_AN_ESTIMATE = 1e-12
# Only this share of the discarded norms counts as `Loss.norm`, which is calibrated.
_ERROR_OF_NORM = 0.5
# Truncation moves the trace by less than the discarded norms. Far more shows a lost branch.
_DRIFT_OF_A_LOST_BRANCH = 10
# The calibration covers this `exposure`. Ansätze and quenches have up to 13.
_USUAL_EXPOSURE = 100

_DISCARD = Channel.from_kraus("discard", (0,), PAULIS / 2)


def with_noisy_limits(limits: Limits, request: Request) -> Limits:
    """Return the limits of a chain of Pauli values."""
    if request.goal and not request.truncation.is_permitted:
        limits = limits._replace(cutoff=_CUTOFF_OF_AN_ESTIMATE)
    return limits._replace(spared_bond=_SPARED_BOND)


class NoisyChainEvolution(ChainEvolution):
    """The evolution, on sites, of a mixed state that is weakly correlated along some order."""

    _state: PauliTensors
    _drift = 0.0  # the log of the trace, when it was last looked at

    def _start(self, limits: Limits, meter: Meter) -> PauliTensors:
        limits = with_noisy_limits(limits, self._subcircuit.request)
        return PauliTensors(len(self._subcircuit.wires), limits, meter)

    @property
    def loss(self) -> Loss:
        """What truncation has cost the state."""
        loss, subcircuit, drift = super().loss, self._subcircuit, abs(self._drift)
        request, state = subcircuit.request, self._state
        norm = _ERROR_OF_NORM * loss.norm
        # How much of the trace a faint branch may have lost. If all, any entropy is possible.
        at_stake = drift if drift > _DRIFT_OF_A_LOST_BRANCH * loss.norm else 0.0
        if state.exposure > _USUAL_EXPOSURE:
            at_stake += state.exposure * (state.loss.norm + state.limits.rounding**0.5)
        has_faint_branch = at_stake > subcircuit.precision.norm_slack
        if has_faint_branch:
            norm += min(1.0, at_stake) * 2 * len(subcircuit.measured)  # the range of W_2
        log_fidelity = loss.log_fidelity if request.truncation.is_permitted else 0.0
        return Loss(log_fidelity, norm, loss.largest, drift, has_faint_branch)

    def in_order(self, operations: list[Operation]) -> list[Operation]:
        """Return the gates fused with their noise, in sweeps along the chain."""
        return super().in_order(fused_transfers(operations))

    def apply(self, operation: Operation) -> None:
        """Evolve by one operation."""
        state, sites = self._state, operation.qubits
        match operation:
            case Transfer():
                self._apply_transfer(sites, operation.matrix)
            case Channel() if has_transfer_matrix(operation, _WIDEST_TRANSFER):
                self._apply_transfer(sites, transfer_matrix(operation))
            case Channel():
                state.apply_wide_channel(operation)
            case Preparation() if operation.state.ndim == 2:
                subcircuit = self._subcircuit
                rho = checked(operation.state, subcircuit.request.validate, subcircuit.precision)
                state.prepare_matrix(sites, rho.data)
            case GaussianPreparation() if len(sites) > WIDEST_MATRIX:
                raise cannot_take(operation)
            case GaussianPreparation():
                self.apply(operation.as_dense())
            case _:
                super().apply(operation)
        state.note_exposure()

    def _apply_transfer(self, sites: Sequence[int], matrix: Array) -> None:
        if self._subcircuit.keeps_norm:  # then let nothing but truncation move the trace
            matrix = np.vstack([np.eye(1, len(matrix)), matrix[1:]])
        self._state.apply_transfer(sites, matrix)

    def _kept_tensors(self, sites: Sequence[int]) -> list[Array]:
        """Return the tensors of some sites, after a look at the trace."""
        subcircuit, log_trace = self._subcircuit, self._state.log_trace()
        self._last_loss, self._drift = Loss(), 0.0
        if not subcircuit.keeps_norm:
            if abs(log_trace) > self._state.loss.norm:
                subcircuit.check_norm(float(np.exp(log_trace)))
        elif abs(log_trace) > subcircuit.precision.norm_slack:
            self._drift = log_trace
        return traced_out(self._state.arrays, sites)

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return the pieces between bonds of 1."""
        tensors = self._kept_tensors(wires or range(len(self._subcircuit.wires)))
        self._state.count_sweep()
        is_large = max(map(len, tensors)) > _SPARED_BOND
        cutoff = self._state.limits.cutoff if is_large else 0.0
        precision = self._subcircuit.precision
        chain = compressed(tensors, precision, cutoff, MIXED_GAIN)
        drift = log_norm(tensors) - PauliChain.with_unit_trace(chain).log_norm
        if abs(drift) > _DRIFT_OF_A_LOST_BRANCH * chain.loss.norm + precision.norm_slack / 10:
            return [FaintBranchFactor(tensors, precision)]
        if chain.loss.norm:
            self._last_loss, self._drift = chain.loss, abs(self._drift) + abs(drift)
        pieces = chain.pieces(chain.sites)
        return [MixedChainFactor(PauliChain.with_unit_trace(piece)) for piece in pieces]

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some sites."""
        require_room_for_state(len(wires), mixed=True)
        tensors = self._kept_tensors(wires)
        order = [sorted(wires).index(site) for site in wires]
        return Density(dense_matrix(tensors, order), self._subcircuit.precision)

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the roots of some sites' eigenvalues."""
        return [Schmidt.of_mixed(self.reduced(wires))]

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return pairs_by_reducing(self.reduced, wires, advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some sites."""
        strings = ValueStrings(self._kept_tensors(wires), self._subcircuit.precision)
        return Spectrum.of(strings, np.argsort(wires).tolist())


class Discarding(Simplified):
    """It traces out each wire that is not measured, as soon as the last gate on it has acted.

    That lowers the bonds, and keeps a very mixed branch from growing faint over those wires.
    """

    def __init__(
        self, state: ChainEvolution, layout: Layout, subcircuit: Subcircuit, meter: Meter
    ) -> None:
        super().__init__(state, layout, subcircuit.precision, meter)
        self._gates_left = collections.Counter[int]()
        kinds = set(map(type, subcircuit.operations))
        if subcircuit.is_straight and Channel in kinds and Reset not in kinds:
            others = set(subcircuit.wires).difference(subcircuit.measured)
            self._gates_left.update(
                q for op in subcircuit.operations for q in op.qubits if q in others
            )

    def apply(self, operation: Operation) -> None:
        """Take one operation."""
        super().apply(operation)
        for wire in operation.qubits:
            self._gates_left[wire] -= 1
            if self._gates_left[wire] == 0:
                super().apply(replace(_DISCARD, qubits=(wire,)))
