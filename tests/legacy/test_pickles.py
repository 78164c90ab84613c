"""What earlier releases stored, and the paths that they named."""

import importlib
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager

import sre_plugins as sre

from .. import reference as ref
from ..conftest import ROOT


@pytest.mark.parametrize(
    "path",
    [
        "adapters.Source",
        "trace.MagicTrace",
        "estimate.Estimate",
        "errors.SREError",
        "qiskit._errors.QiskitSREError",
    ],
)
def test_paths_that_programs_and_pickles_hold(path):
    module, _, name = f"sre_plugins.{path}".rpartition(".")
    assert getattr(importlib.import_module(module), name).__name__ == name


def test_released_pickles_open():
    """These files must never be made again."""
    trace, estimate = (
        pickle.loads((ROOT / "tests" / "data" / f"{name}.pickle").read_bytes())
        for name in ("trace", "estimate")
    )
    assert (trace.name, trace.outcomes) == (None, [])
    assert estimate == sre.Estimate(1.25, 0.01, 512)
    assert (trace.alpha, trace.num_qubits, list(trace.steps)) == ((1, 2), 2, [0, 0.5, 1, 1.5])
    np.testing.assert_allclose(trace[-1], [1, 2 * np.log2(4 / 3)])
    assert len(sre.MagicTrace.mean([trace, trace]).plot().lines) == 4
    assert b"sre_plugins.trace" in pickle.dumps(trace)
    assert b"sre_plugins.estimate" in pickle.dumps(estimate)


def test_released_pickles_of_a_chain_and_a_witness_open():
    """These files must never be made again."""
    chain, witness = (
        pickle.loads((ROOT / "tests" / "data" / f"{name}.pickle").read_bytes())
        for name in ("mps", "witness_trace")
    )
    assert sre.stabilizer_renyi_entropy(chain) == pytest.approx(np.log2(30**3 / (7 * 30 - 6)))
    assert witness.is_witness and not witness.is_pure
    np.testing.assert_allclose(witness.values, [0, 0, np.log2(4 / 3), -2], atol=1e-12)
    assert witness.plot().get_ylabel() == "$W_{2}$ (bits)"


@pytest.mark.parametrize("release", ["1779cce", "be5f2e2", "bb4c5a2", "da69bc3"])
def test_released_pickles_of_every_public_class_open(release):
    """These files must never be made again. Each holds a dict of pickles."""
    saved = pickle.loads((ROOT / "tests" / "data" / f"public_{release}.pickle").read_bytes())
    opened = {name: pickle.loads(pickle.dumps(pickle.loads(data))) for name, data in saved.items()}
    callback = opened["callback"]  # of the orders 1 and 2 of qubit 0, in nats and single precision
    expected = np.log([2**0.5, 4 / 3])
    np.testing.assert_allclose(callback.trace.values, [expected, [0, 0]], atol=1e-5)
    np.testing.assert_allclose(callback(np.kron(ref.T_STATE, [1, 0])), expected, atol=1e-5)
    assert len(callback.trace) == 3
    if release != "1779cce":  # which kept no labels
        assert opened["estimating callback"].trace.labels == ["a", "b"]
    circuit = QuantumCircuit(2)
    circuit.ry(np.pi / 4, 1)
    manager = PassManager([opened["pass"]])  # of the order 3 of qubit 1, in base 4
    manager.run(circuit)
    value = manager.property_set["stabilizer_renyi_entropy"]
    assert value == pytest.approx(ref.entropy(ref.T_STATE, 3) / 2)
    assert isinstance(opened["qiskit error"], sre.SREError) and str(opened["error"])
