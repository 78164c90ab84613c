"""What users hold from earlier releases still works, though circuits now take other routes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import sre_plugins as sre
from sre_plugins import qiskit as sq

from ..conftest import ROOT
from ..core.sums.test_checkpoint import rows_done
from . import everyday, released

DATA = ROOT / "tests" / "data"


@pytest.mark.parametrize("name", ["qiskit", "tensorcircuit", "wide"])
def test_version_1_checkpoints_of_circuits_resume(name, tmp_path):
    """These files must never be made again."""
    circuit = getattr(released, f"{name}_circuit")()
    path = tmp_path / "run.json"
    shutil.copy(DATA / f"checkpoint_v1_{name}.json", path)
    before, states = rows_done(path), json.loads(path.read_text())["states"]
    expected = pytest.approx(
        sre.stabilizer_renyi_entropy(circuit), abs=1e-5 if name == "tensorcircuit" else 1e-11
    )
    for _ in range(2):
        assert sre.stabilizer_renyi_entropy(circuit, checkpoint=path) == expected
    assert rows_done(path) > before > 0
    assert json.loads(path.read_text())["states"] == states
    circuit.t(0)
    with pytest.raises(sre.SREError, match="another state"):
        sre.stabilizer_renyi_entropy(circuit, checkpoint=path)


@pytest.mark.parametrize("width", [7, 60])
def test_seeds_keep_their_trajectories(width):
    circuit = released.monitored_circuit(width)
    circuit.data.pop()  # the stored values lack the last measurement, which this barrier asks for
    for seed, values in enumerate(json.loads((DATA / "trajectories.json").read_text())):
        trace = sq.monitor(circuit, seed=seed, at="barrier", final_measurements=False)
        np.testing.assert_allclose(trace.values, values, atol=1e-8)


def test_a_checkpoint_of_a_subsystem_that_now_runs_in_the_frame(tmp_path):
    """This file must never be made again."""
    circuit, kept, path = released.subsystem_circuit(), range(2, 16), tmp_path / "run.json"
    shutil.copy(DATA / "checkpoint_v1_subsystem.json", path)
    expected = pytest.approx(sre.stabilizer_renyi_entropy(circuit, qubits=kept))
    for file in (path, tmp_path / "new.json", tmp_path / "new.json"):
        assert sre.stabilizer_renyi_entropy(circuit, qubits=kept, checkpoint=file) == expected
    circuit.t(3)
    with pytest.raises(sre.SREError, match="another state"):
        sre.stabilizer_renyi_entropy(circuit, qubits=kept, checkpoint=path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "circuit", "kept"),
    [
        ("chain", released.chain_circuit(), None),
        ("chain_subsystem", released.chain_circuit(), [7, 3, 30, 31]),
        ("frame_subsystem", released.wide_circuit(), [9, 2, 5, 30]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_checkpoints_of_chains_and_of_small_subsystems(name, circuit, kept, tmp_path):
    """These files must never be made again."""
    path = shutil.copy(DATA / f"checkpoint_v1_{name}.json", tmp_path)
    expected = pytest.approx(sre.stabilizer_renyi_entropy(circuit, qubits=kept))
    assert sre.stabilizer_renyi_entropy(circuit, qubits=kept, checkpoint=path) == expected


def assert_resumes(release, name, state, options, tmp_path):
    path = Path(shutil.copy(DATA / f"checkpoint_{release}_{name}.json", tmp_path))
    states = json.loads(path.read_text())["states"]
    expected = json.loads((DATA / f"checkpoint_{release}_values.json").read_text())[name]
    value = sre.stabilizer_renyi_entropy(state, checkpoint=path, **options)
    assert value == pytest.approx(expected, abs=1e-10)
    assert json.loads(path.read_text())["states"] == states


@pytest.mark.slow
@pytest.mark.parametrize("name", released.version_2_runs())
@pytest.mark.filterwarnings("ignore:max_bond or cutoff truncated")
def test_version_2_checkpoints_of_every_method_resume(name, tmp_path):
    """These files must never be made again."""
    assert_resumes("v2", name, *released.version_2_runs()[name], tmp_path)


@pytest.mark.slow
def test_a_checkpoint_holds_its_methods_and_they_stand(tmp_path):
    circuit, path = everyday.ansatz(16, 1, "pairwise"), tmp_path / "run.json"
    value = sre.stabilizer_renyi_entropy(circuit, checkpoint=path, method="statevector")
    saved = json.loads(path.read_text())
    assert (saved["version"], saved["methods"]) == (3, {"0": "vector"})
    assert sre.explain(circuit).methods != ("statevector",)
    assert sre.stabilizer_renyi_entropy(circuit, checkpoint=path) == value
    assert json.loads(path.read_text()) == saved


@pytest.mark.parametrize("name", released.version_3_runs())
@pytest.mark.filterwarnings("ignore:max_bond or cutoff truncated")
def test_checkpoints_of_noisy_routed_and_sparse_inputs_resume(name, tmp_path):
    """These files must never be made again."""
    assert_resumes("da69bc3", name, *released.version_3_runs()[name], tmp_path)
