"""The tutorials, the paper's scripts and the quickstart run as they are."""

import subprocess
import sys

import nbclient
import nbformat
import pytest

from .conftest import ROOT

EXAMPLES = ROOT / "examples"


def run(script, *arguments):
    return subprocess.check_output([sys.executable, EXAMPLES / script, *arguments], text=True)


def test_quickstart():
    output = run("quickstart.py")
    assert "M2 = 10.00" in output
    assert output.splitlines()[-1].split()[:2] == ["20", "cnot"]


@pytest.mark.parametrize(
    "command",
    [
        ["runtime_and_haar.py"],
        ["ising_quench.py"],
        ["ising_quench.py", "--boundary=periodic"],
        ["brickwork.py"],
    ],
    ids=" ".join,
)
def test_paper_scripts(command, tmp_path):
    figure = tmp_path / "figure.png"
    assert "N = 8" in run(f"paper/{command[0]}", *command[1:], "--quick", "--output", figure)
    assert figure.read_bytes().startswith(b"\x89PNG")


def ends_in_a_plot(notebook):
    return any("image/png" in output.get("data", {}) for output in notebook.cells[-1].outputs)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_tutorials(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    assert ends_in_a_plot(notebook), "commit it with its outputs"
    assert ends_in_a_plot(nbclient.execute(notebook, kernel_name="python3", timeout=600))
