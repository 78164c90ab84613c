"""Damped cat states, whose Pauli values are a sum of four products and so known at any width."""

import itertools

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, RYGate
from qiskit.quantum_info import Kraus, Operator, Pauli, random_clifford, random_unitary
from qiskit_aer import noise
from scipy.special import logsumexp

LETTERS = np.array([Pauli(letter).to_matrix() for letter in "IXYZ"])


class Cat:
    """cos|0...0> + sin|1...1>, after damping and a rotation of each qubit.

    Attributes:
        sites: For each term |a><b|, the four Pauli values that it gives one qubit.
    """

    def __init__(self, size, damping, angle=np.pi / 2, tilt=0.0):
        self.size, self.circuit = size, QuantumCircuit(size)
        self.circuit.ry(angle, 0)
        self.circuit.cx(range(size - 1), range(1, size))
        error = noise.amplitude_damping_error(damping)
        for qubit in range(size):
            self.circuit.append(error, [qubit])
            self.circuit.ry(tilt, qubit)
        kraus = RYGate(tilt).to_matrix() @ np.array(Kraus(error).data)
        self.sites = np.einsum("pts,ksa,ktb->abp", LETTERS, kraus, kraus.conj()).reshape(4, 4)
        amplitudes = [np.cos(angle / 2), np.sin(angle / 2)]
        self.weights = np.outer(amplitudes, amplitudes).ravel()

    def log2_moment(self, power, size=None):
        """The sum of c[P]^power over the strings on some of the qubits."""
        size = size or self.size
        terms = range(4) if size == self.size else (0, 3)
        picks = np.array(list(itertools.product(terms, repeat=power)))
        each = self.sites[picks].prod(axis=1).sum(axis=1)
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights[picks].prod(axis=1) + 0j) + size * np.log(each + 1e-300)
        return logsumexp(logs).real / np.log(2)

    def entropy(self, alpha=2, size=None):
        return (self.log2_moment(2, size) - self.log2_moment(2 * alpha, size)) / (alpha - 1)

    def witness(self, size=None):
        return self.entropy(2, size) + 2 * (self.log2_moment(2, size) - (size or self.size))

    def value(self, pauli):
        own = np.array([0, 1, 3, 2])[pauli.x + 2 * pauli.z.astype(int)]
        return ((-1j) ** pauli.phase * self.weights @ self.sites[:, own].prod(axis=1)).real

    def after_cliffords(self, gates, kept, rate=0.0):
        """The circuit that goes on by depolarised pair gates, and the kept qubits' Pauli values."""
        circuit, values = self.circuit.copy(), []
        for gate, pair in gates:
            circuit.append(gate, pair)
            if rate:
                circuit.append(noise.depolarizing_error(rate, 2), pair)
        for letters in itertools.product("IXYZ", repeat=len(kept)):
            pauli, factor = Pauli("I" * self.size).compose(Pauli("".join(letters)), kept), 1
            for gate, pair in reversed(gates):
                if pauli.x[pair].any() or pauli.z[pair].any():
                    pauli, factor = pauli.evolve(gate, pair), factor * (1 - rate)
            values.append(factor * self.value(pauli))
        return circuit, np.array(values)

    def uncomputing(self):
        return [(CXGate(), [k, k + 1]) for k in reversed(range(self.size - 1))]

    def scrambling(self, layers):
        pairs = [[k, k + 1] for layer in range(layers) for k in range(layer % 2, self.size - 1, 2)]
        return [
            (random_clifford(2, seed).to_instruction(), pair) for seed, pair in enumerate(pairs)
        ]

    def beside_a_block(self, width, depth):
        """The circuit with a random pure block tied to it by a last CZ, and that block's state."""
        block = QuantumCircuit(width)
        for layer in range(depth):
            for k in range(layer % 2, width - 1, 2):
                block.unitary(random_unitary(4, seed=10 * layer + k), [k, k + 1])
        circuit = block.tensor(self.circuit)
        circuit.cz(self.size - 1, self.size)
        return circuit, Operator(block).data[:, 0]
