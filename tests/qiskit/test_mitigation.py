"""M_2 with white noise undone, from shots of states that have just that noise."""

import dataclasses
import pickle

import numpy as np
import pytest
import tensorcircuit as tc
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import DensityMatrix
from qiskit_aer.noise import depolarizing_error

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from ..noise import ansatz
from ..statistics import MOST_ERRORS, assert_calibrated

pytestmark = pytest.mark.filterwarnings("ignore:These shots are not twirled")


def with_white_noise(circuit, rate):
    noisy = circuit.copy()
    noisy.append(depolarizing_error(rate, circuit.num_qubits), circuit.qubits)
    return noisy


def results(circuit, protocol, shots, count, **options):
    experiment = sq.MagicExperiment(circuit, protocol=protocol, **options)
    bare = [each.remove_final_measurements(inplace=False) for each in experiment.circuits()]
    chances = [DensityMatrix(each).probabilities().clip(0) for each in bare]
    for rng in map(np.random.default_rng, range(count)):
        counts = [rng.multinomial(shots // len(bare), own / own.sum()) for own in chances]
        yield experiment.analyze([dict(enumerate(own)) for own in counts])


@pytest.mark.parametrize("protocol", ["bell", "pauli"])
@pytest.mark.parametrize("rate", [0, 0.1, 0.4])
def test_error_bars_cover_the_noiseless_value(protocol, rate):
    circuit = ansatz(2, 1)
    truth = sre.stabilizer_renyi_entropy(circuit)
    found = [
        each.mitigated for each in results(with_white_noise(circuit, rate), protocol, 20_000, 100)
    ]
    assert_calibrated([(each.value - truth) / each.stderr for each in found], least_scatter=0.7)


@pytest.mark.parametrize("protocol", ["bell", "pauli"])
def test_a_result_that_was_stored_without_its_size(protocol):
    experiment = sq.MagicExperiment(ansatz(2, 1), protocol=protocol)
    result = experiment.run(StatevectorSampler(seed=0), shots=5000)
    stored = pickle.loads(pickle.dumps(result))
    for name in "num_qubits", "base", "is_subsystem":
        del vars(stored)[name]
    with pytest.warns(UserWarning, match="may be a subsystem"):
        assert stored.mitigated.value == pytest.approx(result.mitigated.value)
    with pytest.raises(sre.SREError, match=r"replace\(result, num_qubits"):
        _ = dataclasses.replace(stored, raw=()).mitigated


def test_another_base_shows_in_the_stored_numbers():
    [result] = results(with_white_noise(ansatz(2, 1), 0.2), "bell", 10_000, 1, base=10)
    assert dataclasses.replace(result, base=None).mitigated.value == pytest.approx(
        result.mitigated.value
    )


def test_a_subsystem_warns_and_mere_noise_is_refused():
    result = sq.MagicExperiment(ansatz(2, 1), qargs=[0]).run(StatevectorSampler(seed=0), shots=5000)
    with pytest.warns(UserWarning, match="these are a subsystem"):
        _ = result.mitigated
    [result] = results(with_white_noise(QuantumCircuit(2), 1), "pauli", 10_000, 1)
    with pytest.raises(sre.SREError, match="cannot be told from white noise"):
        _ = result.mitigated


def test_in_tensorcircuit():
    circuit = tc.DMCircuit(1)
    circuit.h(0), circuit.t(0), circuit.depolarizing(0, px=0.05, py=0.05, pz=0.05)
    experiment, rng = st.MagicExperiment(circuit), np.random.default_rng(0)
    chances = np.diag(experiment.circuits()[0].densitymatrix()).real.astype(float).clip(0)
    found = experiment.analyze(dict(enumerate(rng.multinomial(10**5, chances / chances.sum()))))
    assert abs(found.mitigated.value - np.log2(4 / 3)) < MOST_ERRORS * found.mitigated.stderr
    assert found.mitigated.stderr < 0.02
