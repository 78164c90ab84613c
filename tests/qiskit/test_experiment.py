"""Experiments on Qiskit's samplers."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Parameter
from qiskit.exceptions import QiskitError
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit.transpiler import CouplingMap, generate_preset_pass_manager
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2

import sre_plugins as sre
from sre_plugins import qiskit as sq

from .. import reference as ref
from .. import shots
from ..circuits.everyday import ansatz
from ..statistics import MOST_ERRORS

protocols = pytest.mark.parametrize("protocol", ["bell", "pauli"])
CIRCUIT = ansatz(3, 1, "linear")


def assert_measures(result, state, kept=None):
    rho = ref.partial_trace(state.data, kept or range(state.num_qubits))
    assert abs(shots.misses(result, ref.spectrum(rho))).max() < MOST_ERRORS
    assert result.entropy.stderr < 0.06


@protocols
@pytest.mark.parametrize("kept", [None, [2, 0]])
@pytest.mark.filterwarnings("error:The sampler gave")
def test_an_ideal_sampler(protocol, kept):
    measured, sampler = CIRCUIT.measure_all(inplace=False), StatevectorSampler(seed=1)
    before = measured.copy()
    result = sq.MagicExperiment(measured, protocol=protocol, qargs=kept).run(sampler, shots=27_000)
    assert_measures(result, Statevector(CIRCUIT), kept)
    assert (result.entropy.samples, measured, sampler.seed) == (27_000, before, 1)


@protocols
def test_noise_against_the_density_matrix(protocol):
    model = noise.NoiseModel(["ry", "rz", "cx", "h", "sdg"])
    model.add_all_qubit_quantum_error(noise.amplitude_damping_error(0.08), "ry")
    saving = CIRCUIT.copy()
    saving.save_density_matrix()
    simulator = AerSimulator(noise_model=model, method="density_matrix")
    rho = simulator.run(saving).result().data()["density_matrix"]
    sampler = SamplerV2(seed=2, options={"backend_options": {"noise_model": model}})
    result = sq.MagicExperiment(CIRCUIT, protocol=protocol).run(sampler, shots=50_000)
    assert_measures(result, rho)
    assert result.purity.value < 0.8


@pytest.mark.slow
@protocols
@pytest.mark.parametrize("level", range(4))
def test_transpiled_and_analysed_later(protocol, level):
    experiment = sq.MagicExperiment(CIRCUIT, protocol=protocol, qargs=[0, 1])
    manager = generate_preset_pass_manager(
        level,
        coupling_map=CouplingMap.from_line(7),
        basis_gates=["rz", "sx", "cz"],
        seed_transpiler=0,
    )
    result = SamplerV2(seed=level).run(manager.run(experiment.circuits()), shots=10_000).result()
    found = pickle.loads(pickle.dumps(experiment)).analyze(result)
    assert_measures(found, Statevector(CIRCUIT), [0, 1])
    for counts in (lambda bits: bits.get_counts(), lambda bits: bits.get_int_counts()):
        again = experiment.analyze([counts(pub.data.magic) for pub in result])
        assert again.witness.value == pytest.approx(found.witness.value)


def test_a_transpiled_circuit_keeps_its_numbers_and_loses_its_idle_wires():
    routed = transpile(
        CIRCUIT, coupling_map=CouplingMap.from_line(40), initial_layout=[9, 7, 8], seed_transpiler=0
    )
    result = sq.MagicExperiment(routed, qargs=[1, 2]).run(SamplerV2(seed=0), shots=30_000)
    assert_measures(result, Statevector(CIRCUIT), [1, 2])


@protocols
def test_mid_circuit_measurements_have_bits_of_their_own(protocol):
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.measure(0, 0)
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.t(1)
    circuit.measure(1, 1)
    rho = DensityMatrix((np.full((2, 2), 0.5) + ref.density(ref.T_STATE)) / 2)
    experiment = sq.MagicExperiment(circuit, protocol=protocol, qargs=[1])
    assert_measures(experiment.run(SamplerV2(seed=0), shots=9000), rho)
    counts = (
        AerSimulator(seed_simulator=0).run(experiment.circuits(), shots=5000).result().get_counts()
    )
    assert_measures(experiment.analyze(counts), rho)


@pytest.mark.parametrize("qargs", [[0], None])
def test_shared_random_numbers_are_warned_of(qargs):
    circuit = CIRCUIT.copy()
    circuit.u(0.4, 0.7, 0.2, range(circuit.num_qubits))  # so that no two settings are alike
    experiment = sq.MagicExperiment(circuit, protocol="pauli", qargs=qargs)
    result = StatevectorSampler(seed=0).run(experiment.circuits(), shots=1000).result()
    with pytest.warns(UserWarning, match="same random numbers") as caught:
        experiment.analyze(result)
    assert caught[0].filename == __file__


class CountingSampler(SamplerV2):
    jobs = 0

    def run(self, pubs, *, shots=None):
        self.jobs += 1
        return super().run(pubs, shots=shots)


@pytest.mark.slow
@protocols
@pytest.mark.parametrize("options", [{}, {"witness": True, "qargs": [0, 1], "at": "gate"}])
def test_the_monitor_sends_one_job(protocol, options):
    sampler, ideal = CountingSampler(seed=0), sq.monitor(CIRCUIT, **options)
    trace = sq.monitor(CIRCUIT, sampler=sampler, shots=8000, protocol=protocol, **options)
    assert (sampler.jobs, trace.labels, trace.is_witness) == (1, ideal.labels, ideal.is_witness)
    assert (abs(trace.values - ideal.values) < MOST_ERRORS * trace.stderr).all()


def test_a_fake_backend_in_local_mode():
    runtime = pytest.importorskip("qiskit_ibm_runtime")
    backend = pytest.importorskip("qiskit_ibm_runtime.fake_provider").FakeManilaV2()
    seeded = runtime.SamplerV2(backend, options={"simulator": {"seed_simulator": 0}})
    circuit = QuantumCircuit(1)
    circuit.h(0), circuit.t(0)
    manager = generate_preset_pass_manager(2, backend, seed_transpiler=0)
    bell, pauli = (sq.MagicExperiment(circuit, protocol=name) for name in ("bell", "pauli"))
    for experiment, sampler in [(bell, seeded), (pauli, seeded)]:
        result = experiment.run(sampler, shots=20_000, pass_manager=manager)
        assert 0 < result.witness.value < ref.T_MAGIC < result.entropy.value
        assert 0.8 < result.purity.value < 1


def unbound():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("a"), 0)
    return circuit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sq.MagicExperiment(unbound()), "unbound parameters"),
        (lambda: sq.MagicExperiment(Statevector([1, 0])), "needs a QuantumCircuit"),
        (lambda: sq.MagicExperiment(CIRCUIT, protocol="shadow"), "protocol must be"),
        (lambda: sq.MagicExperiment(QuantumCircuit(9), protocol="pauli"), 'Use protocol="bell"'),
        (lambda: sq.MagicExperiment(CIRCUIT, qargs=[3]), "out of range"),
        (lambda: sq.MagicExperiment(CIRCUIT).run(AerSimulator()), "BackendSamplerV2"),
        (lambda: sq.MagicExperiment(CIRCUIT).analyze([{"010": 9}]), "have 6 bits"),
        (
            lambda: sq.MagicExperiment(CIRCUIT).analyze([{"000000": 9}] * 2),
            "results is 2.*circuits is 1",
        ),
        (lambda: sq.MagicExperiment(CIRCUIT).analyze({"000000": 0.5}), "whole numbers"),
        (lambda: sq.MagicExperiment(CIRCUIT).analyze([{}]), "holds no counts"),
        (lambda: sq.monitor(CIRCUIT, shots=100), "need sampler="),
        (lambda: sq.monitor(CIRCUIT, sampler=SamplerV2(), alpha=1), "only the order 2"),
        (lambda: sq.monitor(CIRCUIT, sampler=SamplerV2(), cutoff=0.1), "Leave out cutoff"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(QiskitError, match=message):
        call()


def test_a_device_monitor_from_an_initial_circuit():
    start, circuit = QuantumCircuit(1), QuantumCircuit(1)
    start.h(0)
    circuit.t(0)
    options = {"sampler": StatevectorSampler(seed=0), "shots": 20_000}
    trace = sq.monitor(circuit, initial_state=start, **options)
    assert (abs(trace.values - [0, ref.T_MAGIC]) <= MOST_ERRORS * trace.stderr + 1e-3).all()
    assert "stderr" in repr(trace)
    with pytest.raises(sre.SREError, match="circuit of the same width"):
        sq.monitor(circuit, initial_state=DensityMatrix([1, 0]), **options)
