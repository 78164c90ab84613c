"""The circuits behind files in tests/data. They must never change."""

import tensorcircuit as tc
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PermutationGate, XXPlusYYGate
from qiskit.transpiler import CouplingMap
from qiskit_aer import noise

import sre_plugins as sre


def _doped(circuit, width, magic):
    for qubit in range(magic):
        circuit.u(qubit, theta=1 + qubit / 7, phi=qubit, lbd=0) if isinstance(
            circuit, tc.Circuit
        ) else circuit.u(1 + qubit / 7, qubit, 0, qubit)
    for qubit in range(magic - 1):
        circuit.cx(qubit, qubit + 1)
        circuit.t(qubit + 1)
        circuit.h(qubit)
    for qubit in range(width - 1):
        circuit.cx(qubit + 1, qubit)
        circuit.h(qubit + 1)
        circuit.cx(qubit, qubit + 1)
    return circuit


def qiskit_circuit():
    """A part that the frame makes smaller, a Clifford part with a wide gate, and a T state."""
    circuit = _doped(QuantumCircuit(26), 20, 15)
    circuit.h(20)
    circuit.append(PermutationGate([1, 2, 3, 4, 0]), range(20, 25))
    circuit.h(25)
    circuit.t(25)
    return circuit


def tensorcircuit_circuit():
    return _doped(tc.Circuit(19), 18, 15)


def wide_circuit():
    return _doped(QuantumCircuit(50), 50, 15)


def monitored_circuit(width=7):
    """Qubits past the seventh only make it too wide for a vector."""
    circuit = QuantumCircuit(width, 2)
    for extra in range(7, width):
        circuit.cx(extra, extra - 1)
    for step in range(8):
        for qubit in range(7):
            circuit.ry(0.3 + step + qubit, qubit) if (qubit + step) % 3 == 0 else circuit.h(qubit)
        for qubit in range(step % 2, 6, 2):
            circuit.cx(qubit, qubit + 1)
        circuit.measure(step % 7, step % 2)
        circuit.reset((3 * step + 1) % 7)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.t((step + 2) % 7)
        if step == 4:
            circuit.initialize([0.6, 0, 0, 0.8], [5, 2])
        circuit.barrier()
    return circuit


def subsystem_circuit():
    """As a matrix product state, its qubits 2 to 15 were a dense piece and a contracted chain."""
    circuit = QuantumCircuit(40)
    circuit.cx(range(39, 0, -1), range(38, -1, -1))
    circuit.compose(_doped(QuantumCircuit(6), 6, 5), range(6), inplace=True)
    circuit.ry(0.7, 6)
    circuit.cx(range(6, 39), range(7, 40))
    circuit.t(range(6, 40, 7))
    circuit.h(range(6, 40, 7))
    circuit.t(13)
    return circuit


def chain_circuit():
    """As a chain in the order of its wires, it is a dense piece of 6 and a contracted one."""
    circuit = QuantumCircuit(60)
    circuit.cx(range(59, 0, -1), range(58, -1, -1))
    for layer in range(3):
        circuit.ry(0.7 + layer, range(6))
        circuit.cx([0, 4, 2, 5, 1], [4, 2, 5, 1, 3])
    for _ in range(2):
        circuit.ry(0.4, range(6, 60))
        circuit.cz(range(6, 59), range(7, 60))
    return circuit


def _layers(width, count, order=None):
    circuit, order = QuantumCircuit(width), order or list(range(width))
    for layer in range(count):
        for k, qubit in enumerate(order):
            circuit.u(0.4 + k / 5 + layer, k + layer / 3, 0, qubit)
        for k in range(layer % 2, width - 1, 2):
            circuit.cx(order[k], order[k + 1])
    return circuit


def _routed(circuit, wires):
    """Qiskit's basic router draws no random numbers."""
    line = CouplingMap.from_line(max(wires) + 1)
    return transpile(
        circuit,
        coupling_map=line,
        initial_layout=wires,
        routing_method="basic",
        optimization_level=0,
    )


def _tied_together(circuit, width):
    """Gates on |0...0> join the circuit to further qubits, each of which has some magic."""
    wide = QuantumCircuit(width)
    wide.cx(range(width - 1, 0, -1), range(width - 2, -1, -1))
    wide.compose(circuit, range(circuit.num_qubits), inplace=True)
    for _ in range(2):
        wide.ry(0.4, range(circuit.num_qubits, width))
        wide.cz(range(circuit.num_qubits, width - 1), range(circuit.num_qubits + 1, width))
    return wide


def _free_blocks(in_plus):
    """Two sets of 15 modes, which gates that cancel tie into one part."""
    circuit = QuantumCircuit(30)
    if not in_plus:
        circuit.x(range(0, 30, 2))
        circuit.append(XXPlusYYGate(0.5), [14, 15])
        circuit.rz(0.1, 13)
        circuit.append(XXPlusYYGate(0.0), [13, 14])
        circuit.append(XXPlusYYGate(-0.5), [14, 15])
    for layer in range(16):
        for k in [*range(layer % 2, 14, 2), *range(15 + layer % 2, 29, 2)]:
            if in_plus:
                circuit.rzz(0.7, k, k + 1)
                circuit.rx(0.3 + k / 9, [k, k + 1])
            else:
                circuit.append(XXPlusYYGate(0.9 + k / 7, layer / 5), [k, k + 1])
    return circuit


def version_2_runs():
    """Return each circuit with the options of its run."""
    shuffled = [(7 * k) % 15 for k in range(15)]
    chain = _tied_together(_layers(15, 9, shuffled), 45)
    return {
        "routed": (_routed(_layers(15, 8), [*range(0, 6, 2), *range(6, 18)]), {}),
        "routed_wide": (_routed(chain, [*range(0, 6, 2), *range(6, 48)]), {}),
        "frame": (_doped(QuantumCircuit(40), 40, 16), {}),
        "chain": (chain, {}),
        "chain_cutoff": (chain, {"cutoff": 1e-5}),
        "chain_subsystem": (chain, {"qubits": [3, 14, 7, 0, 9]}),
        "gaussian": (_free_blocks(in_plus=False), {"method": "gaussian"}),
        "gaussian_subsystem": (
            _free_blocks(in_plus=False),
            {"qubits": range(9, 17), "method": "gaussian"},
        ),
        "gaussian_plus": (_free_blocks(in_plus=True), {"method": "gaussian"}),
    }


def _sparse(width, strings):
    """Their lowest bits count up, and so span few dimensions."""
    total = sum((1 + k % 7) ** 2 + (k % 5) ** 2 for k in range(strings)) ** 0.5
    return sre.SparseState(
        {
            f"{k * k % 3 << width - 2 | k:0{width}b}": complex(1 + k % 7, k % 5) / total
            for k in range(strings)
        }
    )


def version_3_runs():
    """Return each state with the options of its run."""
    model = noise.NoiseModel(["u", "cx"])
    damping = noise.amplitude_damping_error(0.02)
    model.add_all_qubit_quantum_error(
        noise.depolarizing_error(0.03, 2).compose(damping.tensor(damping)), "cx"
    )
    noisy = {"noise_model": model}
    return {
        "small": (_layers(5, 4), {}),
        "noisy": (_layers(9, 3), noisy),
        "noisy_wide": (_layers(30, 4), {"qubits": range(10, 18), **noisy}),
        "noisy_cutoff": (_layers(30, 5), {"qubits": range(10, 16), "cutoff": 1e-6, **noisy}),
        "routed": (_routed(_layers(15, 8), [*range(0, 6, 2), *range(6, 18)]), {}),
        "routed_small": (_routed(_layers(5, 4), [0, 2, 4, 5, 7]), {"qubits": [3, 0, 1]}),
        "sparse": (_sparse(60, 1500), {}),
        "sparse_subsystem": (_sparse(60, 40), {"qubits": [*range(9), 59]}),
    }
