"""Random circuits with every kind of gate."""

import numpy as np
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator, SparsePauliOp, random_clifford, random_unitary

STANDARD = [
    gate
    for gate in library.get_standard_gate_name_mapping().values()
    if gate.name not in ("delay", "reset", "measure", "global_phase")
]
CLIFFORDS = [library.HGate(), library.SGate(), library.SXGate(), library.CXGate(), library.CZGate()]


def _angle(rng):
    return rng.choice([rng.uniform(-7, 7), np.pi / 4 * rng.integers(-8, 9)], p=[0.3, 0.7])


def _string(rng, size):
    return "".join(rng.choice(list("IXYZ"), size))


def _product(rng, size):
    circuit = QuantumCircuit(size)
    for _ in range(rng.integers(1, 4)):
        circuit.append(random_clifford(size, rng), range(size))
        circuit.rz(_angle(rng), 0)
    return library.UnitaryGate(Operator(circuit))


def random_gate(rng, width):
    size = int(rng.integers(1, min(width, 4) + 1))
    standard = STANDARD[rng.integers(len(STANDARD))]
    makers = [
        lambda: standard.base_class(*(_angle(rng) for _ in standard.params)),
        lambda: standard.base_class(*(_angle(rng) for _ in standard.params)),
        lambda: library.TGate(),
        lambda: library.UnitaryGate(random_unitary(2**size, rng)),
        lambda: _product(rng, min(size, 3)),
        lambda: random_clifford(size, rng),
        lambda: library.PauliEvolutionGate(SparsePauliOp(_string(rng, width)), _angle(rng)),
        lambda: library.PauliEvolutionGate(
            SparsePauliOp([_string(rng, size) for _ in range(3)], rng.normal(size=3)), 0.7
        ),
        lambda: random_gate(rng, width).control(size, ctrl_state=size - 1, annotated=True),
    ]
    gate = makers[rng.integers(len(makers))]()
    return gate if gate.num_qubits <= width and hasattr(gate, "control") else library.TGate()


@st.composite
def circuits(draw, dynamic=False):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    width, share = draw(st.integers(3, 7)), draw(st.sampled_from([0.15, 0.5]))
    circuit = QuantumCircuit(width, 1)
    for _ in range(draw(st.integers(5, 40))):
        qubits, chance = rng.permutation(width).tolist(), rng.random()
        gate = random_gate(rng, width) if chance < share else CLIFFORDS[rng.integers(5)]
        if chance > 0.97:
            gate = random_clifford(width, rng)
        circuit.append(gate, qubits[: gate.num_qubits])
        if dynamic and rng.random() < 0.2:
            circuit.measure(qubits[-1], 0) if rng.random() < 0.7 else circuit.reset(qubits[-1])
            with circuit.if_test((circuit.clbits[0], 1)):
                circuit.ry(_angle(rng), qubits[0])
    return circuit


@st.composite
def free_circuits(draw):
    """Matchgates and routing swaps along a shuffled line, from a basis state."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    line = rng.permutation(draw(st.integers(3, 6))).tolist()
    circuit = QuantumCircuit(len(line))
    circuit.x([line[0], *(wire for wire in line[1:] if rng.random() < 0.5)])
    for _ in range(12):
        k = int(rng.integers(len(line) - 1))
        kind = (library.XXPlusYYGate, library.XXMinusYYGate)[rng.integers(2)]
        circuit.append(kind(*rng.uniform(0.1, 3, 2)), line[k : k + 2])
        circuit.rz(_angle(rng), line[k])
        if rng.random() < 0.3:
            a, b = rng.choice(len(line), 2, replace=False)
            circuit.swap(line[a], line[b])
            line[a], line[b] = line[b], line[a]
    return circuit


def widened(circuit, width=40):
    """The same state next to qubits in |0>, all tied into one part that no vector holds."""
    wide = QuantumCircuit(width, circuit.num_clbits)
    for qubit in range(width - 1):
        wide.cx(qubit + 1, qubit)
    wide.barrier()
    return wide.compose(circuit, range(circuit.num_qubits))


def doped(width, t_gates, depth=1, seed=0):
    """Rounds of random Clifford layers on random pairs, each followed by one T gate."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    for _ in range(t_gates):
        for _ in range(depth):
            for qubit, kind in enumerate(rng.integers(3, size=width)):
                circuit.append(CLIFFORDS[kind], [qubit])
            circuit.cx(*rng.permutation(width)[: width // 2 * 2].reshape(2, -1).tolist())
        circuit.t(int(rng.integers(width)))
    return circuit
