"""The estimator's calibration and speed: python -m benchmarks.estimator

`large_states` compares with another checkout if the variable BASELINE names its folder.
"""

import os
import tempfile
import time

import numpy as np

import sre_plugins as sre
from sre_plugins.core.vectors import Array, normalised

from . import states
from .harness import in_baseline, in_new_process, report, run_parts

estimate = sre.estimate_stabilizer_renyi_entropy


def families(n: int) -> dict[str, Array]:
    """Return states whose rows are uneven in different ways."""
    return {
        "Haar": states.haar(n),
        "T on every qubit": states.product([states.T_STATE] * n),
        "random product": states.random_product(n),
        "T times Haar, scrambled": states.clifford_with_t(
            np.kron(states.T_STATE, states.haar(n - 1))
        ),
        "Ising ground state": states.ising_ground(n),
        "Ising quench, t = 2": states.ising_quench(n),
        "brickwork, 2 steps": states.brickwork(n, 2),
        "W": states.w_state(n),
        "Clifford with 8 T gates": states.clifford_with_t(np.eye(1, 2**n)[0], t_gates=8),
    }


def calibration(n: int = 15, seeds: int = 200) -> None:
    """Count how often the exact value is within two standard errors. Reduction is off."""
    rules = [
        (2, {"samples": 500}),
        (2, {"target_error": 0.02}),
        (1, {"samples": 500}),
        (3, {"target_error": 0.05}),
        (4, {"target_error": 0.05}),
    ]
    print(f"Coverage in % at N = {n}, for", rules)
    worst = 100.0
    options = {"reduce": False, "max_qubits": n - 1}  # so that no run turns to the exact sum
    for name, psi in families(n).items():
        cells = []
        for alpha, rule in rules:
            truth = sre.stabilizer_renyi_entropy(psi, alpha)
            runs = [estimate(psi, alpha, seed=seed, **options, **rule) for seed in range(seeds)]
            assert all(run.samples for run in runs), "an exact answer tests nothing"
            cells.append(100 * np.mean([abs(run.value - truth) <= 2 * run.stderr for run in runs]))
        print(f"| {name} | " + " | ".join(f"{cell:.1f}" for cell in cells) + " |", flush=True)
        worst = min(worst, *cells)
    report("lowest coverage", worst, "%", least=90)


def lookalikes(n: int) -> dict[str, Array]:
    """Return states that look random, and the passage of a brickwork from shallow to deep."""
    psi, index = states.haar(n), np.arange(2**n)
    faint = np.kron(np.ones(2 ** (n - 6)) / 2 ** (n / 2 - 3), states.haar(6, 1))
    filled = sum(index >> k & 1 for k in range(n)) == n // 2
    return {
        "Haar": psi,
        "at fixed filling": normalised(psi * filled),
        "with one large string": normalised(psi + 0.5 * psi[index ^ 5]),
        "with a stabilizer branch": normalised(psi + 0.15 / 2 ** (n / 2)),
        "with a few basis states": normalised(psi + 0.1 * (index % (2 ** (n - 4) + 3) == 7)),
        "with faint strings in few rows": normalised(psi + 1.2 * 2 ** (-n / 8) * faint),
    } | {f"brickwork, {steps} steps": states.brickwork(n, steps) for steps in (4, 6, 8, 12)}


def small_starts() -> None:
    """Do as `calibration` for each order to 0.02 bits, where a few rows may be taken to suffice.

    Above 16 qubits the truth is an estimate from 8,000 draws, whose own error is allowed for.
    """
    for n, seeds in (16, 100), (19, 30), (22, 6):
        misses = []
        for name, psi in lookalikes(n).items():
            orders, options = [1, 2, 3, 4], {"reduce": False, "progress": False}
            draws, precision = (2**n, "double") if n == 16 else (8000, "single")
            truth = estimate(psi, orders, samples=draws, seed=seeds, precision=precision, **options)
            runs = [
                estimate(psi, orders, target_error=0.02, seed=seed, **options)
                for seed in range(seeds)
            ]
            own = np.abs([(r.value - truth.value) / np.hypot(r.stderr, truth.stderr) for r in runs])
            cells = " | ".join(f"{100 * share:.0f}" for share in (own <= 2).mean(axis=0))
            drawn = np.median([run.samples for run in runs])
            print(f"| {n} | {name} | {drawn:.0f} | {cells} | {own.max():.1f} |", flush=True)
            misses.append(own)
        lowest = 100 * (np.concatenate(misses) <= 2).mean(axis=0).min()
        report(f"N = {n}: lowest coverage of an order", lowest, "%", least=90)


def large_states() -> None:
    """Estimate long vectors to 0.02 bits, each in a process of its own."""
    cases = {
        "Haar, N = 24": (lambda: states.haar(24), 6),
        "Haar, N = 26": (lambda: states.haar(26), 6),
        "Haar, N = 28": (lambda: states.haar(28), None),  # in 24 GB, too little for the baseline
        "3 brickwork steps, N = 24": (lambda: states.brickwork(24, 3), 1.7),
        "Ising ground state, N = 22": (lambda: states.ising_ground(22) + 0j, 1.7),
        "Ising quench, N = 22": (lambda: states.ising_quench(22), 1.7),
    }
    for name, (build, least) in cases.items():
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, build())
            code = f"""
                import time, numpy as np, sre_plugins as sre
                from benchmarks.harness import peak_megabytes
                for psi in np.random.default_rng(0).normal(size=(2, 2**19)).view(complex):
                    sre.estimate_stabilizer_renyi_entropy(psi + psi[::-1], validate=False)
                before, psi = peak_megabytes(), np.load({file.name!r})
                start = time.perf_counter()
                sre.estimate_stabilizer_renyi_entropy(psi, target_error=0.02, seed=0)
                print((time.perf_counter() - start, (peak_megabytes() - before) * 1e6 / psi.nbytes))
            """
            in_new_process(code)  # which compiles
            taken, vectors = in_new_process(code)
            report(name, taken, "s")
            report("    peak memory, in vectors", vectors, most=4)
            if least and "BASELINE" in os.environ:
                report(
                    "    speed over the baseline", in_baseline(code)[0] / taken, "x", least=least
                )


def against_the_built_in(n: int = 16, seeds: int = 12, rows: int = 1000) -> None:
    """Compare times and true errors with the sampling mode of TensorCircuit's own function."""
    import tensorcircuit as tc

    backend = tc.set_backend("jax")
    tc.set_dtype("complex128")
    theirs = backend.jit(
        lambda psi, status: tc.quantum.stabilizer_renyi_entropy(psi, status=status)
    )
    statuses = np.random.default_rng(0).random((seeds, rows))
    cases = families(n)
    for name in ("random product", "Ising ground state", "Ising quench, t = 2"):
        psi = cases[name].astype(np.complex128)
        truth = sre.stabilizer_renyi_entropy(psi)
        contenders = {
            "built-in": lambda seed, psi=psi: float(theirs(psi, statuses[seed])),
            "ours": lambda seed, psi=psi: estimate(psi, samples=256, seed=seed, reduce=False).value,
        }
        results = {}
        for who, run in contenders.items():
            run(0)
            start = time.perf_counter()
            error = np.sqrt(np.mean([(run(seed) - truth) ** 2 for seed in range(seeds)]))
            results[who] = (time.perf_counter() - start) / seeds, error
            report(f"{name}, {who}: true error {error:.3f} bits in", results[who][0], "s")
        (their_time, their_error), (our_time, our_error) = results.values()
        # Errors fall as 1 / sqrt(time), so this is their time to reach our error.
        speed = their_time * (their_error / our_error) ** 2 / our_time
        report("    speed at equal error (theirs extrapolated)", speed, "x", least=30)


if __name__ == "__main__":
    run_parts(calibration, small_starts, against_the_built_in, large_states)
