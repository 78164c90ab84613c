"""Experiments on TensorCircuit's circuits."""

import numpy as np
import pytest
import tensorcircuit as tc

import sre_plugins as sre
from sre_plugins import tensorcircuit as st

from .. import shots
from ..statistics import MOST_ERRORS
from .conftest import ANGLES, ansatz


@pytest.mark.parametrize("protocol", ["bell", "pauli"])
@pytest.mark.parametrize("kind", [tc.Circuit, tc.DMCircuit])
@pytest.mark.parametrize("format", ["count_dict_bin", "count_dict_int"])
def test_its_own_circuits_and_bit_order(protocol, kind, format):
    circuit, rng = ansatz(ANGLES, kind), np.random.default_rng(0)
    if circuit.is_dm:
        circuit.depolarizing(0, px=0.1, py=0.05, pz=0)
    before, experiment = (
        len(circuit.to_qir()),
        st.MagicExperiment(circuit, protocol=protocol, qubits=[0, 1]),
    )
    counts = [
        own.sample(20_000, allow_state=True, format=format, status=rng.random(20_000))
        for own in experiment.circuits()
    ]
    spectrum = sre.pauli_spectrum(circuit, qubits=[0, 1])
    assert abs(shots.misses(experiment.analyze(counts), spectrum)).max() < MOST_ERRORS
    assert len(circuit.to_qir()) == before


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (tc.Circuit(1, inputs=np.array([0.6, 0.8])), "with inputs"),
        (tc.MPSCircuit(2), "needs a Circuit"),
    ],
)
def test_what_no_device_can_run(circuit, message):
    with pytest.raises(sre.SREError, match=message):
        st.MagicExperiment(circuit)
