"""Making, moving, inverting and controlling lists of gates, with no synthesis."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.paulis import Pauli, image_of, set_bits
from ..core.vectors import Array
from ..errors import SREError, gate_not_finite
from ..gates.cliffords import images_of, string_of
from ..gates.matrices import Matrix
from ..gates.operations import Barrier, Operation, Rotation, SweptRotation, Tableau, Unitary, leaves
from .program import connected

Gate = Unitary | Rotation | SweptRotation


def moved(
    operations: Iterable[Operation], wires: Sequence[int] | Mapping[int, int]
) -> list[Operation]:
    """Return the leaves of some operations without classical parts, with qubit k on `wires[k]`."""
    return [replace(op, qubits=tuple(wires[q] for q in op.qubits)) for op in leaves(operations)]


def plain_gates(operations: Iterable[Operation]) -> Iterator[Gate]:
    """Yield unitary operations as matrices and rotations alone."""
    for operation in leaves(operations):
        if isinstance(operation, Tableau):
            yield from plain_gates(moved(operation.gates(), operation.qubits))
        elif isinstance(operation, Gate):
            yield operation
        elif not isinstance(operation, Barrier):
            raise SREError(
                f"A controlled, inverted or raised gate contains '{operation.name}', which is not "
                "unitary. Take it out of the gate."
            )


def scaled(rotation: Rotation, factor: float) -> Rotation:
    """Return the rotation for `factor` times as long."""
    return replace(rotation, terms=[(factor * weight, pauli) for weight, pauli in rotation.terms])


def _undoing(gate: Gate) -> Gate:
    if isinstance(gate, Unitary):
        return replace(gate, matrix=Matrix.of(gate.matrix.array.conj().T, gate.matrix.num_qubits))
    return scaled(gate, -1) if isinstance(gate, Rotation) else replace(gate, factor=-gate.factor)


def inverse(gates: Sequence[Gate]) -> list[Gate]:
    """Return the gates that undo these."""
    return list(map(_undoing, reversed(gates)))


def inverse_tableau(gate: Tableau) -> Tableau:
    """Return the Clifford that undoes one, which is synthesised only if that is asked for."""

    def table() -> Array:
        size, bits = len(gate.qubits), np.asarray(gate.table(), bool)[:, :-1]
        # A symplectic matrix's inverse is its transpose with the halves exchanged.
        undone, images = np.roll(bits.T, size, axis=(0, 1)), images_of(gate)
        signs = [image_of(string_of(row), images).is_negative for row in undone]
        return np.column_stack([undone, signs])

    return replace(gate, table=table, gates=lambda: inverse(list(plain_gates(gate.gates()))))


def controlled(
    gates: Iterable[Gate], wires: tuple[int, ...], values: tuple[int, ...]
) -> list[Gate]:
    """Return gates that act only where some further wires hold the given values."""
    return [
        replace(gate, qubits=wires + gate.qubits, controls=values + gate.controls) for gate in gates
    ]


def exponential(
    name: str, wires: Sequence[int], terms: Iterable[tuple[float, Pauli]]
) -> list[Gate]:
    """Return exp(-i sum_k c_k P_k) as commuting rotations, each on no more wires than it needs."""
    weights: dict[Pauli, float] = {}
    for weight, pauli in terms:
        weights[pauli] = weights.get(pauli, 0.0) + weight
    if not all(map(math.isfinite, weights.values())):
        raise gate_not_finite()
    paulis = [pauli for pauli, weight in weights.items() if weight]
    on_qubit: dict[int, list[int]] = {}
    clashes = []
    for index, pauli in enumerate(paulis):
        neighbours = [on_qubit.setdefault(qubit, []) for qubit in set_bits(pauli.support)]
        clashes += [(k, index) for k in set().union(*neighbours) if not pauli.commutes(paulis[k])]
        for others in neighbours:
            others.append(index)
    rotations: list[Gate] = []
    for group in connected(range(len(paulis)), clashes):
        active = sorted({qubit for k in group for qubit in set_bits(paulis[k].support)})
        own = [(weights[paulis[k]], paulis[k].gather(active)) for k in group]
        rotations.append(Rotation(name, tuple(wires[qubit] for qubit in active), own))
    return rotations
