"""A state's Pauli spectrum, held as independent blocks under one Clifford.

Every string with a value is a product of one string of each block, moved by the Clifford, and of
some stabilizers. Its value is the product of theirs. So the blocks are sampled independently, and
the largest products are made of each block's largest strings.
"""

import functools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..density import Density
from ..paulis import Images, Pauli, image_of, on_qubits
from ..running.progress import Progress
from ..settings import Settings
from ..vectors import Array
from .table import PAULI_OF_LETTER, Table, labels_of, letters_of, ranks

USUAL_SAMPLES = 1000


class Work(NamedTuple):
    """Where a search or a draw may run, and the bar that counts its seconds."""

    settings: Settings
    progress: Progress


class Strings(Protocol):
    """The strings of one block, in whatever form that is held."""

    @property
    def num_qubits(self) -> int:
        """How many qubits they act on."""

    @property
    def is_pure(self) -> bool:
        """Whether its dense form is a vector."""

    def dense(self) -> Density:
        """Return the state itself, if it fits in memory."""

    def search_seconds(self) -> float:
        """Return the usual cost of `largest`, which is infinite if that would be refused."""

    def draw_seconds(self) -> float:
        """Return the cost of `USUAL_SAMPLES` samples."""

    def largest(self, count: int, work: Work) -> Table:
        """Return so many strings in the order of `Table.largest`, or all that are not zero."""

    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Return independent strings, in proportion to <P>^2."""


class Block(NamedTuple):
    """Some qubits that are independent of the others, and the strings that their X and Z become."""

    strings: Strings
    images: Images


def _label_order(pauli: Pauli) -> int:
    """Return a number that sorts as the label does, and that XOR multiplies."""
    return int(f"{pauli.x ^ pauli.z:b}", 4) | int(f"{pauli.z:b}", 4) << 1


def _smallest_first(generators: Sequence[Pauli]) -> list[Pauli]:
    """Return the generators whose products, counted in binary, have rising labels."""
    pivots: dict[int, tuple[int, Pauli]] = {}
    for pauli in generators:
        order = _label_order(pauli)
        while other := pivots.get(order.bit_length()):
            order, pauli = order ^ other[0], pauli.times(other[1])
        pivots[order.bit_length()] = order, pauli
    reduced: list[tuple[int, Pauli]] = []
    for order, pauli in sorted(pivots.values()):
        for lower, earlier in reduced:
            if order ^ lower < order:
                order, pauli = order ^ lower, pauli.times(earlier)
        reduced.append((order, pauli))
    return [pauli for _, pauli in reduced]


def _largest_products(lists: Sequence[Array], count: int) -> list[Array]:
    """Return, for each list of falling values, which of them the largest products take."""
    values, steps = np.ones(1), []
    for own in lists:
        # The pair (i, j) has (i + 1)(j + 1) - 1 others before it.
        lengths = np.minimum(count // np.arange(1, len(own) + 1), len(values))
        new = np.repeat(np.arange(len(own)), lengths)
        old = np.arange(len(new)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        products = values[old] * own[new]
        kept = np.argsort(ranks(products), kind="stable")[:count]
        values = products[kept]
        steps.append((old[kept], new[kept]))
    taken, rows = [], np.arange(len(values))
    for old, new in reversed(steps):
        taken.append(new[rows])
        rows = old[rows]
    return taken[::-1]


class Spectrum(NamedTuple):
    """Blocks, and generators of the strings whose value is 1. Any further qubit is fully mixed."""

    blocks: Sequence[Block] = ()
    stabilizers: Sequence[Pauli] = ()

    @staticmethod
    def of(strings: Strings, qubits: Iterable[int] | None = None) -> "Spectrum":
        """Return that of one block, whose qubits are some of the state's."""
        own = range(strings.num_qubits) if qubits is None else qubits
        return Spectrum([Block(strings, on_qubits(own))])

    @staticmethod
    def joined(parts: Sequence["Spectrum"]) -> "Spectrum":
        """Return that of a product."""
        return Spectrum(
            [block for part in parts for block in part.blocks],
            [pauli for part in parts for pauli in part.stabilizers],
        )

    def is_pure(self, num_qubits: int) -> bool:
        """Tell whether pure blocks and stabilizers make up all of a state's qubits."""
        in_blocks = sum(len(block.images) for block in self.blocks if block.strings.is_pure)
        return in_blocks + len(self.stabilizers) == num_qubits

    def mapped(self, images: Images) -> "Spectrum":
        """Return that of the state after a Clifford."""
        image = functools.partial(image_of, images=images)
        blocks = [
            Block(block.strings, [(image(x), image(z)) for x, z in block.images])
            for block in self.blocks
        ]
        return Spectrum(blocks, list(map(image, self.stabilizers)))

    def _products(self, tables: Sequence[Table], subsets: Array, num_qubits: int) -> Table:
        """Multiply a row of each block's table, and the stabilizers that `subsets` selects."""
        pairs = [pair for block in self.blocks for pair in block.images]
        factors = [[image_of(letter, [pair]) for letter in PAULI_OF_LETTER] for pair in pairs]
        factors += [[Pauli(), stabilizer] for stabilizer in self.stabilizers]
        spare = np.zeros((len(subsets), 1), np.uint8)  # so that a label is never empty
        choices = np.hstack([*(table.letters for table in tables), subsets, spare])
        _, firsts, repeats = np.unique(labels_of(choices), return_index=True, return_inverse=True)
        paulis = []
        for row in choices[firsts].tolist():
            chosen = (own[letter] for own, letter in zip(factors, row, strict=False) if letter)
            paulis.append(functools.reduce(Pauli.times, chosen, Pauli()))
        signs = np.array([pauli.sign for pauli in paulis], float)
        found = Table(letters_of(paulis, num_qubits), signs).rows(repeats)
        for table in tables:
            found.values[:] *= table.values
        return found

    def largest(self, count: int, num_qubits: int, work: Work) -> Table:
        """Do as `Strings.largest`."""
        needed = (count - 1).bit_length()
        own = self._replace(stabilizers=_smallest_first(self.stabilizers)[:needed])
        in_group = min(count, 1 << len(own.stabilizers))
        # Each string of the blocks comes once for each stabilizer, with the same size.
        from_blocks = -(-count // in_group)
        tables = [block.strings.largest(from_blocks, work) for block in self.blocks]
        lists = [np.ones(in_group), *(abs(table.values) for table in tables)]
        members, *rows = _largest_products(lists, count)
        subsets = (members[:, None] >> np.arange(len(own.stabilizers)) & 1).astype(np.uint8)
        tables = [table.rows(chosen) for table, chosen in zip(tables, rows, strict=True)]
        return own._products(tables, subsets, num_qubits).largest(count)

    def sample(self, count: int, num_qubits: int, rng: np.random.Generator, work: Work) -> Table:
        """Do as `Strings.sample`."""
        tables = [block.strings.sample(count, rng, work) for block in self.blocks]
        subsets = rng.integers(2, size=(count, len(self.stabilizers)), dtype=np.uint8)
        return self._products(tables, subsets, num_qubits)
