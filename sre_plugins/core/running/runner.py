"""Cutting a list of rows into tasks, and running them here or on an executor."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..kernel.job import RowJob, Rows
from ..vectors import Array
from .executors import Pool
from .threads import run_on_threads, thread_count

Span = tuple[int, int]
Collector = Callable[[Span, Array], None]

# A local task is short enough for Ctrl-C to answer at once, even on a much slower core...
_LONGEST_LOCAL_SECONDS = 0.04
# ...and long enough for the GIL, held some 20 us a task, not to become a queue.
_SHORTEST_LOCAL_SECONDS = 3e-4


def cut(spans: list[Span], group: int, workers: int, least: float, most: float) -> Iterator[Span]:
    """Cut spans into tasks that shrink as the end nears, so that all workers finish together.

    Args:
        group: A task holds a whole multiple of this many rows, unless it ends a span.
        least, most: The range of a task's number of rows.
    """
    left = sum(stop - start for start, stop in spans)
    for start, stop in spans:
        while start < stop:
            wanted = min(most, max(least, left / (2 * workers)))
            end = min(stop, start + group * max(1, int(wanted / group)))
            yield start, end
            left -= end - start
            start = end


def run_rows(
    job: RowJob,
    rows: Rows,
    spans: list[Span],
    collect: Collector,
    threads: int | None,
    pool: Pool | None,
) -> None:
    """Compute some spans of a list of rows.

    Args:
        spans: Ranges of positions in `rows`.
        collect: Receives each task's span and moments, one call at a time, in any order.
        threads: The user's limit, or None. With a pool, it is that of each task.
        pool: Where to run, or None for this process.
    """
    seconds = job.row_seconds * sum(stop - start for start, stop in spans)
    if pool and spans:
        # A worker has one core unless `threads` says otherwise.
        threads = threads or 1
        least, most = (threads * limit / job.row_seconds for limit in pool.task_seconds)
        tasks = cut(spans, job.rows_at_once, pool.workers(), least, most)
        pool.run(_run_on_worker, tasks, lambda span: (*rows.section(*span), threads), collect)
    elif seconds < _SHORTEST_LOCAL_SECONDS:  # cutting tasks would add a tenth at 9 qubits
        for span in spans:
            collect(span, job(*rows.section(*span)))
    else:
        threads = thread_count(threads, seconds)
        shortest = _SHORTEST_LOCAL_SECONDS if threads > 1 else _LONGEST_LOCAL_SECONDS
        least, most = shortest / job.row_seconds, _LONGEST_LOCAL_SECONDS / job.row_seconds
        tasks = cut(spans, job.rows_at_once, threads, least, most)
        job.packed()  # before any thread would wait for it
        run_on_threads(lambda span: job(*rows.section(*span)), tasks, collect, threads)


def moments_by_group(
    job: RowJob,
    rows: Rows,
    threads: int | None,
    pool: Pool | None = None,
    advance: Callable[[int], None] | None = None,
) -> Array:
    """Return the moments of every group of rows, in order."""
    out = np.empty((-(-rows.size // job.group), len(job.alphas)))

    def collect(span: Span, moments: Array) -> None:
        start, stop = span
        out[start // job.group :][: len(moments)] = moments
        if advance:
            advance(stop - start)

    run_rows(job, rows, [(0, rows.size)], collect, threads, pool)
    return out


def _run_on_worker(
    job: RowJob, numbers: NDArray[np.int64], weights: NDArray[np.float64], threads: int
) -> Array:
    # Arrays can arrive read-only, which Numba would compile a second kernel for.
    numbers, weights = numbers.copy(), weights.copy()
    if threads == 1:
        return job(numbers, weights)
    return moments_by_group(job, Rows(len(numbers), numbers, weights), threads)
