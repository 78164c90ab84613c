"""The additive Bell magic of a vector (Haug and Kim, arXiv:2204.10061).

A Bell measurement of two copies, done twice, gives a string P with the chance Q(P), which is the
symplectic Fourier transform of <P>^4, over 4^N. Two such strings commute with the chance
(1 + sum_P Q(P) <P>^4) / 2, and the additive Bell magic is -log of that sum.
"""

import math

import numpy as np

from ..kernel.transform import transform_in_place
from ..vectors import Array, blocks
from .spectrum import all_rows

MOST_QUBITS = 13
# The fourth powers, their transform, and the buffer of that.
BYTES_PER_STRING = 25


def bell_magic(vector: Array) -> float:
    """Return it in nats."""
    fourths = all_rows(vector)
    fourths *= fourths
    fourths *= fourths
    # The symplectic transform is the plain one with x and z exchanged.
    transformed = fourths.T.copy()
    transform_in_place(transformed.reshape(-1))
    total = math.fsum(np.sum(fourths[own] * transformed[own]) for own in blocks(len(vector), 16))
    return max(0.0, -math.log(total / fourths.size))
