"""The density matrices of all single sites and all pairs among some sites of a state."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .density import Density
from .rounding import Precision
from .vectors import Array

Advance = Callable[[float], None]  # is told how many more pairs are done


class Pairs(NamedTuple):
    """Those of one set of sites. Between two sets, the state is a product.

    Attributes:
        places: The place of each site in the list that was asked for.
        singles: A matrix for each site.
        doubles: A matrix for each of `itertools.combinations(places, 2)`, in either order of bits.
    """

    places: Sequence[int]
    singles: Array
    doubles: Array
    precision: Precision


def pairs_by_reducing(
    reduced: Callable[[Sequence[int]], Density],
    sites: Sequence[int],
    advance: Advance,
    group: int = 1,
) -> Pairs:
    """Return them from any state that can give the state of a few sites.

    Args:
        group: Two groups of so many sites are reduced at once, and then serve all of their pairs.
    """
    count = len(sites)
    groups = [range(count)[start : start + group] for start in range(0, count, group)]
    found: dict[tuple[int, ...], Array] = {}
    for first, second in list(itertools.combinations(groups, 2)) or [(groups[0], range(0))]:
        places = [*first, *second]
        joint = reduced([sites[place] for place in places])
        for size in 1, 2:
            for own in itertools.combinations(range(len(places)), size):
                if (key := tuple(places[k] for k in own)) not in found:
                    found[key] = joint.subsystem(own).matrix()
                    advance(size - 1)
    singles = [found[place,] for place in range(count)]
    doubles = [found[pair] for pair in itertools.combinations(range(count), 2)]
    return Pairs(range(count), np.array(singles), np.array(doubles), joint.precision)


def dense_pairs(state: Density, sites: Sequence[int], advance: Advance) -> Pairs:
    """Return those of a vector or a density matrix, which is read once for every 9 pairs."""
    return pairs_by_reducing(state.subsystem, sites, advance, 3 if state.levels == 2 else 1)
