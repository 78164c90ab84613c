"""Infinite chains: python -m benchmarks.infinite [speed] [calibration]"""

import functools
import math
import time

import numpy as np

import sre_plugins as sre
from sre_plugins.adapters import adapt
from sre_plugins.core.mps.infinite import estimator
from sre_plugins.core.running.progress import Progress
from sre_plugins.core.vectors import Array
from sre_plugins.states.infinite import InfiniteChain
from tests import reference as ref
from tests.infinite import (
    ising,
    long_domains,
    random_cell,
    rotated,
    sampled,
    shannon_density,
    two_phases,
)

from .harness import report, report_coverage, run_parts, seconds

_TARGET = 0.005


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


def _miss(cell: list[Array], alpha: float, truth: float, doubt: float, seed: int) -> float:
    value, error = sampled(cell, alpha, seed=seed, target_error=_TARGET)
    return (value - truth) / math.hypot(error, doubt)


def _truth(cell: list[Array], alpha: float) -> tuple[float, float]:
    """Return the density and its error. Where nothing else gives it, very long runs do."""
    canonical = InfiniteChain(cell).cell
    window = 2 * round(6 * canonical.correlation_length + 100)
    if alpha in (1, 2):
        return shannon_density(cell, 2 * window) if alpha == 1 else (sre.magic_density(cell), 0.0)
    runs = [estimator._Run(canonical.chain, alpha, 256, False, seed) for seed in range(8)]
    densities = estimator._measured(runs, window, 1, Progress(False, 0)) / window / math.log(2)
    return densities.mean(), densities.std(ddof=1) / len(runs) ** 0.5


def calibration() -> None:
    """Compare estimates with the exact density at order 2, and with a far longer run at others."""
    near_t, critical = [np.cos(0.37), np.sin(0.37)], adapt(ising(1, 6)).form.tensors
    every_order = 1, 1.02, 1.1, 1.25, 1.5, 2, 3, 4
    for name, (cell, orders) in {
        "domains of 30 sites": (long_domains(0.03), every_order),
        "domains of 300 sites": (long_domains(0.003), every_order),
        "the same, rotated": (rotated(long_domains(0.003)), every_order),
        "critical Ising, rotated": (rotated(critical), every_order),
        "the same at bond 10": (rotated(adapt(ising(1, 10)).form.tensors, 2), [1.25, 1.5]),
        "critical Ising": (critical, [1, 2]),
        "random, bond 4": (random_cell([4]), [1, 1.5, 2, 3]),
        "a rare phase with no magic": (two_phases(ref.T_STATE, [1, 0], 0.001, 0.1), [2]),
        "a rare phase with a little less": (two_phases(ref.T_STATE, near_t, 0.001, 0.03), [2]),
        "two long-lived phases": (two_phases(ref.T_STATE, near_t, 0.02, 0.02), [2]),
    }.items():
        for alpha in orders:
            miss = functools.partial(_miss, cell, alpha, *_truth(cell, alpha))
            report_coverage(f"{name}, alpha = {alpha}", miss, seeds=6)


if __name__ == "__main__":
    run_parts(speed, calibration)
