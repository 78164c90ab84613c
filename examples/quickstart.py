"""The magic of a Qiskit state, and of a TensorCircuit circuit layer by layer."""

import numpy as np
import tensorcircuit as tc
from qiskit.quantum_info import random_statevector

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

N = 12

print("The very first call compiles the kernel, which takes a few seconds.\n")
state = random_statevector(2**N, seed=0)
print(
    f"Qiskit: a random state of {N} qubits has M2 = {sq.stabilizer_renyi_entropy(state):.4f} bits"
)
print(f"The Haar value is {sre.haar_value(N):.4f} bits\n")

rng = np.random.default_rng(0)
circuit = tc.Circuit(N)
for layer in range(10):
    circuit.rx(range(N), theta=rng.uniform(0, 1, N))
    circuit.cnot(range(layer % 2, N - 1, 2), range(layer % 2 + 1, N, 2))
print("TensorCircuit: rotations add magic, and CNOTs spread it so that more can be added")
print(st.monitor(circuit))
