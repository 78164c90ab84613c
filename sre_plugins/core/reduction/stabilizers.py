"""Finding the Pauli stabilizers of a vector, and slicing them away.

A stabilizer commutes with every Pauli operator whose expectation value is not zero. So the search
starts with all Paulis as candidates, draws operators with probability <P>^2 / d, and keeps the
candidates that commute with the draws. Randomness only steers: nothing is removed until it has been
verified on the vector. The phases of candidates play no part.
"""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .. import costs
from ..kernel.bits import without_bit
from ..kernel.packing import pack, row_buffer
from ..kernel.rows import write_rows
from ..paulis import Pauli
from ..vectors import (
    Array,
    Slice,
    blocks,
    drawn_from,
    probabilities,
    qubit_count,
    squared_norm,
    walsh_matrix,
)

# Each row exposes a false candidate with probability 1/2, so this many all but never fail.
_ROWS_TO_EXPOSE = 40
_QUICKLY_SEARCHED = 1 << 12  # amplitudes


def _commuting_with(candidates: list[Pauli], draw: Pauli) -> list[Pauli]:
    """Return generators of the part of the candidates' group that commutes with a draw."""
    kept = [p for p in candidates if p.commutes(draw)]
    clashing = [p for p in candidates if not p.commutes(draw)]
    return kept + [p.times(clashing[0]) for p in clashing[1:]]


def _choose(cumulative: Array, count: int, rng: np.random.Generator) -> list[int]:
    return [int(index) for index in drawn_from(cumulative, count, rng)]


def _short_row(vector: Array, x: int) -> Array:
    """Return +-<P> for each z as two matrix products, which need no seconds of compiling."""
    products = vector[np.arange(len(vector)) ^ x].conj() * vector
    # Each <X^x Z^z> is real or imaginary, so one real transform gives them all.
    table = (products.real + products.imag).reshape(1 << qubit_count(vector) // 2, -1)
    return np.ravel(walsh_matrix(len(table)) @ table @ walsh_matrix(table.shape[1]))


def _row_maker(vector: Array) -> Callable[[int], Array]:
    """Return a function from x to the row, which the caller may overwrite."""
    if len(vector) <= _QUICKLY_SEARCHED:
        return functools.partial(_short_row, vector)
    packed = pack(vector, np.float32)  # its rounding all but never draws a string that is 0
    buffer, rows = row_buffer(packed), np.empty((1, len(vector)))

    def long_row(x: int) -> Array:
        write_rows(packed, buffer, x, rows)
        return rows.reshape(-1)

    return long_row


def _draws(vector: Array, rng: np.random.Generator) -> Iterator[list[Pauli]]:
    """Yield, without end, batches of Paulis from one row each."""
    cumulative, row_of = probabilities(vector), _row_maker(vector)
    np.cumsum(cumulative, out=cumulative)
    while True:
        t, u = _choose(cumulative, 2, rng)
        row = row_of(t ^ u)
        np.cumsum(np.square(row, out=row), out=row)
        yield [Pauli(t ^ u, z) for z in _choose(row, qubit_count(vector) + 4, rng)]


def _narrow(candidates: list[Pauli], vector: Array, rng: np.random.Generator) -> list[Pauli]:
    """Draw until a row rules nothing out."""
    batches = _draws(vector, rng)
    while any(each.x for each in candidates):
        before = len(candidates)
        for draw in next(batches):
            candidates = _commuting_with(candidates, draw)
        if len(candidates) == before:
            return candidates
    del batches
    if candidates:  # products of Z see only a draw's x, which needs no row
        first, *others = _choose(np.cumsum(probabilities(vector)), 4 * qubit_count(vector), rng)
        for t in others:
            candidates = _commuting_with(candidates, Pauli(t ^ first, 0))
    return candidates


def _signs(z: int, num_qubits: int) -> Array:
    signs = np.ones(1, np.int8)
    for qubit in range(num_qubits):
        signs = np.concatenate([signs, -signs if z >> qubit & 1 else signs])
    return signs


def _eigen_parts(vector: Array, pauli: Pauli) -> Iterator[tuple[Array, Array]]:
    """Split each block of a vector by a Pauli's eigenvalue, +1 then -1. Both come out doubled."""
    x, z, _ = pauli
    signs = _signs(z, qubit_count(vector))
    for block in blocks(len(vector)):
        # Z^z X^x is the Hermitian operator times i for each Y.
        image = vector[np.arange(block.start, block.stop) ^ x] * signs[block]
        image = image * (1, -1j, -1, 1j)[(x & z).bit_count() % 4]
        yield vector[block] + image, vector[block] - image


def _expose(candidates: list[Pauli], blend: Array, rng: np.random.Generator) -> list[Pauli]:
    """Rule out the first candidate, by drawing from an equal blend of its two eigenspaces.

    Faint magic leaves a false candidate that draws from the state itself would almost never
    expose. The blend keeps every true stabilizer, and makes that one as false as can be.
    """
    for _, batch in zip(range(_ROWS_TO_EXPOSE), _draws(blend, rng), strict=False):
        for draw in batch:
            if not candidates[0].commutes(draw):
                return _commuting_with(candidates, draw)
    return candidates[1:]


def _remove(candidates: list[Pauli], negative: bool, num_qubits: int) -> tuple[Slice, list[Pauli]]:
    """Slice the first candidate away, and rewrite the others for the smaller state."""
    stabilizer = x, z, _ = candidates[0]
    pivot = 1 << ((x or z).bit_length() - 1)
    others = [1 << qubit for qubit in range(num_qubits) if 1 << qubit != pivot]
    if x:  # it ties the amplitudes with a 1 at the pivot to those with a 0
        half = Slice(0, tuple(others))
    else:  # it fixes the pivot bit, given the rest
        half = Slice(
            pivot if negative else 0, tuple(bit | pivot if bit & z else bit for bit in others)
        )
    cleared = [
        p.times(stabilizer) if (p.x if x else p.z) & pivot else p
        for p in _commuting_with(candidates[1:], stabilizer)
    ]
    return half, [Pauli(without_bit(p.x, pivot), without_bit(p.z, pivot)) for p in cleared]


def _may_have_a_parity(weights: Array, tolerance: float) -> bool:
    """Test the products of Z on amplitudes drawn evenly, which lets faint ones speak too."""
    count, support = qubit_count(weights), np.flatnonzero(weights > tolerance**2)
    candidates = [Pauli(0, 1 << qubit) for qubit in range(count)]
    first, *others = np.random.default_rng(0).choice(support, 8 * count).tolist()
    for index in others:
        candidates = _commuting_with(candidates, Pauli(index ^ first, 0))
    return bool(candidates)


def _first_candidates(vector: Array, tolerance: float) -> list[Pauli]:
    """Rule out by the moduli alone what can be, which for a generic state is everything."""
    weights = probabilities(vector)
    bits = Slice.whole(qubit_count(vector)).basis
    # A stabilizer with an X moves the largest amplitude onto an equal one...
    tied = np.count_nonzero(weights >= max(math.sqrt(weights.max()) - 2 * tolerance, 0) ** 2) > 1
    # ...and one without needs half of the amplitudes to vanish.
    sparse = 2 * np.count_nonzero(weights > tolerance**2) <= len(vector)
    if (
        sparse
        and not tied
        and len(vector) > _QUICKLY_SEARCHED
        and not _may_have_a_parity(weights, tolerance)
    ):
        return []
    return [Pauli(0, bit) for bit in bits if tied or sparse] + [
        Pauli(bit, 0) for bit in bits if tied
    ]


def removals(
    vector: Array, tolerance: float, spend: Callable[[float], None] = lambda _: None
) -> Iterator[tuple[Pauli, Slice]]:
    """Yield each stabilizer of what the earlier ones left, with its sign, and what it leaves.

    Args:
        spend: Is told of the seconds that each candidate will take.
    """
    candidates = _first_candidates(vector, tolerance)
    if not candidates:
        return
    spend(costs.STABILIZER_CANDIDATE * len(vector))
    rng = np.random.default_rng(0)
    candidates = _narrow(candidates, vector, rng)
    while candidates:
        spend(costs.STABILIZER_CANDIDATE * len(vector))
        squares = [list(map(squared_norm, pair)) for pair in _eigen_parts(vector, candidates[0])]
        plus_norm, minus_norm = np.sqrt(np.sum(squares, axis=0)) / 2
        if min(plus_norm, minus_norm) <= tolerance:
            stabilizer, negative = candidates[0], bool(plus_norm < minus_norm)
            half, candidates = _remove(candidates, negative, qubit_count(vector))
            yield Pauli.hermitian(stabilizer.x, stabilizer.z, negative), half
            vector = half.take(vector)
        else:
            parts = _eigen_parts(vector, candidates[0])
            blend = np.concatenate([plus / plus_norm + minus / minus_norm for plus, minus in parts])
            blend /= math.sqrt(8)
            candidates = _expose(candidates, blend, rng)
            del blend


def remove_stabilizers(vector: Array, tolerance: float) -> Slice:
    """Return a slice with the same SRE and one qubit fewer for each independent stabilizer.

    A Pauli counts if the part of the vector outside one of its eigenspaces has at most the norm
    `tolerance`. It is checked on what is left at that point, so the errors only add up.
    """
    kept = Slice.whole(qubit_count(vector))
    for _, half in removals(vector, tolerance):
        kept = kept.then(half)
    return kept
