"""Every evolution against the others, through method=."""

import numpy as np
import pytest
import tensorcircuit as tc
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import Kraus
from qiskit.transpiler import PassManager

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st
from sre_plugins.circuits.methods import Contender

from .. import reference as ref
from .strategies import circuits, doped, free_circuits

METHODS = ["statevector", "clifford_frame", "matrix_product_state"]
pytestmark = pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")


def everything(state, **options):
    return np.hstack(
        [
            sre.stabilizer_renyi_entropy(state, [1, 2, 3], **options),
            sre.stabilizer_renyi_entropy(state, qubits=[2, 0], **options),
            sre.magic_witness(state, qubits=[1, 2], **options),
            sre.mutual_magic(state, [0], [2], **options),
            sre.nonlocal_magic(state, [0, 2], **options),
            sre.pauli_spectrum(state, qubits=[2, 1], **options).ravel(),
            sre.stabilizer_nullity(state, **options),
        ]
    )


@settings(max_examples=40)
@given(circuits())
def test_every_measure_by_every_method(circuit):
    expected = everything(sre.to_numpy(circuit))
    for method in METHODS:
        np.testing.assert_allclose(everything(circuit, method=method), expected, atol=1e-9)


@pytest.mark.slow
@settings(max_examples=30)
@given(circuits(dynamic=True))
def test_trajectories_by_every_method(circuit):
    for options in ({"at": "gate"}, {"at": "layer", "qargs": [2, 0]}):
        first, *others = (sq.monitor(circuit, seed=3, method=m, **options) for m in METHODS)
        for trace in others:
            np.testing.assert_allclose(trace.values, first.values, atol=1e-9)


@pytest.mark.slow
@settings(max_examples=25)
@given(free_circuits())
def test_free_circuits_by_the_gaussian_method_too(circuit):
    expected = everything(sre.to_numpy(circuit))
    for method in [*METHODS, "gaussian"]:
        np.testing.assert_allclose(everything(circuit, method=method), expected, atol=1e-9)
    np.testing.assert_allclose(
        sq.monitor(circuit, method="gaussian"), sq.monitor(circuit), atol=1e-9
    )


@pytest.mark.parametrize("method", [*METHODS, "gaussian"])
def test_every_entry_point_obeys(monkeypatch, method):
    started, evolved = set(), Contender.evolved

    def watched(contender, history):
        started.add(contender.method.name)
        return evolved(contender, history)

    monkeypatch.setattr(Contender, "evolved", watched)
    ours, theirs = QuantumCircuit(2), tc.Circuit(2)
    for circuit in (ours, theirs):
        circuit.h(0), circuit.t(0), circuit.cx(0, 1)

    def by_pass():
        manager = PassManager([sq.MagicAnalysis(method=method)])
        manager.run(ours)
        return manager.property_set["stabilizer_renyi_entropy"]

    for call in (
        by_pass,
        lambda: sq.stabilizer_renyi_entropy(ours, method=method),
        lambda: sq.monitor(ours, method=method)[-1],
        lambda: st.stabilizer_renyi_entropy(theirs, method=method),
        lambda: st.monitor(theirs, method=method)[-1],
        lambda: st.SRECallback(method=method)(theirs),
        lambda: sre.estimate_stabilizer_renyi_entropy(ours, method=method).value,
    ):
        started.clear()
        assert call() == pytest.approx(ref.T_MAGIC, abs=1e-5)
        assert started == {method} or (method == "statevector" and not started)  # on a tape


def noisy():
    circuit = QuantumCircuit(1)
    circuit.append(Kraus([np.sqrt(0.5) * np.eye(2), np.sqrt(0.5) * np.diag([1, -1])]), [0])
    return circuit


@pytest.mark.parametrize(
    ("circuit", "method", "reason"),
    [
        (noisy(), "clifford_frame", "makes the state mixed.*[Ll]eave method out"),
        (doped(60, 3, 3), "statevector", "state vector of 60 qubits needs"),
        (doped(40, 60, 2), "clifford_frame", "needs a block of"),
        (noisy(), "density", 'must be one of "automatic"'),
    ],
)
def test_a_method_that_cannot_serve_says_why(circuit, method, reason):
    with pytest.raises(sre.SREError, match=reason):
        sre.stabilizer_renyi_entropy(circuit, method=method)
