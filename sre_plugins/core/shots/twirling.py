"""Random Paulis before a measurement, whose effect on the outcomes is then undone.

On average over the Paulis, any error of the later gates and of the readout only multiplies each
measured <P>^2 by a factor of size at most 1. By Hölder's inequality the witness is at most twice
the log of the stabilizer norm, sum_P |<P>| / 2^N, which such factors cannot raise. That norm is at
most 1 for any mixture of stabilizer states. So a positive witness stays a proof.

Shots of one twirl share its errors. So only products of different twirls are unbiased, and the
error of an estimate is that of the jackknife over whole twirls.

A faulty measurement shifts a bit's mean by +b or -b, by some choice of the twirl: whether it has
flipped that bit, for a readout that prefers 0 or 1. If few twirls happen to make the same choice,
they agree, and the jackknife misses b. Their choices are known, so `unseen_shifts` allows for that.
"""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..vectors import Array
from .moments import Counts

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


def unseen_shifts(twirls: Sequence[Sequence[Counts]], choices: Array) -> Array:
    """Return, for each setting and each bit, the error of its mean that the twirls cannot show.

    That is u^4 b, where u runs from 0 for a choice made in half of the twirls to 1 for all or none.
    The size b is taken from the scatter of all bits in all settings, beyond that of their shots.

    Args:
        twirls: The counts of each twirl and setting, with the flips undone.
        choices: Bits for each twirl, each kind of choice, each setting and each measured qubit.
    """
    shots = np.array([[each.shots.sum() for each in twirl] for twirl in twirls])[..., None]
    means = (
        1 - 2 * np.array([[each.shots @ each.bits for each in twirl] for twirl in twirls]) / shots
    )
    imbalances = abs(1 - 2 * choices.mean(axis=0)).max(axis=0)
    of_shots = np.mean((1 - means.mean(axis=0) ** 2) / shots)
    doubt = of_shots * math.sqrt(2 / (means.size - means[0].size))
    excess = max(0.0, means.var(axis=0, ddof=1).mean() - of_shots)
    return np.asarray(imbalances**4 * math.sqrt(excess + doubt))
