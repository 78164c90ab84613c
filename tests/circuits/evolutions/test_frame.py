"""The Clifford frame, against dense vectors and small states hidden under wide Cliffords."""

import numpy as np
import pytest
import tensorcircuit as tc
from hypothesis import given, settings
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import library
from qiskit.quantum_info import Pauli, StabilizerState, Statevector, random_clifford
from qiskit.transpiler import CouplingMap, PassManager

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ... import reference as ref
from ...core.running.test_executors import CountingPool
from ...statistics import MOST_ERRORS
from ..strategies import circuits, doped, widened

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
ORDERS = [0.5, 1, 2, 3]


@pytest.mark.slow
@settings(max_examples=60)
@given(circuits())
def test_every_kind_of_gate(circuit):
    psi, wide = Statevector(circuit).data, widened(circuit)
    expected = [ref.entropy(psi, alpha) for alpha in ORDERS]
    assert sq.stabilizer_renyi_entropy(wide, ORDERS) == pytest.approx(expected, abs=1e-9)
    assert sre.stabilizer_nullity(wide) == sre.stabilizer_nullity(psi)
    kept = list(range(circuit.num_qubits))[::-1]  # all signs, so the state itself is right
    np.testing.assert_allclose(
        sre.pauli_spectrum(wide, qubits=kept), sre.pauli_spectrum(psi, qubits=kept), atol=1e-10
    )
    rho = ref.partial_trace(psi, [2, 0])
    assert sq.stabilizer_renyi_entropy(wide, qargs=[2, 39, 0]) == pytest.approx(
        ref.entropy(rho), abs=1e-9
    )
    assert sre.magic_witness(wide, qubits=[2, 0]) == pytest.approx(sre.magic_witness(rho), abs=1e-9)


@pytest.mark.slow
@settings(max_examples=50)
@given(circuits(dynamic=True))
def test_trajectories_are_those_of_a_vector(circuit):
    for qargs in (None, [1, 2]):
        narrow, wide = (
            sq.monitor(each, at="gate", seed=3, qargs=qargs)
            for each in (widened(circuit, 8), widened(circuit))
        )
        np.testing.assert_allclose(wide[39:], narrow[7:], atol=1e-9)


def hidden(psi, width, seed=0):
    circuit = QuantumCircuit(width)
    circuit.initialize(psi, range(ref.width(psi)))
    circuit.append(random_clifford(width, seed), range(width))
    return circuit


def test_a_small_state_under_a_wide_clifford():
    psi = ref.haar(9)
    circuit, expected = hidden(psi, 300), ref.entropy(psi)
    manager = PassManager([sq.MagicAnalysis()])
    manager.run(circuit)
    with CountingPool() as pool:
        values = [
            sq.stabilizer_renyi_entropy(circuit, executor=pool),
            sre.estimate_stabilizer_renyi_entropy(circuit).value,
            sre.magic_witness(circuit),
            sq.monitor(circuit)[-1],
            sq.monitor(QuantumCircuit(300), initial_state=circuit)[0],
            manager.property_set["stabilizer_renyi_entropy"],
        ]
    assert pool.futures
    assert values == pytest.approx([expected] * 6)
    assert sre.explain(circuit).methods == ("clifford_frame",)


def test_rotations_in_a_large_block_leave_earlier_points_alone():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(11)
    for step in range(150):
        gate = (circuit.rxx, circuit.ryy, circuit.rzz, circuit.rzx)[rng.integers(4)]
        gate(rng.uniform(0, 3), *rng.choice(11, 2, replace=False).tolist())
        if step % 50 in (40, 42, 49):
            circuit.barrier()
    frame, vector = (
        sq.monitor(circuit, at="barrier", method=method).values
        for method in ("clifford_frame", "statevector")
    )
    np.testing.assert_allclose(frame, vector, atol=1e-10)


def test_a_block_too_large_to_sum_is_estimated():
    circuit = hidden(ref.haar(17), 60)
    with pytest.raises(sre.SREError, match=r"17 qubits.*estimate"):
        sre.stabilizer_renyi_entropy(circuit, max_qubits=16)
    result = sre.estimate_stabilizer_renyi_entropy(circuit, seed=0, max_qubits=16)
    assert result.samples > 0
    assert result.value == pytest.approx(sre.haar_value(17), abs=MOST_ERRORS * result.stderr + 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("magic", [1, 12])
def test_ten_qubits_of_a_wide_state(magic):
    small = QuantumCircuit(14)
    for start in range(0, 12, magic):
        small.initialize(ref.haar(magic, start), range(start, start + magic))
    small.append(random_clifford(14, 1), range(14))
    kept, wide = [13, 2, 7, 0, 5, 9, 1, 11, 4, 8], widened(small, 100)
    wide.append(random_clifford(86, 2), range(14, 100))
    psi = Statevector(small.decompose()).data
    np.testing.assert_allclose(
        sre.pauli_spectrum(wide, qubits=kept), sre.pauli_spectrum(psi, qubits=kept), atol=1e-11
    )


def ghz(circuit, width):
    circuit.h(0)
    for qubit in range(1, width):
        circuit.cx(qubit - 1, qubit)
    return circuit


def test_subsystems_of_wide_stabilizer_objects():
    states = [StabilizerState(ghz(QuantumCircuit(200), 200)), ghz(tc.StabilizerCircuit(201), 200)]
    for state in states:
        assert sre.magic_witness(state, qubits=[0, 7, 199]) == pytest.approx(-2)
        assert np.argwhere(sre.pauli_spectrum(state, qubits=[3, 150])).tolist() == [[0, 0], [0, 3]]
    assert sre.pauli_spectrum(states[1], qubits=[200]).tolist() == [[1, 1], [0, 0]]


@pytest.mark.parametrize("basis", [["cz", "rz", "sx", "x"], ["cx", "u"]], ids=str)
@pytest.mark.parametrize("level", range(4))
def test_transpiled_circuits(level, basis):
    circuit = doped(40, 20)
    circuit.ccx(0, 1, 2)
    laid_out = transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=0)
    assert sq.stabilizer_renyi_entropy(laid_out) == pytest.approx(
        sq.stabilizer_renyi_entropy(circuit)
    )


def test_a_circuit_routed_across_a_device():
    circuit = doped(30, 12)
    routed = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(127),
        initial_layout=list(range(0, 120, 4)),
        basis_gates=["ecr", "rz", "sx", "x"],
        optimization_level=2,
        seed_transpiler=0,
    )
    expected = pytest.approx(sq.stabilizer_renyi_entropy(circuit))
    assert sq.stabilizer_renyi_entropy(routed) == sq.monitor(routed)[-1] == expected
    np.testing.assert_allclose(
        *(sre.pauli_spectrum(c, qubits=[3, 8]) for c in (routed, circuit)), atol=1e-9
    )


@pytest.mark.parametrize(
    "gate",
    [
        random_clifford(30, seed=1),
        library.UnitaryGate(random_clifford(5, seed=1).to_matrix()),
        library.PauliGate("XYZ" * 10),
        library.PermutationGate([*range(1, 30), 0]),
        library.LinearFunction(np.tril(np.ones((30, 30), bool))),
        library.PauliEvolutionGate(Pauli("XYZ" * 10), np.pi / 4),
        library.YGate().control(1, ctrl_state=0, annotated=True),
        library.TGate().power(2, annotated=True),
        library.CPhaseGate(np.pi),
    ],
    ids=lambda gate: gate.name,
)
def test_clifford_gates_of_any_width_or_spelling_merge_nothing(gate):
    circuit = QuantumCircuit(50)
    circuit.ry(np.pi / 4, range(50))
    circuit.append(random_clifford(50, 0), range(50))
    circuit.append(gate, range(gate.num_qubits))
    assert sq.stabilizer_renyi_entropy(circuit, max_qubits=1) == pytest.approx(50 * ref.T_MAGIC)


@pytest.mark.slow
@pytest.mark.parametrize("decompose", [False, True])
def test_uncomputed_work_is_given_back(decompose):
    work, circuit = QuantumCircuit(3), QuantumCircuit(120)
    work.ccx(0, 1, 2)
    work.cry(0.3, 2, 0)
    circuit.append(random_clifford(120, 0), range(120))
    for start in range(117):
        for part in (work, work.inverse()):
            circuit.compose(
                part.decompose() if decompose else part, range(start, start + 3), inplace=True
            )
    circuit.t(0)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(ref.T_MAGIC)


def test_many_controls_that_move_together():
    circuit = QuantumCircuit(60)
    circuit.ry(0.7, 0)
    circuit.cx(0, range(1, 59))
    circuit.append(library.HGate().control(59, annotated=True), range(60))
    small = QuantumCircuit(2)
    small.ry(0.7, 0)
    small.ch(0, 1)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(
        ref.entropy(Statevector(small).data)
    )


def test_faint_magic_is_kept():
    circuit = ghz(QuantumCircuit(40), 40)
    circuit.rz(np.pi / 2 + 1e-6, 7)
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(1e-12 / np.log(2), rel=1e-2)
    circuit.rz(-1e-6 + 1e-11, 9)
    assert sre.stabilizer_nullity(circuit) == 1
    single = ghz(tc.Circuit(40), 40)
    for _ in range(2000):  # each is close to rounding, and together they are not
        single.rz(3, theta=5e-6)
    expected = ref.entropy(np.array([1, np.exp(0.01j)]) / 2**0.5)
    assert st.stabilizer_renyi_entropy(single) == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("backend", ["numpy", "jax"])
def test_tensorcircuit_in_single_precision(backend):
    pytest.importorskip(backend)
    rng, callback, width = np.random.default_rng(0), st.SRECallback(), 36
    with tc.runtime_backend(backend):
        c = tc.Circuit(width)
        for _ in range(4):
            c.h(range(width))
            c.rz(range(width), theta=np.pi / 2 * rng.integers(-7, 8, width))
            c.cnot(*rng.permutation(width).reshape(2, -1).tolist())
            c.rx(range(width), theta=np.pi / 2 * rng.integers(-7, 8, width))
            c.toffoli(0, 1, 2), c.rzz(3, 4, theta=0.3), c.toffoli(0, 1, 2), c.rzz(3, 4, theta=-0.3)
            c.any(
                int(rng.integers(width)),
                unitary=tc.gates.ry(np.pi / 4).tensor @ tc.gates.s().tensor,
            )
            c.barrier_instruction(list(range(width)))
            callback(c)
        nullity, trace = sre.stabilizer_nullity(c), st.monitor(c, at="barrier")
    assert 3 <= nullity <= 4
    assert callback.trace[-1] == pytest.approx(nullity * ref.T_MAGIC, abs=1e-5)
    np.testing.assert_allclose(trace[1:], callback.trace.values, atol=1e-5)


def test_gates_that_are_not_unitary():
    c = ghz(tc.Circuit(40), 40)
    c.any(5, unitary=np.diag([1, 0.5]))
    assert st.stabilizer_renyi_entropy(c) == pytest.approx(
        ref.entropy(ref.unit(np.array([1, 0.5])))
    )
    with pytest.raises(sre.SREError, match=r"norm is 0\.79"):
        sre.stabilizer_renyi_entropy(c)


def test_a_monitor_of_many_methods_follows_one_trajectory():
    circuit = doped(15, 20, depth=4)
    circuit.measure_all()
    circuit.h(0)
    ours, dense = (sq.monitor(circuit, seed=1, at="barrier", reduce=each) for each in (True, False))
    np.testing.assert_allclose(ours.values, dense.values, atol=1e-9)


def test_a_monitor_refuses_before_its_dear_measurements():
    circuit = hidden(ref.haar(17), 80)
    circuit.ry(1, range(80))
    with CountingPool(interrupt_at=0) as pool, pytest.raises(sre.SREError, match="block of"):
        sq.monitor(circuit, executor=pool)
