"""What a type checker and `help` tell a user."""

import inspect

import pytest

import sre_plugins as sre
from sre_plugins import qiskit as sq
from sre_plugins import tensorcircuit as st

from .conftest import ROOT

SCRIPT = """
import sre_plugins as sre
from sre_plugins import qiskit as sq, tensorcircuit as st

one: float = sre.stabilizer_renyi_entropy([1, 0], cutoff=1e-8)
sre.stabilizer_renyi_entropy([[1, 0]], batch=True).shape
sre.stabilizer_renyi_entropy([1, 0], [1, 2]).shape
sq.stabilizer_renyi_entropy(None, parameter_values=[[0.1]]).shape
sre.magic_witness([[1, 0]], batch=True).shape
sre.explain([1, 0], target_error=0.1).seconds + 1
sre.stabilizer_renyi_entropy([1, 0], cutof=1e-8)  # wrong
sre.stabilizer_renyi_entropy([1, 0]).shape  # wrong
sre.explain([1, 0], threads="2")  # wrong
sq.monitor(None, checkpoint="run.json")  # wrong
st.SRECallback(qbits=[0])  # wrong
"""


@pytest.mark.slow
def test_mypy_finds_just_the_wrong_lines(monkeypatch, tmp_path):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(ROOT)
    path = tmp_path / "script.py"
    path.write_text(SCRIPT)
    report, _, _ = api.run([str(path), "--follow-imports=silent"])
    found = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    assert found == {k for k, line in enumerate(SCRIPT.splitlines(), 1) if "wrong" in line}, report


@pytest.mark.parametrize(
    "function", [sq.monitor, st.monitor, st.SRECallback, sre.magic_witness, sre.explain]
)
def test_help_lists_no_option_that_is_always_refused(function):
    options = inspect.signature(function).parameters
    assert "cutoff" in options and "checkpoint" not in options
