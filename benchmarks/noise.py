"""Noisy circuits: python -m benchmarks.noise [PART...], with the parts at the end"""

import itertools
import statistics
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2
from qiskit_aer import AerSimulator, noise
from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

import sre_plugins as sre
from sre_plugins import qiskit as sq
from tests import reference as ref
from tests.cats import Cat
from tests.noise import CHAIN, aer_matrix, ansatz, model_of, pair_noise, quench

from .harness import check, in_new_process, race, ratio, report, run_parts, seconds, timed


def dense() -> None:
    """Race the whole entropy with Aer's density matrix alone."""
    model = pair_noise(0.01)
    for n, (name, make) in itertools.product(
        [8, 10, 11], {"ansatz": ansatz, "quench": quench}.items()
    ):
        circuit = make(n, 4)
        truth = sre.stabilizer_renyi_entropy(aer_matrix(circuit, model))
        check(name, sre.stabilizer_renyi_entropy(circuit, noise_model=model), truth)
        contenders = {
            "ours": timed(sre.stabilizer_renyi_entropy, circuit, noise_model=model),
            "Aer": timed(aer_matrix, circuit, model),
        }
        times = race(contenders, rounds=3)
        report(f"{name} on {n} qubits", statistics.median(times["ours"]), "s")
        report("    our speed over Aer's", ratio(times, "Aer", "ours"), "x", least=1)


def sweep() -> None:
    """Race Aer, which only makes the density matrices, over many sets of angles."""
    model = pair_noise(0.01)
    for n, count in (4, 1000), (6, 200), (8, 24):
        circuit = efficient_su2(n, reps=3)
        values = np.random.default_rng(0).random((count, circuit.num_parameters))
        saving, binds = circuit.copy(), dict(zip(circuit.parameters, values.T, strict=True))
        saving.save_density_matrix()
        aer = AerSimulator(method="density_matrix", noise_model=model)
        contenders = {
            "ours": timed(sq.magic_witness, circuit, parameter_values=values, noise_model=model),
            "Aer": timed(_result, aer, saving, binds),
        }
        times = race(contenders, rounds=5)
        report(f"each set on {n} qubits", 1e3 * statistics.median(times["ours"]) / count, "ms")
        report("    our speed over Aer's", ratio(times, "Aer", "ours"), "x", least=1)


def _result(aer: AerSimulator, circuit: QuantumCircuit, binds: dict[Any, Any]) -> Any:
    return aer.run(circuit, shots=1, parameter_binds=[binds]).result()


def device() -> None:
    """Time four qubits on a device of 127."""
    backend = FakeSherbrooke()
    for scheduling in None, "alap":
        circuit = transpile(ansatz(4, 3), backend, scheduling_method=scheduling, seed_transpiler=0)
        for function in sq.stabilizer_renyi_entropy, sq.monitor:
            times = race({"ours": timed(function, circuit, noise_model=backend)}, rounds=3)
            name = f"{function.__name__}, scheduled: {scheduling}"
            report(name, statistics.median(times["ours"]), "s", most=0.5)


def wide() -> None:
    """Estimate circuits of 50 qubits to 0.1 bits."""
    for circuit, options, limit in [
        ("ansatz(50, 2)", "noise_model=pair_noise(0.01)", 10),
        ("ansatz(50, 3)", "noise_model=pair_noise(0.01)", 10),
        ("ansatz(50, 4)", "noise_model=pair_noise(0.01), cutoff=1e-8", 60),
        ("quench(50, 10)", "noise_model=pair_noise(0.005), cutoff=1e-9", 60),
    ]:
        time, memory = in_new_process(f"""
            import warnings, sre_plugins as sre
            from benchmarks.harness import peak_megabytes, seconds
            from tests.noise import ansatz, pair_noise, quench
            warnings.filterwarnings("ignore", "max_bond or cutoff")
            estimate, circuit = sre.estimate_stabilizer_renyi_entropy, {circuit}
            time = seconds(lambda: estimate(circuit, target_error=0.1, seed=0, {options}))
            print((time, peak_megabytes()))
        """)
        report(circuit, time, "s", most=limit)
        report("    memory", memory, "MB", most=2000)


def truncation() -> None:
    """Compare the true shift with the error allowed for it. Nine qubits are run densely."""
    warnings.filterwarnings("ignore", "max_bond or cutoff")
    damping = noise.amplitude_damping_error(0.1)
    models = pair_noise(0.002), pair_noise(0.02), model_of(damping.tensor(damping), ["cx", "rzz"])
    bonds = [{"max_bond": bond} for bond in (4, 8, 16)]
    cutoffs = [{"cutoff": 1e-4}, {"cutoff": 1e-7}]
    for name, circuits, subsystems, truncations in [
        ("9 qubits", [ansatz(9, 4), quench(9, 10)], [None, [3, 4, 5]], bonds + cutoffs),
        ("100 to 500 qubits", [ansatz(500, 2), quench(100, 2)], [None, range(20, 80)], bonds),
    ]:
        shifts = []
        for circuit, model, qubits in itertools.product(circuits, models, subsystems):
            own = {"noise_model": model, "qubits": qubits}
            for exact, estimate in [
                (sre.stabilizer_renyi_entropy, sre.estimate_stabilizer_renyi_entropy),
                (sre.magic_witness, sre.magic_witness),
            ]:
                truth = exact(circuit, cutoff=1e-15, **own)
                for each in truncations:
                    found = estimate(circuit, target_error=1e-4, seed=0, **own, **each, **CHAIN)
                    shifts.append(abs(found.value - truth) / (found.stderr + 1e-9))
        details = f"{len(shifts)} cases, median {np.median(shifts):.2f}"
        report(f"largest shift on {name} ({details})", max(shifts), "errors", most=2)


def _branch_cases() -> Iterator[tuple[str, QuantumCircuit, Any, float, float]]:
    """Yield a family, a circuit, the kept qubits, and their true M_2 and witness."""
    for size, damping in itertools.product([24, 60, 150], [0.05, 0.3, 0.6]):
        for angle, tilt in (np.pi / 2, 0.0), (0.4, 0.7), (2.9, 0.3):
            cat = Cat(size, damping, angle, tilt)
            yield "cats", cat.circuit, None, cat.entropy(), cat.witness()
            half = size // 2
            yield "cats", cat.circuit, range(half), cat.entropy(2, half), cat.witness(half)
        cat = Cat(size, damping, 1.2)
        for family, gates, kept in [
            ("uncomputed cats", cat.uncomputing(), [0, 1]),
            ("noisy Clifford circuits", cat.uncomputing()[::2] + cat.scrambling(2), [9, 10]),
        ]:
            circuit, values = cat.after_cliffords(gates, kept, rate=0.02)
            entropy = ref.entropy_of(values, 2)
            yield family, circuit, kept, entropy, entropy + 2 * np.log2((values**2).sum() / 4)
    for size, depth in itertools.product([16, 30, 60], [4, 8]):
        cat = Cat(size, 0.5)
        circuit, block = cat.beside_a_block(8, depth)
        more = ref.entropy(block)
        yield "cats beside a large bond", circuit, None, cat.entropy() + more, cat.witness() + more


def branches() -> None:
    """Compare states with a very mixed branch with their closed forms, exactly and as estimates."""
    warnings.simplefilter("ignore")
    gaps, misses, refused = defaultdict(list), defaultdict(list), Counter()
    for family, circuit, qubits, entropy, witness in _branch_cases():
        for exact, estimate, truth in [
            (sre.stabilizer_renyi_entropy, sre.estimate_stabilizer_renyi_entropy, entropy),
            (sre.magic_witness, sre.magic_witness, witness),
        ]:
            try:
                gaps[family].append(abs(exact(circuit, qubits=qubits, **CHAIN) - truth))
            except sre.SREError:
                refused[family] += 1
            for own in {}, {"cutoff": 1e-8}, {"cutoff": 1e-4}:
                found = estimate(circuit, qubits=qubits, target_error=0.1, seed=0, **own, **CHAIN)
                misses[family].append(
                    (abs(found.value - truth) / (found.stderr + 1e-7), found.stderr)
                )
    for family, own in gaps.items():
        report(
            f"{family}: {len(own)} exact, {refused[family]} refused", max(own), "bits", most=1e-6
        )
        scores, errors = np.transpose(misses[family])
        report(
            f"    {len(scores)} estimates, {sum(errors > 1)} with errors above 1",
            max(scores),
            "errors",
            most=4,
        )


def robustness() -> None:
    """Time states with and without structure."""
    for n, limit in (4, 5), (5, 300):
        states = {
            "Haar": ref.haar(n),
            "T states": ref.tensor(*[ref.T_STATE] * n),
            "noisy ansatz": aer_matrix(ansatz(n, 2), pair_noise(0.1)),
            "very noisy ansatz": aer_matrix(ansatz(n, 2), pair_noise(0.4)),
            "W": ref.w_state(n),
        }
        for name, state in states.items():
            time = seconds(lambda state=state: sre.robustness_of_magic(state))
            report(f"{name} on {n} qubits", time, "s", most=limit)


if __name__ == "__main__":
    run_parts(dense, sweep, device, wide, truncation, branches, robustness)
