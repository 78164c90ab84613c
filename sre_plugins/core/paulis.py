"""Pauli strings of any length, as integers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

POWERS_OF_I = (1, 1j, -1, -1j)


def set_bits(number: int) -> Iterator[int]:
    """Yield the positions of the ones, lowest first."""
    while number:
        lowest = number & -number
        yield lowest.bit_length() - 1
        number ^= lowest


def spread(number: int, positions: Sequence[int]) -> int:
    """Move bit k to `positions[k]`."""
    return sum(1 << positions[k] for k in set_bits(number))


def gather(number: int, positions: Iterable[int]) -> int:
    """Move the bit at `positions[k]` to k."""
    return sum((number >> position & 1) << k for k, position in enumerate(positions))


class Pauli(NamedTuple):
    """The operator i^phase X^x Z^z, where bit k of x and z belongs to qubit k."""

    x: int = 0
    z: int = 0
    phase: int = 0

    @staticmethod
    def hermitian(x: int, z: int, negative: bool = False) -> "Pauli":
        """Return the string with Y where both bits are set, or its negative."""
        phase = (x & z).bit_count()  # each Y is i X Z
        return Pauli(x, z, (phase + 2 if negative else phase) % 4)

    @property
    def support(self) -> int:
        """The qubits that it acts on, as bits."""
        return self.x | self.z

    @property
    def is_negative(self) -> bool:
        """For a Hermitian operator, whether it is minus a string of I, X, Y and Z."""
        return (self.phase - (self.x & self.z).bit_count()) % 4 == 2

    @property
    def sign(self) -> int:
        """For a Hermitian operator, -1 if it `is_negative` and 1 otherwise."""
        return -1 if self.is_negative else 1

    def times(self, other: "Pauli") -> "Pauli":
        """Return the product, with `other` acting first."""
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)

    def turned(self, quarters: int) -> "Pauli":
        """Multiply by a power of i."""
        return Pauli(self.x, self.z, (self.phase + quarters) % 4)

    def commutes(self, other: "Pauli") -> bool:
        """Tell whether the two commute."""
        return ((self.x & other.z) ^ (self.z & other.x)).bit_count() % 2 == 0

    def spread(self, positions: Sequence[int]) -> "Pauli":
        """Move qubit k to `positions[k]`."""
        return Pauli(spread(self.x, positions), spread(self.z, positions), self.phase)

    def gather(self, positions: Sequence[int]) -> "Pauli":
        """Keep the factors of X and Z at `positions`, numbered anew, and the whole phase."""
        return Pauli(gather(self.x, positions), gather(self.z, positions), self.phase)


Term = tuple[complex, Pauli]
# What a Clifford makes of X and of Z, for each qubit.
Images = Sequence[tuple[Pauli, Pauli]]


def on_qubits(qubits: Iterable[int]) -> list[tuple[Pauli, Pauli]]:
    """Return the `Images` that only move qubit k to `qubits[k]`."""
    return [(Pauli(1 << qubit, 0), Pauli(0, 1 << qubit)) for qubit in qubits]


def image_of(pauli: Pauli, images: Images) -> Pauli:
    """Return what a Clifford makes of a string."""
    result = Pauli(phase=pauli.phase)
    for kind, bits in enumerate((pauli.x, pauli.z)):
        for qubit in set_bits(bits):
            result = result.times(images[qubit][kind])
    return result


def turned_string(pauli: Pauli, axis: Pauli) -> Pauli:
    """Return a string as it acts after a quarter turn about an axis."""
    return pauli if pauli.commutes(axis) else pauli.times(axis).turned(1)
