"""Imports point one way, and each decision has one home."""

import ast
import graphlib
import importlib
import importlib.util
from pathlib import Path

import sre_plugins as sre

PACKAGE = Path(sre.__file__).parent
SOURCES = sorted(PACKAGE.rglob("*.py"))
# From the top down. A module may import from its own layer and from later ones.
LAYERS = [
    *("qiskit", "tensorcircuit", "__init__", "trace", "monitoring", "measures", "estimate"),
    *("strings", "legacy", "calls", "adapters", "circuits", "states", "gates"),
    *("core.operators", "core.fidelity", "core.strings"),
    *("core.gaussian", "core.qudits", "core.shots", "core.robustness", "core.sparse", "core.mps"),
    *("core.sums", "core.reduction", "core.running", "core.kernel", "core"),
    *("errors", "version"),
]
FRAMEWORKS = {"qiskit", "qiskit_aer", "tensorcircuit", "jax", "torch", "tensorflow"}


def name_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts)


def depth(name):
    return next(k for k, layer in enumerate(LAYERS) if f"{name}.".startswith(f"{layer}."))


def imports(path, in_functions=True):
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    body = ast.parse(path.read_text(encoding="utf-8")).body
    tops = [
        top for top in body if in_functions or not isinstance(top, ast.FunctionDef | ast.ClassDef)
    ]
    for node in (node for top in tops for node in ast.walk(top)):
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


def test_no_modules_import_each_other():
    """Only an import inside a function, which loads an adapter when it is needed, may lead back."""
    modules = {name_of(path).removesuffix(".__init__"): path for path in SOURCES}
    graph = {}
    for name, path in modules.items():
        own = (each.partition("sre_plugins.") for each in imports(path, in_functions=False))
        targets = [rest for _, is_ours, rest in own if is_ours]
        found = {each if each in modules else each.rpartition(".")[0] for each in targets}
        graph[name] = found & modules.keys()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(modules)


def importers(target):
    return {name_of(path) for path in SOURCES if f"sre_plugins.{target}" in imports(path)}


def test_one_file_chooses_the_route_and_two_doors_ask_it():
    doors = {"circuits.final_state", "circuits.series"}
    assert importers("circuits.routes.route") == doors
    assert importers("circuits.routes.methods_for") == {"circuits.planner"}
    assert importers("circuits.evolutions.tape.vector_after") <= doors
    assert importers("circuits.sweep.taped_states") <= doors
    for runner in "TapedParts", "Simulation":
        makers = {name_of(path) for path in SOURCES if f" {runner}(" in path.read_text("utf-8")}
        assert makers <= doors | {"legacy.checkpoints"}
