"""Estimating a sum over rows by stratified sampling, given a weight for every row.

In a large state the weights are almost equal, yet the slightly heavier rows hold the large
expectation values and most of the spread. So rows are ranked by weight. The heaviest are summed
exactly, and the rest fall into strata that double in size, each sampled as its spread demands.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from ..vectors import Array

# With fewer first draws than this, a stratum's variance could not be judged.
_DRAWS_PER_STRATUM = 32
# Heavy tails make a sample's variance too small more often than not, so it is raised by this many
# of its own standard errors.
_VARIANCE_MARGIN = 1


class _Stratum:
    """Rows of similar rank, drawn in proportion to their weights."""

    def __init__(self, rows: Array, weights: Array, columns: int) -> None:
        self._rows, self._weights = rows, weights
        self._cumulative = np.cumsum(weights)
        self.mass = float(self._cumulative[-1])
        self._lightest_drawn, self._heaviest_drawn = math.inf, 0.0
        self.totals = np.empty((0, columns))  # what each draw suggests for the stratum's sum

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return some rows and their weights."""
        found = np.searchsorted(self._cumulative[:-1], rng.random(count) * self.mass, side="right")
        return self._rows[found], self._weights[found]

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
        unlike = (self._weights < self._lightest_drawn / 2) | (
            self._weights > 2 * self._heaviest_drawn
        )
        unknown = self.totals.mean(axis=0) * self._weights.sum(where=unlike) / self.mass
        return np.asarray(self.variance_of_one_draw() / len(self.totals) + unknown**2)


class StratifiedSum:
    """A running estimate of the sum of `moments` over all rows.

    Args:
        weights: One for each row, adding up to 1. Row 0 is always summed exactly.
        moments: Maps ascending row numbers to their values, with one column for each order.
        heavy: How many rows to sum exactly.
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
        keys = -weights
        keys[0] = -np.inf
        ranked = np.argpartition(keys, edges[:-1])
        self._exact = moments(np.sort(ranked[:heavy])).sum(axis=0)
        # Weights carry rounding of about this size, and none may be zero or negative.
        floor = np.finfo(float).eps / len(weights)
        self._strata = [
            _Stratum(rows, np.maximum(weights[rows], floor), len(self._exact))
            for rows in (np.sort(ranked[a:b]) for a, b in itertools.pairwise(edges))
        ]
        self._masses = np.array([stratum.mass for stratum in self._strata])
        self._masses /= self._masses.sum()
        self.count = 0
        self._draw(first_draws, self._masses + 1 / count)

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
