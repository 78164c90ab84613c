"""Monitors and gradients: python -m benchmarks.frameworks"""

import statistics

import numpy as np
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from . import states
from .harness import in_new_process, race, ratio, report, timed

GRADIENT = """
    import tensorcircuit as tc
    from benchmarks import harness, states
    from sre_plugins import tensorcircuit as st
    K = tc.set_backend("jax")
    tc.set_dtype("complex128")
    run, psi = K.jit(K.value_and_grad({function}.stabilizer_renyi_entropy)), states.haar({n})
    times = [harness.seconds(lambda: run(psi)[1].block_until_ready()) for _ in range({calls})]
    print((times[1:], harness.peak_megabytes()))
"""


def monitors(n: int = 14, steps: int = 20) -> None:
    """Compare each monitor with bare calls on the states that it passes through."""
    tc.set_dtype("complex128")
    for_qiskit, for_tc = QuantumCircuit(n), tc.Circuit(n)
    state = Statevector.from_int(0, 2**n)
    layers = [state.data]
    for qubit, gate in states.brickwork_gates(n, steps):
        for_qiskit.unitary(gate, [qubit, qubit + 1])
        for_tc.any(qubit + 1, qubit, unitary=gate)
        state = state.evolve(gate, [qubit, qubit + 1])
        if qubit >= n - 3:  # the last bond of its layer
            layers.append(state.data)

    def bare() -> list[float]:
        return [sre.stabilizer_renyi_entropy(layer) for layer in layers]

    np.testing.assert_allclose(
        [sq.monitor(for_qiskit), st.monitor(for_tc)], [bare()] * 2, atol=1e-10
    )
    contenders = {
        "bare": timed(bare),
        "Qiskit": timed(sq.monitor, for_qiskit),
        "TensorCircuit": timed(st.monitor, for_tc),
    }
    times = race(contenders, rounds=7)
    report(f"N = {n}: {len(layers)} bare calls", statistics.median(times["bare"]), "s")
    for name in ("Qiskit", "TensorCircuit"):
        report(f"{name} monitor over the bare calls", ratio(times, name, "bare"), "x", most=1.3)


def gradients() -> None:
    """Time value and gradient under jax.jit, each in a process of its own."""
    results = {}
    for function, n, calls in (("st", 13, 10), ("tc.quantum", 13, 3), ("st", 16, 2)):
        times, memory = in_new_process(GRADIENT.format(function=function, n=n, calls=calls))
        results[function, n] = statistics.median(times)
        report(f"N = {n}: value and gradient by {function}", results[function, n], "s")
        report("    peak memory", memory, "MB", most=1000 if n == 16 else None)
    report(
        "N = 13: speed over the built-in",
        results["tc.quantum", 13] / results["st", 13],
        "x",
        least=30,
    )


if __name__ == "__main__":
    monitors()
    gradients()
