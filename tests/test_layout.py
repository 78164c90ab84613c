"""Imports point one way, and released paths keep working."""

import ast
import importlib
import importlib.util
import pickle
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager

import sre_plugins as sre

from . import reference as ref
from .conftest import ROOT

PACKAGE = Path(sre.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))
# From the top down. A module may import from its own layer and from later ones.
LAYERS = [
    *("qiskit", "tensorcircuit", "__init__", "trace", "monitoring", "measures", "estimate"),
    *("legacy", "calls", "adapters", "circuits", "states", "gates"),
    *("core.gaussian", "core.qudits", "core.shots", "core.robustness", "core.sparse", "core.mps"),
    *("core.sums", "core.reduction", "core.running", "core.kernel", "core"),
    *("errors", "version"),
]
FRAMEWORKS = {"qiskit", "qiskit_aer", "tensorcircuit", "jax", "torch", "tensorflow"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def depth(name):
    return next(k for k, layer in enumerate(LAYERS) if f"{name}.".startswith(f"{layer}."))


def imports(path):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


JIT = "sre_plugins.core.kernel.compiler.jit.kernel"
WITH_KERNELS = [path for path in SOURCES if JIT in imports(path)]


def test_imports_point_down():
    upward = [
        (name_of(path), target)
        for path in SOURCES
        for target in imports(path)
        if target.startswith("sre_plugins.")
        and depth(target.removeprefix("sre_plugins.")) < depth(name_of(path))
    ]
    assert upward == []


def test_only_adapters_and_native_packages_know_a_framework():
    knowing = {
        name_of(path).partition(".")[0]
        for path in SOURCES
        if any(target.partition(".")[0] in FRAMEWORKS for target in imports(path))
    }
    assert knowing == {"adapters", "qiskit", "tensorcircuit"}


def test_whatever_a_kernel_can_inline_is_covered_by_the_cache_key():
    """The key holds a digest of core/kernel/, and Numba adds the kernel's own file."""
    modules = [importlib.import_module(f"sre_plugins.{name_of(path)}") for path in WITH_KERNELS]
    helpers = [
        (module.__name__, value.py_func.__module__)
        for module in modules
        for value in vars(module).values()
        if getattr(value, "targetoptions", {}).get("no_cpython_wrapper")
    ]
    assert helpers
    assert [pair for pair in helpers if pair[1] != pair[0] and ".core.kernel." not in pair[1]] == []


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
