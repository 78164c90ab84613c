"""What must hold on a real device: proofs, one layout, and no lost shots."""

import pickle

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit.classical import expr
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator, noise
from qiskit_aer.primitives import SamplerV2

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .. import reference as ref
from ..statistics import MOST_ERRORS

protocols = pytest.mark.parametrize("protocol", ["bell", "pauli"])
pytestmark = pytest.mark.filterwarnings("error:The sampler gave")


class Recording(SamplerV2):
    def __init__(self, model=None, **options):
        options |= {"noise_model": model} if model else {}
        super().__init__(seed=1, options={"backend_options": options})
        self.sent = []

    def run(self, pubs, *, shots=None):
        self.sent += [circuit for circuit, _ in pubs]
        return super().run(pubs, shots=shots)

    def measured_wires(self):
        return {
            tuple(
                wire
                for _, wire in sorted(
                    (each.find_bit(item.clbits[0]).index, each.find_bit(item.qubits[0]).index)
                    for item in each.data
                    if item.name == "measure"
                )
            )
            for each in self.sent
        }


def fake(name="FakeManilaV2"):
    return getattr(pytest.importorskip("qiskit_ibm_runtime.fake_provider"), name)()


def t_state(width=2, *bits):
    circuit = QuantumCircuit(width, *bits)
    circuit.h(0)
    circuit.t(0)
    return circuit


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    circuit.cx(range(width - 1), range(1, width))
    return circuit


def assert_near(estimate, truth):
    assert abs(estimate.value - truth) < MOST_ERRORS * estimate.stderr < 0.45


@protocols
def test_unequal_flips_certify_nothing_in_a_stabilizer_state(protocol):
    circuit, model = QuantumCircuit(3), noise.NoiseModel()
    circuit.h(range(3)), circuit.s(range(3))
    model.add_all_qubit_readout_error([[0.995, 0.005], [0.03, 0.97]])
    assert sq.MagicExperiment(circuit, protocol=protocol).run(Recording(model)).witness.value < 0


@pytest.mark.slow
@protocols
@pytest.mark.parametrize("gates", ["", "x", "h", "h s", "h t"])
def test_a_fake_backends_calibration_certifies_only_magic(protocol, gates):
    backend, circuit = fake(), QuantumCircuit(1)
    for gate in gates.split():
        getattr(circuit, gate)(0)
    manager = generate_preset_pass_manager(1, backend, seed_transpiler=0)
    sampler = Recording(noise.NoiseModel.from_backend(backend))
    witness = (
        sq.MagicExperiment(circuit, protocol=protocol)
        .run(sampler, shots=30_000, pass_manager=manager)
        .witness
    )
    assert (witness.value > MOST_ERRORS * witness.stderr) == ("t" in gates)


@protocols
def test_a_job_is_read_elsewhere_and_jobs_are_pooled(protocol):
    circuit = t_state(1)
    results = [
        sq.MagicExperiment(circuit, protocol=protocol, seed=seed).run(
            SamplerV2(seed=seed), shots=12_000
        )
        for seed in (5, 6)
    ]
    first, second = (each.jobs[0].result() for each in results)
    elsewhere = sq.MagicExperiment(circuit, protocol=protocol)
    assert elsewhere.analyze(pickle.loads(pickle.dumps(results[0])).raw) == results[0]
    both = elsewhere.analyze(first, second)
    assert both.entropy.samples == 24_000 and both.entropy.stderr < results[0].entropy.stderr
    assert_near(both.entropy, ref.T_MAGIC)


@protocols
def test_twirled_circuits_that_the_user_runs(protocol):
    experiment = sq.MagicExperiment(t_state(), protocol=protocol, twirls=10, seed=3)
    result = SamplerV2(seed=0).run(experiment.circuits(), shots=1000).result()
    found = experiment.analyze([each.data.magic.get_counts() for each in result])
    assert_near(found.witness, ref.T_MAGIC)
    told = sq.MagicExperiment(t_state(), protocol=protocol).analyze(result)
    assert told.witness.value == pytest.approx(found.witness.value)


@protocols
def test_counts_of_untwirled_circuits_are_still_read_with_a_warning(protocol):
    experiment = sq.MagicExperiment(t_state(1), protocol=protocol)
    counts = {"bell": [{"00": 5000, "01": 2500, "10": 2500}]}
    counts["pauli"] = [{"0": 8536, "1": 1464}] * 2 + [{"0": 5000, "1": 5000}]
    with pytest.warns(UserWarning, match="not twirled"):
        assert experiment.analyze(counts[protocol]).entropy.value == pytest.approx(
            ref.T_MAGIC, abs=0.002
        )


def test_stored_counts_may_have_registers_that_the_circuits_no_longer_need():
    counts = {"00 1 0": 300, "00 0 0": 200, "01 0 1": 500}
    assert sq.MagicExperiment(QuantumCircuit(1)).analyze(counts).purity.value == 1


@protocols
def test_tensorcircuits_twirls(protocol):
    circuit, rng = tc.Circuit(2), np.random.default_rng(0)
    circuit.h(1), circuit.t(1), circuit.rx(0, theta=0.4)
    experiment = st.MagicExperiment(circuit, protocol=protocol, qubits=[1], twirls=8)
    options = {"allow_state": True, "format": "count_dict_bin"}
    counts = [
        each.sample(2000, status=rng.random(2000), **options) for each in experiment.circuits()
    ]
    assert_near(experiment.analyze(counts).witness, ref.T_MAGIC)
    circuit.amplitudedamping(0, gamma=0.6, p=1, status=0.1)
    with pytest.raises(sre.SREError, match="as a DMCircuit"):
        st.MagicExperiment(circuit)


@pytest.mark.slow
@protocols
@pytest.mark.parametrize("level", range(4))
def test_all_points_of_a_monitor_start_from_one_layout(protocol, level):
    sampler, manager = Recording(), generate_preset_pass_manager(level, fake(), seed_transpiler=1)
    sq.monitor(
        ghz(2), sampler=sampler, protocol=protocol, shots=2000, twirls=8, pass_manager=manager
    )
    assert len({tuple(each.layout.initial_index_layout(True)) for each in sampler.sent}) == 1


@protocols
@pytest.mark.parametrize("level", [None, 1, 3])
def test_a_transpiled_circuit_stays_on_its_qubits(protocol, level):
    backend, sampler = fake(), Recording()
    placed = transpile(ghz(2), backend, initial_layout=[4, 3], seed_transpiler=1)
    manager = level and generate_preset_pass_manager(level, backend, seed_transpiler=1)
    result = sq.MagicExperiment(placed, protocol=protocol, twirls=8).run(
        sampler, shots=9000, pass_manager=manager
    )
    assert_near(result.purity, 1)
    [sent] = sampler.sent
    if protocol == "pauli":
        assert sampler.measured_wires() == {(4, 3)}
    elif level:
        assert sent.layout.initial_index_layout(True)[:2] == [3, 4]
    else:
        assert sampler.measured_wires() == {(4, 3, 1, 0)}


@pytest.mark.parametrize(
    ("protocol", "width", "shots"), [("bell", 40, 1000), ("bell", 2, 5), ("pauli", 2, 45)]
)
def test_a_hopeless_job_is_not_sent(protocol, width, shots):
    sampler = Recording()
    with pytest.raises(sre.SREError, match="Take about"):
        sq.MagicExperiment(ghz(width), protocol=protocol).run(sampler, shots=shots)
    assert not sampler.sent


def test_drowned_shots_are_kept_and_spare_the_other_points():
    model, circuit = noise.NoiseModel(), QuantumCircuit(4)
    model.add_all_qubit_quantum_error(noise.depolarizing_error(0.9, 2), ["cz"])
    circuit.h(range(4)), circuit.t(range(4)), circuit.barrier()
    circuit.cz([0, 2, 1], [1, 3, 2])
    with pytest.warns(UserWarning, match=r"points \[2\] NaN"):
        trace = sq.monitor(circuit, at="barrier", sampler=Recording(model), shots=160, twirls=8)
    assert np.isfinite(trace.values).tolist() == [True, True, False]
    assert len(pickle.loads(pickle.dumps(trace)).raw[0]) == len(trace.jobs[0].result()) == 3
    with pytest.raises(sre.SREError, match="may be 0") as caught:
        sq.MagicExperiment(circuit, twirls=8).run(Recording(model), shots=160)
    assert caught.value.raw == (caught.value.jobs[0].result(),)


def test_a_backends_limits_are_respected():
    class Small(AerSimulator):
        max_shots, max_circuits = 100, 2

    sampler = BackendSamplerV2(backend=Small(), options={"seed_simulator": None})
    trace = sq.monitor(t_state(1), sampler=sampler, shots=4000, twirls=8)
    assert [len(result) for result in trace.raw] == [2, 1]
    assert trace.raw[0][0].data.magic.num_shots == 100
    assert trace[-1] == pytest.approx(ref.T_MAGIC, abs=0.2)


@protocols
@pytest.mark.parametrize(
    "case", ["sub-circuit", "box", "loop", "before a loop", "before a condition", "save", "stretch"]
)
def test_final_measurements_are_those_of_the_exact_function(protocol, case):
    circuit, readout = t_state(2, 2), QuantumCircuit(2, 2)
    readout.measure([0, 1], [0, 1])
    if case == "sub-circuit":
        circuit.append(readout, [0, 1], [0, 1])
    elif case in ("box", "loop"):
        with circuit.box() if case == "box" else circuit.for_loop(range(1)):
            circuit.measure(0, 0)
    else:
        circuit.measure(0, 0)
    if case == "before a loop":
        with circuit.for_loop(range(3)):
            circuit.h(1)
    if case == "before a condition":
        circuit.x(1), circuit.measure(1, 1)
        with circuit.if_test((circuit.clbits[1], 1)):
            circuit.h(1)
    if case == "save":
        circuit.save_density_matrix()
    experiment = sq.MagicExperiment(circuit, protocol=protocol, twirls=8)
    if case == "stretch":  # which no simulator here can run
        circuit.delay(circuit.add_stretch("s"), 1)
        [first, *_] = sq.MagicExperiment(circuit, protocol=protocol).circuits()
        assert first.num_stretches == first.count_ops()["delay"] == first.num_qubits // 2
        assert first.count_ops()["measure"] == first.num_qubits
    else:
        assert_near(experiment.run(Recording(), shots=4000).entropy, ref.T_MAGIC)


@pytest.mark.parametrize("by_expression", [False, True])
def test_nested_conditions_on_registers(by_expression):
    one, other = ClassicalRegister(1, "one"), ClassicalRegister(2, "other")
    circuit = QuantumCircuit(QuantumRegister(2), one, other)
    circuit.h([0, 1]), circuit.t(0)
    circuit.measure(1, other[1]), circuit.x(1), circuit.measure(1, one[0])
    outer, inner = (other, 2), (one, 0)
    if by_expression:
        outer, inner = expr.equal(other, 2), expr.logic_not(one[0])
    with circuit.if_test(outer), circuit.if_test(inner):
        circuit.x(1)
    result = sq.MagicExperiment(circuit, twirls=8).run(Recording(), shots=4000)
    assert_near(result.entropy, ref.T_MAGIC)
    assert_near(result.purity, 1)


def test_each_copy_has_its_own_variables():
    """Aer cannot run these beside other bits."""
    circuit = t_state(2, 1)
    circuit.measure(1, 0)
    with circuit.if_test(circuit.add_var("v", expr.lift(circuit.clbits[0]))):
        circuit.x(1)
    [both] = sq.MagicExperiment(circuit).circuits()
    stores, conditions = (
        [item.operation for item in both.data if item.name == name] for name in ("store", "if_else")
    )
    assert [each.lvalue for each in stores] == [each.condition for each in conditions]
    assert [each.rvalue.var for each in stores] == both.clbits[:2]
    assert [each.name for each in both.iter_declared_vars()] == ["v_0", "v_1"]


def coin():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0), circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(0)
    return circuit


def test_aers_seeds_for_dynamic_circuits_are_avoided_or_warned_of():
    experiment = sq.MagicExperiment(coin(), protocol="pauli", twirls=0)
    [[pub]] = experiment.run(Recording(), shots=18_000).raw
    assert pub.data.magic.num_shots <= 2113
    with pytest.warns(UserWarning, match="at most 2113 shots"):
        experiment.analyze(SamplerV2(seed=0).run(experiment.circuits(), shots=6000).result())


def test_an_entangled_reset_is_refused_for_the_statevector_sampler():
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.cry(np.pi / 2, 0, 1), circuit.reset(0)
    with pytest.raises(sre.SREError, match="Use Aer's"):
        sq.MagicExperiment(circuit).run(StatevectorSampler(seed=4))
    assert_near(sq.MagicExperiment(circuit, twirls=8).run(Recording(), shots=8000).purity, 0.75)


def test_keys_that_hold_the_circuits_own_bits():
    experiment = sq.MagicExperiment(coin())
    raw = AerSimulator(seed_simulator=1).run(experiment.circuits(), shots=2000).result()
    [counts] = [each["data"]["counts"] for each in raw.to_dict()["results"]]
    expected = experiment.analyze(raw.get_counts())
    for spelling in (str, lambda key: int(key, 16), lambda key: f"{int(key, 16):04b}"):
        assert experiment.analyze({spelling(key): n for key, n in counts.items()}) == expected
    with pytest.warns(UserWarning, match="integer keys"):
        assert experiment.analyze({0: 1000, 1: 1000}).purity.value == 1


def test_a_device_too_small_for_two_copies():
    circuit, backend = QuantumCircuit(3), GenericBackendV2(5, seed=0)
    manager = generate_preset_pass_manager(1, backend)
    with pytest.raises(sre.SREError, match=r'two copies.*"pauli"'):
        sq.MagicExperiment(circuit).run(StatevectorSampler(), pass_manager=manager)
    with pytest.raises(sre.SREError, match="6 qubits, and the device 5"):
        sq.monitor(QuantumCircuit(6), sampler=BackendSamplerV2(backend=backend))


def test_boxes_and_loops_are_opened_for_a_sampler():
    circuit = QuantumCircuit(1)
    with circuit.box():
        circuit.h(0)
        with circuit.for_loop(range(3)):
            circuit.t(0)
    found = sq.MagicExperiment(circuit).run(StatevectorSampler(seed=0), shots=20_000).entropy
    assert abs(found.value - ref.T_MAGIC) < MOST_ERRORS * found.stderr < 0.2


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*same random numbers")
def test_a_generic_backend_runs_on_aer_and_gets_few_shots_a_circuit():
    backend = GenericBackendV2(2, seed=1)
    result = sq.MagicExperiment(QuantumCircuit(1), twirls=16).run(
        BackendSamplerV2(backend=backend, options={"seed_simulator": 1}),
        shots=80_000,
        pass_manager=generate_preset_pass_manager(1, backend),
    )
    assert result.raw[0][0].data.magic.num_shots <= 2113
