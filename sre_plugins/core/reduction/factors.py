"""Finding the tensor factors of a vector, on any subsets of its qubits.

Fix all qubits but two at their values in the largest amplitude. If the 2 by 2 matrix that is left
has a determinant, those two lie in one factor. Groups that no such link joins are only candidates:
each is split off once the vector, read as a matrix between it and the rest, proves to have rank 1.
"""

import math

import numpy as np

from ..vectors import Array, Slice, peak_of, qubit_count, squared_norm, xor_span

# A link must stand this far above the tolerance, or rounding would tie true factors together.
_LINK_MARGIN = 16
_BLOCK_BITS = 14  # so many amplitudes stay in cache


def _links(vector: Array, tolerance: float) -> Array:
    """Tell for each pair of qubits whether it is entangled with the others fixed as at the peak."""
    anchor = peak_of(vector)
    bits = 1 << np.arange(qubit_count(vector))
    one, two = vector[anchor ^ bits], vector[anchor ^ bits[:, None] ^ bits]
    determinants = vector[anchor] * two - one[:, None] * one
    return np.asarray(abs(determinants) > _LINK_MARGIN * tolerance * abs(vector[anchor]) ** 2)


def _groups(links: Array) -> list[list[int]]:
    """Return the connected groups of qubits, smallest first."""
    reach = links | links.T | np.eye(len(links), dtype=bool)
    while not reach.all() and not np.array_equal(wider := reach @ reach, reach):
        reach = wider
    leaders = sorted(set(reach.argmax(axis=1).tolist()))
    return sorted((np.flatnonzero(reach[leader]).tolist() for leader in leaders), key=len)


def _turned(vector: Array) -> Array:
    """Turn each qubit by some generic angle, which leaves the factors as they are."""
    rng = np.random.default_rng(0)
    result = vector.astype(np.complex128)
    for qubit in range(qubit_count(vector)):
        slope = rng.uniform(0.6, 1.0) * np.exp(2j * np.pi * rng.random())
        low, high = result.reshape(-1, 2, 1 << qubit).transpose(1, 0, 2)
        high -= slope.conjugate() * low
        low *= 1 + abs(slope) ** 2  # with the new `high`, so that no copy of the old is needed
        low += slope * high
    return result


def _split_at(
    vector: Array, inside: list[int], outside: list[int], tolerance: float
) -> tuple[Slice, Slice] | None:
    """Return the factors on two sets of bits, if the vector is their product."""
    peak, mask = peak_of(vector), sum(inside)
    # A matrix of rank 1 is the product of its column and its row through any entry, over that.
    column = vector[xor_span(inside, peak & ~mask)] / vector[peak]
    rows, miss = xor_span(inside)[:, None], 0.0
    bits = max(0, _BLOCK_BITS - len(inside))
    low = xor_span(outside[:bits])
    for start in xor_span(outside[bits:]):
        own = low ^ start
        miss += squared_norm(vector[rows ^ own] - column[:, None] * vector[own ^ peak & mask])
        if math.sqrt(miss) > tolerance:
            return None
    return Slice(peak & ~mask, tuple(inside)), Slice(peak & mask, tuple(outside))


def split_factors(vector: Array, tolerance: float) -> list[Slice]:
    """Return slices whose tensor product is the vector, each split good to the norm `tolerance`."""
    links = _links(vector, tolerance)
    groups = _groups(links)
    rest = Slice.whole(qubit_count(vector))
    factors: list[Slice] = []
    qubits = list(range(qubit_count(vector)))
    turned = False
    while len(groups) > 1:
        inside = [1 << k for k, qubit in enumerate(qubits) if qubit in groups[0]]
        outside = [1 << k for k, qubit in enumerate(qubits) if qubit not in groups[0]]
        if split := _split_at(vector, inside, outside, tolerance):
            factor, remainder = split
            factors.append(rest.then(factor))
            rest, vector = rest.then(remainder), remainder.take(vector)
            qubits = [qubit for qubit in qubits if qubit not in groups[0]]
        elif not turned:
            # The computational basis can hide links, as in a GHZ state; a generic basis does not.
            turned = True
            links[np.ix_(qubits, qubits)] |= _links(_turned(vector), tolerance)
            groups = [
                [qubits[k] for k in group] for group in _groups(links[np.ix_(qubits, qubits)])
            ]
            continue
        groups = groups[1:]
    return [*factors, rest]
