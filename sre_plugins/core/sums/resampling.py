"""Cutting a weighted population down to size, without bias.

A member of weight w survives with the probability min(1, w / threshold), and then counts for
itself and for those that were dropped. The threshold sets the number of survivors (Fearnhead and
Clifford, "On-line inference for hidden Markov models via particle filters", 2003). The members
are sorted into strata of similar ones, and drawn at equal steps from one random offset. Of six
neighbours with a chance of 1/3 each, exactly two survive. So a survivor stands in for members
that resemble it, and each stratum keeps its total weight exactly.
"""

from typing import NamedTuple

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array

# The share of the places that is split evenly among the strata. The rest go by weight.
_EVEN_SHARE = 0.15


class Survivors(NamedTuple):
    """The members that stay, and the log of how many members each one now stands for."""

    members: Array
    log_gains: Array


@kernel
def _resample_stratum(weights: Array, places: int, offset: float) -> None:
    """Give `places` members their new weights, and set the others' to 0."""
    threshold, certain = np.inf, -1
    while True:
        above, weight_below = 0, 0.0
        for weight in weights:
            if weight >= threshold:
                above += 1
            else:
                weight_below += weight
        if above <= certain or above >= places or weight_below == 0:
            break
        certain, threshold = above, weight_below / (places - above)
    position = offset
    for k in range(weights.size):
        if weights[k] < threshold:
            position += weights[k] / threshold
            if position >= 1:
                weights[k] = threshold
                position -= 1
            else:
                weights[k] = 0.0


def resample(
    log_weights: Array, strata: Array, keys: Array, count: int, rng: np.random.Generator
) -> Survivors:
    """Keep about `count` members, and at least one of every stratum.

    Args:
        log_weights: How much each member matters.
        strata: A whole number for each member.
        keys: Members with similar keys are expected to have similar futures.
        count: The size of the new population.
        rng: Draws one number for each stratum.
    """
    order = np.lexsort((keys, strata))
    log_weights, strata = log_weights[order], strata[order]
    edges = np.concatenate([[0], np.flatnonzero(strata[1:] != strata[:-1]) + 1, [len(order)]])
    starts, sizes = edges[:-1], edges[1:] - edges[:-1]
    heaviest = np.maximum.reduceat(log_weights, starts)
    before = np.exp(log_weights - np.repeat(heaviest, sizes))
    totals = np.add.reduceat(before, starts) * np.exp(heaviest - heaviest.max())
    even = np.minimum(sizes, max(1, int(_EVEN_SHARE * count / len(sizes))))
    places = even + (totals / totals.sum() * max(0, count - even.sum())).astype(np.int64)
    after = before.copy()
    for start, size, own in zip(starts.tolist(), sizes.tolist(), places.tolist(), strict=True):
        if size > own:
            _resample_stratum(after[start : start + size], own, rng.random())
    [stay] = np.nonzero(after)
    return Survivors(order[stay], np.log(after[stay] / before[stay]))
