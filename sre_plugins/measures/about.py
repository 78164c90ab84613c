"""What a bug report needs."""

import contextlib
import importlib.metadata
import platform

import numba

from ..core.kernel.compiler.cpu import HAS_FMA, REGISTER_BYTES
from ..core.running.threads import thread_count
from ..version import __version__

_PACKAGES = (
    *("numpy", "scipy", "numba", "qiskit", "qiskit-aer", "tensorcircuit-ng", "stim", "jax"),
    *("torch", "tensorflow", "tensorflow-cpu", "quimb", "physics-tenpy", "distributed"),
)


def about() -> None:
    """Print the versions, the instruction set and the threads, for a bug report.

    Example:
        >>> import sre_plugins as sre
        >>> sre.about()  # doctest: +ELLIPSIS
        sre_plugins ...
    """
    rows = {"sre_plugins": __version__, "Python": platform.python_version()}
    for package in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            rows[package] = importlib.metadata.version(package)
    vectors = {64: "AVX-512", 32: "AVX2"}.get(REGISTER_BYTES, "128-bit vectors")
    rows["system"] = platform.platform()
    rows["instruction set"] = f"{platform.machine()}, {vectors}{', FMA' if HAS_FMA else ''}"
    in_a_long_run = thread_count(None, seconds=1e9)
    rows["threads"] = f"{in_a_long_run}, of at most {numba.config.NUMBA_NUM_THREADS}"
    print("\n".join(f"{name:<18}{value}" for name, value in rows.items()))
