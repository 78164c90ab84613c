"""The strings of a state with few amplitudes.

As for a dense state, an entry of rho that is drawn by its square gives the row x. The row's values
are sum_s g(s) (-1)^(z . s), with g(s) = rho[s, s ^ x] on the few s that have a partner. Summing
their squares over the later bits of z leaves one square for each group of s that agree in those
bits. So z is drawn bit by bit, and a bit at which no two groups merge is uniform.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import TooLargeError
from .. import costs
from ..density import Density
from ..mps.compression import compressed
from ..paulis import POWERS_OF_I, Pauli
from ..rounding import Precision
from ..running.memory import fits_in_memory, require_room_for_state, state_bytes
from ..sparse.writing import chain_of_strings
from ..vectors import Array, drawn_from, probabilities
from .chain import chain_spectrum
from .dense import DenseStrings
from .spectrum import Block, Spectrum, Work
from .table import LETTER_OF_XZ, Table

_WIDEST_SEARCHED_VECTOR = 20


def _keys(bits: Array) -> Array:
    """Return what sorts rows of bits as the numbers that they spell."""
    packed = np.ascontiguousarray(np.packbits(bits[:, ::-1], axis=1))
    return packed.view(f"S{packed.shape[1]}").reshape(-1)


def _drawn_z(strings: Array, terms: Array, rng: np.random.Generator) -> tuple[Array, complex]:
    """Return a z and the sum that it has, given the rising s and their g(s)."""
    size = strings.shape[1]
    z = rng.integers(2, size=size).astype(bool)
    # The highest bit in which each string differs from the one before it.
    merges = size - 1 - (strings[1:] ^ strings[:-1])[:, ::-1].argmax(axis=1)
    done = 0
    for bit in np.unique(merges).tolist():
        terms = np.where((strings[:, done:bit] & z[done:bit]).sum(axis=1) & 1, -terms, terms)
        starts = np.flatnonzero(np.concatenate([[True], merges > bit]))
        options = terms, np.where(strings[:, bit], -terms, terms)
        zero, one = (probabilities(np.add.reduceat(each, starts)).sum() for each in options)
        z[bit] = rng.random() * (zero + one) < one
        terms, done = options[int(z[bit])], bit + 1
    sign = -1 if (strings[0, done:] & z[done:]).sum() & 1 else 1
    return z, sign * complex(terms.sum())


@dataclass(eq=False)
class SparseStrings:
    """The `Strings` of some qubits of a normalised sparse vector.

    Attributes:
        bits: A row for each amplitude, with a column for each qubit. The kept ones come first.
        num_qubits: How many are kept.
    """

    bits: Array
    amplitudes: Array
    num_qubits: int
    precision: Precision

    @property
    def is_pure(self) -> bool:
        """Whether all qubits are kept."""
        return self.num_qubits == int(self.bits.shape[1])

    def dense(self) -> Density:
        """Return the state of the kept qubits."""
        require_room_for_state(size := self.bits.shape[1], mixed=False)
        vector = np.zeros(1 << size, self.amplitudes.dtype)
        vector[self.bits @ (1 << np.arange(size))] = self.amplitudes
        return Density(vector, self.precision).subsystem(range(self.num_qubits))

    def search_seconds(self) -> float:
        """It never has a rival."""
        return costs.FACTOR

    draw_seconds = search_seconds

    def largest(self, count: int, work: Work) -> Table:
        """Search it as a chain, or as a vector if that is small or the only way."""
        size, kept = self.bits.shape[1], range(self.num_qubits)
        if size > _WIDEST_SEARCHED_VECTOR or not self.is_pure:
            try:
                chain = compressed(chain_of_strings(self.bits, self.amplitudes), self.precision)
                return chain_spectrum(chain, kept).largest(count, len(kept), work)
            except TooLargeError:
                if not fits_in_memory(state_bytes(size, mixed=False)):
                    raise
        return DenseStrings(self.dense()).largest(count, work)

    @functools.cached_property
    def _reduced(self) -> tuple[Array, Array, Any]:
        """The kept qubits' different strings in rising order, their keys, and A of rho = A A'."""
        from scipy.sparse import csr_array

        kept, rest = np.split(self.bits, [self.num_qubits], axis=1)
        keys, firsts, rows = np.unique(_keys(kept), return_index=True, return_inverse=True)
        rests = np.unique(_keys(rest), return_inverse=True)[1] if rest.size else 0 * rows
        return kept[firsts], keys, csr_array((self.amplitudes, (rows, rests)))

    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Draw an entry of rho, and then a z for its row."""
        strings, keys, tall = self._reduced
        if self.is_pure:
            vector = tall.toarray()[:, 0]
            first, second = drawn_from(np.cumsum(probabilities(vector)), 2 * count, rng).reshape(
                2, -1
            )
        else:
            rho = (tall @ tall.conj().T).tocoo()
            drawn = drawn_from(np.cumsum(probabilities(rho.data)), count, rng)
            first, second, rho = rho.row[drawn], rho.col[drawn], rho.tocsr()
        found = Table(np.empty((count, self.num_qubits), np.uint8), np.empty(count))
        octets = keys.view(np.uint8).reshape(len(keys), -1)
        work.progress.expect(count)
        for k, (t, u) in enumerate(zip(first, second, strict=True)):
            moved = (octets ^ (octets[t] ^ octets[u])).view(keys.dtype).reshape(-1)
            partners = np.minimum(np.searchsorted(keys, moved), len(keys) - 1)
            [own] = np.nonzero(keys[partners] == moved)
            if self.is_pure:
                terms = vector[own] * vector[partners[own]].conj()
            else:
                terms = np.ravel(rho[own, partners[own]])
            x, (z, total) = strings[t] ^ strings[u], _drawn_z(strings[own], terms, rng)
            found.letters[k] = LETTER_OF_XZ[x.astype(int), z.astype(int)]
            found.values[k] = (total * POWERS_OF_I[(x & z).sum() % 4]).real
            work.progress.advance(1)
        return found


def spanned_spectrum(bits: Array, state: Density, span: dict[int, Array]) -> Spectrum:
    """Return that of some amplitudes as a vector on the pivots of their `spanning_rows`."""
    pivots = sorted(span)
    vector = np.zeros(1 << len(pivots), state.data.dtype)
    vector[bits[:, pivots] @ (1 << np.arange(len(pivots)))] = state.data
    flips = [sum(1 << qubit for qubit in np.flatnonzero(span[k]).tolist()) for k in pivots]
    images = [(Pauli(x, 0), Pauli(0, 1 << k)) for x, k in zip(flips, pivots, strict=True)]
    stabilizers = []
    for qubit in sorted(set(range(bits.shape[1])).difference(pivots)):
        tied = [qubit, *(k for k in pivots if span[k][qubit])]  # these bits have a fixed parity
        stabilizers.append(Pauli(0, sum(1 << k for k in tied), 2 * int(bits[0, tied].sum() % 2)))
    block = Block(DenseStrings(state._replace(data=vector)), images)
    return Spectrum([block] if pivots else [], stabilizers)
