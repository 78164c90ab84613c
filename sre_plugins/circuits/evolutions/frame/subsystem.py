"""The density matrix of k outer qubits, rho = sum_P <P> P / 2^k.

Each string P is pulled back to C^-1 P C. Its value is 0 if that flips a fresh qubit, and otherwise
the product of its values on the blocks. A Walsh-Hadamard transform turns the values into rho.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ....core import costs
from ....core.kernel.transform import complex_walsh_hadamard
from ....core.paulis import POWERS_OF_I, Pauli, turned_string
from ....core.vectors import Array, xor_span
from .blocks import Blocks, quarter_turn, turned
from .tableau import Clifford

_LARGEST_LISTED = 16  # a shorter block's expectation values are simply all computed


def _products(paulis: Sequence[Pauli]) -> tuple[Array, Array, Array]:
    """Return the x, z and phase of the ordered product of each subset of some strings."""
    phases = np.zeros(1, np.uint8)
    for k, pauli in enumerate(paulis):
        swaps = xor_span(2 * ((before.z & pauli.x).bit_count() & 1) for before in paulis[:k])
        phases = np.concatenate([phases, phases + (swaps + pauli.phase).astype(np.uint8)])
    return xor_span(p.x for p in paulis), xor_span(p.z for p in paulis), phases & 3


class LogicalQubit(NamedTuple):
    """The Hermitian strings that act as a qubit's Z and X. One that is only classical has no X."""

    z: Pauli
    x: Pauli | None


def single_paulis(qubits: Iterable[int]) -> list[Pauli]:
    """Return X and Z on each of some qubits."""
    return [pauli for k in qubits for pauli in (Pauli(1 << k, 0), Pauli(0, 1 << k))]


def logical_qubits(paulis: Sequence[Pauli]) -> list[LogicalQubit]:
    """Return qubits whose Z and X generate the same group, by symplectic Gram-Schmidt."""
    rest, found = list(paulis), []
    while rest:
        first, x = rest.pop(), None
        if (partner := next((p for p in rest if not p.commutes(first)), None)) is not None:
            x = Pauli.hermitian(partner.x, partner.z)
            rest.remove(partner)
            rest = [p if p.commutes(first) else p.times(partner) for p in rest]
            rest = [p if p.commutes(partner) else p.times(first) for p in rest]
        found.append(LogicalQubit(Pauli.hermitian(first.x, first.z), x))
    return found


def _with_fewer_rows(vector: Array, paulis: list[Pauli]) -> tuple[Array, list[Pauli]]:
    """Turn a vector and some strings together until half of the strings' group is diagonal."""
    half = [qubit.z for qubit in logical_qubits(paulis)]
    for k in range(len(half)):
        if half[k].x:
            axis = quarter_turn(half[k], Pauli(0, half[k].x & -half[k].x))
            vector = turned(vector, axis)
            half = [turned_string(pauli, axis) for pauli in half]
            paulis = [turned_string(pauli, axis) for pauli in paulis]
    return vector, paulis


def _block_values(vector: Array, paulis: list[Pauli]) -> Array:
    """Return the expectation value of each of the strings' `_products`."""
    is_short, indices = len(vector) <= _LARGEST_LISTED, np.arange(len(vector))
    if not is_short:
        vector, paulis = _with_fewer_rows(vector, paulis)
    xs, zs, phases = _products(paulis)

    def row(x: int) -> Array:
        return complex_walsh_hadamard(vector[indices ^ x].conj() * vector)

    if is_short:
        values = np.array([row(x) for x in indices.tolist()])[xs, zs]
    else:
        values, order = np.empty(len(xs), np.complex128), np.argsort(xs, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(xs[order])) + 1):
            values[members] = row(int(xs[members[0]]))[zs[members]]
    return np.asarray(values * np.array(POWERS_OF_I)[phases])


def density_matrix(
    blocks: Blocks, strings: Sequence[tuple[Pauli, Pauli]], num_qubits: int
) -> Array:
    """Return the density matrix whose Pauli strings have the values of some inner ones.

    Args:
        strings: Generators of the strings that can have a value. Each is a pair of the string on
            the matrix's own qubits, and the inner string whose value it has.
        num_qubits: How many qubits the matrix has.
    """
    blocks.meter.spend(costs.FRAME_SEARCHED_AMPLITUDE * 4**num_qubits)
    xs, zs, phases = _products([own.turned(-inner.phase) for own, inner in strings])
    inners = [inner._replace(phase=0) for _, inner in strings]
    values = np.array(POWERS_OF_I).conj()[phases]
    for block in blocks.touched(functools.reduce(int.__or__, (p.support for p in inners), 0)):
        blocks.meter.spend(costs.FRAME_SEARCH + costs.FRAME_SEARCHED_AMPLITUDE * len(block.vector))
        values *= _block_values(block.vector, [block.own(inner) for inner in inners])
    size = 1 << num_qubits
    table, matrix = np.zeros((2, size, size), np.complex128)
    table[xs, zs], indices = values, np.arange(size)
    for x in np.unique(xs).tolist():
        matrix[indices, indices ^ x] = complex_walsh_hadamard(table[x]) / size
    return np.asarray(matrix)


def strings_with_a_value(
    clifford: Clifford, blocks: Blocks, qubits: Sequence[int]
) -> list[tuple[Pauli, Pauli]]:
    """Return generators of the strings on some outer qubits that flip no fresh qubit.

    Each is a pair of the string on the qubits 0, 1, ..., and its inner string.
    """
    n, in_blocks = clifford.num_qubits, blocks.in_blocks

    def highest_bit(inner: Pauli) -> int:
        flips, x, z = inner.x & ~in_blocks, inner.x & in_blocks, inner.z & in_blocks
        return (flips << 2 * n | x << n | z).bit_length()

    # Gaussian elimination, first of the flips of fresh qubits and then of the action on blocks.
    pivots: dict[int, tuple[Pauli, Pauli]] = {}
    stabilizers = []
    for own in single_paulis(range(len(qubits))):
        inner = clifford.inner(own.spread(qubits))
        while (top := highest_bit(inner)) in pivots:
            own_pivot, inner_pivot = pivots[top]
            own, inner = own.times(own_pivot), inner.times(inner_pivot)
        if top:
            pivots[top] = own, inner
        else:
            stabilizers.append((own, inner))
    return stabilizers + [pivots[top] for top in sorted(pivots) if top <= 2 * n]
