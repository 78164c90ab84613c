import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import (
    HGate,
    PauliEvolutionGate,
    PermutationGate,
    QFTGate,
    StatePreparation,
    TGate,
    UnitaryGate,
)
from qiskit.circuit.random import random_circuit
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import (
    DensityMatrix,
    Kraus,
    Operator,
    Pauli,
    SparsePauliOp,
    StabilizerState,
    Statevector,
    partial_trace,
    random_clifford,
)
from qiskit.transpiler import CouplingMap, PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import reference as ref

DEVICE = {
    "coupling_map": CouplingMap.from_line(127),
    "basis_gates": ["cz", "rz", "sx", "x"],
    "seed_transpiler": 1,
}


def t_circuit(num_qubits=2):
    circuit = QuantumCircuit(num_qubits, num_qubits)
    circuit.h(0)
    circuit.t(0)
    return circuit


@pytest.mark.parametrize("seed", range(8))
def test_random_circuits(seed):
    circuit = random_circuit(5, 1 + seed, seed=seed)
    circuit.global_phase = 0.3
    state = Statevector(circuit)
    np.testing.assert_allclose(sre.to_numpy(circuit), state.data, atol=1e-12)
    for form in (circuit, state, DensityMatrix(state), circuit.measure_all(inplace=False)):
        assert sq.stabilizer_renyi_entropy(form) == pytest.approx(
            ref.entropy(state.data), abs=1e-12
        )
        expected = ref.entropy(partial_trace(state, [1, 2]).data, 3) * np.log(2)
        assert sq.stabilizer_renyi_entropy(form, 3, [0, 4, 3], np.e) == pytest.approx(
            expected, abs=1e-12
        )


def test_spectrum_signs():
    for state in (Statevector(ref.haar(3)), DensityMatrix(ref.mixed(3))):
        for (x, z), value in np.ndenumerate(sre.pauli_spectrum(state)):
            pauli = Pauli(([z >> k & 1 for k in range(3)], [x >> k & 1 for k in range(3)]))
            assert value == pytest.approx(state.expectation_value(pauli), abs=1e-14)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_aer_states(precision):
    circuit = transpile(random_circuit(4, 5, seed=1), basis_gates=["u", "cx"], optimization_level=0)
    expected = ref.entropy(Statevector(circuit).data)
    circuit.save_statevector()
    result = AerSimulator(precision=precision).run(circuit).result()
    assert sq.stabilizer_renyi_entropy(result.get_statevector()) == pytest.approx(
        expected, abs=1e-5
    )
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(expected)


def test_tableaus_of_any_width():
    wide, narrow = random_clifford(200, seed=0), random_clifford(3, seed=0)
    assert sq.stabilizer_renyi_entropy(wide) == sre.stabilizer_nullity(wide) == 0
    assert list(sq.stabilizer_renyi_entropy(StabilizerState(wide), [1, 2], [5], reduce=False)) == [
        0,
        0,
    ]
    assert Statevector(sre.to_numpy(narrow)).equiv(Statevector(narrow.to_circuit()))
    assert sre.magic_witness(StabilizerState(narrow), qubits=[0]) <= 0


def test_wide_circuits_with_structure():
    circuit = QuantumCircuit(300)
    circuit.initialize("+0l1" * 15, range(60))
    circuit.h(0)
    circuit.cx(range(99), range(1, 100))
    circuit.rz(np.pi / 2, 7)
    circuit.append(random_clifford(12, seed=0), range(12))
    assert sq.stabilizer_renyi_entropy(circuit) == 0
    circuit.h(range(100, 200))
    circuit.t(range(100, 200))
    circuit.cx(range(100, 200), range(200, 300))
    circuit.barrier()
    assert sq.stabilizer_renyi_entropy(circuit, max_qubits=2) == pytest.approx(100 * ref.T_MAGIC)
    assert sq.stabilizer_renyi_entropy(circuit, qargs=[3, 101, 201, 102]) == pytest.approx(
        ref.T_MAGIC
    )
    assert sre.stabilizer_nullity(circuit) == 100


def test_a_faint_rotation_is_not_taken_for_a_clifford():
    circuit = QuantumCircuit(1)
    circuit.ry(np.pi / 2 + 1e-6, 0)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(1e-12 / np.log(2), rel=1e-2)


def test_what_is_ignored_and_that_the_circuit_is_left_alone():
    circuit = QuantumCircuit(3, 3)
    circuit.reset([0, 1, 1])
    circuit.h(0)
    circuit.barrier()
    circuit.delay(10, [0, 2])
    circuit.reset(2)
    circuit.t(0)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.h(1)
    circuit.measure([0, 1], [1, 2])
    before = circuit.copy()
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.T_MAGIC)
    assert circuit == before


@pytest.mark.parametrize("method", ["initialize", "prepare_state"])
@pytest.mark.parametrize("value", [ref.haar(3), "r+1", 6])
def test_state_preparation(method, value):
    circuit = QuantumCircuit(4)
    circuit.ry(0.4, 1)
    getattr(circuit, method)(value, [3, 0, 2])
    circuit.crx(0.3, 1, 0)
    assert Statevector(sre.to_numpy(circuit)).equiv(Statevector(circuit))
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(
        ref.entropy(Statevector(circuit).data)
    )


def test_a_large_initialize_is_not_synthesised():
    circuit = QuantumCircuit(16)
    circuit.initialize(ref.w_state(16))
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.w_magic(16))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize(
    "operation",
    [
        QFTGate(9),
        PermutationGate([3, 1, 4, 0, 8, 2, 6, 5, 7]),
        HGate().control(8, annotated=True),
        TGate().power(0.3, annotated=True),
        random_circuit(3, 3, seed=0).to_gate(),
        random_circuit(3, 3, seed=0).to_instruction(),
        StatePreparation(ref.haar(2)),
        StatePreparation(ref.haar(2)).inverse(),
        UnitaryGate(ref.haar_unitary(512, np.random.default_rng(0))),
        PauliEvolutionGate(
            SparsePauliOp(["XYIIIIIIZ", "ZIIIXIIII", "IIIIZIIIY"], [1, 0.4, 2]), 0.7
        ),
    ],
    ids=lambda operation: operation.name,
)
def test_composite_and_wide_operations(operation):
    circuit = QuantumCircuit(10)
    for qubit in range(10):
        circuit.u(1 + qubit / 5, qubit, 0, qubit)
    circuit.append(operation, [3, 9, 0, 4, 8, 1, 2, 7, 5][: operation.num_qubits])
    np.testing.assert_allclose(sre.to_numpy(circuit), Operator(circuit).data[:, 0], atol=1e-10)


def test_static_loops():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(3)) as k:
        circuit.ry(k * 0.1, 0)
    with circuit.box():
        circuit.ry(0.2, 0)
    np.testing.assert_allclose(sre.to_numpy(circuit), [np.cos(0.25), np.sin(0.25)])


@pytest.mark.parametrize(
    "noise",
    [Kraus(amplitude_damping_error(0.2)), amplitude_damping_error(0.2), depolarizing_error(0.1, 2)],
)
def test_noisy_circuits(noise):
    circuit = random_circuit(3, 4, seed=2)
    circuit.append(noise, [2, 0][: noise.num_qubits])
    circuit.crx(0.3, 2, 1)
    rho = DensityMatrix(circuit).data
    np.testing.assert_allclose(sre.to_numpy(circuit), rho, atol=1e-12)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.entropy(rho))


@pytest.mark.parametrize("level", range(4))
def test_transpiled_circuits_keep_their_numbering(level):
    circuit = random_circuit(5, 6, max_operands=2, seed=level)
    circuit.swap(0, 3)
    state = Statevector(circuit)
    laid_out = transpile(
        circuit, initial_layout=[64, 60, 66, 61, 63], optimization_level=level, **DEVICE
    )
    assert Statevector(sre.to_numpy(laid_out)).equiv(state, atol=1e-6)
    for qargs in (None, [0], [3, 1]):
        expected = sq.stabilizer_renyi_entropy(state, qargs=qargs)
        for reduce in (True, False):
            got = sq.stabilizer_renyi_entropy(laid_out, qargs=qargs, reduce=reduce)
            assert got == pytest.approx(expected, abs=1e-6)
    with pytest.raises(QiskitError, match="out of range"):
        sq.stabilizer_renyi_entropy(laid_out, qargs=[60])


@pytest.mark.parametrize("stage", ["pre_init", "post_init", "post_routing", "post_optimization"])
def test_the_analysis_pass(stage):
    circuit = random_circuit(5, 6, max_operands=2, seed=1)
    circuit.swap(0, 3)
    analysis = PassManager([sq.MagicAnalysis(qargs=[0, 2])])
    manager = generate_preset_pass_manager(2, **DEVICE)
    setattr(manager, stage, analysis)
    manager.run(circuit)
    expected = sq.stabilizer_renyi_entropy(circuit, qargs=[0, 2])
    assert manager.property_set["stabilizer_renyi_entropy"] == pytest.approx(expected, abs=1e-6)


def bad_inputs():
    def circuit_with(step):
        circuit = t_circuit()
        step(circuit)
        return circuit

    def conditional(circuit):
        circuit.measure(0, 0)
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.x(1)

    def looping(circuit):
        with circuit.while_loop((circuit.clbits[0], 0)):
            circuit.measure(0, 0)

    inner = QuantumCircuit(1)
    inner.reset(0)
    wide = t_circuit(60)
    for _ in range(8):
        wide.ry(1, range(60))
        wide.cx(*np.random.default_rng(wide.size()).permutation(60).reshape(2, 30).tolist())
    return [
        (circuit_with(lambda c: c.rx(Parameter("theta"), 0)), "unbound.*theta.*assign_parameters"),
        (circuit_with(lambda c: (c.measure(0, 0), c.h(0))), "mid-circuit measurement.*seed="),
        (circuit_with(lambda c: (c.cx(0, 1), c.reset(0))), "reset.*entangled"),
        (circuit_with(lambda c: (c.cx(0, 1), c.initialize([0, 1], 0))), "reset.*entangled"),
        (circuit_with(lambda c: (c.cx(0, 1), c.append(inner.to_instruction(), [0]))), "reset"),
        (circuit_with(conditional), "classical condition"),
        (circuit_with(looping), "while_loop"),
        (circuit_with(lambda c: c.append(Gate("mystery", 1, []), [0])), "mystery"),
        (circuit_with(lambda c: c.rx(np.nan, 0)), "NaN"),
        (wide, "60 qubits.*memory.*block of"),
        (QuantumCircuit(), "no qubits"),
        (DensityMatrix(np.eye(6) / 6, dims=(2, 3)), "mixed dimensions"),
        (Statevector([1, 1]), "norm is 1.414"),
        (Operator(np.eye(2) / 2), "Operator is not a state"),
    ]


@pytest.mark.parametrize(("state", "message"), bad_inputs())
def test_errors_are_qiskits_and_ours(state, message):
    with pytest.raises(QiskitError, match=message) as caught:
        sq.stabilizer_renyi_entropy(state)
    assert isinstance(caught.value, sre.SREError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
