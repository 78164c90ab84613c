"""The estimator's calibration and speed: python -m benchmarks.estimator"""

import tempfile
import time

import numpy as np

import sre_plugins as sre
from sre_plugins.core.vectors import Array

from . import states
from .harness import in_new_process, report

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


def large_state() -> None:
    """Estimate a 24-qubit brickwork state in a process of its own."""
    with tempfile.NamedTemporaryFile(suffix=".npy") as file:
        np.save(file.name, states.brickwork(24, 3))
        taken, memory, result = in_new_process(f"""
            import time, numpy as np, sre_plugins as sre
            from benchmarks.harness import peak_megabytes
            psi, start = np.load({file.name!r}), time.perf_counter()
            result = sre.estimate_stabilizer_renyi_entropy(psi, target_error=0.02, seed=0)
            print((time.perf_counter() - start, peak_megabytes(), str(result)))
        """)
    print(result)
    report("N = 24 brickwork, 3 steps, to 0.02 bits", taken, "s", most=600)
    report("    peak memory", memory, "MB", most=3000)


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
    calibration()
    against_the_built_in()
    large_state()
