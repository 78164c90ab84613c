"""noise_model= gives the state of Aer's density-matrix simulator."""

import contextlib
import copy
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Delay, Duration, Instruction, Parameter, library
from qiskit.circuit.classical import expr
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.circuit.random import random_circuit
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Kraus, SparsePauliOp, random_quantum_channel, random_unitary
from qiskit.transpiler import CouplingMap, PassManager
from qiskit_aer import AerSimulator, noise

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from ...noise import CHAIN, aer_matrix, ansatz, model_of, pair_noise, t_cat

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
GATES = ["id", "h", "t", "x", "rx", "rz", "cx", "rzz", "swap", "ccx"]
FLIP = noise.pauli_error([("X", 0.1), ("I", 0.9)])


def random_error(width, seed):
    return noise.QuantumError(random_quantum_channel(2**width, rank=2, seed=seed))


def assert_state_is(rho, circuit, model, **options):
    spectrum = ref.spectrum(rho)
    for method in "automatic", "matrix_product_state":
        own = {"noise_model": model, "method": method, **options}
        np.testing.assert_allclose(sre.pauli_spectrum(circuit, **own), spectrum, atol=1e-9)
        expected = [ref.entropy_of(spectrum, alpha) for alpha in (1, 2)]
        assert sq.stabilizer_renyi_entropy(circuit, [1, 2], **own) == pytest.approx(expected)
        assert sq.monitor(circuit, **own)[-1] == pytest.approx(expected[1])


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_with_general_and_local_errors(seed):
    circuit = random_circuit(4, 4, 3, seed=seed)
    circuit = transpile(circuit, basis_gates=GATES, optimization_level=0)
    circuit.reset(seed % 4)
    circuit.ccx(2, 0, 3)
    circuit.swap(0, 3)
    circuit.cx(1, 0)
    model = noise.NoiseModel(basis_gates=GATES)
    damping = noise.amplitude_damping_error(0.02)
    model.add_all_qubit_quantum_error(noise.thermal_relaxation_error(50, 30, 1), ["h", "reset"])
    model.add_all_qubit_quantum_error(noise.coherent_unitary_error(library.RYGate(0.1)), "rx")
    model.add_all_qubit_quantum_error(damping.tensor(FLIP), ["cx", "swap"])
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.1, 3), "ccx")
    model.add_quantum_error(random_error(2, seed), "cx", [1, 0], warnings=False)
    model.add_quantum_error(damping, "h", [2], warnings=False)
    model.add_all_qubit_readout_error([[0.8, 0.2], [0.3, 0.7]])
    before = copy.deepcopy(circuit), copy.deepcopy(model)
    assert_state_is(aer_matrix(circuit, model), circuit, model)
    assert_state_is(aer_matrix(circuit, model, [3, 1]), circuit, model, qubits=[3, 1])
    assert (circuit, model) == before


def test_a_label_takes_the_place_of_the_name():
    circuit = QuantumCircuit(2)
    circuit.append(library.RYGate(0.7, label="slow"), [0])
    circuit.x(1, label="perfect")
    circuit.unitary(random_unitary(4, seed=0), [1, 0], label="pair")
    circuit.unitary(random_unitary(2, seed=1), [1])
    circuit.delay(10, 0)
    circuit.x(0)
    model = model_of(FLIP, ["slow", "x", "delay"])
    model.add_quantum_error(random_error(1, 0), "unitary", [1])
    model.add_all_qubit_quantum_error(random_error(2, 1), "pair")
    assert_state_is(aer_matrix(circuit, model), circuit, model)


def test_a_preparation_has_its_error_too():
    circuit = QuantumCircuit(1)
    circuit.initialize([0, 1])
    spectrum = sre.pauli_spectrum(circuit, noise_model=model_of(FLIP, "initialize"))
    np.testing.assert_allclose(spectrum, [[1, -0.8], [0, 0]], atol=1e-12)


def test_a_composite_gate_has_the_noise_of_its_parts():
    circuit, model = QuantumCircuit(3), pair_noise(0.1)
    circuit.append(ansatz(3, 1).to_gate(), [2, 0, 1])
    assert_state_is(aer_matrix(circuit.decompose(), model), circuit, model)


@pytest.mark.parametrize("last", ["swap", "cx"])
def test_a_noisy_final_clifford_gate_counts(last):
    circuit, model = ansatz(3, 1), model_of(random_error(2, 3), last)
    getattr(circuit, last)(0, 2)
    assert_state_is(aer_matrix(circuit, model), circuit, model)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["FakeManilaV2", "FakeSherbrooke", None])
@pytest.mark.parametrize("scheduling", [None, "alap"])
def test_devices(device, scheduling):
    fakes = pytest.importorskip("qiskit_ibm_runtime.fake_provider")
    backend = getattr(fakes, device)() if device else GenericBackendV2(6, seed=1)
    logical = ansatz(3, 1)
    logical.cx(0, 2)
    logical.delay(80_000, 1)
    circuit = transpile(
        logical, backend, initial_layout=[4, 1, 3], scheduling_method=scheduling, seed_transpiler=0
    )
    wires = circuit.layout.final_index_layout()
    model, busy = noise.NoiseModel.from_backend(backend), circuit.copy_empty_like()
    for item in circuit.data:  # Aer would hold the idle qubits too
        if max(circuit.find_bit(qubit).index for qubit in item.qubits) < 6:
            busy.append(item)
    rho = aer_matrix(busy, model, wires)
    assert np.trace(rho @ rho).real < 0.95
    for given in backend, model, AerSimulator(noise_model=model):
        spectrum = sre.pauli_spectrum(circuit, noise_model=given)
        np.testing.assert_allclose(spectrum, ref.spectrum(rho), atol=1e-9)
    for options in {}, CHAIN, {"reduce": False}:
        value = sq.stabilizer_renyi_entropy(circuit, qargs=[2, 0], noise_model=backend, **options)
        assert value == pytest.approx(ref.entropy(ref.partial_trace(rho, [2, 0])))


def test_a_gate_and_its_noise_are_one_step():
    circuit, model = ansatz(3, 2), pair_noise(0.05)
    trace = sq.monitor(circuit, at="gate", noise_model=model, witness=True)
    assert trace.labels == sq.monitor(circuit, at="gate").labels and not trace.is_pure
    for step in 7, 8, 15:
        start = circuit.copy_empty_like()
        for item in circuit.data[:step]:
            start.append(item)
        assert trace[step] == pytest.approx(sre.magic_witness(aer_matrix(start, model)))


def test_sweeps_batches_and_the_pass():
    circuit, model = library.efficient_su2(3, reps=1), pair_noise(0.1)
    values = np.random.default_rng(0).normal(size=(3, circuit.num_parameters))
    bound = [circuit.assign_parameters(row) for row in values]
    expected = [ref.entropy(aer_matrix(each, model)) for each in bound]
    swept = {"parameter_values": values, "noise_model": model}
    assert sq.stabilizer_renyi_entropy(circuit, **swept) == pytest.approx(expected)
    assert [trace[-1] for trace in sq.monitor(circuit, **swept)] == pytest.approx(expected)
    assert sre.stabilizer_renyi_entropy(bound, batch=True, noise_model=model) == pytest.approx(
        expected
    )
    manager = PassManager([pickle.loads(pickle.dumps(sq.MagicAnalysis(noise_model=model)))])
    manager.run(bound[0])
    assert manager.property_set["stabilizer_renyi_entropy"] == pytest.approx(expected[0])
    shared = sre.mutual_magic(bound[0], [0], [2], noise_model=model)
    assert shared == pytest.approx(sre.mutual_magic(aer_matrix(bound[0], model), [0], [2]))


@pytest.mark.parametrize("options", [{}, CHAIN])
def test_only_a_measurement_in_mid_circuit_brings_its_error(options):
    model = model_of(noise.pauli_error([("X", 1 - 1e-12), ("I", 1e-12)]), "measure")
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.3, 1), "delay")
    circuit = QuantumCircuit(2, 2)
    circuit.h(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.t(1)
    circuit.delay(1, 0)
    circuit.measure(1, 1)
    trace = sq.monitor(circuit, seed=0, noise_model=model, qargs=[1], **options)
    assert trace[-1] == pytest.approx(ref.T_MAGIC)


def test_a_coherent_error_leaves_the_state_pure():
    circuit = QuantumCircuit(40)
    circuit.h(range(40))
    model = model_of(noise.coherent_unitary_error(library.TGate()), "h")
    assert sre.stabilizer_nullity(circuit, noise_model=model) == 40


def test_gates_that_the_model_misses_are_named():
    backend = GenericBackendV2(5, coupling_map=CouplingMap.from_line(5), seed=0)
    off_the_map = QuantumCircuit(5)
    off_the_map.cx(0, 4)
    models = [
        noise.NoiseModel.from_backend(backend, thermal_relaxation=each) for each in (True, False)
    ]
    for model in backend, *models:
        with pytest.warns(UserWarning, match=r"h\[0\], t\[0\].*not seem to be transpiled"):
            sq.stabilizer_renyi_entropy(t_cat(3), noise_model=model)
        with pytest.warns(UserWarning, match=r"cx\[0, 4\]"):
            sq.monitor(off_the_map, noise_model=model)
        sq.stabilizer_renyi_entropy(transpile(t_cat(3), backend), noise_model=model)
    circuit, model = t_cat(3), noise.NoiseModel()
    model.add_all_qubit_quantum_error(FLIP.tensor(FLIP), "cx")
    sq.stabilizer_renyi_entropy(circuit, noise_model=model)  # no h or t would become a cx
    circuit.cz(0, 1)
    with pytest.warns(UserWarning, match=r"cz\[0, 1\].*add_basis_gates"):
        sq.stabilizer_renyi_entropy(circuit, noise_model=model)
    model.add_basis_gates(["cz"])
    sq.stabilizer_renyi_entropy(circuit, noise_model=model)


def test_bad_input():
    model, unbound = pair_noise(0.1), QuantumCircuit(1)
    unbound.rx(Parameter("a"), 0)
    mislabelled = QuantumCircuit(1)
    mislabelled.x(0, label="cx")
    for state, given, cause in [
        (t_cat(2), FLIP, "must be an Aer NoiseModel"),
        (t_cat(2), AerSimulator(), "has no noise model"),
        (ref.T_STATE, model, "leave noise_model out"),
        (unbound, model, "unbound"),
        (mislabelled, model, "acts on 2 qubits"),
    ]:
        with pytest.raises(sre.SREError, match=cause):
            sq.stabilizer_renyi_entropy(state, noise_model=given)
    for function in sre.stabilizer_renyi_entropy, sre.magic_witness:
        with pytest.raises(sre.SREError, match="leave noise_model out"):
            function(np.eye(2), batch=True, noise_model=model)


def tilted(width, clbits=0):
    circuit = QuantumCircuit(width, clbits)
    for qubit in range(width):
        circuit.rx(0.4 + 0.3 * qubit, qubit)
        circuit.rz(0.7 + 0.2 * qubit, qubit)
    return circuit


def labelled(gate):
    gate.label = "mine"
    return gate


@pytest.mark.parametrize(
    ("gate", "noisy", "ignored"),
    [
        (library.PauliGate("XZ"), {"XZ": 2, "x": 1}, None),
        (library.PauliGate("X"), {"pauli": 1}, "pauli"),
        (library.Initialize("+"), {"initialize": 1, "reset": 1}, "initialize"),
        (Kraus(noise.phase_damping_error(0.1)).to_instruction(), {"kraus": 1}, "kraus"),
        (labelled(library.DiagonalGate([1, 1j])), {"diagonal": 1, "mine": 1}, "mine"),
        (library.DiagonalGate([1, 1j, 1, 1]), {"cx": 2}, None),
        (library.CXGate(ctrl_state=0), {"cx": 2, "x": 1}, None),
        (library.CPhaseGate(0.3, ctrl_state=0), {"cp": 2, "x": 1, "cp_o0": 2}, "cp_o0"),
        (library.CCXGate(ctrl_state=1), {"ccx": 3, "x": 1}, None),
        (labelled(Delay(10)), {"mine": 1, "delay": 1}, None),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_errors_that_aer_finds_in_its_own_way(gate, noisy, ignored):
    circuit, model = tilted(3), noise.NoiseModel([*GATES, "cp", "pauli", "diagonal", "u"])
    for seed, (label, width) in enumerate(noisy.items()):
        model.add_all_qubit_quantum_error(random_error(width, seed), label)
    circuit.append(gate, [1, 0, 2][: gate.num_qubits])
    with pytest.warns(UserWarning, match=ignored) if ignored else contextlib.nullcontext():
        found = sre.pauli_spectrum(circuit, noise_model=model)
    np.testing.assert_allclose(found, ref.spectrum(aer_matrix(circuit, model)), atol=1e-9)


def test_a_named_measurement_has_its_error_before_it_and_can_be_final():
    named = Instruction("measure_2", 1, 1, [])
    model, circuit = model_of(noise.pauli_error([("X", 1)]), "measure_2"), QuantumCircuit(2, 1)
    circuit.h(1)
    circuit.append(named, [0], [0])
    with circuit.if_test((0, 1)):
        circuit.t(1)
    assert sq.monitor(circuit, seed=0, noise_model=model)[-1] == pytest.approx(ref.T_MAGIC)
    final = tilted(2, 1)
    final.append(named, [0], [0])
    expected = pytest.approx(sre.stabilizer_renyi_entropy(tilted(2)))
    assert sre.stabilizer_renyi_entropy(final, noise_model=model) == expected


def test_delays_as_expressions_and_after_a_final_measurement():
    backend, start = GenericBackendV2(2, seed=1), QuantumCircuit(1, 1)
    start.sx(0)
    start.rz(0.7, 0)
    plain, lifted, stretched = start.copy(), start.copy(), start.copy()
    plain.delay(20e-6 + 1000 * backend.dt, 0, "s")
    lifted.delay(expr.add(expr.mul(Duration.us(10), 2), Duration.dt(1000)), 0)
    lifted.measure(0, 0)
    lifted.delay(50, 0, "us")
    expected = ref.entropy(aer_matrix(plain, noise.NoiseModel.from_backend(backend)))
    assert sre.stabilizer_renyi_entropy(lifted, noise_model=backend) == pytest.approx(expected)
    stretched.delay(stretched.add_stretch("gap"), 0)
    with pytest.raises(sre.SREError, match="stretch"):
        sre.stabilizer_renyi_entropy(stretched, noise_model=backend)
    model = noise.NoiseModel(["sx", "rz"])
    model.add_all_qubit_quantum_error(FLIP, "rz")
    expected = ref.entropy(aer_matrix(start, model))
    assert sre.stabilizer_renyi_entropy(stretched, noise_model=model) == pytest.approx(expected)


def test_an_evolution_gate_under_noise():
    terms = [(axes, [k, k + 1], 0.1) for k in range(8) for axes in ("XX", "ZY")]
    circuit = QuantumCircuit(9)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.append(PauliEvolutionGate(SparsePauliOp.from_sparse_list(terms, 9), 0.2), range(9))
    model = pair_noise(0.1)
    with pytest.warns(UserWarning):
        dense = sre.stabilizer_renyi_entropy(circuit, noise_model=model)
        found = sre.estimate_stabilizer_renyi_entropy(
            circuit, noise_model=model, cutoff=1e-8, **CHAIN
        )
    assert abs(found.value - dense) < 2 * found.stderr < 0.05
