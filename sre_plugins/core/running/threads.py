"""Running kernels in parallel on this machine.

The kernels release the GIL, so plain threads run them side by side. Numba's own `prange` layers
are left alone on purpose: one aborts the process when two Python threads enter it, another aborts
in a forked child. The threads here end with the call, so there is nothing for a fork to inherit.
"""

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numba

from .cgroups import cpu_limits

Task = TypeVar("Task")
Result = TypeVar("Result")

# A thread must have about ten times as much work as it costs to start.
_LEAST_SECONDS_PER_THREAD = 5e-4


@functools.cache
def _quota() -> int:
    """Return the cores' worth of time that this process gets. Numba counts those that it sees."""
    return min(cpu_limits(), default=sys.maxsize)


def _has_numba_started_threads() -> bool:
    try:
        numba.threading_layer()
    except ValueError:
        return False
    return True


def _default_threads() -> int:
    limit: int = numba.config.NUMBA_NUM_THREADS
    # Asking Numba would start its threading layer, so ask only if `set_num_threads` may have run.
    if _has_numba_started_threads() and numba.get_num_threads() < limit:
        return int(numba.get_num_threads())
    return limit if "NUMBA_NUM_THREADS" in os.environ else min(limit, _quota())


def thread_count(requested: int | None, seconds: float) -> int:
    """Return how many threads to use for some seconds of work, within Numba's limits."""
    limit: int = numba.config.NUMBA_NUM_THREADS
    worthwhile = int(seconds / _LEAST_SECONDS_PER_THREAD)
    return max(1, min(requested or _default_threads(), limit, worthwhile))


@functools.cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


class _BlasLimit(contextlib.ContextDecorator, threading.local):
    """Keeps BLAS to one thread for a block, and then puts back what it has changed.

    BLAS's threads wait for each other, so they crawl on small matrices and beside our own threads.

    A library's limit may hold for one thread or for the whole process, and threadpoolctl may let
    only the thread that set it change it. So each thread lifts its own limit, and leaves alone a
    library that is limited already. A block that outlasts another thread's only loses speed.
    """

    _lock = threading.Lock()

    def __init__(self) -> None:
        self._blocks: list[contextlib.ExitStack] = []

    def __enter__(self) -> None:
        with self._lock, contextlib.ExitStack() as limits:
            for library in _blas().lib_controllers:
                if library.num_threads != 1:
                    limits.enter_context(_blas().select(filepath=library.filepath).limit(limits=1))
                    if library.num_threads != 1:  # the user's own limit holds it, on another thread
                        limits.close()
            self._blocks.append(limits.pop_all())

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._blocks.pop().close()


one_blas_thread = _BlasLimit()


def run_on_threads(
    work: Callable[[Task], Result],
    tasks: Iterable[Task],
    collect: Callable[[Task, Result], None],
    threads: int,
) -> None:
    """Run every task and pass its result to `collect`, one call at a time, in any order.

    The caller works too. After an error or Ctrl-C, the others finish only their current task.
    """
    pending = iter(tasks)
    lock = threading.Lock()
    errors: list[BaseException] = []

    def serve() -> None:
        try:
            while not errors:
                with lock:
                    task = next(pending, None)
                if task is None:
                    return
                result = work(task)
                with lock:
                    collect(task, result)
        except BaseException as error:  # raised again below, in the caller's thread
            errors.append(error)

    helpers = []
    try:
        for _ in range(threads - 1):
            helper = threading.Thread(target=serve, name="sre_plugins")
            try:
                helper.start()
            except RuntimeError:  # a process limit, or an interpreter that is shutting down
                break
            helpers.append(helper)
        serve()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.append(error)
        raise
    if errors:
        raise errors[0]
