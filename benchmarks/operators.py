"""The magic of operators and gates: python -m benchmarks.operators [part ...]"""

import warnings

import numpy as np
from qiskit.quantum_info import PauliList, SparsePauliOp

import sre_plugins as sre
from tests.circuits import everyday
from tests.measures.test_operators import dual_unitary, single
from tests.measures.test_power import one_t
from tests.measures.test_strings import doped

from . import states
from .harness import race, report, run_parts, timed

entropy, power = sre.operator_stabilizer_entropy, sre.nonstabilizing_power


def speed() -> None:
    """Time each kind of call, once it is compiled."""
    rng = np.random.default_rng(0)
    million = SparsePauliOp(PauliList.from_symplectic(*rng.random((2, 10**6, 50)) < 0.5))
    gates = np.array([states.haar_gate(rng) for _ in range(10_000)])
    ansatz, chain = everyday.ansatz(12, 20, "pairwise"), everyday.xxz(50, 10)
    cases = {
        "a million strings": (timed(entropy, million), 1.5),
        "the same as a dict": (timed(entropy, dict(million.to_list())), 1.5),
        "20 layers on 12 qubits": (timed(entropy, single("Z", 6, 12), circuit=ansatz), 10),
        "20 T gates among 100 qubits": (timed(entropy, "Z" * 100, circuit=doped(100, 20)), 10),
        "30 dual-unitary layers": (
            timed(entropy, single("X", 31, 62), circuit=dual_unitary(62, 30, 0.4)),
            10,
        ),
        "10 XXZ steps on 50 qubits, to 0.1 bits": (
            timed(entropy, single("Z", 25, 50), circuit=chain, cutoff=1e-8, target_error=0.1),
            None,
        ),
        "the power of 4 qubits": (timed(power, one_t(4)), 1),
        "the power of 5 qubits": (timed(power, one_t(5)), 10),
        "the power of 100 qubits, to 0.01": (timed(power, one_t(100), target_error=0.01), None),
        "10,000 two-qubit gates": (timed(power, gates, batch=True), 1.5),
    }
    for name, (run, most) in cases.items():
        report(name, race({name: run}, 1)[name][0], "s", most=most)


def calibration(n: int = 10, seeds: int = 3) -> None:
    """Compare truncated estimates with the dense matrix."""
    line, operator, misses = everyday.line(n), single("Z", n // 2, n), []
    circuits = everyday.xxz(n, 15), everyday.kicked(line, 8, 0.7), everyday.ansatz(n, 4, "pairwise")
    for circuit in circuits:
        truth = entropy(operator, [1, 2, 3, 4], circuit=circuit)
        for limit in {"cutoff": 1e-4}, {"cutoff": 1e-7}, {"max_bond": 16}:
            options = {"method": "matrix_product_state", "target_error": 0.1, **limit}
            for seed in range(seeds):
                found = entropy(operator, [1, 2, 3, 4], circuit=circuit, seed=seed, **options)
                misses.append(abs(found.value - truth) / (found.stderr + 1e-9))
            print(limit, (found.value - truth).round(4), found.stderr.round(4), flush=True)
    what = f"within two errors (worst {np.max(misses):.1f})"
    report(what, 100 * np.mean(np.array(misses) <= 2), "%", least=90)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "max_bond or cutoff truncated")
    run_parts(speed, calibration)
