"""A random Clifford image of a vector, and the weight of each of its rows.

The weight of row x is w(x) = sum_z <X^x Z^z>^2, which is 1 on average. It is the transform of
<Z^z>^2, so two transforms give it for every x. The Clifford spreads the large expectation values
over the rows, so that the weight of a row says much about its moment, sum_z <X^x Z^z>^(2 alpha).
"""

import numpy as np

from ..kernel.packing import Packed, blank_vector
from ..kernel.transform import Floats, transform_in_place
from ..paulis import POWERS_OF_I
from ..rounding import Precision
from ..running.threads import run_on_threads
from ..vectors import Array, blocks, qubit_count


def scrambled(
    vector: Array, rng: np.random.Generator, precision: Precision, threads: int
) -> Packed:
    """Apply a random pattern of S and CZ gates, then H on every qubit."""
    quarter_turns = np.zeros(1, np.uint8)
    for qubit in range(qubit_count(vector)):
        added = rng.integers(4, size=1, dtype=np.uint8)
        for has_cz in rng.integers(2, size=qubit, dtype=np.uint8):
            added = np.concatenate([added, added ^ (2 * has_cz)])
        quarter_turns = np.concatenate([quarter_turns, (quarter_turns + added) & 3])
    packed = blank_vector(len(vector), precision.real)
    factors = np.array(POWERS_OF_I) / np.sqrt(len(vector))

    def turn(block: slice) -> None:
        turned = factors.take(quarter_turns[block]) * vector[block]
        packed.re[block], packed.im[block] = turned.real, turned.imag

    run_on_threads(turn, blocks(len(vector)), lambda *_: None, threads)
    run_on_threads(transform_in_place, [packed.re, packed.im], lambda *_: None, min(threads, 2))
    return packed


def row_weights(vector: Packed) -> Floats:
    """Return w(x) for every x, in the vector's own precision."""
    weights = np.square(vector.re)
    for block in blocks(len(weights)):
        weights[block] += np.square(vector.im[block])
    transform_in_place(weights)
    weights *= weights
    weights[0] = 0  # the identity's 1 would round the other terms away, so it is added last
    transform_in_place(weights)
    weights += 1
    return weights
