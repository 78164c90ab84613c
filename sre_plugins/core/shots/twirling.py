"""Random Paulis before a measurement, whose effect on the outcomes is then undone.

On average over the Paulis, any error of the later gates and of the readout only multiplies each
measured <P>^2 by a factor of size at most 1. By Hölder's inequality the witness is at most twice
the log of the stabilizer norm, sum_P |<P>| / 2^N, which such factors cannot raise. That norm is at
most 1 for any mixture of stabilizer states. So a positive witness stays a proof.

Shots of one twirl share its errors. So only products of different twirls are unbiased, and the
error of an estimate is that of the jackknife over whole twirls.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from ..vectors import Array

# A fourth power takes four twirls, and their spread needs some more.
LEAST_TWIRLS = 8


class Paulis(NamedTuple):
    """The gates Y^y Z^z, as bits for each twirl, each setting and each measured qubit."""

    y: Array
    z: Array


class Twirling(NamedTuple):
    """How many sets of Paulis there are, which is 0 for none, and what draws them."""

    twirls: int = 0
    seed: int = 0

    def paulis(self, settings: int, qubits: int) -> Paulis:
        """Draw them by a hash, since a stored job must outlive NumPy's generators."""
        shape = max(1, self.twirls), settings, qubits
        stream = hashlib.shake_128(f"sre_plugins twirl {self.seed}".encode()).digest(
            math.prod(shape)
        )
        numbers = (
            np.frombuffer(stream, np.uint8).reshape(shape)
            if self.twirls
            else np.zeros(shape, np.uint8)
        )
        return Paulis(numbers & 1, numbers >> 1 & 1)


def variance_over_twirls(left_out: Array) -> float:
    """Return the jackknife variance, given the estimates without each twirl of each setting."""
    twirls, _ = left_out.shape
    return float(np.var(left_out, axis=0).sum() * (twirls - 1))


def widening(degrees_of_freedom: int) -> float:
    """Return the factor after which two errors still cover 95%, if few twirls have shown them."""
    from scipy.special import ndtr, stdtrit

    return float(stdtrit(degrees_of_freedom, ndtr(2)) / 2)
