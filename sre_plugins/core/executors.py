"""Feeding tasks to a Dask client or to any `concurrent.futures.Executor`, a few at a time."""

import contextlib
import os
import queue
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from .job import RowJob
from .threads import Task
from .vectors import Array

# One running, one waiting, and one on its way, so that a worker never idles.
_TASKS_PER_WORKER = 3
# A pessimistic speed for pickling a state, sending it and unpacking it.
_BYTES_PER_SECOND = 5e8
# How often a task is sent again after the cluster lost the state, with no progress in between.
_RESENDS = 3


def is_dask_client(executor: object) -> bool:
    """Tell without importing Dask."""
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(executor, distributed.Client)


class Pool:
    """A standard executor. The state travels with every task."""

    def __init__(self, executor: Any, job: RowJob) -> None:
        self._executor = executor
        self._job = job
        sending = job.data.nbytes / _BYTES_PER_SECOND
        # Sending costs 2% of most tasks; only the last few, cut short for balance, pay more.
        self.task_seconds = max(0.01, 5 * sending), max(0.4, 50 * sending)

    def workers(self) -> int:
        """Return how many tasks can run at once. The standard interface has no way to ask."""
        for name in ("num_workers", "_max_workers"):  # mpi4py, then the standard library
            if count := getattr(self._executor, name, None):
                return int(count)
        return os.cpu_count() or 1

    def _submit(self, function: Callable[..., Array], arguments: tuple[Any, ...]) -> Any:
        return self._executor.submit(function, self._job, *arguments)

    def _result(self, future: Any) -> Array | None:
        """Return a finished future's result, or None if its task should be sent again."""
        result: Array = future.result()
        return result

    def _cancel(self, futures: list[Any]) -> None:
        for future in futures:
            future.cancel()

    def release(self) -> None:
        """Let the workers forget the job."""

    def run(
        self,
        function: Callable[..., Array],
        tasks: Iterator[Task],
        arguments: Callable[[Task], tuple[Any, ...]],
        collect: Callable[[Task, Array], None],
    ) -> None:
        """Call `function(job, *arguments(task))` for every task and collect the results."""
        in_flight: dict[Any, Task] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

        def submit(task: Task) -> None:
            future = self._submit(function, arguments(task))
            in_flight[future] = task
            future.add_done_callback(finished.put)

        try:
            while True:
                limit = _TASKS_PER_WORKER * self.workers()
                while len(in_flight) < limit and (task := next(tasks, None)) is not None:
                    submit(task)
                if not in_flight:
                    return
                try:
                    future = finished.get(timeout=0.25)  # wakes for Ctrl-C and for new workers
                except queue.Empty:
                    continue
                task = in_flight.pop(future)
                result = self._result(future)
                if result is None:
                    submit(task)
                else:
                    collect(task, result)
        finally:
            self._cancel(list(in_flight))


class _DaskPool(Pool):
    """A Dask client. The state is scattered once, and Dask reruns the tasks of a dead worker."""

    def __init__(self, executor: Any, job: RowJob) -> None:
        super().__init__(executor, job)
        self.task_seconds = 0.02, 0.4  # Dask spends a few milliseconds on each
        self._counted: tuple[float, int] | None = None
        self._scattered: Any = None
        self._resends = 0

    def workers(self) -> int:
        """Return the cluster's threads, asking again now and then since clusters grow."""
        if self._counted is None or time.monotonic() - self._counted[0] > 2:
            self._counted = time.monotonic(), max(1, sum(self._executor.nthreads().values()))
        return self._counted[1]

    def _submit(self, function: Callable[..., Array], arguments: tuple[Any, ...]) -> Any:
        if self._scattered is None or self._scattered.status != "finished":
            self._executor.wait_for_workers(1)  # batch jobs may still be queued
            [self._scattered] = self._executor.scatter([self._job], broadcast=True, hash=False)
            self._resends += 1
        return self._executor.submit(function, self._scattered, *arguments, pure=False)

    def _result(self, future: Any) -> Array | None:
        try:
            result = super()._result(future)
        except CancelledError:  # Dask's answer when the last holder of scattered data dies
            if self._resends > _RESENDS:
                raise
            return None
        self._resends = 0
        return result

    def _cancel(self, futures: list[Any]) -> None:
        if futures:
            self._executor.cancel(futures)

    def release(self) -> None:
        if self._scattered is not None:
            self._scattered.release()


@contextlib.contextmanager
def connect(executor: Any, job: RowJob) -> Iterator[Pool | None]:
    """Wrap the caller's executor, if any, for one job. It is never shut down or reconfigured."""
    pool = (
        None
        if executor is None
        else (_DaskPool if is_dask_client(executor) else Pool)(executor, job)
    )
    try:
        yield pool
    finally:
        if pool:
            pool.release()
