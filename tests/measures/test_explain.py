import tracemalloc

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import real_amplitudes

import sre_plugins as sre

from .. import chains, fermions
from .. import reference as ref
from ..circuits import everyday
from ..core.running.test_executors import CountingPool
from ..noise import ansatz, pair_noise


@pytest.mark.parametrize(
    ("state", "methods"),
    [
        (ref.haar(3), ("statevector",)),
        (sre.MPS(chains.random_chain(30, 2)), ("matrix_product_state",)),
        (sre.GaussianState(fermions.random_state(6, 0)), ("gaussian",)),
        (sre.QuditState([1, 0, 0], 3), ("statevector",)),
        (QuantumCircuit(3), ()),
        (
            everyday.ansatz(24, 2, "pairwise").tensor(everyday.xxz(4, 2)),
            ("statevector", "matrix_product_state"),
        ),
    ],
)
def test_methods(state, methods):
    said = sre.explain(state)
    assert said.methods == methods
    assert said.seconds > 0


def test_nothing_is_measured_and_the_forecast_grows_as_the_work():
    with CountingPool() as pool:
        small, large = (sre.explain(ref.haar(n), executor=pool) for n in (17, 20))
    assert not pool.futures
    assert large.seconds == pytest.approx(64 * small.seconds, rel=0.5)
    assert 16 * 2**20 < large.memory < 10 * 16 * 2**20
    assert sre.explain(ref.haar(20), target_error=0.1).seconds < large.seconds / 10


def test_it_prints_a_table():
    lines = repr(sre.explain(np.kron(ref.haar(2), ref.haar(1)))).splitlines()
    assert lines[:2] == ["method:  statevector", "factors: 1 x 3 qubits, summed exactly"]
    assert lines[2].endswith(" ms") and lines[3].endswith(" kB")


@pytest.mark.parametrize(
    ("state", "options"),
    [
        ([1, 1], {}),
        (ref.haar(14), {"max_qubits": 10}),
        (sre.MPS(chains.random_chain(40, 11)), {}),
        (everyday.xxz(6, 3), {"method": "gaussian"}),
    ],
)
def test_it_raises_the_refusal_of_the_call(state, options):
    with pytest.raises(sre.SREError) as explained:
        sre.explain(state, **options)
    with pytest.raises(sre.SREError) as called:
        sre.stabilizer_renyi_entropy(state, **options)
    assert explained.value.cause == called.value.cause


def test_a_batch_and_a_sweep_cost_as_their_members():
    one, three = sre.explain(ref.haar(14)), sre.explain([ref.haar(14)] * 3, batch=True)
    assert three.seconds == pytest.approx(3 * one.seconds)
    assert (three.memory, three.steps) == (one.memory, 3 * one.steps)
    assert len(sre.explain(np.array([ref.haar(3)] * 500), batch=True).steps) == 500
    for width in 4, 14:
        circuit = real_amplitudes(width, reps=1)
        sets = np.random.default_rng(0).normal(size=(5, circuit.num_parameters))
        few, more = (sre.explain(circuit, parameter_values=sets[:count]) for count in (1, 5))
        assert more.steps == 5 * few.steps
        assert few.seconds < more.seconds


def test_a_seeded_circuit_is_forecast_as_its_monitor():
    circuit = QuantumCircuit(30, 1)
    circuit.ry(0.4, 0)
    circuit.cx(0, range(1, 30))
    assert sre.explain(circuit, seed=0).steps == sre.explain(circuit).steps
    circuit.measure(0, 0)
    circuit.ry(0.4, 0)
    assert (
        len(sre.explain(circuit, seed=0).steps)
        == len(sre.explain(circuit, seed=0, at="gate").steps)
        == 2
    )
    with pytest.raises(sre.SREError, match="seed="):
        sre.explain(circuit)
    with pytest.raises(sre.SREError, match="known gates"):
        sre.explain(ref.haar(2), at="layer")


@pytest.mark.parametrize("width", [12, 15])
def test_a_matrix_that_loses_the_contest_is_neither_made_nor_forecast(width):
    circuit, options = ansatz(width, 1), {"noise_model": pair_noise(0.01)}
    said = sre.explain(circuit, **options)
    tracemalloc.start()
    try:
        sre.stabilizer_renyi_entropy(circuit, **options)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert said.methods == ("matrix_product_state",)
    assert max(said.memory, peak) < 100e6
