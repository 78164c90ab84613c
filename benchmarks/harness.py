"""Timing contenders side by side, and reporting against targets."""

import ast
import functools
import multiprocessing
import os
import statistics
import subprocess
import sys
import textwrap
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from sre_plugins import SREError

ROOT = Path(__file__).parent.parent


def seconds(function: Callable[[], object]) -> float:
    """Time one call."""
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def race(contenders: dict[str, Callable[[], float]], rounds: int) -> dict[str, list[float]]:
    """Run contenders that report their own seconds in turns, so that noise hits all alike.

    The first round is a warm-up and is dropped.
    """
    results = [{name: run() for name, run in contenders.items()} for _ in range(rounds + 1)]
    return {name: [result[name] for result in results[1:]] for name in contenders}


def timed(function: Callable[..., object], *args: Any, **kwargs: Any) -> Callable[[], float]:
    """Make a contender of a plain call."""
    return lambda: seconds(lambda: function(*args, **kwargs))


def ratio(times: dict[str, list[float]], top: str, bottom: str) -> float:
    """Return the median of the ratios within each round."""
    return statistics.median(a / b for a, b in zip(times[top], times[bottom], strict=True))


def report(
    what: str, value: float, unit: str = "", least: float | None = None, most: float | None = None
) -> None:
    """Print a figure, with its target if it has one."""
    verdict = ""
    if least is not None or most is not None:
        met = value >= least if least is not None else value <= most
        goal = f">= {least}" if least is not None else f"<= {most}"
        verdict = f"  target {goal}: {'met' if met else 'MISSED'}"
    print(f"{what:<68}{value:>10.4g} {unit:<4}{verdict}", flush=True)


def peak_megabytes() -> float:
    """Return this process's peak resident memory (Linux)."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def in_new_process(code: str, **environment: str) -> Any:
    """Run code in a new interpreter and return the literal that it prints last."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    output = subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True)
    return ast.literal_eval(output.splitlines()[-1])


def in_baseline(code: str, **environment: str) -> Any:
    """Do as `in_new_process`, with the package of the checkout that BASELINE names."""
    prelude = f"import sys; sys.path.insert(0, {os.environ['BASELINE']!r})\n"
    return in_new_process(prelude + textwrap.dedent(code), **environment)


def check(what: str, value: float, expected: float, tolerance: float = 1e-9) -> None:
    """End the run if an answer is wrong, since its time would then mean nothing."""
    if not abs(value - expected) <= tolerance:
        raise SystemExit(f"{what}: got {value!r}, and expected {expected!r} within {tolerance:g}")


def seconds_to_refuse(function: Callable[..., object], *args: Any, **kwargs: Any) -> float:
    """Time a call that must be refused, and end the run if it is not."""
    start = time.perf_counter()
    try:
        result = function(*args, **kwargs)
    except SREError:
        return time.perf_counter() - start
    raise SystemExit(f"{function.__name__} gave {result!r} in place of a refusal")


def run_parts(*parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()


def _with_warning(miss: Callable[[int], float], seed: int) -> tuple[float, bool]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return miss(seed), bool(caught)


@functools.cache
def _processes() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def report_coverage(what: str, miss: Callable[[int], float], seeds: int) -> None:
    """Report how often an estimate lies within two errors, given its miss in errors for a seed."""
    results = _processes().map(functools.partial(_with_warning, miss), range(seeds))
    misses, warned = np.array(list(results)).T
    details = f"worst {abs(misses).max():.1f} errors, {warned.sum():.0f} warned"
    report(f"{what} ({details})", 100 * np.mean(abs(misses) <= 2), "%", least=90)
