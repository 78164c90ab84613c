"""Running a simplified circuit on `Modes`, and answering questions about its state."""

import math
from collections.abc import Sequence

import numpy as np

from ....core import costs
from ....core.density import WIDEST_MATRIX, Density
from ....core.factor import Factor, Loss
from ....core.pairs import Advance, Pairs, pairs_by_reducing
from ....core.schmidt import Schmidt
from ....core.strings.dense import DenseStrings
from ....core.strings.gaussian import gaussian_spectrum
from ....core.strings.spectrum import Spectrum
from ....gates.cliffords import images_after
from ....gates.matrices import Matrix
from ....gates.operations import Operation, Unitary
from ...simplify.fusion import is_pair_gate, unswapped
from ...simplify.simplified import IsHarmless
from ..amplitudes import matrix_of
from ..interface import UnsuitedError
from ..meter import Meter
from .matchgates import PAIRS
from .modes import Modes

# Up to gates on single qubits, any Clifford gate on two is one of these, or SWAP times one.
_CLIFFORDS = [np.eye(4), *((np.eye(4) + 1j * PAIRS.reshape(-1, 4, 4)) / math.sqrt(2))]


def _no_matchgate(gate: Operation) -> UnsuitedError:
    return UnsuitedError(
        f"has a gate that is no matchgate, on modes {min(gate.qubits)} and {max(gate.qubits)}"
    )


def _not_gaussian_at_the_end() -> UnsuitedError:
    return UnsuitedError("ends with gates on single wires that are not Gaussian")


class GaussianEvolution:
    """The evolution, on sites, for free fermions, however entangled.

    A pair's last gate may be a matchgate with a final Clifford gate fused into it. So a gate that
    is no matchgate is set aside, and fails only if another entangling gate follows it.
    """

    loss = Loss()

    def __init__(self, modes: Modes, meter: Meter) -> None:
        self._modes, self._meter = modes, meter
        self._set_aside: dict[int, Unitary] = {}  # under both of its sites
        self._left_out: list[Operation] = []  # the Clifford gates that were taken out of those

    def apply(self, operation: Operation) -> None:
        """Evolve by one of a `Fuser`'s results."""
        sites = operation.qubits
        self._meter.spend(costs.MATCHGATE * (len(sites) - 1))
        if gate := next(filter(None, map(self._set_aside.get, sites)), None):
            if len(sites) > 1 or not isinstance(operation, Unitary):
                raise _no_matchgate(gate)
            product = Matrix(matrix_of([gate, operation], gate.qubits), gate.matrix.precision)
            self._set_aside.update(
                dict.fromkeys(gate.qubits, Unitary(gate.name, gate.qubits, product))
            )
        elif not (isinstance(operation, Unitary) and is_pair_gate(operation)):
            self._modes.apply(operation)
        elif not self._modes.apply_pair(operation.matrix, sites):
            self._set_aside.update(dict.fromkeys(sites, operation))

    def in_order(self, operations: list[Operation]) -> list[Operation]:
        """Any order serves."""
        return operations

    def _apply_without_its_clifford(self, gate: Unitary) -> None:
        for clifford in _CLIFFORDS if gate.matrix.is_unitary else []:
            product = Matrix(clifford @ gate.matrix.array, gate.matrix.precision)
            for candidate in (product, unswapped(product)):
                modes = self._modes.copy()
                if modes.apply_pair(candidate, gate.qubits) and modes.make_frames_clifford(
                    gate.qubits
                ):
                    self._modes = modes
                    rest = Matrix(gate.matrix.array @ candidate.array.conj().T)
                    self._left_out.append(Unitary(gate.name, gate.qubits, rest))
                    return
        raise _no_matchgate(gate)

    def ended_by(
        self, gates: list[Operation], optional: list[Operation], is_harmless: IsHarmless
    ) -> "GaussianEvolution":
        """Return a copy after some gates, with none set aside."""
        ended = GaussianEvolution(self._modes.copy(), self._meter)
        ended._set_aside = dict(self._set_aside)
        for gate in gates:
            ended.apply(gate)
        for gate in dict.fromkeys(ended._set_aside.values()):
            if not is_harmless(gate.qubits):
                raise _no_matchgate(gate)
            ended._apply_without_its_clifford(gate)
        return ended

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""
        if wire in self._set_aside:
            raise _no_matchgate(self._set_aside[wire])
        return self._modes.chance_of_one(wire)

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return the independent blocks of modes, or some sites in one piece."""
        sites = wires or range(self._modes.num_sites)
        if self._modes.make_frames_clifford(sites):
            return self._modes.register().factors(sites)
        if len(sites) > WIDEST_MATRIX:
            raise _not_gaussian_at_the_end()
        return [self._modes.reduced(sites)]

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some sites."""
        return self._modes.reduced(wires)

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return the Schmidt values of each entangled pair of modes. No frame changes them."""
        return self._modes.register().schmidt(wires)

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        return pairs_by_reducing(self.reduced, wires, advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some sites."""
        modes = self._modes
        if modes.make_frames_clifford(wires):
            found = gaussian_spectrum(modes.register(), wires)
            return found.mapped(images_after([*modes.frames(wires), *self._left_out], wires))
        if len(wires) > WIDEST_MATRIX:
            raise _not_gaussian_at_the_end()
        found = Spectrum.of(DenseStrings(modes.reduced(wires)))
        return found.mapped(images_after(self._left_out, wires))
