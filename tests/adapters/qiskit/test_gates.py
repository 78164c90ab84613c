import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    InverseModifier,
    Parameter,
    PowerModifier,
    library,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    DensityMatrix,
    Operator,
    SparseObservable,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_unitary,
)
from qiskit_aer.noise import depolarizing_error

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from .common import generic

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")

HAMILTONIAN = SparsePauliOp(["XYIZ", "ZIXI", "IZIY", "IIII"], [1, 0.4, 2, 0.3])
BASES = [
    library.PauliEvolutionGate(HAMILTONIAN, 1.7),
    library.PauliEvolutionGate(SparsePauliOp(["XYZY"]), 0.3),
    library.PauliEvolutionGate([SparsePauliOp("ZZ"), SparsePauliOp("XX")], 0.2),
    library.PauliEvolutionGate(SparseObservable.from_list([("1+X", 1), ("1Z0", 2)]), 0.4),
    library.UnitaryGate(random_unitary(4, seed=1)),
    library.CUGate(0.1, 0.2, 0.3, 0.4),
    library.GlobalPhaseGate(0.3),
    library.QFTGate(3),
    library.StatePreparation(ref.haar(2)),
    QuantumCircuit(2, global_phase=0.7).compose(random_circuit(2, 2, seed=0)).to_gate(),
    random_clifford(2, seed=0),
]
MODIFIERS = [
    [InverseModifier()],
    [ControlModifier(2, 1), InverseModifier(), ControlModifier(1)],
    [PowerModifier(0.3), ControlModifier(1, 0)],
    [InverseModifier(), PowerModifier(-2)],
    [PowerModifier(1001)],
]


def assert_acts_as(operation, matrix, mixed=False):
    circuit = generic(operation.num_qubits + 1)
    if mixed:
        circuit.append(depolarizing_error(0.1, 1), [0])
    wires = np.random.default_rng(0).permutation(circuit.num_qubits)[1:].tolist()
    expected = (DensityMatrix if mixed else Statevector)(circuit).evolve(Operator(matrix), wires)
    circuit.append(operation, wires)
    np.testing.assert_allclose(sre.to_numpy(circuit), expected.data, atol=1e-9)


@pytest.mark.parametrize("modifiers", MODIFIERS, ids=str)
@pytest.mark.parametrize("base", BASES, ids=lambda base: base.name)
def test_modifiers_mean_what_qiskits_matrix_says(base, modifiers):
    operation = AnnotatedOperation(base, modifiers)
    assert_acts_as(operation, operation.to_matrix().data)


@pytest.mark.parametrize("base", BASES[:2], ids=["sum", "string"])
def test_controlled_evolutions_of_a_mixed_state(base):
    gate = base.control(2, ctrl_state=1)
    assert_acts_as(gate, gate.to_matrix(), mixed=True)


@pytest.mark.parametrize("modifiers", MODIFIERS[:4], ids=str)
def test_an_evolutions_meaning_does_not_depend_on_its_width(modifiers):
    def magic(width):
        field = SparsePauliOp.from_sparse_list([("X", [0], 1), ("Z", [0], 1)], width)
        gate = AnnotatedOperation(library.PauliEvolutionGate(field, 2.7), modifiers)
        circuit = QuantumCircuit(gate.num_qubits)
        circuit.h(range(gate.num_qubits - width + 1))
        circuit.append(gate, circuit.qubits)
        return circuit

    expected = ref.entropy(Statevector(magic(1)).data)
    for width in (8, 9, 40):
        assert sq.stabilizer_renyi_entropy(magic(width)) == pytest.approx(expected)


def test_a_long_evolution_leaves_the_global_generator_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    gate = library.PauliEvolutionGate(HAMILTONIAN, 300.0)
    assert_acts_as(gate, scipy.linalg.expm(-300j * HAMILTONIAN.to_matrix()))
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def bound_late():
    inner, outer = QuantumCircuit(1), QuantumCircuit(3)
    inner.rx(Parameter("a"), 0)
    outer.append(inner.to_gate().control(2, annotated=False), range(3))
    return outer.assign_parameters([0.4]).data[0].operation


@pytest.mark.parametrize(
    "gate",
    [
        library.MCXGate(5, ctrl_state=6),
        library.MCPhaseGate(0.3, 4, ctrl_state=2),
        library.CRXGate(0.3, ctrl_state=0),
        library.CUGate(0.1, 0.2, 0.3, 0.4).control(2, annotated=False),
        library.MCMTGate(library.HGate(), 2, 2),
        library.UnitaryGate(random_unitary(4, seed=1)).control(2, ctrl_state=1, annotated=False),
        library.CXGate(ctrl_state=0).control(2, ctrl_state=1, annotated=False),
        library.RYGate(0.3).control(3, annotated=False).inverse(),
        bound_late(),
    ],
    ids=lambda gate: gate.name,
)
def test_controlled_gates(gate):
    assert_acts_as(gate, Operator(gate).data)


def test_fourteen_controls_are_not_synthesised():
    unitary, circuit = random_unitary(4, seed=1), generic(16)
    expected = Statevector(circuit).data.reshape(4, -1).copy()
    expected[:, -1] = unitary.data @ expected[:, -1]
    circuit.append(library.UnitaryGate(unitary).control(14, annotated=True), range(16))
    np.testing.assert_allclose(sre.to_numpy(circuit), expected.ravel(), atol=1e-12)
