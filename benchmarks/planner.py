"""The automatic choice: python -m benchmarks.planner [choice] [forecast]"""

import math
import signal
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

import sre_plugins as sre
from sre_plugins.states.request import METHODS
from tests.circuits import everyday
from tests.circuits.strategies import doped

from .harness import report, run_parts, seconds

TARGET = {"target_error": 0.3, "seed": 0}
LONGEST = 40.0


def _circuits() -> Iterator[tuple[str, QuantumCircuit]]:
    plain = {
        "ansatz 10": everyday.ansatz(10, 6, "circular"),
        "ansatz 18, deep": everyday.ansatz(18, 12, "pairwise"),
        "ansatz 24": everyday.ansatz(24, 2, "pairwise"),
        "ansatz 100": everyday.ansatz(100, 3, "pairwise"),
        "Trotter 20": everyday.xxz(20, 8),
        "Trotter 40": everyday.xxz(40, 5),
        "Clifford+T 22": doped(22, 14),
        "Clifford+T 60": doped(60, 45),
        "matchgates 22": everyday.hopping(range(22), 22),
        "matchgates 50": everyday.hopping(range(50), 30),
        "QFT 16": everyday.fourier(16),
        "QFT 40": everyday.fourier(40),
        "phase estimation 20": everyday.phase_estimation(20, 0.3141),
        "phase estimation 50": everyday.phase_estimation(50),
        "amplitude estimation 14": everyday.amplitude_estimation(14),
        "amplitude estimation 30": everyday.amplitude_estimation(30),
    }
    for name, circuit in plain.items():
        yield name, circuit
        yield (
            f"{name}, routed",
            everyday.on_heavy_hex(circuit, 5 if circuit.num_qubits <= 57 else 7, 2),
        )


def _interrupt(*_: object) -> None:
    raise TimeoutError


def _time_of(circuit: QuantumCircuit, limit: float, **options: Any) -> tuple[float, bool]:
    """Return how long an estimate ran, and whether it gave a value within the limit."""
    signal.signal(signal.SIGALRM, _interrupt)
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    try:
        sre.estimate_stabilizer_renyi_entropy(circuit, **TARGET, **options)
    except (sre.SREError, TimeoutError):
        return time.perf_counter() - start, False
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    return time.perf_counter() - start, True


def choice() -> None:
    """Compare the automatic choice with the best named method, which need not run for longer."""
    for method in METHODS:  # compile
        _time_of(everyday.hopping(range(14), 4), LONGEST, method=method)
    for name, circuit in _circuits():
        for cutoff in (None, 1e-10):
            taken, has_value = _time_of(circuit, LONGEST, cutoff=cutoff)
            best, winner = math.inf, "none"
            for method in reversed(METHODS[1:]):
                own, works = _time_of(circuit, min(best, taken), cutoff=cutoff, method=method)
                if works:
                    best, winner = own, method
            what = f"{name}{', cutoff' if cutoff else ''}"
            if has_value or best < math.inf:
                allowed = 4 * min(best, taken) + 3
                report(
                    f"{what} ({taken:.2f} s; {winner} {best:.2f} s)",
                    taken / allowed if has_value else math.inf,
                    most=1,
                )
            else:
                report(f"{what}: refused after", taken, "s", most=10)


def forecast() -> None:
    """Compare each forecast with the call."""
    vector = np.random.default_rng(0).normal(size=2**21).view(complex)
    cases: dict[str, tuple[object, dict[str, Any]]] = {
        **{f"vector of {n}": (vector[: 2**n], {"validate": False}) for n in (4, 8, 12, 16)},
        "vector of 15, order 1": (vector[: 2**15], {"validate": False, "alpha": 1}),
        "10 qubits of 20": (vector, {"validate": False, "qubits": range(10)}),
        "vector of 20, estimated": (vector, {"validate": False, "target_error": 0.01}),
        "shallow vector of 18, estimated": (
            sre.to_numpy(everyday.xxz(18, 2)),
            {"target_error": 0.005},
        ),
        "ansatz 6": (everyday.ansatz(6, 3, "pairwise"), {}),
        "ansatz 15, deep": (everyday.ansatz(15, 12, "pairwise"), {}),
        "ansatz 20, deep, estimated": (everyday.ansatz(20, 16, "pairwise"), {"target_error": 0.1}),
        "ansatz 100": (everyday.ansatz(100, 2, "pairwise"), {}),
        "ansatz 30 at bond 8": (everyday.ansatz(30, 3, "pairwise"), {}),
        "ansatz 50, estimated": (everyday.ansatz(50, 4, "pairwise"), {"target_error": 0.1}),
        "Trotter 40, estimated": (everyday.xxz(40, 10), {"target_error": 0.1, "cutoff": 1e-8}),
        "Clifford+T 300": (doped(300, 200), {}),
        "phase estimation 50": (everyday.phase_estimation(50), {}),
        "matchgates 16": (everyday.hopping(range(16), 16), {}),
        "matchgates 60, estimated": (everyday.hopping(range(60), 40), {"target_error": 0.05}),
        "kicked Ising 60, estimated": (
            everyday.kicked(everyday.line(60), 12, 0.7),
            {"target_error": 0.03},
        ),
    }
    for name, (state, options) in cases.items():
        is_exact = "target_error" not in options
        function = (
            sre.stabilizer_renyi_entropy if is_exact else sre.estimate_stabilizer_renyi_entropy
        )
        said = sre.explain(state, **options).seconds
        taken = min(seconds(lambda: function(state, **options)) for _ in range(2))  # noqa: B023
        report(
            f"{name} (said {said:.3g} s, took {taken:.3g} s)",
            max(said / taken, taken / said),
            "x",
            most=3,
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore")
    run_parts(choice, forecast)
