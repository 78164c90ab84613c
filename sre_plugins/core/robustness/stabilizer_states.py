"""All stabilizer states of a few qubits, as the columns A[P, s] = <s|P|s> of one matrix.

A string X^x Z^z has the row x 2^N + z, as in a flat Pauli spectrum. The 2^N states that share a
stabilizer group differ only in the signs of its N generators. So their columns are the rows of a
Walsh matrix, placed on the group's strings, and products with A are Walsh transforms (Hamaguchi,
Hamada and Yoshioka, arXiv:2311.01362). State k of group g has the number g 2^N + k.
"""

import functools
import itertools
from typing import Any

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array, walsh_matrix


def _generators(n: int, pivots: tuple[int, ...]) -> tuple[Array, Array]:
    """Return x and z of the generators of each group whose X part has its pivots at some qubits.

    The X part is in reduced echelon form, and is free right of each pivot. The Z part is a free
    symmetric matrix on the pivots. Each other qubit has the string of Zs that commutes with those.
    """
    others, rank = [qubit for qubit in range(n) if qubit not in pivots], len(pivots)
    free_x = [(row, qubit) for row in range(rank) for qubit in others if qubit > pivots[row]]
    free_z = list(itertools.combinations_with_replacement(range(rank), 2))
    choices = np.arange(1 << len(free_x) + len(free_z))
    bits = (choices >> place & 1 for place in itertools.count())
    x, z = np.zeros((2, n, len(choices)), np.int64)
    for row, qubit in enumerate([*pivots, *others]):
        (x if row < rank else z)[row] = 1 << qubit
    for (row, qubit), bit in zip(free_x, bits, strict=False):
        x[row] |= bit << qubit
        z[rank + others.index(qubit)] |= bit << pivots[row]
    for (row, column), bit in zip(free_z, bits, strict=False):
        z[row] |= bit << pivots[column]
        z[column] |= bit << pivots[row]
    return x, z


@kernel
def _add_blocks(strings: Array, signs: Array, transformed: Array, out: Array) -> None:
    for group in range(len(strings)):
        for i in range(strings.shape[1]):
            row, sign = out[strings[group, i]], signs[group, i]
            for j in range(strings.shape[1]):
                row[strings[group, j]] += sign * signs[group, j] * transformed[group, i ^ j]


class StabilizerStates:
    """The matrix A, held as the row and the sign of each element of each group."""

    def __init__(self, n: int) -> None:
        subsets = (s for rank in range(n + 1) for s in itertools.combinations(range(n), rank))
        xs, zs = np.concatenate([_generators(n, pivots) for pivots in subsets], axis=2)
        ones = np.array([number.bit_count() for number in range(1 << n)])
        x, z, phase = np.zeros((3, xs.shape[1], 1), np.int64)  # of the element i^phase X^x Z^z
        for own_x, own_z in zip(xs[:, :, None], zs[:, :, None], strict=True):
            phase = np.hstack([phase, phase + ones[own_x & own_z] + 2 * ones[z & own_x]])
            x, z = np.hstack([x, x ^ own_x]), np.hstack([z, z ^ own_z])
        self._strings = (x << n | z).astype(np.uint16)
        self._signs = (1 - (phase - ones[x & z]) % 4).astype(np.int8)
        self._walsh = np.asarray(walsh_matrix(1 << n), float)
        self.rows, self.count = 4**n, self._strings.size

    def overlaps(self, values: Array) -> Array:
        """Return A^T y, for a number y[P] on each string."""
        return np.ravel((values[self._strings] * self._signs) @ self._walsh)

    def gram(self, weights: Array) -> Array:
        """Return A diag(weights) A^T."""
        out = np.zeros((self.rows, self.rows))
        transformed = weights.reshape(self._strings.shape) @ self._walsh
        _add_blocks(self._strings, self._signs, transformed, out)
        return out

    def columns(self, states: Array) -> Any:
        """Return some columns as a sparse matrix."""
        from scipy.sparse import csc_array

        size = len(self._walsh)
        groups, members = np.divmod(states, size)
        entries, rows = self._signs[groups] * self._walsh[members], self._strings[groups]
        starts = np.arange(len(states) + 1, dtype=np.int32) * size
        return csc_array(
            (entries.ravel(), rows.ravel().astype(np.int32), starts), (self.rows, len(states))
        )


@functools.cache
def stabilizer_states(n: int) -> StabilizerStates:
    """Return those of n qubits: 6, 60, 1,080, 36,720 or 2,423,520."""
    return StabilizerStates(n)
