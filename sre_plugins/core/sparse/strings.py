"""Sets of bit strings of any length, held as rows of 64-bit words."""

from typing import NamedTuple

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array

# The most directions of a span whose coordinates are worked out.
WIDEST_SPAN = 30
# What `pairs_by_difference` needs at its peak.
BYTES_PER_PAIR = 48


def packed(bits: Array) -> Array:
    """Return a row of words for each row of bits."""
    padded = np.pad(bits, [(0, 0), (0, -bits.shape[1] % 64)])
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view(np.uint64)


def numbered(bits: Array) -> Array:
    """Return a number for each row of bits, from 0 up, which only equal rows share."""
    if not bits.shape[1]:
        return np.zeros(len(bits), np.int64)
    return np.unique(packed(bits), axis=0, return_inverse=True)[1].reshape(-1)


def span_coordinates(words: Array) -> tuple[Array, int] | None:
    """Return each string's place in the smallest affine space that holds all, and its dimension.

    CNOT and X gates turn the strings into these places. Beyond `WIDEST_SPAN`, return None.
    """
    rest, places = words ^ words[0], np.zeros(len(words), np.int64)
    for rank in range(WIDEST_SPAN + 1):
        string, word = divmod(int((rest != 0).argmax()), words.shape[1])
        if not (pivot := int(rest[string, word])):
            return places, rank
        has_pivot = rest[:, word] & np.uint64(pivot & -pivot) != 0
        rest[has_pivot] ^= rest[string].copy()
        places[has_pivot] |= 1 << rank
    return None


class Pairs(NamedTuple):
    """All pairs of different strings, sorted into rows of one difference each.

    Attributes:
        first, second: The numbers of each pair's two strings.
        starts: Where each row's pairs begin, and where the last row's end.
        row_of: The row of the pair at each [first, second], in either order.
    """

    first: Array
    second: Array
    starts: Array
    row_of: Array


@kernel
def _hash_pairs(hashes: Array, keys: Array, first: Array, second: Array) -> None:
    pair = 0
    for i in range(len(hashes)):
        for j in range(i):
            keys[pair], first[pair], second[pair] = hashes[i] ^ hashes[j], i, j
            pair += 1


@kernel
def _number_rows(words: Array, pairs: Pairs) -> bool:
    """Fill in `row_of`, and tell whether all pairs of each row really have one difference."""
    first, second, starts, row_of = pairs
    for row in range(len(starts) - 1):
        a, b = first[starts[row]], second[starts[row]]
        row_of[a, b] = row_of[b, a] = row
        for pair in range(starts[row] + 1, starts[row + 1]):
            i, j = first[pair], second[pair]
            row_of[i, j] = row_of[j, i] = row
            for word in range(words.shape[1]):
                if words[i, word] ^ words[j, word] != words[a, word] ^ words[b, word]:
                    return False
    return True


def pairs_by_difference(bits: Array) -> Pairs:
    """Sort the pairs by a linear hash of their difference, and verify the result."""
    count, rng = len(bits) * (len(bits) - 1) // 2, np.random.default_rng(0)
    while True:  # two differences hardly ever share a hash
        salts = np.frombuffer(rng.bytes(8 * bits.shape[1]), np.uint64)
        hashes = np.array([np.bitwise_xor.reduce(salts[row]) for row in bits], np.uint64)
        keys, (first, second) = np.empty(count, np.uint64), np.empty((2, count), np.int32)
        _hash_pairs(hashes, keys, first, second)
        order = np.argsort(keys)
        keys, first, second = keys[order], first[order], second[order]
        del order
        starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))
        del keys
        pairs = Pairs(first, second, starts, np.empty((len(bits),) * 2, np.uint32))
        if _number_rows(packed(bits), pairs):
            return pairs
