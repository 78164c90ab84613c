"""The largest strings of a chain, by growing all prefixes that could still lead to one.

A prefix is a string on the first sites. With the identity on all others it is a whole string, whose
value is known at once. It also has a bound on every string that starts with it, and is dropped when
that falls to the last of the best so far. A first sweep, which keeps only a few prefixes, finds
good strings. The second keeps all, and so is exact.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...errors import Remedy, TooLargeError
from ..running.threads import one_blas_thread, run_on_threads, thread_count
from ..vectors import Array, blocks
from .spectrum import Work
from .table import TIE, Table

# Work is counted in the entries of environments.
_ENTRIES_OF_A_TASK, _ENTRIES_OF_A_GROUP = 1 << 14, 1 << 23
_SECONDS_PER_ENTRY, _MOST_SECONDS_FOR_A_SITE = 2e-7, 120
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


def _extended(
    chain: Growing, environments: Array, qubit: int, least: float, work: Work
) -> Prefixes:
    """Do as `Growing.extended`, on threads."""
    pieces: dict[int, Prefixes] = {}

    def collect(own: slice, grown: Prefixes) -> None:
        pieces[own.start] = grown._replace(parents=grown.parents + own.start)

    run_on_threads(
        lambda own: chain.extended(environments[own], qubit, least),
        blocks(len(environments), max(1, _ENTRIES_OF_A_TASK // environments[0].size)),
        collect,
        thread_count(work.settings.threads, _SECONDS_PER_ENTRY * environments.size),
    )
    in_order = [pieces[start] for start in sorted(pieces)]
    return Prefixes(*map(np.concatenate, zip(*in_order, strict=True)))


def _endless(prefixes: float, qubit: int) -> TooLargeError:
    return TooLargeError(
        f"The search has about {prefixes:.0e} prefixes at the chain's site {qubit}, and would not "
        "end: too many strings could be among the largest.",
        remedies=[
            Remedy("ask for fewer with count=", {"count": ...}),
            Remedy("keep fewer qubits", {"qubits": ...}),
            "use sample_paulis",
        ],
    )


def _least_to_enter(best: Table, count: int, qubit: int) -> float:
    """Return what a string must exceed whose last letter is on some qubit or later."""
    if len(best.values) < count:
        return 0.0
    could_win_a_tie = best.letters[-1, qubit:].any()
    return float(abs(best.values[-1]) + (-TIE if could_win_a_tie else TIE))


def _sweep(chain: Growing, count: int, floor: float, beam: int | None, work: Work) -> Table:
    """Follow prefixes to the end. Too many are split into groups, which go one after the other."""
    best = Table.identity(chain.num_qubits)
    groups = [(0, 1.0, best.letters, chain.empty_prefix())]  # each with its share of all prefixes
    while groups:
        qubit, share, letters, environments = groups.pop()
        least = max(floor, _least_to_enter(best, count, qubit))
        grown = _extended(chain, environments, qubit, least, work)
        letters = letters[grown.parents]
        letters[:, qubit] = grown.letters
        if (is_new := (grown.letters > 0) & (abs(grown.values) > least)).any():
            best = Table.joined([best, Table(letters, grown.values).rows(is_new)]).largest(count)
        work.progress.advance(share)
        if not len(letters) or qubit + 1 == chain.num_qubits:
            continue
        entries = grown.environments[0].size + chain.num_qubits
        most, kept = max(1, _ENTRIES_OF_A_GROUP // entries), np.arange(len(letters))
        if beam:
            kept = np.argsort(-grown.bounds, kind="stable")[: min(beam, most)]
        if _SECONDS_PER_ENTRY * entries * len(kept) / share > _MOST_SECONDS_FOR_A_SITE:
            raise _endless(len(kept) / share, qubit)
        parts = -(-len(kept) // most)
        for own in (kept[first::parts] for first in range(parts)):  # so that all are alike
            groups.append((qubit + 1, share / parts, letters[own], grown.environments[own]))
    return best


@one_blas_thread
def largest_along(chain: Growing, count: int, noise: float, work: Work) -> Table:
    """Do as `Strings.largest`. Values up to `noise` count as zero."""
    work.progress.expect(2 * chain.num_qubits)
    good = _sweep(chain, count, noise, _LEAST_BEAM + count, work)
    floor = abs(good.values[-1]) - 2 * TIE if len(good.values) == count else 0.0
    return _sweep(chain, count, max(floor, noise), None, work)
