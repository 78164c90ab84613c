"""Estimating a sum over rows by stratified sampling, given a weight for every row.

In a large state the weights are almost equal, yet the slightly heavier rows hold the large
expectation values and most of the spread. So rows are ranked by weight. The heaviest are summed
exactly, and the rest fall into strata that double in size, each sampled as its spread demands.

A stratum is a range of weights, and holds no list of its rows. To draw one, it first draws a block
of rows by its share of the stratum.
"""

import math
from collections.abc import Callable

import numpy as np

from ..vectors import Array, blocks, drawn_from

# With fewer first draws than this, a stratum's variance could not be judged.
_DRAWS_PER_STRATUM = 32
# Heavy tails make a sample's variance too small more often than not, so it is raised by this many
# of its own standard errors.
_VARIANCE_MARGIN = 1
_BLOCK = 1 << 13


class _Stratum:
    """The rows whose weights lie above `low` and up to `high`, drawn in proportion to them.

    Args:
        masses: The sum of their weights in each block.
    """

    def __init__(
        self, weights: Array, low: float, high: float, masses: Array, columns: int
    ) -> None:
        self._weights, self._low, self._high = weights, low, high
        self._cumulative = np.cumsum(masses)
        self.mass = float(self._cumulative[-1])
        self._lightest_drawn, self._heaviest_drawn = math.inf, 0.0
        self.totals = np.empty((0, columns))  # what each draw suggests for the stratum's sum

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return some rows and their weights."""
        starts = _BLOCK * drawn_from(self._cumulative, count, rng)
        found = [np.empty(0, int)]
        for start, repeats in zip(*np.unique(starts, return_counts=True), strict=True):
            block = self._weights[start : start + _BLOCK]
            own = block * ((block > self._low) & (block <= self._high))
            found.append(start + drawn_from(np.cumsum(own, dtype=float), repeats, rng))
        rows = np.concatenate(found)
        return rows, self._weights[rows].astype(float)

    def _mass_within(self, low: float, high: float) -> float:
        low, high = max(low, self._low), min(high, self._high)
        parts = (self._weights[block] for block in blocks(len(self._weights) if low < high else 0))
        return math.fsum(np.sum(part * ((part > low) & (part <= high))) for part in parts)

    def add(self, weights: Array, moments: Array) -> None:
        """Count the moments of drawn rows."""
        self.totals = np.concatenate([self.totals, moments * (self.mass / weights[:, None])])
        self._lightest_drawn = weights.min(initial=self._lightest_drawn)
        self._heaviest_drawn = weights.max(initial=self._heaviest_drawn)

    def variance_of_one_draw(self) -> Array:
        """Return each column's variance, plus a margin for that variance's own uncertainty."""
        squares = (self.totals - self.totals.mean(axis=0)) ** 2
        uncertainty = squares.std(axis=0) / math.sqrt(len(squares))
        return np.asarray(self.totals.var(axis=0, ddof=1) + _VARIANCE_MARGIN * uncertainty)

    def variance_of_mean(self) -> Array:
        """Return the squared standard error of each column's sum."""
        # Draws say nothing about rows of quite another weight, which faint magic creates.
        unlike = self._mass_within(0, self._lightest_drawn / 2)
        unlike += self._mass_within(2 * self._heaviest_drawn, math.inf)
        unknown = self.totals.mean(axis=0) * unlike / self.mass
        return np.asarray(self.variance_of_one_draw() / len(self.totals) + unknown**2)


def _masses_by_stratum(weights: Array, limits: Array) -> Array:
    strata = np.zeros(len(weights), np.uint8)
    for limit in limits[1:]:
        strata += weights > limit
    return np.bincount(strata, weights, len(limits))


class StratifiedSum:
    """A running estimate of the sum of `moments` over all rows.

    Args:
        weights: One for each row, all positive. Row 0 has the largest.
        moments: Maps ascending row numbers to their values, with one column for each order.
        heavy: How many rows to sum exactly. Where weights tie, there may be fewer.
        first_draws: How many rows to draw at once; at least 2.
    """

    def __init__(
        self,
        weights: Array,
        moments: Callable[[Array], Array],
        heavy: int,
        first_draws: int,
        rng: np.random.Generator,
    ) -> None:
        self._moments, self._rng = moments, rng
        count = max(1, min(first_draws // _DRAWS_PER_STRATUM, int(math.log2(len(weights) / heavy))))
        edges = np.geomspace(heavy, len(weights), count + 1).round().astype(int)
        ranked = np.sort(weights)
        # Stratum k has the weights above limits[k] and up to limits[k + 1].
        limits = np.unique([np.nextafter(ranked[0], -ranked[0]), *ranked[-1 - edges[:-1]]])
        del ranked
        self._exact = moments(np.flatnonzero(weights > limits[-1])).sum(axis=0)
        masses = np.array(
            [_masses_by_stratum(weights[block], limits) for block in blocks(len(weights), _BLOCK)]
        )
        self._strata = [
            _Stratum(weights, limits[k], limits[k + 1], masses[:, k], len(self._exact))
            for k in range(len(limits) - 1)
        ]
        self._masses = np.array([stratum.mass for stratum in self._strata])
        self._masses /= self._masses.sum()
        self.count = 0
        self._draw(first_draws, self._masses + 1 / len(self._strata))

    def _draw(self, count: int, shares: Array) -> None:
        ends = (count * np.cumsum(shares) / shares.sum()).round().astype(int)
        drawn = [
            stratum.draw(size, self._rng)
            for stratum, size in zip(self._strata, np.diff(ends, prepend=0), strict=True)
        ]
        rows, repeats = np.unique(np.concatenate([rows for rows, _ in drawn]), return_inverse=True)
        moments = np.split(self._moments(rows)[repeats], ends[:-1])
        for stratum, (_, weights), values in zip(self._strata, drawn, moments, strict=True):
            stratum.add(weights, values)
        self.count += count

    def draw(self, count: int) -> None:
        """Draw more rows: most where the spread is, and a third by weight in case it is hiding."""
        spreads = np.sqrt([stratum.variance_of_one_draw() for stratum in self._strata])
        shares = (spreads / np.maximum(spreads.sum(axis=0), np.finfo(float).tiny)).mean(axis=1)
        self._draw(count, 2 * shares + self._masses)

    def result(self) -> tuple[Array, Array]:
        """Return each column's estimated sum and its standard error."""
        total = self._exact + sum(stratum.totals.mean(axis=0) for stratum in self._strata)
        return total, np.sqrt(sum(stratum.variance_of_mean() for stratum in self._strata))
