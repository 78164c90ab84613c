import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Kraus, StabilizerState, Statevector, random_clifford
from qiskit_aer import AerSimulator, StatevectorSimulator, noise

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ... import reference as ref
from ...noise import CHAIN, ansatz
from .common import assert_magic, generic, t_state

pytestmark = pytest.mark.filterwarnings("error:The run is noisy")


@pytest.mark.parametrize(
    "error",
    [
        noise.PauliLindbladError(["XYI", "IZZ", "III", "YIX"], [0.1, 0.2, 0.3, 0.05]),
        noise.PauliError(["XYI", "IZZ", "III"], [0.1, 0.2, 0.7]),
        noise.depolarizing_error(0.1, 3),
        noise.thermal_relaxation_error(1, 0.5, 0.2, 0.1).expand(noise.reset_error(0.1, 0.2)),
        noise.amplitude_damping_error(0.2).expand(noise.depolarizing_error(0.1, 1)),
    ],
    ids=lambda error: type(error).__name__,
)
def test_errors_act_as_their_channels(error):
    circuit = generic(5)
    circuit.append(error, [3, 0, 2][: error.num_qubits])
    circuit.crx(0.3, 0, 3)
    np.testing.assert_allclose(sre.to_numpy(circuit), DensityMatrix(circuit).data, atol=1e-12)
    assert_magic(circuit, sre.stabilizer_renyi_entropy(DensityMatrix(circuit)))


def test_layer_noise_of_any_width():
    circuit, small = t_state(40), t_state()
    labels = ["I" * (39 - k) + "Z" + "I" * k for k in range(40)]
    circuit.append(noise.PauliLindbladError(labels, [0.1] * 40), range(40))
    small.append(noise.PauliLindbladError(["Z"], [0.1]), [0])
    assert sq.stabilizer_renyi_entropy(circuit) == pytest.approx(
        ref.entropy(DensityMatrix(small).data)
    )


def aer_chain(vector):
    circuit = QuantumCircuit(3)
    circuit.initialize(vector)
    circuit.save_matrix_product_state(label="chain")
    return AerSimulator(method="matrix_product_state").run(circuit).result().data()["chain"]


@pytest.mark.parametrize(
    "kind", ["statevector", "density_matrix", "stabilizer", "matrix_product_state"]
)
def test_instructions_that_set_the_state_replace_an_entangled_one(kind):
    clifford = random_clifford(3, seed=1)
    given, state = {
        "statevector": (ref.haar(3), Statevector(ref.haar(3))),
        "density_matrix": (ref.mixed(3), DensityMatrix(ref.mixed(3))),
        "stabilizer": (StabilizerState(clifford), Statevector(clifford.to_circuit())),
        "matrix_product_state": (aer_chain(ref.haar(3)), Statevector(ref.haar(3))),
    }[kind]
    circuit = t_state(3)
    circuit.cx(0, [1, 2])
    getattr(circuit, f"set_{kind}")(given)
    circuit.compose(generic(3), inplace=True)
    assert_magic(circuit, ref.entropy(state.evolve(generic(3)).data))


def assert_job_and_result_give(job, values, **tolerance):
    traces = sq.monitor(job), sq.monitor(job.result())
    assert traces[0].to_dict() == traces[1].to_dict()
    assert list(traces[0]) == pytest.approx(values, **(tolerance or {"abs": 1e-12}))
    return traces[0]


@pytest.mark.parametrize(
    "labels",
    [
        ["h=-3", "h=-2", "h=-1"],
        ["-1.5", "0", "2"],
        ["t-1", "t0", "t1"],
        ["step-1", "step-2", "step-10"],
        ["dt=1e-05", "dt=0.0001", "dt=0.5"],
    ],
)
def test_numbered_labels(labels):
    circuit, values = t_state(), []
    for label in labels:
        circuit.p(0.2, 0)
        values.append(ref.entropy(ref.T_STATE * [1, np.exp(0.2j * (len(values) + 1))]))
        circuit.save_statevector(label=label)
    assert assert_job_and_result_give(AerSimulator().run(circuit), values).labels == labels


@pytest.mark.parametrize(
    ("method", "save"),
    [
        ("statevector", "save_state"),
        ("statevector", "save_statevector_dict"),
        ("density_matrix", "save_state"),
        ("stabilizer", "save_state"),
        ("stabilizer", "save_stabilizer"),
        ("stabilizer", "save_clifford"),
    ],
)
def test_every_kind_of_snapshot_inside_control_flow(method, save):
    circuit, has_magic = QuantumCircuit(2, 1), method != "stabilizer"
    circuit.x(1)
    circuit.measure(1, 0)
    circuit.h(0)
    getattr(circuit, save)(label="s0")
    with circuit.if_test((circuit.clbits[0], 1)) as otherwise:
        (circuit.t if has_magic else circuit.s)(0)
        getattr(circuit, save)(label="s1")
    with otherwise:
        getattr(circuit, save)(label="s2")
    circuit.save_probabilities(label="no state")
    job = AerSimulator(method=method).run(circuit, shots=1)
    assert_job_and_result_give(job, [0, has_magic * ref.T_MAGIC])


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_the_statevector_simulators_own_snapshot_comes_last():
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.save_statevector(label="z")
    circuit.t(0)
    assert_job_and_result_give(StatevectorSimulator().run(circuit), [0, ref.T_MAGIC])


def test_a_job_whose_circuit_has_changed_since():
    circuit = t_state()
    circuit.save_statevector(label="s0")
    job = AerSimulator().run(circuit)
    job.result()
    circuit.save_statevector(label="s1")
    assert_job_and_result_give(job, [ref.T_MAGIC])
    circuit.clear()
    assert_job_and_result_give(job, [ref.T_MAGIC])


@pytest.mark.parametrize("method", ["statevector", "density_matrix"])
def test_single_precision_density_snapshots(method):
    circuit = generic(3)
    circuit.cx(0, [1, 2])
    expected = ref.entropy(Statevector(circuit).data)
    circuit.save_density_matrix()
    job = AerSimulator(method=method, precision="single").run(circuit)
    assert_job_and_result_give(job, [expected], abs=1e-4)


@pytest.mark.parametrize("source", ["model", "error", "kraus"])
def test_one_noisy_shot_is_not_passed_off_as_the_state(source):
    error, model, circuit = noise.amplitude_damping_error(0.2), noise.NoiseModel(), t_state()
    if source == "model":
        model.add_all_qubit_quantum_error(error, "t")
    else:
        circuit.append(error if source == "error" else Kraus(error), [0])
    averaged = circuit.copy()
    averaged.save_density_matrix()
    expected = ref.entropy(DensityMatrix(t_state()).evolve(error.to_quantumchannel()).data)
    assert_job_and_result_give(
        AerSimulator(method="density_matrix", noise_model=model).run(averaged), [expected]
    )
    circuit.save_statevector()
    with pytest.warns(UserWarning, match="one random shot"):
        sq.monitor(AerSimulator(noise_model=model).run(circuit))


@pytest.mark.parametrize("wires", [[0, 1, 2], [2, 0, 1]])
def test_aers_instruction_that_sets_a_chain(wires):
    saving = ansatz(3, 1)
    saving.save_matrix_product_state()
    saved = AerSimulator(**CHAIN).run(saving).result().data()["matrix_product_state"]
    setting = QuantumCircuit(3)
    setting.set_matrix_product_state(saved)
    circuit = QuantumCircuit(3).compose(setting, wires)
    expected = sre.pauli_spectrum(ansatz(3, 1))
    np.testing.assert_allclose(sre.pauli_spectrum(circuit, qubits=wires), expected, atol=1e-9)
    np.testing.assert_allclose(
        sre.pauli_spectrum(circuit, qubits=wires, **CHAIN), expected, atol=1e-9
    )
