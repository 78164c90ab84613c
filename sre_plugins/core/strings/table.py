"""A list of strings with their values, and the order of such a list."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..paulis import Pauli
from ..vectors import Array

# Values that round to the same multiple of this are ties.
TIE = 2.0**-40
LETTER_OF_XZ = np.array([[0, 3], [1, 2]], np.uint8)
PAULI_OF_LETTER = [Pauli(), Pauli(1, 0), Pauli.hermitian(1, 1), Pauli(0, 1)]


def ranks(values: Array) -> Array:
    """Return what sorts values by falling size, and is the same for ties."""
    return np.asarray(-np.round(abs(values) / TIE))


def bit_rows(numbers: Sequence[int], count: int) -> Array:
    """Return a row with the lowest bits of each integer."""
    size = -(-count // 8)
    data = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in numbers), np.uint8)
    return np.unpackbits(data.reshape(len(numbers), size), axis=1, count=count, bitorder="little")


def letters_of(paulis: Sequence[Pauli], num_qubits: int) -> Array:
    """Return a row of letters for each string."""
    x, z = (bit_rows([pauli[k] for pauli in paulis], num_qubits) for k in (0, 1))
    return np.asarray(LETTER_OF_XZ[x, z])


def letters_in_row(x: int, zs: Array, num_qubits: int) -> Array:
    """Return the letters of the strings X^x Z^z of one row."""
    qubits = np.arange(num_qubits)
    return np.asarray(LETTER_OF_XZ[x >> qubits & 1, zs[:, None] >> qubits & 1])


def labels_of(letters: Array) -> Array:
    """Return each row's label as bytes, with qubit 0 rightmost."""
    characters = np.frombuffer(b"IXYZ", np.uint8)[letters[:, ::-1]]
    return np.ascontiguousarray(characters).view(f"S{letters.shape[1]}").reshape(-1)


class Table(NamedTuple):
    """Some strings, as rows of letters with a column for each qubit, and their values <P>."""

    letters: Array
    values: Array

    @staticmethod
    def identity(num_qubits: int) -> "Table":
        """Return the string that every state has."""
        return Table(np.zeros((1, num_qubits), np.uint8), np.ones(1))

    @staticmethod
    def joined(tables: Sequence["Table"]) -> "Table":
        """Return one after the other."""
        return Table(*map(np.concatenate, zip(*tables, strict=True)))

    def rows(self, chosen: Array | slice) -> "Table":
        """Return some of the strings."""
        return Table(self.letters[chosen], self.values[chosen])

    def largest(self, count: int) -> "Table":
        """Return the first strings by falling size, and among ties by label."""
        return self.rows(np.lexsort([labels_of(self.letters), ranks(self.values)])[:count])
