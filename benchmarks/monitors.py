"""Monitors: python -m benchmarks.monitors [measure] [pairs] [trajectory] [noisy] [explain]"""

import statistics
import tracemalloc

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2

import sre_plugins as sre
from sre_plugins import qiskit as sq
from tests import chains, fermions
from tests import reference as ref
from tests.circuits.strategies import doped
from tests.noise import CHAIN, ansatz, pair_noise

from .harness import check, race, ratio, report, run_parts, seconds, timed


def _brickwork(width: int, layers: int) -> QuantumCircuit:
    rng, circuit = np.random.default_rng(0), QuantumCircuit(width)
    for layer in range(layers // 2):
        for qubit in range(width):
            circuit.u(*rng.uniform(0, 3, 3), qubit)
        circuit.cx(range(layer % 2, width - 1, 2), range(layer % 2 + 1, width, 2))
        circuit.barrier()
    return circuit


def measure() -> None:
    """Race the plain monitor with one that calls the entropy as a user's function."""
    own = {"measure": sre.stabilizer_renyi_entropy}
    for width, most, rounds in (8, 5, 9), (14, 1.1, 3):
        circuit = _brickwork(width, 300)
        check("the traces", abs(sq.monitor(circuit, **own).values - sq.monitor(circuit)).max(), 0)
        times = race(
            {"plain": timed(sq.monitor, circuit), "own": timed(sq.monitor, circuit, **own)}, rounds
        )
        report(f"300 layers on {width} qubits, with measure=", statistics.median(times["own"]), "s")
        report("    time over the plain monitor's", ratio(times, "own", "plain"), "x", most=most)


def _script(tensors: list[np.ndarray]) -> np.ndarray:
    """Return the matrix as a user would: from Pauli values, with shared environments."""
    paulis = np.reshape(ref.PAULIS, (4, 2, 2))
    rights = [np.ones((1, 1))]
    for tensor in tensors[::-1]:
        rights.insert(0, np.tensordot(tensor @ rights[0], tensor.conj(), ((1, 2), (1, 2))))

    def step(left: np.ndarray, tensor: np.ndarray, bra: np.ndarray) -> np.ndarray:
        return np.tensordot(np.tensordot(left, tensor, (-2, 0)), bra.conj(), ((-3, -2), (0, 1)))

    def magic(values: np.ndarray) -> float:
        return -np.log2(np.sum(values**4) / np.sum(values**2))

    turned = [np.einsum("pst,atb->pasb", paulis, tensor) for tensor in tensors]
    closers = [
        np.tensordot(own @ right, tensor.conj(), ((2, 3), (1, 2))).reshape(4, -1)
        for own, tensor, right in zip(turned, tensors, rights[1:], strict=True)
    ]
    left, matrix = 1 / rights[0], np.zeros((len(tensors),) * 2)
    for i, tensor in enumerate(tensors):
        matrix[i, i] = magic((closers[i] @ left.ravel()).real)
        opened = np.array([step(left, own, tensor) for own in turned[i]])
        left = opened[0]
        for j in range(i + 1, len(tensors)):
            matrix[i, j] = matrix[j, i] = magic((opened.reshape(4, -1) @ closers[j].T).real)
            opened = step(opened, tensors[j], tensors[j])
    singles = matrix.diagonal().copy()
    return matrix - singles - singles[:, None] + 2 * np.diag(singles)


def pairs() -> None:
    """Race a script on a chain, and time the other kinds of state."""
    for bond in 8, 32:
        tensors = chains.random_chain(40, bond)
        state = sre.MPS(tensors)
        check("the matrix", abs(sre.mutual_magic_matrix(state) - _script(tensors)).max(), 0)
        times = race(
            {"ours": timed(sre.mutual_magic_matrix, state), "script": timed(_script, tensors)}, 5
        )
        report(f"780 pairs of a chain of bond {bond}", statistics.median(times["ours"]), "s")
        report("    time over the script's", ratio(times, "ours", "script"), "x", most=3)
    for name, state in {
        "a vector of 20 qubits": ref.haar(20),
        "a Clifford+T circuit of 64": doped(64, 12),
        "40 fermionic modes": sre.GaussianState(fermions.random_state(40)),
    }.items():
        times = race({"ours": timed(sre.mutual_magic_matrix, state)}, 3)
        report(f"all pairs of {name}", statistics.median(times["ours"]), "s")


def trajectory() -> None:
    """Time TensorCircuit's instructions under a seed."""
    import tensorcircuit as tc

    from sre_plugins import tensorcircuit as st

    rng, circuit = np.random.default_rng(0), tc.Circuit(64)
    for layer in range(8):
        circuit.h(range(64))
        circuit.t(int(rng.integers(64)))
        circuit.cnot(range(layer % 2, 63, 2), range(layer % 2 + 1, 64, 2))
        circuit.measure_instruction(*np.flatnonzero(rng.random(64) < 0.15).tolist())
        circuit.barrier_instruction()
    times = race({"ours": timed(st.monitor, circuit, at="barrier", seed=0)}, 3)
    report("8 measured layers on 64 qubits", statistics.median(times["ours"]), "s")


def noisy() -> None:
    """Race the automatic choice with each method, where a density matrix still fits."""
    for width, layers in (12, 1), (12, 2), (10, 2), (9, 2), (9, 8):
        circuit, model = ansatz(width, layers), {"noise_model": pair_noise(0.01)}
        methods = {"automatic": {}, "best": CHAIN if layers < 8 else {"method": "statevector"}}
        times = race(
            {name: timed(sq.monitor, circuit, **model, **own) for name, own in methods.items()}, 1
        )
        report(f"a monitor of {layers} noisy layers on {width} qubits", times["automatic"][0], "s")
        report(f"    by the method {methods['best']['method']}", times["best"][0], "s")


def explain() -> None:
    """Compare each forecast with the call."""
    sweep, noise = efficient_su2(6, reps=3), {"noise_model": pair_noise(0.01)}
    sets = np.random.default_rng(0).uniform(0, 6, (5000, sweep.num_parameters))
    entropy = sq.stabilizer_renyi_entropy
    for name, (call, state, options) in {
        "a noisy chain of 15": (entropy, ansatz(15, 1), noise),
        "a noisy matrix of 11": (entropy, ansatz(11, 6), noise),
        "4 of 22 qubits": (entropy, ansatz(22, 12), {"qubits": range(9, 13)}),
        "a vector of 16": (entropy, ref.haar(16), {}),
        "a chain of bond 6": (entropy, sre.MPS(chains.random_chain(30, 6)), {}),
        "20,000 states of 6": (entropy, np.array([ref.haar(6)] * 20_000), {"batch": True}),
        "a sweep of 5,000": (entropy, sweep, {"parameter_values": sets}),
        "a monitor of 10 qubits": (sq.monitor, _brickwork(10, 100), {"at": "layer"}),
        "a monitor of 14 qubits": (sq.monitor, _brickwork(14, 40), {"at": "layer"}),
    }.items():
        said = sre.explain(state, **options)
        tracemalloc.start()
        call(state, **options)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        taken = seconds(lambda call=call, state=state, options=options: call(state, **options))
        report(f"{name}: time over its forecast", taken / said.seconds, "x")
        misses = (peak - 1e8) / max(said.memory, 1), (said.memory - 1e8) / peak
        what = f"    memory {peak / 1e6:.0f} MB, forecast {said.memory / 1e6:.0f}; beyond 100 MB"
        report(what, max(0, *misses), "x", most=3)


if __name__ == "__main__":
    run_parts(measure, pairs, trajectory, noisy, explain)
