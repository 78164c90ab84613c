"""Row weights that look like a random state's, and what a few draws could miss among them.

Let the weights of the d rows have the spread s and the excess kurtosis k. If each is a sum of very
many small <P>^2, they are Gaussian and k = 0. Now let one row in n hold a larger value, <P>^2 = a.
All of n draws may miss those rows, so that the spread of the draws does not show them. But they add

    a^4 / (n s^4)

to k, which bounds a, and they add (d / n) a^alpha to the moment, which is allowed for in the error.
Up to alpha = 4, fewer and larger values would add less for the same k. Other structure can lower k,
so its size counts, with a few times its noise of sqrt(24 / d) on top.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel.moments import NEAR_ONE
from ..vectors import Array, blocks

# Shorter vectors have too noisy a kurtosis.
_LEAST_DIMENSION = 1 << 16
_LARGEST_KURTOSIS = 1.0
# The kurtosis is taken to be this many of its standard errors larger. Leaving out the heaviest
# rows lowers it too, by about so much for each, over d.
_NOISE_MARGIN, _KURTOSIS_OF_A_HEAVY_ROW = 2, 60


class GaussianWeights(NamedTuple):
    """Weights that are about those of a random state, once the `heavy` heaviest are left out."""

    dimension: int
    heavy: int
    spread: float
    kurtosis: float

    @staticmethod
    def of(weights: Array, heavy: int) -> "GaussianWeights | None":
        """Return their figures, or None if they are far from that."""
        if len(weights) < _LEAST_DIMENSION:
            return None
        limit, sums = np.partition(weights, -1 - heavy)[-1 - heavy], np.zeros(4)
        for block in blocks(len(weights)):
            excess = np.where(weights[block] > limit, 0, weights[block] - 1).astype(float)
            square = excess * excess
            sums += excess.sum(), square.sum(), (square * excess).sum(), (square * square).sum()
        mean, second, third, fourth = sums / len(weights)
        variance = second - mean**2
        # A random state has 3 / d. Flatter weights hide that a row has only a few strings.
        if variance < 1 / len(weights):
            return None
        central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
        kurtosis = central / variance**2 - 3
        if abs(kurtosis) > _LARGEST_KURTOSIS:
            return None
        return GaussianWeights(len(weights), heavy, math.sqrt(variance), kurtosis)

    def unseen_moment(self, alpha: float, draws: int) -> float:
        """Return what the rows that so many draws may miss could add to a moment."""
        kurtosis = abs(self.kurtosis) + _NOISE_MARGIN * math.sqrt(24 / self.dimension)
        kurtosis += _KURTOSIS_OF_A_HEAVY_ROW * self.heavy / self.dimension
        value = min(self.spread * (kurtosis * draws) ** 0.25, 1 / math.e)
        term = -value * math.log(value) if alpha < 1 + NEAR_ONE else value ** min(alpha, 4)
        return float(self.dimension / draws * term)
