"""Noise models, and the states that the frameworks' own simulators make under them."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit_aer import AerSimulator, noise

CHAIN = {"method": "matrix_product_state"}


def pair_error(rate):
    damping = noise.amplitude_damping_error(rate / 2)
    return noise.depolarizing_error(rate, 2).compose(damping.tensor(damping))


def model_of(error, names):
    model = noise.NoiseModel(
        basis_gates=["id", "h", "t", "x", "rx", "ry", "rz", "rxx", "ryy", "cx"]
    )
    model.add_all_qubit_quantum_error(error, names)
    return model


def pair_noise(rate):
    return model_of(pair_error(rate), ["cx", "rzz"])


def aer_matrix(circuit, model, qubits=None):
    saved = circuit.copy()
    saved.save_density_matrix(qubits)
    result = AerSimulator(method="density_matrix", noise_model=model).run(saved, shots=1).result()
    return np.asarray(result.data()["density_matrix"])


def ansatz(n, layers, seed=0):
    circuit = efficient_su2(n, reps=layers, entanglement="pairwise")
    return circuit.assign_parameters(
        np.random.default_rng(seed).uniform(0, 2 * np.pi, circuit.num_parameters)
    )


def quench(n, steps):
    circuit = QuantumCircuit(n)
    circuit.x(range(0, n, 2))
    for k in [*range(1, n - 1, 2), *range(0, n - 1, 2)] * steps:
        for gate in circuit.rxx, circuit.ryy, circuit.rzz:
            gate(0.1, k, k + 1)
    return circuit


def t_cat(n):
    circuit = QuantumCircuit(n)
    circuit.h(0)
    circuit.t(0)
    circuit.cx(range(n - 1), range(1, n))
    return circuit
