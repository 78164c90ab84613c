"""Shots: python -m benchmarks.shots [calibration] [twirls] [errors] [speed]"""

import contextlib
import functools
import itertools
import warnings
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray

import sre_plugins as sre
from sre_plugins import qiskit as sq
from tests import shots as known
from tests.circuits.everyday import ansatz

from .harness import check, report, report_coverage, run_parts, seconds

SEEDS = 200


def _report_coverage(protocol: str, n: int, shots: int) -> None:
    coverage, refused = {}, 0
    for name, state in known.states(n).items():
        spectrum, misses = sre.pauli_spectrum(state), []
        table = known.probabilities(spectrum, protocol)
        for seed in range(SEEDS):
            with contextlib.suppress(sre.SREError):
                misses.append(known.misses(known.analysed(table, protocol, shots, seed), spectrum))
        refused += SEEDS - len(misses)
        if misses:
            coverage[name] = 100 * np.mean(np.abs(misses) <= 2, axis=0).min()
    worst = min(coverage, key=coverage.__getitem__)
    what = f"{protocol}, N = {n}, {shots:,} shots ({worst}; {refused} refused)"
    report(what, coverage[worst], "%", least=90)


def calibration() -> None:
    """Report, for each size and number of shots, the worst coverage over states and quantities."""
    for protocol, n in itertools.product(("bell", "pauli"), (1, 2, 4, 6, 8)):
        few = 30 * 2**n if protocol == "bell" else 20 * 3**n
        for shots in (few, max(100_000, 5 * few)):
            _report_coverage(protocol, n, shots)


def twirls() -> None:
    """Count false claims of magic on faulty devices, and see what twirling costs an ideal one."""
    for protocol, n, seeds in [("bell", 1, 50), ("bell", 3, 20), ("pauli", 1, 30), ("pauli", 3, 8)]:
        claims = {}
        for (state, rho), (name, faults) in itertools.product(
            known.without_magic(n).items(), known.FAULTS.items()
        ):
            first = seeds * len(claims)
            found = [
                known.on_a_faulty_device(rho, protocol, faults, 100_000, first + seed).witness
                for seed in range(seeds)
            ]
            claims[state, name] = sum(each.value > 2 * each.stderr for each in found)
        worst = max(claims, key=claims.__getitem__)
        what = f"{protocol}, N = {n}: false claims (at most {claims[worst]} of {seeds}: {worst})"
        report(what, 100 * sum(claims.values()) / (seeds * len(claims)), "%", most=2.3)
    for protocol, n in [("bell", 2), ("bell", 4), ("pauli", 2), ("pauli", 4), ("pauli", 6)]:
        rho = known.noisy(sre.to_numpy(ansatz(n, 3, "linear")), 0)
        plain, twirled = (
            np.median(
                [
                    known.on_a_faulty_device(
                        rho, protocol, known.Faults(), 100_000, seed, count
                    ).witness.stderr
                    for seed in range(5)
                ]
            )
            for count in (0, None)
        )
        report(
            f"{protocol}, N = {n}: an ideal device's error, twirled over plain",
            twirled / plain,
            "x",
            most=1.3,
        )


def _miss_of_few_twirls(state: Any, protocol: str, faults: str, truth: float, seed: int) -> float:
    found = known.on_a_faulty_device(state, protocol, known.FAULTS[faults], 100_000, seed, 8)
    return (found.entropy.value - truth) / found.entropy.stderr


def few_twirls() -> None:
    """Compare eight twirls of one qubit with three thousand, on a faulty device."""
    states = {"|0>": np.diag([1, 0]), "T": known.noisy(known.states(1)["T"], 0)}
    for protocol, name, faults in itertools.product(
        ["bell", "pauli"], states, ["decay", "coherent"]
    ):
        many = known.on_a_faulty_device(
            states[name], protocol, known.FAULTS[faults], 10**8, 0, 3000
        )
        miss = functools.partial(
            _miss_of_few_twirls, states[name], protocol, faults, many.entropy.value
        )
        report_coverage(f"{protocol}, {name}, {faults}", miss, seeds=400)


def errors() -> None:
    """Report the error of a three-layer ansatz from 100,000 shots."""
    for protocol, sizes in (("bell", (2, 4, 6, 8, 10)), ("pauli", (2, 4, 6))):
        for n in sizes:
            table = known.probabilities(sre.pauli_spectrum(ansatz(n, 3, "linear")), protocol)
            found = [known.analysed(table, protocol, 100_000, seed).entropy for seed in range(5)]
            report(f"{protocol}, N = {n}", np.median([each.stderr for each in found]), "bits")


def speed() -> None:
    """Analyse a million shots of |0...0> on 16 qubits, as a bit array and as counts."""
    samples = np.random.default_rng(0).integers(1 << 16, size=10**6)
    array, experiment = (
        BitArray.from_samples(samples.tolist(), 32),
        sq.MagicExperiment(QuantumCircuit(16)),
    )
    for name, result in {"a bit array": array, "counts": array.get_counts()}.items():
        check(name, experiment.analyze([result]).entropy.value, 0, 0.01)
        report(
            f"a million shots as {name}",
            seconds(lambda result=result: experiment.analyze([result])),
            "s",
            most=5,
        )


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "With .* shots the estimate is so rough")
    warnings.filterwarnings("ignore", "These shots are not twirled")
    run_parts(calibration, twirls, few_twirls, errors, speed)
