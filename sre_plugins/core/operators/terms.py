"""An operator as a list of Pauli strings of any length."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import SREError
from ..kernel.transform import complex_walsh_hadamard
from ..paulis import POWERS_OF_I, Pauli
from ..rounding import Precision
from ..running.memory import require_memory
from ..sparse.strings import packed
from ..vectors import Array, normalised

# What a list needs at its peak for each string, besides four copies of its words.
_BYTES_PER_STRING = 96


def zero_operator() -> SREError:
    """Return the error for an operator with no norm."""
    return SREError("The operator is zero, once repeated terms are added up. Pass another.")


def require_room_for_strings(count: float, num_qubits: int) -> None:
    """Raise unless so many strings could be listed and added up."""
    size = int(count * (_BYTES_PER_STRING + 4 * num_qubits))
    require_memory(size, f"A list of {count:,.0f} Pauli strings", "Pass a smaller operator.")


def words_of(number: int, count: int) -> Array:
    """Return an integer as so many words of 64 bits."""
    return np.frombuffer(number.to_bytes(8 * count, "little"), np.uint64)


def parities(words: Array) -> Array:
    """Tell for each row of words whether it has an odd number of ones."""
    folded = np.bitwise_xor.reduce(words, axis=1)
    for shift in (32, 16, 8, 4, 2, 1):
        folded ^= folded >> np.uint64(shift)
    return np.asarray(folded & np.uint64(1), bool)


def coefficients_in_row(entries: Array) -> Array:
    """Return the coefficient of X^x Z^z for each z, given O[t ^ x, t] for each t."""
    return complex_walsh_hadamard(entries) / len(entries)


class Terms(NamedTuple):
    """The operator sum_k coefficients[k] X^x[k] Z^z[k], with each x and z as a row of words."""

    x: Array
    z: Array
    coefficients: Array
    num_qubits: int
    precision: Precision

    @staticmethod
    def of_labels(x: Array, z: Array, coefficients: Array) -> "Terms":
        """Return a normalised sum of strings, with Y where both of the bits x and z are set."""
        if not np.isfinite(coefficients).all():
            raise SREError("The operator contains NaN or infinity. Check what made it.")
        if not coefficients.any():
            raise zero_operator()
        turns = np.array(POWERS_OF_I)[np.count_nonzero(x & z, axis=1) % 4]
        own = coefficients / abs(coefficients).max() * turns
        precision = Precision.of(coefficients.dtype)
        return Terms(packed(x), packed(z), own, x.shape[1], precision).summed()._normalised()

    @staticmethod
    def of_matrix(matrix: Any) -> "Terms":
        """Return those of a little-endian matrix, dense or SciPy's in the COO format."""
        size, indices = matrix.shape[0], np.arange(matrix.shape[0])
        values = matrix if isinstance(matrix, np.ndarray) else matrix.data
        if not np.isfinite(largest := abs(values).max(initial=0)):
            raise SREError("The operator contains NaN or infinity. Check what made it.")
        xs = indices if values is matrix else np.unique(matrix.row ^ matrix.col)
        precision, found, count = Precision.of(values.dtype), [], 0
        for x in xs.tolist() if largest else ():
            if values is matrix:
                entries = matrix[indices ^ x, indices] / largest
            else:
                entries, is_own = np.zeros(size, complex), matrix.row ^ matrix.col == x
                np.add.at(entries, matrix.col[is_own], values[is_own] / largest)
            row = coefficients_in_row(entries)
            [zs] = np.nonzero(abs(row) > precision.epsilon * np.linalg.norm(row))
            found.append((np.full(len(zs), x), zs, row[zs]))
            require_room_for_strings(count := count + len(zs), 0)
        if not count:
            raise zero_operator()
        x, z, coefficients = map(np.concatenate, zip(*found, strict=True))
        x, z = (each.astype(np.uint64)[:, None] for each in (x, z))
        return Terms(x, z, coefficients, size.bit_length() - 1, precision)._normalised()

    def _normalised(self) -> "Terms":
        if not len(self.coefficients):
            raise zero_operator()
        return self._replace(coefficients=normalised(self.coefficients))

    def rows(self, chosen: Array) -> "Terms":
        """Return some of the strings."""
        return self._replace(
            x=self.x[chosen], z=self.z[chosen], coefficients=self.coefficients[chosen]
        )

    def summed(self) -> "Terms":
        """Add up equal strings, and drop those that cancel to their rounding."""
        hashes = np.zeros(len(self.x), np.uint64)
        for word in (*self.x.T, *self.z.T):
            hashes = (hashes ^ word) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(29)
        own = self.rows(order := np.argsort(hashes))
        is_new = (own.x[1:] != own.x[:-1]).any(axis=1) | (own.z[1:] != own.z[:-1]).any(axis=1)
        if (is_new & (np.diff(hashes[order]) == 0)).any():  # two strings share a hash
            own = self.rows(np.lexsort([*self.x.T, *self.z.T]))
            is_new = (own.x[1:] != own.x[:-1]).any(axis=1) | (own.z[1:] != own.z[:-1]).any(axis=1)
        starts = np.flatnonzero(np.concatenate([[True], is_new]))
        sums = np.add.reduceat(own.coefficients, starts)
        rounding = self.precision.gate_rounding * np.add.reduceat(abs(own.coefficients), starts)
        is_left = abs(sums) > rounding
        return own.rows(starts[is_left])._replace(coefficients=sums[is_left])

    def bits(self) -> tuple[Array, Array]:
        """Return x and z with a column for each qubit."""
        x, z = (
            np.unpackbits(each.view(np.uint8), axis=1, count=self.num_qubits, bitorder="little")
            for each in (self.x, self.z)
        )
        return x.view(bool), z.view(bool)

    def support(self) -> list[int]:
        """Return the qubits on which any string acts."""
        words = np.bitwise_or.reduce(self.x | self.z, axis=0)
        return [
            int(k) for k in np.flatnonzero(np.unpackbits(words.view(np.uint8), bitorder="little"))
        ]

    def placed(self, sources: Sequence[int], targets: Sequence[int], num_qubits: int) -> "Terms":
        """Return it on other qubits. Any letters outside `sources` are left out."""
        bits = np.zeros((2, len(self.x), num_qubits), bool)
        for new, old in zip(bits, self.bits(), strict=True):
            new[:, list(targets)] = old[:, list(sources)]
        return self._replace(x=packed(bits[0]), z=packed(bits[1]), num_qubits=num_qubits)

    def anticommute(self, pauli: Pauli) -> Array:
        """Tell for each string whether it anticommutes with another."""
        x, z = (words_of(bits, self.x.shape[1]) for bits in pauli[:2])
        return parities((self.x & z) ^ (self.z & x))

    def times(self, pauli: Pauli, weights: Array | complex) -> "Terms":
        """Return each term times its weight, and from the left times a string."""
        x, z = (words_of(bits, self.x.shape[1]) for bits in pauli[:2])
        own = self.coefficients * weights * POWERS_OF_I[pauli.phase]
        signed = np.where(parities(self.x & z), -own, own)
        return self._replace(x=self.x ^ x, z=self.z ^ z, coefficients=signed)

    def plus(self, others: Sequence["Terms"]) -> "Terms":
        """Return the sum."""
        x, z, coefficients = (
            np.concatenate([each[k] for each in (self, *others)]) for k in range(3)
        )
        return self._replace(x=x, z=z, coefficients=coefficients).summed()

    def matrix(self) -> Array:
        """Return the dense matrix."""
        size, (xs, zs) = 1 << self.num_qubits, (each[:, 0].astype(int) for each in self[:2])
        table, indices = np.zeros((size, size), complex), np.arange(size)
        table[xs, zs], matrix = self.coefficients, np.zeros((size, size), complex)
        for x in np.unique(xs).tolist():
            matrix[indices ^ x, indices] = complex_walsh_hadamard(table[x])
        return matrix
