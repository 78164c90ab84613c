"""One circuit at many sets of values, against Qiskit's own states of the bound circuits."""

import tracemalloc

import numpy as np
import pytest
import scipy.linalg
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter, ParameterVector, library
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Kraus, SparsePauliOp, Statevector, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap
from qiskit_aer import noise

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins.circuits import sweep

from .. import reference as ref
from ..circuits.strategies import STANDARD
from ..noise import aer_matrix, pair_noise

pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
A, B, C = ParameterVector("t", 3)


@pytest.fixture
def never_bound(monkeypatch):
    monkeypatch.setattr(
        "sre_plugins.adapters.qiskit.reading.parameters.BoundCircuits.__iter__", None
    )


def sets_for(circuit, count=5):
    return np.random.default_rng(0).uniform(0.1, 6, (count, circuit.num_parameters))


def between_unitaries(gate, wires, width=3):
    circuit = QuantumCircuit(width)
    circuit.unitary(random_unitary(2**width, seed=0), range(width))
    circuit.append(gate, wires)
    circuit.unitary(random_unitary(2**width, seed=1), range(width))
    return circuit


def assert_as_bound(circuit, original=None, count=5):
    values = sets_for(circuit, count)
    states = [Statevector((original or circuit).assign_parameters(row)).data for row in values]
    got = sq.stabilizer_renyi_entropy(circuit, [0.5, 1, 2], parameter_values=values)
    expected = [[ref.entropy(psi, alpha) for alpha in (0.5, 1, 2)] for psi in states]
    np.testing.assert_allclose(got, expected, atol=1e-7)
    got = sq.magic_witness(circuit, [2, 0], parameter_values=values)
    expected = [sre.magic_witness(ref.partial_trace(psi, [2, 0])) for psi in states]
    np.testing.assert_allclose(got, expected, atol=1e-7)


@pytest.mark.parametrize("gate", [g for g in STANDARD if g.params], ids=lambda gate: gate.name)
def test_every_standard_gate(gate, never_bound):
    angles = [A, 0.7, B - A, C][: len(gate.params)]
    assert_as_bound(between_unitaries(type(gate)(*angles), [2, 0, 1][: gate.num_qubits]))


@pytest.mark.parametrize(
    "angle",
    [
        2 * A + 1,
        A * B,
        (np.pi - A) * (np.pi - B) * C,
        A * A,
        A * A * B + A,
        A / B,
        A**3,
        (A * B).sin(),
        (A - 3).abs(),
        (A - 3).sign(),
        A - A + B,
    ],
    ids=str,
)
def test_expressions(angle, never_bound):
    assert_as_bound(between_unitaries(library.RXGate(angle), [1]))


@pytest.mark.parametrize("controls", [0, 1])
@pytest.mark.parametrize("terms", [["ZZI", "IZZ", "III"], ["XYZ"], ["ZZI", "IXI", "YIZ"]], ids=str)
def test_a_parameter_for_the_time_of_an_evolution(terms, controls, never_bound):
    hamiltonian = SparsePauliOp(terms, [0.7, -1.1, 0.4][: len(terms)])
    gate, times = library.PauliEvolutionGate(hamiltonian, 2 * A), [0.3, 1.9]
    wires = [3, 2, 0, 1][1 - controls :]
    if controls and not isinstance(gate := gate.control(), library.PauliEvolutionGate):
        pytest.skip("this Qiskit controls the Trotter formula")
    got = sq.stabilizer_renyi_entropy(
        between_unitaries(gate, wires, 4), parameter_values={A: times}
    )
    for value, time in zip(got, times, strict=True):
        exact = library.UnitaryGate(scipy.linalg.expm(-2j * time * hamiltonian.to_matrix()))
        if controls:
            exact = library.UnitaryGate(
                np.kron(np.eye(8), np.diag([1, 0])) + np.kron(exact.to_matrix(), np.diag([0, 1]))
            )
        assert value == pytest.approx(
            ref.entropy(Statevector(between_unitaries(exact, wires, 4)).data)
        )


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 9, 40])
def test_nested_circuits_with_shared_parameters(count, never_bound):
    inner = library.efficient_su2(3, reps=1)
    inner.global_phase = inner.parameters[0]
    circuit = QuantumCircuit(4)
    circuit.append(inner.to_gate(), [3, 1, 0])
    circuit.append(random_clifford(3, seed=0), [2, 3, 0])
    circuit.append(library.YGate().control(2, ctrl_state=1, annotated=True), [0, 1, 2])
    circuit.append(inner.to_instruction(), [1, 2, 0])
    assert_as_bound(circuit, count=count)


def routed(circuit):
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_line(127),
        initial_layout=[50, 54, 52, 51],
        basis_gates=["rz", "sx", "ecr"],
        seed_transpiler=0,
    )


def test_a_transpiled_circuit_with_ancillas_and_idle_wires(never_bound):
    circuit = library.efficient_su2(4, reps=1, entanglement="full")
    assert_as_bound(routed(circuit), circuit)


def test_separate_parts_and_light_cones_of_a_wide_circuit(never_bound):
    circuit = QuantumCircuit(50)
    circuit.ry(A, range(50))
    got = sq.stabilizer_renyi_entropy(circuit, parameter_values=[[np.pi / 4], [0]])
    assert got == pytest.approx([50 * ref.T_MAGIC, 0])
    circuit.cx(range(49), range(1, 50))
    small = QuantumCircuit(3)
    small.ry(0.9, range(3))
    small.cx([0, 1], [1, 2])
    got = sq.stabilizer_renyi_entropy(circuit, qargs=[0, 1], parameter_values=[0.9])
    assert got == pytest.approx(ref.entropy(ref.partial_trace(Statevector(small).data, [0, 1])))


@pytest.mark.parametrize("width", [8, 11])
@pytest.mark.parametrize("ansatz", [library.efficient_su2, library.real_amplitudes])
def test_larger_states(ansatz, width, never_bound):
    circuit = ansatz(width, reps=2)
    values = sets_for(circuit)
    expected = [
        sre.stabilizer_renyi_entropy(Statevector(circuit.assign_parameters(row))) for row in values
    ]
    np.testing.assert_allclose(
        sq.stabilizer_renyi_entropy(circuit, parameter_values=values), expected
    )


@pytest.mark.parametrize(
    "gate",
    [
        library.RYGate(A).control(2, annotated=True),
        library.UGate(A, 1, B).control(1, ctrl_state=0),
        library.HamiltonianGate(np.diag([1.0, 2, 4, 9]), A),
    ],
    ids=lambda gate: gate.name,
)
def test_what_the_tape_cannot_take_is_bound(gate):
    circuit = between_unitaries(gate, range(gate.num_qubits))
    values = sets_for(circuit, 2)
    expected = [sq.stabilizer_renyi_entropy(circuit.assign_parameters(row)) for row in values]
    np.testing.assert_allclose(
        sq.stabilizer_renyi_entropy(circuit, parameter_values=values), expected
    )


@pytest.mark.filterwarnings("ignore:Routing moves")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"at": "gate", "alpha": [1, 2], "base": 3},
        {"qargs": [3, 1], "witness": True},
        {"at": "barrier", "initial_state": ref.haar(4)},
    ],
    ids=["layers", "gates", "witness", "initial"],
)
@pytest.mark.parametrize("is_routed", [False, True])
def test_a_monitor_gives_a_trace_for_each_set(options, is_routed, monkeypatch):
    monkeypatch.setattr(sweep, "_AMPLITUDES_PER_WINDOW", 1 << 9)  # so that there are many windows
    circuit = library.efficient_su2(4, reps=2, entanglement="full", insert_barriers=True)
    circuit = routed(circuit) if is_routed else circuit
    values = sets_for(circuit, 11)
    traces = sq.monitor(circuit, parameter_values=values, **options)
    for member in (0, 10):
        bound = circuit.assign_parameters(values[member])
        expected = sq.monitor(bound, method="clifford_frame", **options)
        np.testing.assert_allclose(traces[member].values, expected.values, atol=1e-9)
        for name in ("labels", "num_qubits", "alpha", "base", "is_pure", "is_witness", "stderr"):
            assert getattr(traces[member], name) == getattr(expected, name)
    assert sre.MagicTrace.mean(traces).stderr.shape == expected.values.shape


def test_a_branch_that_is_not_taken_is_not_run():
    circuit = QuantumCircuit(1, 1)
    circuit.ry(A, 0)
    with circuit.if_test((0, 1)):
        circuit.ry(0.3, 0)
    bound, expected = circuit.assign_parameters([np.pi / 4]), pytest.approx(ref.T_MAGIC)
    assert sq.stabilizer_renyi_entropy(circuit, parameter_values=[np.pi / 4]) == expected
    assert sq.stabilizer_renyi_entropy(bound) == expected
    assert sq.monitor(bound)[-1] == expected


def test_a_noisy_monitor_is_bound_for_each_set():
    circuit = QuantumCircuit(1)
    circuit.ry(A, 0)
    circuit.append(Kraus([0.8 * np.eye(2), 0.6 * np.diag([1, -1])]), [0])
    first, second = sq.monitor(circuit, parameter_values={A: [np.pi / 4, 0]})
    assert first[1] == pytest.approx(ref.T_MAGIC) and not first.is_pure
    assert second.values == pytest.approx([0, 0, 0])


@pytest.mark.parametrize("function", [sq.stabilizer_renyi_entropy, sq.monitor])
@pytest.mark.parametrize(("angle", "bad"), [(A, np.nan), (1 / A, 0), (A.log(), -1)], ids=str)
def test_an_error_names_its_member(function, angle, bad):
    values = np.ones((10_000, 1))
    values[9_000] = bad
    with pytest.raises(sre.SREError, match=r"Member 9000 .*NaN or infinity"):
        function(between_unitaries(library.RXGate(angle), [0]), parameter_values=values)


def test_memory_stays_bounded_and_there_is_a_bar(capsys):
    circuit = QuantumCircuit(5)
    circuit.ry(Parameter("a"), 0)
    circuit.cx(0, range(1, 5))
    angles = np.linspace(0, np.pi, 200_001)[:, None]
    sq.stabilizer_renyi_entropy(circuit, parameter_values=angles[:9])
    tracemalloc.start()
    values = sq.stabilizer_renyi_entropy(circuit, parameter_values=angles, progress=True)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 30e6 < 16 * 2**5 * len(angles)
    np.testing.assert_allclose(values, -np.log2(1 - np.sin(2 * angles[:, 0]) ** 2 / 4), atol=1e-12)
    assert "100%" in capsys.readouterr().err


def test_no_sets_and_no_parameters():
    circuit = library.efficient_su2(2, reps=1)
    assert sq.stabilizer_renyi_entropy(circuit, parameter_values=np.empty((0, 8))).shape == (0,)
    assert sq.monitor(circuit, parameter_values=np.empty((0, 8))) == []
    bound = circuit.assign_parameters(range(8))
    got = sq.stabilizer_renyi_entropy(bound, parameter_values=np.empty((3, 0)))
    assert got == pytest.approx([sq.stabilizer_renyi_entropy(bound)] * 3)


def noise_on_everything():
    model = pair_noise(0.1)
    model.add_basis_gates(["unitary", "crx", "ccx", "mcphase", "PauliEvolution"])
    model.add_all_qubit_quantum_error(noise.amplitude_damping_error(0.1), ["ry", "p"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.2, 2), "marked")
    return model


def test_a_noisy_sweep_has_aers_states(never_bound):
    circuit, model = between_unitaries(library.RYGate(A), [1], 4), noise_on_everything()
    circuit.crx(B, 3, 0)  # its definition has noisy gates, and it has no error itself
    circuit.rzz(A * B, 2, 0)
    circuit.append(library.RXXGate(C, label="marked"), [1, 2])
    circuit.ccx(0, 1, 2)
    circuit.cx(3, 1)
    values = sets_for(circuit, 9)
    swept = {"parameter_values": values, "noise_model": model}
    bound = [circuit.assign_parameters(row) for row in values]
    for each in bound:  # Aer's density matrix has no crx
        crx = each.data[3].operation
        each.data[3] = each.data[3].replace(operation=library.UnitaryGate(crx))
    states = [aer_matrix(each, model) for each in bound]
    expected = [[ref.entropy(rho, alpha) for alpha in (0.5, 1, 2)] for rho in states]
    np.testing.assert_allclose(sq.stabilizer_renyi_entropy(circuit, [0.5, 1, 2], **swept), expected)
    expected = [sre.magic_witness(rho, qubits=[3, 0]) for rho in states]
    np.testing.assert_allclose(sq.magic_witness(circuit, [3, 0], **swept), expected)
    traces = sq.monitor(circuit, qargs=[3, 0], witness=True, **swept)
    np.testing.assert_allclose([trace[-1] for trace in traces], expected)
    assert not traces[0].is_pure


def test_a_noisy_sweep_on_a_device(never_bound):
    backend = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=0)
    circuit = library.efficient_su2(3, reps=1, entanglement="full")
    values = sets_for(circuit, 3)
    with pytest.warns(UserWarning, match="transpile"):
        sq.magic_witness(circuit, parameter_values=values, noise_model=backend)
    circuit = transpile(circuit, backend, initial_layout=[0, 2, 4], seed_transpiler=0)
    model, ends = noise.NoiseModel.from_backend(backend), circuit.layout.final_index_layout()
    states = [aer_matrix(circuit.assign_parameters(row), model, ends) for row in values]
    got = sq.stabilizer_renyi_entropy(circuit, parameter_values=values, noise_model=backend)
    np.testing.assert_allclose(got, list(map(ref.entropy, states)), atol=1e-6)


def nested():
    inner = QuantumCircuit(2)
    inner.ry(A, 0)
    inner.cx(0, 1)
    return inner.to_gate()


@pytest.mark.parametrize(
    "gate",
    [
        nested(),
        nested().control(1, annotated=False),
        library.MCPhaseGate(A, 2),
        library.PauliEvolutionGate(SparsePauliOp(["XY", "ZI"]), A),
    ],
    ids=["nested", "controlled", "mcphase", "evolution"],
)
@pytest.mark.filterwarnings("ignore:The noise model does not cover")
def test_composite_gates_get_the_noise_of_the_bound_circuit(gate):
    circuit, model = between_unitaries(gate, range(gate.num_qubits)), noise_on_everything()
    values = sets_for(circuit, 3)
    bound = [circuit.assign_parameters(row) for row in values]
    expected = [sre.magic_witness(sre.to_numpy(each, noise_model=model)) for each in bound]
    got = sq.magic_witness(circuit, parameter_values=values, noise_model=model)
    np.testing.assert_allclose(got, expected)


def test_a_sweep_over_the_length_of_a_delay():
    backend, circuit = GenericBackendV2(2, seed=0), QuantumCircuit(1)
    circuit.sx(0)
    circuit.rz(0.7, 0)
    circuit.delay(A, 0, unit="us")
    model, values = noise.NoiseModel.from_backend(backend), [[0.0], [30.0], [200.0]]
    states = [aer_matrix(circuit.assign_parameters(row), model) for row in values]
    got = sq.magic_witness(circuit, parameter_values=values, noise_model=backend)
    np.testing.assert_allclose(got, sre.magic_witness(states, batch=True), atol=1e-7)


def test_a_monitor_refuses_what_a_negative_rate_makes():
    circuit = QuantumCircuit(1)
    circuit.ry(0.7, 0)
    circuit.append(noise.PauliLindbladError(["X"], [-0.3]), [0])
    with pytest.raises(sre.SREError, match="negative eigenvalue"):
        sq.monitor(circuit)
