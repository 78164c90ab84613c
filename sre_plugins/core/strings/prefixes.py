"""The largest strings of a chain, by growing all prefixes that could still lead to one.

A prefix is a string on the first sites. With the identity on all others it is a whole string, whose
value is known at once. It also has a bound on every string that starts with it, and is dropped when
that falls to the last of the best so far. A first sweep, which keeps only a few prefixes, finds
good strings. The second keeps all, and so is exact.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...errors import Remedy, TooLargeError
from ..running.threads import one_blas_thread
from ..vectors import Array
from .spectrum import Work
from .table import TIE, Table

# The numbers that the prefixes of one site and their children may hold: about a gigabyte.
_MOST_ENTRIES = 1 << 24
_LEAST_BEAM = 32


class Prefixes(NamedTuple):
    """Prefixes that have just crossed a site.

    Attributes:
        parents: The number of each among those before the site.
        letters: Its letter on that site.
        environments: What the sites so far leave on the next bond, as a matrix or a vector.
    """

    parents: Array
    letters: Array
    environments: Array
    values: Array
    bounds: Array


class Growing(Protocol):
    """A chain along which prefixes grow."""

    @property
    def num_qubits(self) -> int:
        """How many sites take a letter."""

    def empty_prefix(self) -> Array:
        """Return a stack of one environment."""

    def extended(self, environments: Array, qubit: int, least: float) -> Prefixes:
        """Add each letter to each prefix, and keep those whose bound lies above `least`."""


def _sweep(chain: Growing, count: int, floor: float, beam: int | None, work: Work) -> Table:
    size = chain.num_qubits
    best, environments = Table.identity(size), chain.empty_prefix()
    letters = best.letters
    for qubit in range(size):
        if len(letters) * (environments[0].size + size // 16 + 16) > _MOST_ENTRIES:
            raise TooLargeError(
                f"The search has {len(letters):,} prefixes at qubit {qubit} of a chain of {size}, "
                "and would not end: too many strings could be among the largest.",
                remedies=[
                    Remedy("ask for fewer with count=", {"count": ...}),
                    Remedy("keep fewer qubits", {"qubits": ...}),
                    "use sample_paulis",
                ],
            )
        # A tie that is found later has a later label.
        least = max(floor, abs(best.values[-1]) + TIE if len(best.values) == count else 0.0)
        grown = chain.extended(environments, qubit, least)
        letters = letters[grown.parents]
        letters[:, qubit] = grown.letters
        if (is_new := (grown.letters > 0) & (abs(grown.values) > least)).any():
            best = Table.joined([best, Table(letters, grown.values).rows(is_new)]).largest(count)
        kept = np.argsort(-grown.bounds, kind="stable")[:beam]
        letters, environments = letters[kept], grown.environments[kept]
        work.progress.advance(1)
        if not len(kept):
            break
    return best


@one_blas_thread
def largest_along(chain: Growing, count: int, noise: float, work: Work) -> Table:
    """Do as `Strings.largest`. Values up to `noise` count as zero."""
    work.progress.expect(2 * chain.num_qubits)
    good = _sweep(chain, count, noise, _LEAST_BEAM + count, work)
    floor = abs(good.values[-1]) - 2 * TIE if len(good.values) == count else 0.0
    return _sweep(chain, count, max(floor, noise), None, work)
