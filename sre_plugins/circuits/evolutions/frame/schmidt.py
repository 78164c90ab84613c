"""The Schmidt values between a set of logical qubits and the rest of the blocks that hold them."""

import functools
from collections.abc import Sequence

import numpy as np

from ....core.paulis import Pauli, turned_string
from ....core.schmidt import Schmidt
from ....core.vectors import Array, qubit_count, subsystem_indices
from .blocks import Blocks, quarter_turn, turned
from .logical import logical_state
from .subsystem import LogicalQubit

# Beyond this, the blocks are not joined into one vector, and a density matrix has to do.
_WIDEST_JOINT_VECTOR = 20


class _Turning:
    """A vector and some strings, which Clifford gates turn together."""

    def __init__(self, vector: Array, strings: list[Pauli]) -> None:
        self.vector, self.strings = vector, strings

    def turn_into(self, index: int, target: Pauli) -> None:
        """Turn one of the strings into another that anticommutes with it."""
        axis = quarter_turn(Pauli.hermitian(self.strings[index].x, self.strings[index].z), target)
        self.vector = turned(self.vector, axis)
        self.strings = [turned_string(string, axis) for string in self.strings]

    def make_z(self, index: int) -> int:
        """Turn one of the strings into Z on one of its qubits, and return that qubit's bit."""
        bit = self.strings[index].support & -self.strings[index].support
        if not self.strings[index].x & bit:  # Z commutes with it, so rotate through X
            self.turn_into(index, Pauli(bit, 0))
        self.turn_into(index, Pauli(0, bit))
        return bit


def logical_schmidt(blocks: Blocks, logical: Sequence[LogicalQubit]) -> Schmidt:
    """Turn each logical qubit into a real one, and decompose the vector."""
    pairs = [string for qubit in logical if qubit.x is not None for string in (qubit.z, qubit.x)]
    strings = pairs + [qubit.z for qubit in logical if qubit.x is None]
    touched = blocks.touched(functools.reduce(int.__or__, (each.support for each in strings)))
    qubits = [qubit for block in touched for qubit in block.qubits]
    if len(qubits) > _WIDEST_JOINT_VECTOR:
        return Schmidt.of_matrix(logical_state(blocks, logical).data, blocks.precision)
    joint = functools.reduce(np.kron, [block.vector for block in reversed(touched)])
    state = _Turning(joint, [each.gather(qubits) for each in strings])
    quantum: list[int] = []
    classical: list[int] = []
    for index in range(0, len(pairs), 2):
        bit = state.make_z(index)
        has_y = state.strings[index + 1].z & bit
        state.turn_into(index + 1, Pauli.hermitian(bit, 0 if has_y else bit))
        quantum.append(bit)
    for index in range(len(pairs), len(strings)):
        string = state.strings[index]
        state.strings[index] = string._replace(z=string.z & ~sum(classical))
        classical.append(state.make_z(index))
    # Both sides know the value of a lone Z, so each of its values has its own decomposition.
    side = [bit.bit_length() - 1 for bit in quantum + classical]
    matrix = state.vector[subsystem_indices(side, qubit_count(joint))]
    sectors = matrix.reshape(1 << len(classical), 1 << len(quantum), -1)
    return Schmidt(np.linalg.svd(sectors, compute_uv=False).ravel(), blocks.precision)
