"""Circuits as users write them: ansätze, Trotter steps, and both on a device."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap


def line(width):
    return [(k, k + 1) for first in (0, 1) for k in range(first, width - 1, 2)]


def heavy_hex(distance):
    return sorted({tuple(sorted(edge)) for edge in CouplingMap.from_heavy_hex(distance)})


def with_random_angles(circuit):
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, circuit.num_parameters)
    return circuit.assign_parameters(angles)


def ansatz(width, layers, entanglement):
    return with_random_angles(library.efficient_su2(width, reps=layers, entanglement=entanglement))


def qaoa(edges, layers):
    cost = SparsePauliOp.from_sparse_list([("ZZ", edge, 1) for edge in edges], np.max(edges) + 1)
    return with_random_angles(library.qaoa_ansatz(cost, reps=layers))


def kicked(edges, steps, coupling=-np.pi / 2, kick=0.6):
    circuit = QuantumCircuit(np.max(edges) + 1)
    for _ in range(steps):
        circuit.rx(kick, circuit.qubits)
        for edge in edges:
            circuit.rzz(coupling, *edge)
    return circuit


def xxz(width, steps, angle=0.1, anisotropy=1.0):
    circuit = QuantumCircuit(width)
    circuit.x(range(0, width, 2))
    for pair in line(width) * steps:
        circuit.rxx(angle, *pair)
        circuit.ryy(angle, *pair)
        if anisotropy:
            circuit.rzz(angle * anisotropy, *pair)
    return circuit


def weakly_coupled(width, steps, angle):
    """Tilted qubits under small steps. If those are discarded, M2 shifts in their first order."""
    circuit = QuantumCircuit(width)
    circuit.ry(0.45, range(width))
    for pair in line(width) * steps:
        circuit.append(library.XXMinusYYGate(2 * angle, np.pi / 2), pair)
    return circuit


def evolved(terms, width, time):
    circuit = QuantumCircuit(width)
    gate = library.PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, width), time)
    circuit.append(gate, range(width))
    return circuit


def tilted_ising(width, time):
    fields = [(axis, [k], -1.5) for axis in "XZ" for k in range(width)]
    return evolved([("ZZ", pair, -1) for pair in line(width)] + fields, width, time)


def shuffled(circuit):
    order = np.random.default_rng(0).permutation(circuit.num_qubits).tolist()
    return QuantumCircuit(circuit.num_qubits).compose(circuit, order)


def on_heavy_hex(circuit, distance, level):
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_heavy_hex(distance),
        basis_gates=["rz", "sx", "x", "cz"],
        optimization_level=level,
        seed_transpiler=0,
    )


def hopping(wires, layers):
    """A Néel state under a brickwork of matchgates, along the wires in the given order."""
    wires, rng = list(wires), np.random.default_rng(0)
    circuit = QuantumCircuit(len(wires))
    circuit.x(wires[::2])
    for layer in range(layers):
        for k in range(layer % 2, len(wires) - 1, 2):
            circuit.append(library.XXPlusYYGate(*rng.uniform(0, 3, 2)), wires[k : k + 2])
    return circuit


def fourier(width):
    """The transform of a cat state."""
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit.compose(library.QFTGate(width))


def phase_estimation(width, phase=None):
    """By default the phase has as many bits as are read, so the result is a basis state."""
    bits = width - 1
    phase = 3**30 % 2**bits / 2**bits if phase is None else phase
    circuit = QuantumCircuit(width)
    circuit.x(bits)
    circuit.h(range(bits))
    for k in range(bits):
        circuit.cp(2 * np.pi * (phase * 2**k % 1), k, bits)
    return circuit.compose(library.QFTGate(bits).inverse(), range(bits))


def amplitude_estimation(width, angle=0.9273):
    bits = width - 1
    circuit = QuantumCircuit(width)
    circuit.ry(angle, bits)
    circuit.h(range(bits))
    for k in range(bits):
        circuit.cry(2 * angle * 2**k % (4 * np.pi), k, bits)
    return circuit.compose(library.QFTGate(bits).inverse(), range(bits))
