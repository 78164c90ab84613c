"""Circuits run as matrix product states."""

import numpy as np
import pytest
import tensorcircuit as tc
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Pauli, SparsePauliOp, Statevector, random_clifford

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ... import chains
from ... import reference as ref
from ...noise import CHAIN, ansatz
from ..strategies import circuits, doped, widened

pytestmark = [
    pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning"),
    pytest.mark.filterwarnings("error:max_bond"),
]


def zeros(width):
    """As an initial state, this leaves no way to run a wide circuit but as a chain."""
    return sre.MPS([chains.ZERO.reshape(1, 2, 1)] * width)


@pytest.mark.slow
@settings(max_examples=30)
@given(circuits(dynamic=True))
def test_every_kind_of_gate_and_trajectories(circuit):
    for qargs in (None, [2, 0]):
        options = {"at": "gate", "seed": 3, "qargs": qargs}
        narrow, wide = (
            sq.monitor(widened(circuit, width), initial_state=zeros(width), **options)[width - 1 :]
            for width in (8, 30)
        )
        np.testing.assert_allclose(wide, narrow, atol=1e-9)


@pytest.mark.parametrize(
    "gate",
    [
        library.PauliEvolutionGate(Pauli("XYZXYZXYZXY"), 0.3),
        library.UGate(1, 2, 3).control(9, ctrl_state=5, annotated=True),
        library.iSwapGate().control(8, annotated=True),
        library.StatePreparation(ref.haar(5)),
    ],
    ids=lambda gate: gate.name,
)
def test_wide_gates_on_scattered_wires(gate):
    wires = [7, 2, 10, 0, 5, 9, 1, 8, 3, 6, 4][: gate.num_qubits]
    small, wide = QuantumCircuit(11), QuantumCircuit(40)
    if gate.name != "state_preparation":
        small.ry(2, range(11))
    small.append(gate, wires)
    wide.compose(small, range(0, 33, 3), inplace=True)
    trace = sq.monitor(wide, initial_state=zeros(40), at="barrier", qargs=range(0, 30, 3))
    assert trace[-1] == pytest.approx(
        sre.stabilizer_renyi_entropy(sre.to_numpy(small), qubits=range(10))
    )


def w_circuit(circuit, width):
    circuit.x(0)
    for qubit in range(width - 1):
        angle = 2 * np.arccos((width - qubit) ** -0.5)
        circuit.cry(qubit, qubit + 1, theta=angle) if isinstance(
            circuit, tc.Circuit
        ) else circuit.cry(angle, qubit, qubit + 1)
        circuit.cx(qubit + 1, qubit)
    return circuit


@pytest.mark.slow
def test_both_frameworks_and_monitors_fall_back_to_a_chain():
    ours, theirs = w_circuit(QuantumCircuit(50), 50), w_circuit(tc.Circuit(50), 50)
    expected = pytest.approx(ref.w_magic(50), abs=1e-4)
    assert sq.stabilizer_renyi_entropy(ours) == pytest.approx(ref.w_magic(50), abs=1e-9)
    assert sre.explain(ours).methods == sre.explain(theirs).methods == ("matrix_product_state",)
    assert st.stabilizer_renyi_entropy(theirs) == st.monitor(theirs, at="barrier")[-1] == expected
    np.testing.assert_allclose(sq.monitor(ours).values, st.monitor(theirs).values, atol=1e-4)
    estimate = sq.monitor(ours, at="barrier", alpha=1, target_error=0.05, seed=0)
    assert 0 < estimate.stderr[-1] <= 0.05
    assert sre.pauli_spectrum(ours, qubits=[49])[0, 1] == pytest.approx(1 - 2 / 50)
    with pytest.raises(sre.SREError, match=r"bond here is 2.*estimate"):
        sq.stabilizer_renyi_entropy(ours, 3, max_qubits=2)


def brickwork(width, layers):
    circuit = QuantumCircuit(width)
    for layer in range(layers):
        circuit.ry(0.9, range(width))
        circuit.rzz(0.2, range(layer % 2, width - 1, 2), range(layer % 2 + 1, width, 2))
    return circuit


def test_only_max_bond_truncates_and_then_says_so():
    circuit = brickwork(40, 4)
    exact = sq.stabilizer_renyi_entropy(circuit, max_bond=4)
    with pytest.warns(UserWarning, match="discarded weight of") as caught:
        assert sq.monitor(circuit, at="barrier", max_bond=2)[-1] == pytest.approx(exact, abs=0.05)
    assert len(caught) == 1
    # One gate on |++> has the Schmidt weights cos^2 and sin^2.
    pair = QuantumCircuit(30)
    pair.h(range(30))
    pair.rzz(0.2, 4, 20)
    with pytest.warns(UserWarning, match=f"weight of {np.sin(0.1) ** 2:.3g}"):
        assert sq.monitor(pair, initial_state=zeros(30), max_bond=1)[-1] == pytest.approx(
            0, abs=1e-9
        )


@pytest.mark.slow
def test_hopeless_circuits_name_every_limit_and_remedy():
    with pytest.raises(sre.SREError, match=r"memory.*block of.*no neighbours.*bond.*max_bond=8"):
        sq.stabilizer_renyi_entropy(doped(40, 60, 2))
    quench = brickwork(40, 2)
    terms = [("ZZ", [k, k + 1], 1) for k in range(39)] + [("X", [k], 1) for k in range(40)]
    quench.append(library.PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 40)), range(40))
    with pytest.raises(sre.SREError, match="decompose it first"):
        sq.stabilizer_renyi_entropy(quench)


def test_a_wide_clifford_in_a_chain():
    circuit = ansatz(10, 1)
    circuit.append(random_clifford(9, seed=0), range(9))
    circuit.ry(0.3, range(10))
    expected = sre.stabilizer_renyi_entropy(Statevector(circuit))
    assert sre.stabilizer_renyi_entropy(circuit, **CHAIN) == pytest.approx(expected)
