"""Finding the order of the qubits, and the axis of each, in which a circuit is free.

These are only guesses: `Modes` checks every gate. The entangling gates must join the qubits into a
line or a ring. A qubit's axis is at a right angle to each direction in which a gate couples it,
and to |0> unless it lies along |0>. Directions are turned back to the start of the circuit.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....core import costs
from ....core.paulis import Pauli, set_bits
from ....core.vectors import Array
from ....gates.matrices import Matrix
from ....gates.operations import GaussianPreparation, Operation, Rotation, Unitary
from ...simplify import fusion
from ...simplify.simplified import Layout
from ...subcircuit import Subcircuit
from ..meter import Meter
from .canonical import canonical, has_a_zero_coupling
from .matchgates import SINGLES

_X, _Y, _Z = range(3)
_UP = np.array([0.0, 0.0, 1.0])
_SLACK = 1e-4  # of an angle between directions


def _if_no_matchgate(gate: Matrix) -> bool:
    return not has_a_zero_coupling(gate) and has_a_zero_coupling(fusion.unswapped(gate))


def _if_no_matchgate_or_simpler(gate: Matrix) -> bool:
    """CZ with a swap is a matchgate too, so only the order of the qubits tells which was meant."""
    return _if_no_matchgate(gate) or fusion.if_rank_falls(gate)


def _links(operations: Sequence[Operation]) -> Iterator[Sequence[int]]:
    """Yield the qubits that must be neighbours, in the order of the Jordan-Wigner string."""
    for operation in operations:
        if isinstance(operation, Rotation):
            for _, term in operation.terms:
                yield from itertools.pairwise(operation.qubits[k] for k in set_bits(term.support))
        else:
            yield from itertools.pairwise(operation.qubits)


def _line_through(wires: list[int], operations: Sequence[Operation]) -> list[int] | None:
    """Return an order in which all links join neighbours or close a ring, if there is one."""
    if operations and isinstance(operations[0], GaussianPreparation):
        return list(dict.fromkeys([*operations[0].qubits, *wires]))
    neighbours: dict[int, set[int]] = {wire: set() for wire in wires}
    for one, other in _links(operations):
        neighbours[one].add(other)
        neighbours[other].add(one)
    if max(map(len, neighbours.values())) > 2:
        return None
    if all(
        neighbours[wire] <= {wires[k - 1], *wires[k + 1 : k + 2]} for k, wire in enumerate(wires)
    ):
        return wires
    line: dict[int, None] = {}
    # A line is walked from one of its ends. Idle qubits go last, where they leave a ring closed.
    for start in sorted(wires, key=lambda wire: len(neighbours[wire]) or 3):
        following = [start]
        while following := [wire for wire in following if wire not in line]:
            line[following[0]] = None
            following = sorted(neighbours[following[0]])
    return list(line)


class _Qubit:
    """What the gates so far say of one qubit's axis.

    Attributes:
        frame: The product of all that they did to this qubit alone.
        couplings: The directions to which the axis must be at a right angle.
        fields: The directions of one-qubit terms of a Hamiltonian, along which it probably lies.
    """

    def __init__(self) -> None:
        self.frame: Array = np.eye(2)
        self.couplings: list[Array] = []
        self.fields: list[Array] = []
        self.is_settled = False

    def turned_back(self, letter: int, after: Array | None = None) -> Array:
        frame = self.frame if after is None else after @ self.frame
        return np.asarray(
            np.einsum("aij,ji->a", SINGLES, frame.conj().T @ SINGLES[letter] @ frame).real / 2
        )

    def couple(self, direction: Array) -> None:
        if not self.is_settled and all(
            1 - abs(direction @ each) > _SLACK for each in self.couplings
        ):
            self.couplings.append(direction)
            self.is_settled = len(self.couplings) == 2

    def axis(self) -> Array | None:
        """Return the axis if |0> is at a right angle to it, and None if |0> lies along it."""
        # For the whole state to be measured, the axis must end along X, Y or Z.
        ends = sorted(map(self.turned_back, (_X, _Y, _Z)), key=lambda each: -abs(each @ _UP))
        level = [
            np.array([-y, x, 0.0]) / math.hypot(x, y)  # at a right angle to it, and to |0>
            for x, y, z in self.couplings
            if 1 - abs(z) > _SLACK**2
        ]
        for axis in [*self.fields, *ends, _UP, *level]:
            if all(abs(axis @ each) < _SLACK for each in self.couplings):
                if 1 - abs(axis @ _UP) < _SLACK**2:
                    return None
                if abs(axis @ _UP) < _SLACK:
                    return level[0] if level else axis  # which has the least rounding
        return None


def _letter(term: Pauli, qubit: int) -> int:
    if term.x >> qubit & 1:
        return _Y if term.z >> qubit & 1 else _X
    return _Z


def _learn_from(operation: Operation, qubits: list[_Qubit], meter: Meter) -> None:
    match operation:
        case Unitary(qubits=(_,), controls=()):
            qubits[0].frame = operation.matrix.array @ qubits[0].frame
        case Unitary() if fusion.is_pair_gate(operation) and has_a_zero_coupling(operation.matrix):
            meter.spend(costs.MATCHGATE)
            form = canonical(operation.matrix)
            for qubit, before, through in zip(qubits, form.before, form.through, strict=True):
                for letter in form.coupled:
                    qubit.couple(qubit.turned_back(letter, before))
                qubit.frame = through @ qubit.frame
        case Rotation(controls=()):
            for _, term in operation.terms:
                first, *others = set_bits(term.support)
                if not others:
                    qubits[first].fields.append(qubits[first].turned_back(_letter(term, first)))
                for end in [first, others[-1]] if others else []:
                    qubits[end].couple(qubits[end].turned_back(_letter(term, end)))
        case _:
            for qubit in qubits:
                qubit.is_settled = True


def gaussian_layout(subcircuit: Subcircuit, meter: Meter) -> tuple[Layout, list[Array | None]]:
    """Return the likeliest layout, and each site's axis as `Modes` takes it."""
    wires = sorted(subcircuit.wires)
    for holds_swap in (_if_no_matchgate, _if_no_matchgate_or_simpler, fusion.never):
        operations = fusion.on_qubits(subcircuit.fused, {wire: wire for wire in wires}, holds_swap)
        final = fusion.final_cliffords(operations, lambda _: True)
        operations = [op for op in operations if op not in final]
        if line := _line_through(wires, operations):
            break
    qubits = {wire: _Qubit() for wire in line or wires}
    for operation in operations:
        own = [qubits[wire] for wire in operation.qubits]
        if not all(qubit.is_settled for qubit in own):
            _learn_from(operation, own, meter)
    site_of = {wire: site for site, wire in enumerate(qubits)}
    return Layout(holds_swap, site_of, subcircuit.final_cliffords), [
        each.axis() for each in qubits.values()
    ]
