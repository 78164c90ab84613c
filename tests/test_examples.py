"""The tutorials, the paper's scripts and the quickstart run."""

import runpy
import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest
import scipy.linalg
from qiskit.quantum_info import SparsePauliOp

from . import reference as ref
from .conftest import ROOT

EXAMPLES = ROOT / "examples"
# Fewer points and sites, for the tutorials that would otherwise take minutes.
SHORTER = {
    "qiskit_8_measurements": {"0.25, 0.3], 16": "0.25, 0.3], 2"},
    "tensorcircuit_3_long_chains": {
        "N = 64": "N = 24",
        "range(7)": "range(5)",
        "0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.25, 1.5, ": "",
    },
    "qiskit_3_noise": {
        "layers=150": "layers=40",
        "brickwork(50,": "brickwork(28,",
    },
    "qiskit_7_large_states": {"from_heavy_hex(7)": "from_heavy_hex(5)"},
    "tensorcircuit_4_free_fermions": {"FGS = 100,": "FGS = 30,"},
}


def run(script, *arguments):
    return subprocess.check_output([sys.executable, EXAMPLES / script, *arguments], text=True)


@pytest.mark.slow
def test_quickstart():
    output = run("quickstart.py")
    assert "M2 = 10.00" in output
    assert output.splitlines()[-1].split()[:2] == ["20", "cnot"]


@pytest.mark.slow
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


@pytest.mark.parametrize(("n", "boundary"), [(6, "open"), (9, "periodic")])
def test_the_quench_evolves_by_the_exponential(n, boundary):
    chain = runpy.run_path(EXAMPLES / "paper" / "ising_chain.py")
    terms = [(field, [k], -1.5) for field in "XZ" for k in range(n)]
    terms += [("ZZ", [k, (k + 1) % n], -1) for k in range(n - (boundary == "open"))]
    dense, times = SparsePauliOp.from_sparse_list(terms, n).to_matrix(), [0, 0.5, 300]
    starts = np.transpose([ref.haar(n, seed) for seed in range(3)])
    expected = [scipy.linalg.expm(-1j * time * dense) @ starts for time in times]
    for method in ("by_diagonalising", "by_chebyshev_series"):
        found = chain[method](chain["hamiltonian"](n, boundary), starts, times)
        for ours, truth in zip(found, expected, strict=True):
            phase = np.exp(1j * np.angle(np.vdot(truth, ours)))
            np.testing.assert_allclose(ours, phase * truth, atol=1e-5)


def ends_in_a_plot(notebook):
    *_, last = (cell for cell in notebook.cells if cell.cell_type == "code")
    return any("image/png" in output.get("data", {}) for output in last.outputs)


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_tutorials(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    assert ends_in_a_plot(notebook), "commit it with its outputs"
    for long, short in SHORTER.get(path.stem, {}).items():
        [cell] = [
            cell for cell in notebook.cells if cell.cell_type == "code" and long in cell.source
        ]
        cell.source = cell.source.replace(long, short)
    assert ends_in_a_plot(nbclient.execute(notebook, kernel_name="python3", timeout=600))
