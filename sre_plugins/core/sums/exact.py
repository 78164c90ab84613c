"""The exact entropy of dense states, by the method of arXiv:2512.24685.

A row is the 2^N expectation values of the strings X^x Z^z that share one x, and one Walsh-Hadamard
transform gives them all. Each state is first reduced to pieces whose entropies add up. A piece's
rows are summed in chunks, to the moment sum_P <P>^(2 alpha), which gives M_alpha.
"""

import functools
import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..density import Density
from ..factor import ExactSum
from ..kernel.job import RowJob, RowKind, Rows
from ..kernel.moments import entropies_from_moments
from ..kernel.packing import drop_global_phase, is_real
from ..kernel.paired import LEAST_QUBITS_TO_QUARTER
from ..reduction.pieces import Piece, check_size, reduce_state
from ..reduction.symmetry import rows_to_compute
from ..rounding import Precision
from ..running.executors import connect
from ..running.progress import Progress
from ..running.runner import Span, run_rows
from ..settings import Settings
from ..vectors import Array, qubit_count
from .checkpoint import Checkpoint
from .tally import Tally

_LOGGER = logging.getLogger("sre_plugins")

# Values summed in floating point before they join the exact totals. One row from 16 qubits on.
_VALUES_PER_CHUNK = 1 << 16
ONE_CHUNK_QUBITS = 8  # such states are not worth any search or test


def _row_kind(state: Density, num_qubits: int, alphas: tuple[float, ...]) -> RowKind:
    can_pair = alphas == (2,) and state.is_pure and num_qubits > 1
    return RowKind.PAIRED if can_pair else RowKind.ORDINARY


class Workload:
    """The unfinished rows of one piece, ready to run once.

    Attributes:
        data: The piece's state, which is real if it can be.
    """

    def __init__(
        self, state: Density, tally: Tally, alphas: tuple[float, ...], precision: Precision
    ) -> None:
        data = tally.piece.slice.take(state.data)
        self._as_given = data  # its exact zeros decide the rows, which a checkpoint relies on
        if data.ndim == 1 and qubit_count(data) > ONE_CHUNK_QUBITS:
            # A resumed state stays real, though its rounding may differ from the saved one's.
            tolerance = (
                math.inf if tally.kind is RowKind.QUARTERED else state.precision.tolerance(alphas)
            )
            data = drop_global_phase(data, tolerance)
        self.job = RowJob(
            data, alphas, state.precision.noise, precision, tally.kind, tally.chunk_rows
        )
        self.data, self.tally = data, tally
        self._square_sum = len(data) * state.purity()

    @functools.cached_property
    def rows(self) -> Rows:
        """All that the sum needs. An estimator does without, since listing them can take long."""
        rows = rows_to_compute(self._as_given, self.tally.piece.symmetry, self.tally.kind)
        if rows.size < self.tally.row_limit:
            _LOGGER.info("symmetry and zero rows leave %d of %d rows", rows.size, len(self.data))
        return rows

    def has_more_rows_than(self, count: float) -> bool:
        """Tell that without listing them, where the number of amplitudes shows it."""
        symmetry = self.tally.piece.symmetry
        order = symmetry.order(qubit_count(self.data)) if symmetry else 1
        least = np.count_nonzero(self.data) / (order * self.tally.kind.value)
        return bool(least > count or self.rows.size > count)

    @property
    def seconds(self) -> float:
        """Roughly the work that is left."""
        return self.job.row_seconds * sum(stop - start for start, stop in self._missing())

    @property
    def seconds_done(self) -> float:
        """Roughly the work that is finished."""
        return self.job.row_seconds * self.rows.size - self.seconds

    @classmethod
    def plan(
        cls,
        state: Density,
        piece: Piece,
        alphas: tuple[float, ...],
        precision: Precision,
    ) -> "Workload":
        """Choose the cheapest kind of row for a piece that has not been started."""
        n = len(piece.slice.basis)
        order = piece.symmetry.order(n) if piece.symmetry else 1
        kind = _row_kind(state, n, alphas)
        may_quarter = kind is RowKind.PAIRED and n >= LEAST_QUBITS_TO_QUARTER and order <= 4
        if may_quarter and is_real(piece.slice.take(state.data), state.precision.tolerance(alphas)):
            kind = RowKind.QUARTERED
        if order > kind.value:  # one ordinary row for each orbit of the symmetry is fewer
            kind = RowKind.ORDINARY
        tally = Tally(piece, kind, chunk_rows=max(1, _VALUES_PER_CHUNK >> n))
        return cls(state, tally, alphas, precision)

    def as_sum(self) -> ExactSum:
        """Return it as a method that is ready to run."""
        return ExactSum(self.seconds, 3 * self.data.nbytes, self.run)

    def _missing(self) -> list[Span]:
        """Return the unfinished spans as positions in the list of rows."""
        spans = self.tally.missing()
        if self.rows.numbers is None or not spans:
            return spans
        return [(a, b) for a, b in np.searchsorted(self.rows.numbers, spans).tolist() if a < b]

    def _row_at(self, position: int) -> int:
        if position == self.rows.size:
            return self.tally.row_limit
        return position if self.rows.numbers is None else int(self.rows.numbers[position])

    def run(self, settings: Settings, advance: Callable[[float], None]) -> list[float]:
        """Finish the piece and return its entropies in nats."""
        row_seconds = self.job.row_seconds

        def collect(span: Span, moments: Array) -> None:
            start, stop = span
            self.tally.add((self._row_at(start), self._row_at(stop)), moments)
            advance(row_seconds * (stop - start))

        with connect(settings.executor, self.job) as pool:
            run_rows(self.job, self.rows, self._missing(), collect, settings.threads, pool)
        return entropies_from_moments(self.tally.moments(), self.job.alphas, self._square_sum)


def plan_workloads(
    state: Density, alphas: tuple[float, ...], settings: Settings, *, may_sample: bool = False
) -> list[Workload]:
    """Reduce a state to pieces. Those that can only be summed exactly must be within the limit."""
    workloads = []
    for piece in reduce_state(state.data, state.precision.tolerance(alphas), settings):
        if not (may_sample and state.is_pure):
            check_size(
                len(piece.slice.basis),
                settings.max_qubits,
                reduced=piece.symmetry is not None,
                can_sample=state.is_pure and min(alphas) >= 1,
            )
        workloads.append(Workload.plan(state, piece, alphas, settings.precision))
    return workloads


def resumed_entropies(
    states: Sequence[Density], alphas: tuple[float, ...], settings: Settings, checkpoint: Checkpoint
) -> Array:
    """Return M_alpha in nats of a product of states, with a checkpoint to resume and save."""

    def saved_workloads() -> list[list[Workload]] | None:
        if (saved := checkpoint.load(states)) is None:
            return None
        return [
            [Workload(state, tally, alphas, settings.precision) for tally in tallies]
            for state, tallies in zip(states, saved, strict=True)
        ]

    def finish(groups: list[list[Workload]], save_if_due: Callable[[], None]) -> Array:
        workloads = [workload for group in groups for workload in group]
        done = sum(workload.seconds_done for workload in workloads)
        seconds = done + sum(workload.seconds for workload in workloads)

        def advance(amount: float) -> None:
            progress.advance(amount)
            save_if_due()

        with Progress(settings.progress, seconds, done=done) as progress:
            values = [each.run(settings, advance) for each in workloads]
        return np.asarray(np.reshape(values, (-1, len(alphas))).sum(axis=0))

    # A finished file needs no claim, so it can be read-only or read by many jobs.
    if checkpoint.is_finished():
        return finish(saved_workloads() or [], lambda: None)
    with checkpoint.claimed():
        groups = saved_workloads() or [plan_workloads(state, alphas, settings) for state in states]
        checkpoint.start([[workload.tally for workload in group] for group in groups])
        try:
            return finish(groups, checkpoint.save_if_due)
        finally:
            checkpoint.save()
