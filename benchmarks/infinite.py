"""Infinite chains: python -m benchmarks.infinite [speed] [calibration]"""

import functools
import math
import time

import numpy as np

import sre_plugins as sre
from sre_plugins.adapters import adapt
from sre_plugins.core.vectors import Array
from tests import reference as ref
from tests.infinite import ising, random_cell, sampled, two_phases

from .harness import report, report_coverage, run_parts, seconds


def speed() -> None:
    """Time the critical Ising chain, whose correlation length is the longest that a bond allows."""
    report("exact, bond 8", seconds(functools.partial(sre.magic_density, ising(1, 8))), "s")
    state, start = ising(1, 32), time.perf_counter()
    found = sre.magic_density(state, target_error=0.001, seed=0)
    report(
        f"bond 32: {found.value:.4f} +- {found.stderr:.4f}",
        time.perf_counter() - start,
        "s",
        most=60,
    )
    miss = abs(found.value - math.log2(math.e / 2)) / found.stderr
    report("    distance from log2(e/2)", miss, "errors", most=3)


def _miss(cell: list[Array], truth: float, seed: int) -> float:
    value, error = sampled(cell, seed=seed, target_error=0.002)
    return (value - truth) / error


def calibration() -> None:
    """Compare estimates to 0.002 bits with the exact density of the same chain."""
    near_t = [np.cos(0.37), np.sin(0.37)]
    for name, cell in {
        "critical Ising, bond 8": adapt(ising(1, 8)).infinite.tensors,
        "random, bond 4": random_cell([4]),
        "a rare phase with no magic": two_phases(ref.T_STATE, [1, 0], 0.001, 0.1),
        "a rare phase with a little less": two_phases(ref.T_STATE, near_t, 0.001, 0.03),
        "two long-lived phases": two_phases(ref.T_STATE, near_t, 0.02, 0.02),
    }.items():
        report_coverage(name, functools.partial(_miss, cell, sre.magic_density(cell)), seeds=20)


if __name__ == "__main__":
    run_parts(speed, calibration)
