"""A subsystem of any size, reduced to the few logical qubits that hold its magic.

Pull the subsystem's Pauli strings back through the Clifford C. Those that flip a qubit in |0> have
the value 0. The others act on the blocks alone, and form a group. Pairs of its generators that
anticommute are the Z and X of logical qubits; a generator that commutes with all is a lone Z.

Up to a Clifford, the subsystem is then a product of these logical qubits, of qubits in |0> and of
fully mixed ones. Only the first have magic.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ....core.density import WIDEST_MATRIX, Density, FullyMixedQubit
from ....core.paulis import Pauli
from ...program import connected
from ..interface import UnsuitedError
from .blocks import Block, Blocks
from .subsystem import LogicalQubit, density_matrix, logical_qubits, strings_with_a_value
from .tableau import Clifford


def _strings_on_blocks(
    clifford: Clifford, blocks: Blocks, qubits: Sequence[int]
) -> tuple[list[Pauli], int]:
    """Return generators of what the subsystem can do to the blocks, and its count of stabilizers.

    They are in reduced echelon form, where no generator ties blocks together needlessly.
    """
    n, in_blocks, rows = clifford.num_qubits, blocks.in_blocks, list[int]()
    strings = strings_with_a_value(clifford, blocks, qubits)
    for _, inner in strings:
        if row := inner.x << n | inner.z & in_blocks:
            for lower in rows:
                row = min(row, row ^ lower)
            rows.append(row)
    return [Pauli(*divmod(row, 1 << n)) for row in rows], len(strings) - len(rows)


def _independent_sets(blocks: Blocks, strings: list[Pauli]) -> list[list[Pauli]]:
    """Group strings so that no two groups share a block."""
    acting_on: dict[Block, list[int]] = {}
    for index, string in enumerate(strings):
        for block in blocks.touched(string.support):
            acting_on.setdefault(block, []).append(index)
    groups = connected(range(len(strings)), acting_on.values())
    return [[strings[index] for index in group] for group in groups]


def logical_state(blocks: Blocks, logical: Sequence[LogicalQubit]) -> Density:
    """Return the density matrix of some logical qubits."""
    if len(logical) > WIDEST_MATRIX:
        raise UnsuitedError(
            f"holds the subsystem's magic in {len(logical)} mixed qubits, above the limit of "
            f"{WIDEST_MATRIX}"
        )
    strings = []
    for k, qubit in enumerate(logical):
        strings.append((Pauli(0, 1 << k), qubit.z))
        if qubit.x is not None:
            strings.append((Pauli(1 << k, 0), qubit.x))
    return Density(density_matrix(blocks, strings, len(logical)), blocks.precision)


class Subsystem(NamedTuple):
    """Some outer qubits, up to a Clifford on them.

    Attributes:
        whole_blocks: The blocks that lie wholly inside.
        mixed_sets: Independent sets of logical qubits that are entangled with the outside.
        fully_mixed: How many further qubits are in the state I / 2.
    """

    whole_blocks: list[Block]
    mixed_sets: list[list[LogicalQubit]]
    fully_mixed: int

    @staticmethod
    def of(clifford: Clifford, blocks: Blocks, qubits: Sequence[int]) -> "Subsystem":
        """Find the logical qubits of some outer ones."""
        blocks.simplified()
        strings, stabilizers = _strings_on_blocks(clifford, blocks, qubits)
        whole, mixed = [], []
        for group in _independent_sets(blocks, strings):
            [block, *others] = {own for string in group for own in blocks.touched(string.support)}
            if not others and len(group) == 2 * len(block.qubits):
                whole.append(block)
            else:
                mixed.append(logical_qubits(group))
        used = sum(len(block.qubits) for block in whole) + sum(map(len, mixed))
        return Subsystem(whole, mixed, len(qubits) - stabilizers - used)

    def factors(self, blocks: Blocks) -> list[Density]:
        """Return factors whose entropies and log purities add up."""
        if self.mixed_sets and len(largest := max(self.mixed_sets, key=len)) > WIDEST_MATRIX:
            logical_state(blocks, largest)  # refuses, before any work on the others
        found = [block.state for block in self.whole_blocks]
        found += [logical_state(blocks, logical) for logical in self.mixed_sets]
        return found + [FullyMixedQubit.of(blocks.precision)] * self.fully_mixed
