"""The operator entropy against Qiskit's own U^dagger O U, and closed forms."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import CCXGate, PauliEvolutionGate, RXGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    random_clifford,
)

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..circuits import everyday
from ..statistics import MOST_ERRORS
from .test_strings import doped, routed

entropy = sre.operator_stabilizer_entropy
ORDERS = [0.5, 1, 2, 3]
METHODS = ["automatic", "statevector", "clifford_frame", "matrix_product_state"]


def renyi(sizes, alphas=ORDERS):
    shares = np.abs(sizes) ** 2 / np.sum(np.abs(sizes) ** 2)
    shares = shares[shares > 1e-26]
    return [
        -shares @ np.log2(shares) if alpha == 1 else np.log2(np.sum(shares**alpha)) / (1 - alpha)
        for alpha in alphas
    ]


def by_qiskit(operator, circuit=None):
    matrix = Operator(operator).data
    if circuit is not None:
        unitary = Operator(circuit).data
        matrix = unitary.conj().T @ matrix @ unitary
    return renyi(SparsePauliOp.from_operator(matrix, atol=1e-14, rtol=0).coeffs)


def single(letter, qubit, n):
    return SparsePauliOp.from_sparse_list([(letter, [qubit], 1)], n)


def dual_unitary(n, layers, angle, fused=False):
    gate, circuit = QuantumCircuit(2), QuantumCircuit(n)
    gate.rzz(angle, 0, 1), gate.swap(0, 1)
    for layer in range(layers):
        for k in range(layer % 2, n - 1, 2):
            circuit.append(Operator(gate) if fused else gate, [k, k + 1])
    return circuit


def test_every_form_of_an_operator():
    terms = SparsePauliOp(["XYI", "ZIZ", "XYI", "IIY", "III"], [0.3, -1j, 0.4, 2, 0.1 + 0.2j])
    matrix, expected = terms.to_matrix(), by_qiskit(terms)
    forms = [terms, SparseObservable(terms), Operator(terms), dict(terms.simplify().to_list())]
    forms += [matrix * 1e-200, matrix.tolist(), scipy.sparse.csr_array(matrix)]
    circuit = random_circuit(3, 4, seed=0)
    for form in forms:
        np.testing.assert_allclose(entropy(form, ORDERS), expected, atol=1e-12)
        np.testing.assert_allclose(
            entropy(form, ORDERS, circuit=circuit), by_qiskit(terms, circuit)
        )
    np.testing.assert_allclose(entropy(forms, ORDERS, batch=True), [expected] * len(forms))
    assert entropy(Pauli("-iXY")) == entropy("XY") == 0
    assert entropy(SparseObservable("0+rZ"), [0, 2]) == pytest.approx([3, 3])
    assert entropy(Operator(CCXGate())) == pytest.approx(-np.log2(0.75**4 + 7 * 0.25**4))


def test_a_wide_sparse_matrix():
    terms = SparsePauliOp.from_sparse_list([("XZ", [k, k + 1], k + 1) for k in range(15)], 16)
    assert entropy(terms.to_matrix(sparse=True), ORDERS) == pytest.approx(renyi(terms.coeffs))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(5))
def test_each_method_against_qiskit(method, seed):
    circuit = random_circuit(5, 4, max_operands=3, seed=seed)
    circuit.append(random_clifford(3, seed=seed), [4, 0, 2])
    circuit.append(PauliEvolutionGate(Pauli("XYZY"), 0.3), [3, 1, 0, 4])
    circuit.t(1), circuit.rzz(0.4, 1, 2), circuit.t(1)
    for operator in Pauli("IZIXI"), SparsePauliOp(["IIIXY", "ZIIIZ", "IYIII"], [1, 0.5, -2]):
        found = entropy(operator, ORDERS, circuit=circuit, method=method)
        np.testing.assert_allclose(found, by_qiskit(operator, circuit), atol=1e-9)


@pytest.mark.parametrize("seed", range(20))
def test_rotations_that_are_kept_apart(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(4)
    for _ in range(7):
        label = "".join(rng.choice(list("IZXY"), 4, p=[0.45, 0.45, 0.05, 0.05]))
        circuit.append(PauliEvolutionGate(Pauli(label), rng.normal()), range(4))
    found = entropy(Pauli("IXYX"), ORDERS, circuit=circuit, method="clifford_frame")
    np.testing.assert_allclose(found, by_qiskit(Pauli("IXYX"), circuit), atol=1e-9)


def test_an_operator_that_is_not_hermitian():
    raising, circuit = SparsePauliOp(["IIXI", "IIYI"], [1, 1j]), random_circuit(4, 5, 2, seed=1)
    for method in METHODS[:3]:
        found = entropy(raising, ORDERS, circuit=circuit, method=method)
        np.testing.assert_allclose(found, by_qiskit(raising, circuit), atol=1e-9)
    with pytest.raises(sre.SREError, match="needs a Hermitian operator"):
        entropy(raising, circuit=circuit, method=METHODS[3])


def test_layouts_are_undone_and_final_measurements_ignored():
    circuit, operator = everyday.shuffled(everyday.ansatz(6, 1, "circular")), single("Y", 4, 6)
    measured = routed(circuit.measure_all(inplace=False))
    assert entropy(operator, ORDERS, circuit=measured) == pytest.approx(
        by_qiskit(operator, circuit)
    )


@pytest.mark.parametrize("fused", [False, True])
def test_thirty_dual_unitary_layers(fused):
    each = renyi([np.cos(0.4), np.sin(0.4)])
    found = entropy(single("X", 31, 62), ORDERS, circuit=dual_unitary(62, 30, 0.4, fused))
    np.testing.assert_allclose(found, 30 * np.array(each))


def test_a_long_chain_agrees_with_the_list():
    circuit, operator = dual_unitary(30, 12, 0.4), single("X", 15, 30)
    found = entropy(operator, circuit=circuit, method=METHODS[3])
    assert found == pytest.approx(12 * renyi([np.cos(0.4), np.sin(0.4)], [2])[0])


def test_a_wide_scrambled_circuit_against_qiskits_own_strings():
    circuit, operator = doped(40, 10), single("Z", 3, 40)
    terms = operator
    for item in reversed(circuit.data):
        if item.name == "t":
            t = single("I", 0, 40) * np.cos(np.pi / 8)
            t -= 1j * np.sin(np.pi / 8) * single("Z", circuit.find_bit(item.qubits[0]).index, 40)
            terms = (t.adjoint() @ terms @ t).simplify()
        else:
            terms = SparsePauliOp(terms.paulis.evolve(item.operation), terms.coeffs)
    assert entropy(operator, ORDERS, circuit=circuit) == pytest.approx(renyi(terms.coeffs))


@pytest.mark.parametrize("alpha", [1, 2])
def test_a_truncated_estimate_covers_the_truth(alpha):
    circuit, operator = everyday.xxz(8, 10), single("Z", 4, 8)
    with pytest.warns(UserWarning, match="truncated"):
        found = entropy(
            operator,
            alpha,
            circuit=circuit,
            method=METHODS[3],
            cutoff=1e-6,
            target_error=0.1,
            seed=0,
        )
    assert abs(found.value - entropy(operator, alpha, circuit=circuit)) < MOST_ERRORS * found.stderr


def test_both_monitors_go_from_the_last_step_to_the_first():
    circuit, theirs, operator = QuantumCircuit(3), tc.Circuit(3), Pauli("IZX")
    for own in circuit, theirs:
        own.t(1), own.h(1), own.cx(1, 2), own.t(0), own.cx(0, 1), own.h(1), own.t(1), own.t(0)
    expected = [[0] * 4]
    for start in reversed(range(len(circuit))):
        expected.append(
            by_qiskit(
                operator, QuantumCircuit.from_instructions(circuit[start:], qubits=circuit.qubits)
            )
        )
    trace = sq.monitor(circuit, observable=operator, alpha=ORDERS, at="gate")
    np.testing.assert_allclose(trace.values, expected, atol=1e-9)
    assert trace.labels[:3] == ["initial", "t(0)", "t(1)"] and trace.quantity == "operator entropy"
    for same in {"IZX": 1}, Operator(operator).reverse_qargs().data:
        found = st.monitor(theirs, observable=same, alpha=ORDERS[1:], at="gate")
        np.testing.assert_allclose(found.values, np.array(expected)[:, 1:], atol=1e-5)
    assert entropy(operator, circuit=theirs) == pytest.approx(expected[-1][2], abs=1e-5)


def test_a_wide_monitor_and_a_sweep():
    trace = sq.monitor(dual_unitary(40, 6, np.pi / 4, fused=True), observable=single("X", 20, 40))
    np.testing.assert_allclose(trace.values, range(7), atol=1e-9)
    circuit = QuantumCircuit(1)
    circuit.rz(Parameter("a"), 0)
    traces = sq.monitor(circuit, observable="X", parameter_values=[[0.0], [np.pi / 4]])
    assert [each.values[-1] for each in traces] == pytest.approx([0, 1])


def with_a_measurement():
    circuit = QuantumCircuit(1, 1)
    circuit.measure(0, 0), circuit.h(0)
    return circuit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: entropy(SparsePauliOp(["X", "X", "X"], [0.1, 0.2, -0.3])), "is zero"),
        (lambda: entropy(np.zeros((2, 2))), "is zero"),
        (lambda: entropy({"XI": 1, "Z": 1}), "one length"),
        (lambda: entropy({"X": "1"}), "labels to numbers"),
        (lambda: entropy({"X": np.nan}), "NaN"),
        (lambda: entropy(ref.haar(2)), "no matrix on qubits"),
        (lambda: entropy(QuantumCircuit(1)), "as circuit="),
        (lambda: entropy("XX", circuit=QuantumCircuit(3)), "2 qubits and the circuit 3"),
        (lambda: entropy("X", circuit=with_a_measurement()), "'measure' is no unitary gate"),
        (lambda: entropy("X", circuit=np.eye(2)), "no circuit"),
        (lambda: sq.monitor(QuantumCircuit(1), observable="X", witness=True), "Leave out witness"),
        (lambda: sre.stabilizer_renyi_entropy(Pauli("X")), "operator_stab.*nonstab.*Choi"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(sre.SREError, match=message):
        call()


def test_a_wide_evolution_between_other_gates():
    circuit = everyday.ansatz(5, 1, "linear").compose(everyday.tilted_ising(5, 0.3))
    circuit.t(0), circuit.h(0), circuit.cx(0, 1)
    truth = circuit.copy()
    for k, item in enumerate(circuit.data):
        if item.name == "PauliEvolution":
            exact = scipy.linalg.expm(
                -1j * item.operation.time * item.operation.operator.to_matrix()
            )
            truth.data[k] = item.replace(operation=Operator(exact).to_instruction())
    operator = SparsePauliOp(["IIIXI", "IIIYZ"], [1, 1j])
    assert entropy(operator, ORDERS, circuit=circuit) == pytest.approx(by_qiskit(operator, truth))


def test_a_gate_is_the_operator_that_it_applies():
    # A Toffoli gate has one string with the coefficient 3/4, and seven with 1/4.
    assert sre.operator_stabilizer_entropy(CCXGate()) == pytest.approx(np.log2(256 / 88))
    for gate in RXGate(Parameter("a")), Gate("opaque", 1, []):
        with pytest.raises(sre.SREError, match="has no matrix"):
            sre.operator_stabilizer_entropy(gate)
    with pytest.raises(sre.SREError, match="batch=True"):
        sre.operator_stabilizer_entropy([CCXGate(), CCXGate()])


@pytest.mark.filterwarnings("ignore:max_bond or cutoff truncated")
def test_a_refusal_names_a_fine_cutoff_that_needs_large_bonds():
    circuit = QuantumCircuit(30)
    for layer in range(12):
        circuit.rx(0.7, circuit.qubits), circuit.rz(0.4, circuit.qubits)
        circuit.rzz(0.8, range(layer % 2, 29, 2), range(layer % 2 + 1, 30, 2))
    middle = "I" * 14 + "Z" + "I" * 15
    with pytest.raises(sre.SREError, match=r"\. Pass target_error=0.1 and .* cutoff=1e-06"):
        entropy(middle, circuit=circuit)
    advised = entropy(middle, circuit=circuit, target_error=0.1, cutoff=1e-6, seed=0)
    whole = entropy(middle, circuit=circuit, target_error=0.1, seed=1)
    assert advised.stderr < 0.1
    assert abs(advised.value - whole.value) < MOST_ERRORS * np.hypot(advised.stderr, whole.stderr)
