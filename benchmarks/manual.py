"""The times in the manual, in one run: python -m benchmarks.manual [part ...]

Each is the median of up to five calls, after one that compiles.
"""

import statistics
import warnings
from collections.abc import Callable

import numpy as np
from qiskit.circuit.library import efficient_su2

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.core.sums.gradient import entropy_with_gradient
from sre_plugins.core.vectors import normalised
from tests import fermions
from tests.chains import random_chain
from tests.circuits import everyday
from tests.noise import ansatz, pair_noise

from . import baselines, states
from .frame import doped
from .harness import race, ratio, report, run_parts, timed
from .kernel import sampled_rows

exact, estimate = sre.stabilizer_renyi_entropy, sre.estimate_stabilizer_renyi_entropy


def _report_times(cases: dict[str, Callable[[], float]]) -> None:
    for name, run in cases.items():
        rounds = 5 if run() < 2 else 1
        report(name, statistics.median(run() for _ in range(rounds)), "s")


def dense() -> None:
    """Time M_2 of random vectors, and its variants beside it."""
    _report_times({f"N = {n}": timed(exact, states.haar(n)) for n in (4, 8, 12, 14, 16)})
    _report_times({f"N = {n}*": sampled_rows(n) for n in (18, 20, 22, 24)})
    for n in (12, 14):
        psi = states.haar(n)
        times = race(
            {"ours": timed(exact, psi), "theirs": lambda psi=psi: baselines.built_in(psi)}, 3
        )
        report(f"N = {n}: speed over TensorCircuit's built-in", ratio(times, "theirs", "ours"), "x")
    variants = {
        "one thread": timed(exact, psi, threads=1),
        "a real state": timed(exact, normalised(psi.real)),
        "single precision": timed(exact, psi, precision="single"),
        "with its gradient": timed(entropy_with_gradient, psi, 2.0, None),
    } | {f"alpha = {alpha}": timed(exact, psi, alpha) for alpha in (3, 1, 0.5)}
    times = race({"plain": timed(exact, psi)} | variants, 11)
    for name in variants:
        report(f"N = 14, {name}: time over the plain call's", ratio(times, name, "plain"), "x")


def circuits() -> None:
    """Time circuits, reading included."""
    rng, six = np.random.default_rng(0), efficient_su2(6)
    values, noise = rng.uniform(0, 6, (1000, six.num_parameters)), {"noise_model": pair_noise(0.01)}
    coarse = {"target_error": 0.1, "seed": 0}
    _report_times(
        {
            "a sweep of 1,000 sets": timed(
                sq.stabilizer_renyi_entropy, six, parameter_values=values
            ),
            "with its gradients": timed(sq.value_and_gradient, six, values),
            "a monitor of 25 ansatz layers, N = 6": timed(sq.monitor, ansatz(6, 25)),
            "200 T gates among 600,000, N = 1,000": timed(exact, doped(1000, 200, 2)),
            "two ansatz layers, N = 1,000": timed(exact, ansatz(1000, 2)),
            "10 XXZ steps, N = 50, to 0.1": timed(
                estimate, everyday.xxz(50, 10), cutoff=1e-8, **coarse
            ),
            "four noisy layers, N = 10": timed(exact, ansatz(10, 4), **noise),
            "three noisy layers, N = 50, to 0.1": timed(estimate, ansatz(50, 3), **noise, **coarse),
        }
    )


def other_states() -> None:
    """Time the states that are no plain vector of qubits."""
    rng = np.random.default_rng(0)
    strings = {"".join(map(str, row)): 2000**-0.5 for row in rng.integers(2, size=(2000, 100))}
    qutrits = sre.QuditState(normalised(rng.normal(size=2 * 3**10).view(complex)), 3)
    gaussian = sre.GaussianState(fermions.random_state(100))
    _report_times(
        {
            "1,000 sites at bond 4": timed(exact, sre.MPS(random_chain(1000, 4))),
            "100 sites at bond 8": timed(exact, sre.MPS(random_chain(100, 8))),
            "100 sites at bond 16, to 0.05": timed(
                estimate, sre.MPS(random_chain(100, 16)), target_error=0.05, seed=0
            ),
            "100 modes, to 0.05": timed(estimate, gaussian, target_error=0.05, seed=0),
            "2,000 strings, N = 100": timed(exact, sre.SparseState(strings)),
            "the mana of 10 qutrits": timed(sre.mana, qutrits),
            "the robustness, N = 4": timed(sre.robustness_of_magic, states.haar(4)),
        }
    )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "max_bond or cutoff truncated")
    run_parts(dense, circuits, other_states)
