"""The running totals of an exact computation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..kernel.job import RowKind
from ..reduction.pieces import Piece
from ..running.runner import Span
from ..vectors import Array

# Totals are whole multiples of 2**-128. Integers add exactly, so the result is the same to the bit
# in whatever order, on whatever workers and over however many runs the chunks are finished.
UNIT_EXPONENT = -128


class Finished(NamedTuple):
    """The finished spans of row numbers, and their total for each order."""

    spans: Sequence[Span] = ()
    totals: Sequence[int] = ()


@dataclass
class Tally:
    """One piece's plan and how far it has come. This is what a checkpoint stores.

    Attributes:
        chunk_rows: How many listed rows are summed in floating point before joining the totals.
        finished: Is replaced as a whole, so an interrupt cannot leave its parts disagreeing.
    """

    piece: Piece
    kind: RowKind
    chunk_rows: int
    finished: Finished = field(default_factory=Finished)

    def add(self, span: Span, moments: Array) -> None:
        """Count the chunks of a finished span."""
        sums = [sum(map(int, column)) for column in (moments.T * 2.0**-UNIT_EXPONENT).tolist()]
        if self.finished.totals:
            sums = [a + b for a, b in zip(sums, self.finished.totals, strict=True)]
        stop_of: dict[int, int] = {}
        first = last = None
        for start, stop in sorted([*self.finished.spans, span]):
            if first is None or start != last:
                first = start
            stop_of[first] = last = stop
        self.finished = Finished(list(stop_of.items()), sums)

    def missing(self) -> list[Span]:
        """Return the spans of row numbers that are still to do."""
        edges = [0, *(edge for span in self.finished.spans for edge in span), self.row_limit]
        return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]

    @property
    def row_limit(self) -> int:
        """One more than the highest row number."""
        return self.kind.count(1 << len(self.piece.slice.basis))

    def moments(self) -> list[float]:
        """Return the totals, rounded once."""
        return [math.ldexp(total, UNIT_EXPONENT) for total in self.finished.totals]
