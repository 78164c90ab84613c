"""Many small circuits: python -m benchmarks.sweeps [sweep] [ensemble] [calls] [tensorcircuit]

`calls` compares with another checkout, if the variable BASELINE names its folder.
"""

import os
import statistics

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .harness import (
    check,
    in_baseline,
    in_new_process,
    race,
    ratio,
    report,
    run_parts,
    seconds,
    timed,
)

SETS = 1000


def _ansatz(width: int) -> tuple[QuantumCircuit, np.ndarray]:
    circuit = efficient_su2(width, reps=3)
    return circuit, np.random.default_rng(0).uniform(0, 6, (SETS, circuit.num_parameters))


def _states_by_aer(circuit: QuantumCircuit, values: np.ndarray) -> np.ndarray:
    saving = circuit.copy()
    saving.save_statevector()
    binds = [dict(zip(circuit.parameters, values.T.tolist(), strict=True))]
    result = AerSimulator().run(saving, parameter_binds=binds, shots=1).result()
    return np.array([result.data(k)["statevector"].data for k in range(len(values))])


def sweep() -> None:
    """Race Aer, which only makes the states, and our own kernel, which only measures them."""
    for width, over_aer in {4: 20, 6: 10, 8: 4, 10: None, 12: None}.items():
        circuit, values = _ansatz(width)
        values = values[: 200 if width == 12 else SETS]
        states = _states_by_aer(circuit, values)
        ours = sq.stabilizer_renyi_entropy(circuit, parameter_values=values)
        check(f"N = {width}", abs(ours - sre.stabilizer_renyi_entropy(states, batch=True)).max(), 0)
        contenders = {"ours": timed(sq.stabilizer_renyi_entropy, circuit, parameter_values=values)}
        if over_aer:
            times = race(contenders | {"Aer": timed(_states_by_aer, circuit, values)}, 3)
        else:
            times = race(
                contenders | {"kernel": timed(sre.stabilizer_renyi_entropy, states, batch=True)}, 3
            )
        report(
            f"N = {width}, for each set", 1e6 * statistics.median(times["ours"]) / len(values), "us"
        )
        if over_aer:
            report(
                "    speed over Aer's states alone",
                ratio(times, "Aer", "ours"),
                "x",
                least=over_aer,
            )
        else:
            report(
                "    time over that of ready states", ratio(times, "ours", "kernel"), "x", most=1.4
            )


def ensemble() -> None:
    """Race a loop of Statevector on different circuits."""
    circuits = [random_circuit(5, 10, max_operands=2, seed=seed) for seed in range(300)]
    times = race(
        {
            "ours": timed(sq.stabilizer_renyi_entropy, circuits, batch=True),
            "Qiskit": timed(lambda: [Statevector(circuit) for circuit in circuits]),
        },
        5,
    )
    report(
        "300 random circuits of 5 qubits, for each",
        1e6 * statistics.median(times["ours"]) / 300,
        "us",
    )
    report("    speed over a loop of Statevector", ratio(times, "Qiskit", "ours"), "x", least=6)


_CALLS = """
    import timeit
    import numpy as np
    import sre_plugins as sre
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import efficient_su2
    from sre_plugins import qiskit as sq

    rng, circuit = np.random.default_rng(0), QuantumCircuit(6)
    for layer in range(50):
        for qubit in range(6):
            circuit.u(*rng.uniform(0, 3, 3), qubit)
        circuit.cx(range(layer % 2, 5, 2), range(layer % 2 + 1, 6, 2))
        circuit.barrier()
    psi = rng.normal(size=32).view(complex)
    psi /= np.linalg.norm(psi)
    ansatz = efficient_su2(6, reps=3)
    sets = rng.uniform(0, 6, (1000, ansatz.num_parameters))
    calls = {
        lambda: sq.monitor(circuit): 5,
        lambda: sre.stabilizer_renyi_entropy(psi): 1000,
        lambda: sq.stabilizer_renyi_entropy(ansatz, parameter_values=sets): 2,
        lambda: sq.monitor(ansatz, parameter_values=sets): 1,
    }
    print([min(timeit.repeat(call, number=n, repeat=30)) / n for call, n in calls.items()])
"""


def calls() -> None:
    """Time the smallest calls, in turns with the baseline's."""
    names = [
        "a monitor of 100 layers on 6 qubits",
        "one call on a vector of 4 qubits",
        "a sweep of 1,000 sets on 6 qubits",
        "its monitor",
    ]
    runners = [in_new_process, in_baseline][: 1 + ("BASELINE" in os.environ)]
    ours, *theirs = np.min([[run(_CALLS) for run in runners] for _ in range(3)], axis=0)
    for k, name in enumerate(names):
        report(name, 1e6 * ours[k], "us")
        if theirs:
            report("    speed over the baseline", theirs[0][k] / ours[k], "x", least=0.97)


def tensorcircuit() -> None:
    """Race jit(vmap) of the same ansatz with TensorCircuit's own function."""
    import tensorcircuit as tc

    for width in (4, 6, 8):
        circuit, values = _ansatz(width)

        def magic(angles: object, width: int = width) -> object:
            own, columns = tc.Circuit(width), iter(range(8 * width))
            for layer in range(4):
                for qubit in reversed(range(width - 1 if layer else 0)):
                    own.cx(qubit, qubit + 1)
                for gate in (own.ry, own.rz):
                    for qubit in range(width):
                        gate(qubit, theta=angles[next(columns)])
            return tc.quantum.stabilizer_renyi_entropy(own.state())

        with tc.runtime_backend("jax") as backend, tc.runtime_dtype("complex128"):
            compiled = backend.jit(backend.vmap(magic))

            def theirs(compiled: object = compiled, values: np.ndarray = values) -> np.ndarray:
                return np.asarray(compiled(values))

            first = seconds(theirs)
            ours = sq.stabilizer_renyi_entropy(circuit, parameter_values=values)
            check(f"N = {width}", abs(ours - theirs()).max(), 0, 1e-8)
            times = race(
                {
                    "ours": timed(sq.stabilizer_renyi_entropy, circuit, parameter_values=values),
                    "jit": timed(theirs),
                },
                3,
            )
        report(
            f"N = {width}: speed over jit(vmap), once compiled", ratio(times, "jit", "ours"), "x"
        )
        report("    with its compilation", first / statistics.median(times["ours"]), "x")


if __name__ == "__main__":
    run_parts(sweep, ensemble, calls, tensorcircuit)
