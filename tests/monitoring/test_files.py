import dataclasses
import json
import math
import os
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_aer.primitives import SamplerV2

import sre_plugins as sre
from sre_plugins import MagicTrace
from sre_plugins import qiskit as sq

from ..conftest import ROOT

FULL = MagicTrace(
    [[0.1, 1 / 3], [math.nan, -2]],
    steps=[0.0, 2.0],
    labels=["ψ₀", 'a "b"'],
    stderr=[[0, 1e-300], [math.inf, 0.5]],
    num_qubits=3,
    alpha=(1.0, 2.0),
    base=math.e,
    is_pure=False,
)

PROFILE = MagicTrace(
    np.arange(12.0).reshape(2, 3, 2),
    stderr=np.ones((2, 3, 2)),
    name="witness",
    outcomes=[(1, 4, 0)],
)


def assert_same(first, second):
    for field in dataclasses.fields(MagicTrace):
        np.testing.assert_array_equal(getattr(first, field.name), getattr(second, field.name))
    assert repr(first) == repr(second) and first.steps.dtype == second.steps.dtype


@pytest.mark.parametrize("trace", [FULL, MagicTrace([0, -1], is_witness=True), MagicTrace([])])
def test_a_trace_comes_back_whole(trace, tmp_path):
    path = tmp_path / "trace.json"
    trace.save(path)
    assert_same(MagicTrace.load(str(path)), trace)
    document = json.loads(path.read_text(), parse_constant=pytest.fail)
    assert (document["sre_plugins"], document["quantity"]) == (sre.__version__, trace.quantity)
    # As jq or an editor on Windows would save it again.
    text = json.dumps(document, indent=2, sort_keys=True, ensure_ascii=False).replace(".0,", ",")
    path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert_same(MagicTrace.load(path), trace)


def t_circuit(width):
    circuit = QuantumCircuit(width, 1)
    circuit.h(range(width))
    circuit.t(range(width))
    return circuit


@pytest.mark.parametrize(
    ("sampler", "protocol", "width"),
    [(StatevectorSampler(seed=0), "pauli", 1), (SamplerV2(seed=0), "bell", 5)],
)
def test_a_device_s_shots_come_back(sampler, protocol, width, tmp_path):
    circuit, options = t_circuit(width), {"protocol": protocol, "twirls": 8}
    trace = sq.monitor(circuit, at="barrier", sampler=sampler, shots=4800, seed=5, **options)
    trace.save(path := tmp_path / "trace.json")
    [before], [after] = trace.raw, MagicTrace.load(path).raw
    assert [dict(pub.data) for pub in after] == [dict(pub.data) for pub in before]
    # The seed of the twirls comes from the metadata.
    assert sq.MagicExperiment(circuit, **options).analyze(after[-1]).entropy.value == trace[-1]
    path.write_text(path.read_text().replace('"bytes": "', '"bytes": "AAAA'))
    with pytest.raises(sre.SREError, match="checksum"):
        MagicTrace.load(path)


def test_the_released_format_with_shots_opens(monkeypatch):
    """This file must never be made again."""
    path = ROOT / "tests" / "data" / "trace_v1_shots.json"
    trace = MagicTrace.load(path)
    assert sq.MagicExperiment(t_circuit(1)).analyze(trace.raw[0][-1]).entropy.value == trace[-1]
    monkeypatch.setitem(sys.modules, "sre_plugins.adapters.qiskit.devices.saved_shots", None)
    with pytest.warns(UserWarning, match="install Qiskit"):
        assert MagicTrace.load(path).values.tolist() == trace.values.tolist()


def test_the_released_format_opens():
    """This file must never be made again."""
    assert_same(MagicTrace.load(ROOT / "tests" / "data" / "trace_v1.json"), FULL)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda text: text[:200], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace("0.333", "0.334"), "checksum"),
        (lambda text: text.replace('"entropy"', '"witness"'), "checksum"),
        (lambda text: text.replace('"labels"', '"names"'), "missing or malformed"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "newer.*Upgrade"),
        (lambda text: "[1, 2]", "not a trace"),
    ],
)
def test_a_bad_file(change, cause, tmp_path):
    FULL.save(path := tmp_path / "trace.json")
    path.write_text(change(path.read_text()))
    with pytest.raises(sre.SREError, match=cause):
        MagicTrace.load(path)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    FULL.save(path := tmp_path / "trace.json")

    def disk_is_full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_is_full)
    with pytest.raises(sre.SREError, match="No space"):
        MagicTrace([1]).save(path)
    with pytest.raises(sre.SREError, match="real step"):
        MagicTrace([1], steps=[1j]).save(path)
    with pytest.raises(sre.SREError, match="sampler's results"):
        MagicTrace([1], raw=({"0": 3},)).save(path)
    assert_same(MagicTrace.load(path), FULL)
    assert list(tmp_path.iterdir()) == [path]
    for missing in tmp_path / "other.json", 3:
        with pytest.raises(sre.SREError, match="path"):
            MagicTrace.load(missing)


@pytest.mark.parametrize(
    "change",
    [
        {"stderr": [0.1]},
        {"values": [0.0]},
        {"values": ["a", "b"]},
        {"values": [1j, 0]},
        {"steps": [[0], [1]]},
        {"alpha": "two"},
        {"alpha": (1, 2, 3)},
        {"base": None},
    ],
    ids=str,
)
def test_a_trace_that_would_not_load_is_not_saved(change, tmp_path):
    trace = MagicTrace([0, 1], stderr=[0.1, 0.1])
    trace.save(path := tmp_path / "trace.json")
    vars(trace).update(change)
    with pytest.raises(sre.SREError):
        trace.save(path)
    assert MagicTrace.load(path).values.tolist() == [0, 1]


@pytest.mark.skipif(os.name != "posix", reason="needs file modes and named pipes")
@pytest.mark.parametrize(
    "write",
    [FULL.save, lambda path: sre.stabilizer_renyi_entropy([0.6, 0.8], checkpoint=path)],
    ids=["trace", "checkpoint"],
)
def test_a_file_keeps_its_permissions_and_a_pipe_is_refused(write, tmp_path):
    write(path := tmp_path / "file.json")
    path.chmod(0o640)
    write(path)
    assert path.stat().st_mode & 0o777 == 0o640
    os.mkfifo(pipe := tmp_path / "pipe")
    for function in write, MagicTrace.load:
        with pytest.raises(sre.SREError, match="regular"):
            function(pipe)


def test_arrays_names_and_outcomes_come_back_from_today_and_from_the_stored_version_2(tmp_path):
    """The stored file must never be made again."""
    PROFILE.save(tmp_path / "trace.json")
    for path in tmp_path / "trace.json", ROOT / "tests" / "data" / "trace_v2.json":
        assert_same(loaded := MagicTrace.load(path), PROFILE)
        assert loaded.outcomes == [(1, 4, 0)] and not loaded.is_witness
