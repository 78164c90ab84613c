"""The gradient against differences of the definition, and against TensorCircuit's own."""

import functools
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector, random_clifford
from qiskit_aer.noise import amplitude_damping_error
from scipy.optimize import minimize

from sre_plugins import qiskit as sq

from .. import reference as ref
from ..conftest import run_python
from ..measures.test_strings import routed
from ..noise import aer_matrix, model_of, pair_noise

a, b, c = ParameterVector("v", 3)
PARAMETRIC = [
    gate
    for gate in library.get_standard_gate_name_mapping().values()
    if gate.params and gate.num_qubits and gate.name != "delay"
]


def values_for(circuit, *sets):
    return np.random.default_rng(0).uniform(0.2, 0.9, (*sets, circuit.num_parameters))


def differences(function, values, step=1e-5):
    shifts = step * np.eye(len(values))
    return np.array([function(values + own) - function(values - own) for own in shifts]) / 2 / step


def by_definition(circuit, values, alpha=2, qargs=None, witness=False, noise_model=None):
    bound = circuit.assign_parameters(values)
    state = Statevector(bound).data if noise_model is None else aer_matrix(bound, noise_model)
    rho = ref.density(state) if qargs is None else ref.partial_trace(state, qargs)
    return ref.entropy(rho, alpha) + witness * 2 * np.log2(np.sum(abs(rho) ** 2))


def assert_is_the_gradient(circuit, truth=None, **options):
    truth = truth or functools.partial(by_definition, circuit, **options)
    sets = values_for(circuit, 3)
    value, gradient = sq.value_and_gradient(circuit, sets[1], **options)
    assert value == pytest.approx(truth(sets[1]), abs=1e-10)
    np.testing.assert_allclose(gradient, differences(truth, sets[1]), atol=2e-7)
    values, gradients = sq.value_and_gradient(circuit, sets, **options)
    np.testing.assert_allclose([values[1], *gradients[1]], [value, *gradient], atol=1e-11)


def scrambled(n):
    circuit = QuantumCircuit(n)
    circuit.initialize(ref.haar(n))
    return circuit


@pytest.mark.parametrize("gate", PARAMETRIC, ids=lambda gate: gate.name)
def test_every_standard_gate(gate):
    circuit = scrambled(3)
    circuit.append(gate, [2, 0, 1][: gate.num_qubits])
    circuit.t(0), circuit.cx(0, 2)
    assert_is_the_gradient(circuit)


@pytest.mark.parametrize("gate", PARAMETRIC, ids=lambda gate: gate.name)
def test_a_control_makes_each_gates_phase_count(gate):
    inner, circuit = QuantumCircuit(2, global_phase=0.3), scrambled(3)
    inner.append(gate, range(gate.num_qubits))
    inner.append(library.GlobalPhaseGate(2 * gate.params[0]), [])
    whole = inner.to_gate().inverse(annotated=True).control(1, ctrl_state=0, annotated=True)
    circuit.append(whole, [1, 2, 0])

    def truth(values):
        matrix = Operator(inner.assign_parameters(values)).adjoint().data
        control = np.kron(matrix, np.diag([1, 0])) + np.kron(np.eye(4), np.diag([0, 1]))
        return ref.entropy(Statevector(ref.haar(3)).evolve(Operator(control), [1, 2, 0]).data)

    assert_is_the_gradient(circuit, truth)


@pytest.mark.parametrize("alpha", [1, 1.1, 1.5, 2, 3])
@pytest.mark.parametrize("qargs", [None, [2, 0]])
def test_orders_and_subsystems(alpha, qargs):
    assert_is_the_gradient(library.efficient_su2(3, reps=1), alpha=alpha, qargs=qargs)


def test_the_gradient_is_smooth_through_order_1():
    ansatz = library.real_amplitudes(11, reps=1)
    found = [sq.value_and_gradient(ansatz, values_for(ansatz), alpha=x) for x in (1, 1 + 1e-12)]
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-9)
    assert found[0][0] == pytest.approx(
        sq.stabilizer_renyi_entropy(ansatz, 1, parameter_values=values_for(ansatz))
    )


def test_expressions_shared_parameters_and_nested_circuits():
    inner, circuit = QuantumCircuit(2, global_phase=a), scrambled(3)
    inner.ry(a * b - 1 / c, 0), inner.rzz((a + 2).log() * b.sin() ** 2, 0, 1)
    circuit.append(inner.to_gate(), [1, 2])
    circuit.append(inner.to_gate().control(1), [2, 0, 1])
    circuit.append(library.RYGate(2 - b).control(2, annotated=False), [0, 1, 2])
    circuit.append(random_clifford(3, seed=0), range(3))
    circuit.rx(abs(a - 3) + c.arcsin() * c.arccos() + a.arctan().exp() + 2**b * a.tan(), 1)
    circuit.rz(a**b + c.cos(), 1), circuit.ry(a, 0), circuit.rx(a, 2)
    assert_is_the_gradient(circuit)


def test_a_long_expression_takes_no_algebra():
    circuit, angle = QuantumCircuit(1), a
    for _ in range(25):
        angle = (angle * b + c).sin()
    circuit.ry(angle, 0)
    assert_is_the_gradient(circuit)


@pytest.mark.parametrize("n", [3, 9])
def test_pauli_evolutions_are_exact(n):
    terms = [("ZZ", [k, k + 1], 1) for k in range(n - 1)] + [("Y", [k], 0.7) for k in range(n)]
    hamiltonian, circuit = SparsePauliOp.from_sparse_list(terms, n), QuantumCircuit(n)
    energies, basis = scipy.linalg.eigh(hamiltonian.to_matrix())
    circuit.rx(b, range(n))
    circuit.append(library.PauliEvolutionGate(hamiltonian, a), range(n))
    circuit.append(library.PauliEvolutionGate(hamiltonian, 0.3), range(n))

    def truth(values):
        start = ref.tensor(*[Operator(library.RXGate(values[1])).data[:, 0]] * n)
        final = basis @ (np.exp(-1j * energies * (values[0] + 0.3)) * (basis.conj().T @ start))
        return ref.entropy(ref.partial_trace(final, [0, 1, 2]))

    assert_is_the_gradient(circuit, truth, qargs=[0, 1, 2])


def test_a_routed_circuit_and_separate_parts():
    circuit = QuantumCircuit(5)
    circuit.compose(library.efficient_su2(3, reps=1, entanglement="full"), [4, 0, 2], inplace=True)
    circuit.ry(Parameter("z"), 1)
    for qargs in None, [4, 1]:
        truth = functools.partial(by_definition, circuit, qargs=qargs)
        assert_is_the_gradient(routed(circuit), truth, qargs=qargs)


@pytest.mark.parametrize("options", [{}, {"witness": True}, {"alpha": 1, "qargs": [1]}])
def test_under_noise(options):
    circuit = library.efficient_su2(3, reps=1)
    circuit.rx(0.4, 0)
    for model in pair_noise(0.1), model_of(amplitude_damping_error(0.1), ["ry", "rz", "rx"]):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The noise model does not cover")
            assert_is_the_gradient(circuit, noise_model=model, **options)


def test_shapes_follow_the_values():
    ansatz, single = library.real_amplitudes(2, reps=1), QuantumCircuit(1)
    single.ry(a, 0)
    for circuit, values, shape in [
        (ansatz, values_for(ansatz, 2, 3), (2, 3)),
        (ansatz, values_for(ansatz, 0), (0,)),
        (single, 0.3, ()),
        (single, 1, ()),
        (single, range(3), (3,)),
        (single, [0.3], ()),
        (single, [0.3, 0.4], (2,)),
        (single, [[0.3], [0.4]], (2,)),
    ]:
        value, gradient = sq.value_and_gradient(circuit, values)
        assert np.shape(value) == shape and gradient.shape == np.shape(values)
    assert sq.value_and_gradient(single, {a: 0.3}, base=4)[1] == pytest.approx(gradient[0] / 2)


def test_an_optimiser_finds_the_most_magic_of_a_qubit():
    circuit = QuantumCircuit(1)
    circuit.ry(a, 0), circuit.rz(b, 0)

    def loss(values):
        return tuple(-each for each in sq.value_and_gradient(circuit, values))

    assert -minimize(loss, [0.5, 0.5], jac=True).fun == pytest.approx(np.log2(3 / 2))


def test_no_state_on_the_way_is_kept():
    circuit = library.real_amplitudes(14, reps=30)
    sq.value_and_gradient(circuit, values_for(circuit))
    tracemalloc.start()
    try:
        sq.value_and_gradient(circuit, values_for(circuit), threads=1)
        assert tracemalloc.get_traced_memory()[1] < 30 * 16 * 2**14
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_against_tensorcircuit():
    code = """
        import tensorcircuit as tc
        K = tc.set_backend("jax")
        tc.set_dtype("complex128")

        def magic(values):
            c = tc.Circuit(4)
            for layer in range(3):
                for k in range(3 * bool(layer)):
                    c.cnot(k, k + 1)
                for k in range(4):
                    c.ry(k, theta=values[8 * layer + k])
                    c.rz(k, theta=values[8 * layer + 4 + k])
            return tc.quantum.stabilizer_renyi_entropy(c.state())

        print(*K.grad(magic)(K.convert_to_tensor(np.linspace(0, 3, 24))).tolist())
    """
    ansatz = library.efficient_su2(4, reps=2, entanglement="linear")
    _, ours = sq.value_and_gradient(ansatz, np.linspace(0, 3, 24))
    np.testing.assert_allclose(ours, np.array(run_python(code).split(), float), atol=1e-9)


def test_what_has_no_derivative_is_refused_by_name():
    kinked, opaque = QuantumCircuit(1), QuantumCircuit(1)
    kinked.ry(abs(a) + b, 0)
    opaque.ry(a, 0), opaque.append(library.HamiltonianGate(np.diag([1, 2]), b), [0])
    with pytest.raises(QiskitError, match=r"by v\[0\]: an angle has a kink"):
        sq.value_and_gradient(kinked, [0, 1])
    with pytest.raises(QiskitError, match=r"by v\[1\]: 'hamiltonian'"):
        sq.value_and_gradient(opaque, [0, 1])
    with pytest.raises(QiskitError, match="one order of at least 1"):
        sq.value_and_gradient(kinked, [1, 1], alpha=0.5)
    for missing in (None, [0.5, None]):
        with pytest.raises(QiskitError, match="holds None"):
            sq.value_and_gradient(kinked, missing)
    wide = library.real_amplitudes(40, reps=1)
    with pytest.raises(QiskitError, match="40 qubits"):
        sq.value_and_gradient(wide, values_for(wide))
