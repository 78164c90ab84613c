"""The exact entropy of dense states, by the method of arXiv:2512.24685.

A row is the 2^N expectation values of the strings X^x Z^z that share one x, and one Walsh-Hadamard
transform gives them all. Each state is first reduced to pieces whose entropies add up. A piece's
rows are summed in chunks, to the moment sum_P <P>^(2 alpha), which gives M_alpha.
"""

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..density import Density
from ..kernel.job import RowJob, Rows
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
_ONE_CHUNK_QUBITS = 8  # such states are not worth any search or test


def _halvings(state: Density, num_qubits: int, alphas: tuple[float, ...]) -> int:
    """Return 1 if paired rows can serve, which halves the number of rows, and 0 otherwise."""
    return 1 if alphas == (2,) and state.data.ndim == 1 and num_qubits > 1 else 0


class Workload:
    """The unfinished rows of one piece, ready to run once; roughly `seconds` of work."""

    def __init__(
        self, state: Density, tally: Tally, alphas: tuple[float, ...], precision: Precision
    ) -> None:
        data = tally.piece.slice.take(state.data)
        self.rows: Rows = rows_to_compute(data, tally.piece.symmetry, tally.halvings)
        if data.ndim == 1 and qubit_count(data) > _ONE_CHUNK_QUBITS:
            # A resumed state stays real, though its rounding may differ from the saved one's.
            tolerance = math.inf if tally.halvings == 2 else state.precision.tolerance(alphas)
            data = drop_global_phase(data, tolerance)
        self.job = RowJob(
            data, alphas, state.precision.noise, precision, tally.halvings, tally.chunk_rows
        )
        self.tally = tally
        self._spans = self._missing()
        self.seconds = self.job.row_seconds * sum(stop - start for start, stop in self._spans)
        self.seconds_done = self.job.row_seconds * self.rows.size - self.seconds
        self._square_sum = len(data) * state.purity()
        if self.rows.size < tally.row_limit:
            _LOGGER.info("symmetry and zero rows leave %d of %d rows", self.rows.size, len(data))

    @classmethod
    def plan(
        cls,
        state: Density,
        index: int,
        piece: Piece,
        alphas: tuple[float, ...],
        precision: Precision,
    ) -> "Workload":
        """Choose the cheapest kind of row for a piece that has not been started."""
        n = len(piece.slice.basis)
        order = piece.symmetry.order(n) if piece.symmetry else 1
        halvings = _halvings(state, n, alphas)
        may_quarter = halvings and n >= LEAST_QUBITS_TO_QUARTER and order <= 4
        if may_quarter and is_real(piece.slice.take(state.data), state.precision.tolerance(alphas)):
            halvings = 2
        if order > 2**halvings:  # one ordinary row for each orbit of the symmetry is fewer
            halvings = 0
        tally = Tally(index, piece, halvings, chunk_rows=max(1, _VALUES_PER_CHUNK >> n))
        return cls(state, tally, alphas, precision)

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
            run_rows(self.job, self.rows, self._spans, collect, settings.threads, pool)
        return entropies_from_moments(self.tally.moments(), self.job.alphas, self._square_sum)


def plan_workloads(
    states: Sequence[Density], alphas: tuple[float, ...], settings: Settings, *, exact: bool
) -> list[Workload]:
    """Reduce states to pieces. Those that can only be summed exactly must be within the limit."""
    workloads = []
    for index, state in enumerate(states):
        for piece in reduce_state(state.data, state.precision.tolerance(alphas), settings):
            if exact or state.data.ndim == 2:
                check_size(
                    len(piece.slice.basis),
                    settings.max_qubits,
                    reduced=piece.symmetry is not None,
                    can_sample=state.data.ndim == 1 and min(alphas) >= 1,
                )
            workloads.append(Workload.plan(state, index, piece, alphas, settings.precision))
    return workloads


def _at_once(state: Density, alphas: tuple[float, ...], precision: Precision) -> list[float]:
    """Compute a state that is one chunk. A workload would give the same bits, with more upkeep."""
    dimension, halvings = len(state.data), _halvings(state, qubit_count(state.data), alphas)
    job = RowJob(state.data, alphas, state.precision.noise, precision, halvings, group=dimension)
    [moments] = job(*Rows(dimension).section(0, dimension >> halvings)).tolist()
    return entropies_from_moments(moments, alphas, dimension * state.purity())


def _finish(
    workloads: list[Workload],
    alphas: tuple[float, ...],
    settings: Settings,
    checkpoint: Checkpoint | None = None,
) -> list[float]:
    totals = [0.0] * len(alphas)
    done = sum(workload.seconds_done for workload in workloads)
    seconds = done + sum(workload.seconds for workload in workloads)

    def advance(amount: float) -> None:
        progress.advance(amount)
        if checkpoint:
            checkpoint.save_if_due()

    with Progress(settings.progress, seconds, done=done) as progress:
        for workload in workloads:
            totals = [a + b for a, b in zip(totals, workload.run(settings, advance), strict=True)]
    return totals


def exact_entropies(
    states: Sequence[Density], alphas: tuple[float, ...], settings: Settings
) -> list[float]:
    """Return M_alpha in nats of a tensor product of states."""
    if len(states) == 1 and settings.executor is None and not settings.progress:
        [state] = states
        if qubit_count(state.data) <= min(_ONE_CHUNK_QUBITS, settings.max_qubits):
            return _at_once(state, alphas, settings.precision)
    return _finish(plan_workloads(states, alphas, settings, exact=True), alphas, settings)


def resumed_entropies(
    states: Sequence[Density], alphas: tuple[float, ...], settings: Settings, checkpoint: Checkpoint
) -> list[float]:
    """Do as `exact_entropies`, resuming from a checkpoint and saving to it."""

    def saved_workloads() -> list[Workload] | None:
        if (saved := checkpoint.load(states)) is None:
            return None
        return [Workload(states[tally.state], tally, alphas, settings.precision) for tally in saved]

    # A finished file needs no claim, so it can be read-only or read by many jobs.
    if checkpoint.is_finished():
        return _finish(saved_workloads() or [], alphas, settings)
    with checkpoint.claimed():
        workloads = saved_workloads()
        if workloads is None:
            workloads = plan_workloads(states, alphas, settings, exact=True)
        checkpoint.start([workload.tally for workload in workloads])
        try:
            return _finish(workloads, alphas, settings, checkpoint)
        finally:
            checkpoint.save()
