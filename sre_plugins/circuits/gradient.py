"""The derivative of a final entropy by every angle, from one run forwards and one backwards.

The kernel gives the gradient v of the entropy by the final state u. Both are then taken back
through the gates together, and each rotation's derivative is Re <v| du/d(angle)> at its own place
(Jones and Gacon, arXiv:2009.02823). So no state on the way is stored. Noise cannot be undone: there
v takes the adjoint of the channel, and u is kept from the run forwards.

States are laid out as `evolutions/tape.py` has them, with v as the upper half of each.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import costs
from ..core.kernel.lanes import LANES
from ..core.reduction.pieces import check_size
from ..core.rounding import Precision
from ..core.running.memory import require_memory
from ..core.running.threads import run_on_threads, thread_count
from ..core.sums.batch import LARGEST_DIMENSION
from ..core.sums.batch_gradients import batch_gradients
from ..core.sums.gradient import entropy_with_gradient
from ..core.vectors import Array, blocks, probabilities
from ..errors import SREError
from ..gates.operations import (
    Channel,
    Operation,
    Preparation,
    Rotation,
    SweptEvolution,
    SweptRotation,
    keeps_norm,
)
from ..states.request import Request
from ..states.witness import with_purity
from .evolutions.amplitudes import Amplitudes
from .evolutions.tape import Tape, fits_on_a_tape
from .evolutions.transfer import Transfer, fused_transfers, has_transfer_matrix, transfer_matrix
from .modifiers import inverse, plain_gates, scaled
from .simulation import CLEAN
from .sweep import Angles, TapedPart, angle_table

_WIDEST_CHANNEL = 4
# The amplitudes that one task holds, and one round of tasks.
_AMPLITUDES_OF_A_TASK, _AMPLITUDES_OF_A_ROUND = 1 << 13, 1 << 21


def _undone(gates: Sequence[Operation]) -> Iterator[Operation]:
    """Yield the adjoint of each gate or transfer matrix, the last first."""
    for gate in reversed(gates):
        if isinstance(gate, Transfer):
            yield replace(gate, matrix=gate.matrix.T)
        else:
            yield from inverse(list(plain_gates([gate])))


class _Stretch:
    """Operations in a row that are all gates, or all transfer matrices.

    Attributes:
        is_reversible: Whether running it backwards gives the earlier u too.
    """

    def __init__(self, part: TapedPart, gates: Sequence[Operation], amplitudes: int) -> None:
        self.is_reversible = not isinstance(gates[0], Transfer)
        self._forwards, self._backwards = Tape(amplitudes), Tape(amplitudes)
        part.write(gates, self._forwards)
        part.write(list(_undone(gates)), self._backwards)

    def forwards(self, states: Array, lanes: int, angles: Array) -> None:
        self._forwards.run(states, lanes, angles)

    def backwards(self, pairs: Array, lanes: int, angles: Array, slopes: Array) -> None:
        self._backwards.run(pairs, lanes, angles, slopes=slopes)


class _WideEvolution:
    """An exponential that is too wide for a tape. It takes one member at a time."""

    is_reversible = True

    def __init__(self, part: TapedPart, gate: Operation) -> None:
        assert isinstance(gate, Rotation | SweptEvolution)
        self._rotation = Rotation(gate.name, gate.qubits, gate.terms, gate.controls)
        self._column, self._terms = 0, Tape(0)
        low = {wire: bit for bit, wire in enumerate(part.wires)}
        high = {wire: bit + len(low) for wire, bit in low.items()}
        self._sides = (high, low) if part.is_mixed else (low, None)
        if isinstance(gate, SweptEvolution):  # at an angle of 0, each term only adds its slope
            self._column = 1 + gate.column
            terms = [
                SweptRotation(gate.name, gate.qubits, axis, gate.column, -weight, gate.controls)
                for weight, axis in gate.terms
            ]
            part.write(terms, self._terms)

    def forwards(self, states: Array, lanes: int, angles: Array) -> None:
        for state, time in zip(states, angles[:, self._column].tolist(), strict=True):
            amplitudes = Amplitudes(state.view(complex), *self._sides)
            amplitudes.apply(scaled(self._rotation, time))
            state[:] = amplitudes.settled().view(float)

    def backwards(self, pairs: Array, lanes: int, angles: Array, slopes: Array) -> None:
        self._terms.run(pairs, lanes, np.zeros_like(angles), slopes=slopes)
        self.forwards(pairs, lanes, -angles)


def _has_an_adjoint(gate: Operation) -> bool:
    if isinstance(gate, Channel):
        return has_transfer_matrix(gate, _WIDEST_CHANNEL) and keeps_norm(gate)
    is_a_gate = isinstance(gate, Rotation | SweptEvolution) or fits_on_a_tape(gate)
    return is_a_gate and keeps_norm(gate)


def _checked_gates(part: TapedPart) -> list[Operation]:
    """Move a part's first states into its preparation, and return the rest, with noise fused."""
    gates, used = list[Operation](), set[int]()
    for gate in part.steps[0]:
        if isinstance(gate, Preparation) and used.isdisjoint(gate.qubits) and keeps_norm(gate):
            part.preparation.append(gate)
        elif _has_an_adjoint(gate):
            gates.append(gate)
        else:
            raise SREError(f"A gradient cannot pass through '{gate.name}'. Write it as gates.")
        used.update(gate.qubits)
    return [
        Transfer(gate.name, gate.qubits, transfer_matrix(gate)) if type(gate) is Channel else gate
        for gate in (fused_transfers(gates) if part.is_mixed else gates)
    ]


class _Run:
    """One connected part, ready to run forwards and backwards."""

    def __init__(
        self, part: TapedPart, members: int, precision: Precision, request: Request
    ) -> None:
        self._part, self._request, self._noise = part, request, precision.noise
        check_size(part.kept, request.settings.max_qubits)
        gates, size = _checked_gates(part), 1 << len(part.wires) * (2 if part.is_mixed else 1)
        self._stretches: list[_Stretch | _WideEvolution] = []
        for (is_noise, is_gate), run in itertools.groupby(
            gates, lambda gate: (type(gate) is Transfer, fits_on_a_tape(gate))
        ):
            if is_noise or is_gate:
                self._stretches.append(_Stretch(part, list(run), members * size))
            else:
                self._stretches += [_WideEvolution(part, gate) for gate in run]
        self.amplitudes = size * (8 + sum(not each.is_reversible for each in self._stretches))
        what = f"The gradient of {len(part.wires)} entangled qubits"
        require_memory(16 * self.amplitudes, what, "Use fewer, or under noise fewer gates.")
        is_taped = all(isinstance(each, _Stretch) for each in self._stretches)
        has_room = LANES * self.amplitudes <= 8 * _AMPLITUDES_OF_A_ROUND
        self.lanes = LANES if members > 1 and is_taped and has_room else 1
        self._seconds = costs.taped_gate(size, self.lanes) / self.lanes * len(gates)
        self._start = part.start(precision)

    def _final_gradients(self, states: Array) -> tuple[Array, Array]:
        """Return the value of each flat state, and its gradient v."""
        part, request, [alpha] = self._part, self._request, self._request.alphas
        size, threads = 1 << len(part.wires), request.settings.threads
        if not part.is_mixed and part.has_only_ancillas_besides:
            is_clean = probabilities(states[:, 1 << part.kept :]).sum(axis=1).max() < CLEAN
            size = 1 << part.kept if is_clean else size
        values, gradients = np.empty(len(states)), np.zeros_like(states)
        if not part.is_mixed and size == 1 << part.kept <= LARGEST_DIMENSION:
            values, gradients[:, :size] = batch_gradients(states[:, :size], alpha, threads)
            return values, gradients
        for k, state in enumerate(states):
            own = state.reshape(size, size) if part.is_mixed else state[:size]
            values[k], gradient = entropy_with_gradient(
                own, alpha, threads, range(part.kept), purity_weight=request.purity_weight
            )
            gradients[k, : gradient.size] = gradient.reshape(-1)
        return values, gradients

    def _in_tasks(self, work: Callable[[slice, slice], None], members: int) -> None:
        """Call a function with some groups of lanes, and with their members."""
        lanes, threads = (
            self.lanes,
            thread_count(self._request.settings.threads, members * self._seconds),
        )
        tasks = blocks(
            -(-members // lanes), max(1, _AMPLITUDES_OF_A_TASK // (lanes * len(self._start)))
        )
        run_on_threads(
            lambda own: work(own, slice(own.start * lanes, own.stop * lanes)),
            tasks,
            lambda *_: None,
            threads,
        )

    def values(self, angles: Array, slopes: Array) -> Array:
        """Return each member's value, and subtract its derivative by each angle from `slopes`."""
        lanes, size = self.lanes, len(self._start)
        groups = -(-len(angles) // lanes)
        states = np.tile(np.repeat(self._start.view(float), lanes), (groups, 1))
        kept = {each: np.empty_like(states) for each in self._stretches if not each.is_reversible}

        def forwards(own: slice, members: slice) -> None:
            for stretch in self._stretches:
                if stretch in kept:
                    kept[stretch][own] = states[own]
                stretch.forwards(states[own], lanes, angles[members])

        def backwards(own: slice, members: slice) -> None:
            pairs = np.hstack([states[own], laid_out[own]])
            for stretch in reversed(self._stretches):
                stretch.backwards(pairs, lanes, angles[members], slopes[members])
                if stretch in kept:
                    pairs[:, : states.shape[1]] = kept[stretch][own]

        self._in_tasks(forwards, len(angles))
        vectors = states.reshape(groups, 2 * size, lanes).swapaxes(1, 2).copy().view(complex)
        final = vectors.reshape(-1, size)[: len(angles)]
        values, final[:] = self._final_gradients(final)
        laid_out = vectors.view(float).swapaxes(1, 2).reshape(groups, -1)
        self._in_tasks(backwards, len(angles))
        return with_purity(values, 0.0, self._noise, self._request)


def values_and_gradients(
    parts: Sequence[TapedPart],
    angles: Angles,
    precision: Precision,
    request: Request,
    advance: Callable[[float], None],
) -> tuple[Array, Array]:
    """Return M_alpha or W_2 in nats for each member, and a row of derivatives by the parameters.

    Args:
        advance: Is told how many members are done.
    """
    runs = [_Run(part, angles.members, precision, request) for part in parts]
    largest = max((run.amplitudes for run in runs), default=_AMPLITUDES_OF_A_TASK)
    at_once = max(1, _AMPLITUDES_OF_A_ROUND // largest, *(run.lanes for run in runs))
    values, gradients = np.zeros(angles.members), []
    for members in blocks(angles.members, at_once):
        table = angle_table(angles, members)
        slopes = np.zeros_like(table)
        for run in runs:
            values[members] += run.values(table, slopes)
        gradients.append(angles.gradients(members, -slopes[:, 1:]))
        advance(len(table))
    return values, np.concatenate(gradients) if gradients else np.empty(0)
