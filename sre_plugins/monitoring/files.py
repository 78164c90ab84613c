"""A trace as a JSON file. docs/traces.md defines the format."""

import math
import os
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ..core.running.files import (
    Document,
    UnusableFileError,
    checksum,
    read_document,
    write_document,
)
from ..errors import SREError, warn
from ..version import __version__
from .fields import TraceFields

Trace = TypeVar("Trace", bound=TraceFields)

_VERSION = 2


def _encoded(numbers: Any) -> Any:
    """Return nested lists of floats, with a string for each that JSON does not have."""
    if isinstance(numbers, list):
        return list(map(_encoded, numbers))
    if math.isfinite(numbers):
        return float(numbers) + 0.0  # which is never -0.0, since not every editor keeps that
    return "NaN" if math.isnan(numbers) else "Infinity" if numbers > 0 else "-Infinity"


def _content(trace: TraceFields, version: int = _VERSION) -> Document:
    """Return what the checksum covers. It is made of the trace, however a file spelt it."""
    steps = np.asarray(trace.steps)
    if steps.dtype.kind not in "iuf" or steps.ndim != 1:
        raise SREError("A saved trace needs a real step for each point. Assign those.")
    if not trace._has_arrays and trace.values.size != len(trace) * np.size(trace.alpha):
        raise SREError("A saved trace needs a value for each point and each order. Match alpha.")
    since_version_2 = {
        "name": None if trace.name is None else str(trace.name),
        "outcomes": [[int(step), int(qubit), int(bit)] for step, qubit, bit in trace.outcomes],
    }
    return {
        **(since_version_2 if version >= 2 else {}),
        "quantity": "witness" if trace.is_witness else "entropy" if trace.name is None else "other",
        "alpha": _encoded(np.asarray(trace.alpha, float).tolist()),
        "base": float(trace.base),
        "num_qubits": None if trace.num_qubits is None else int(trace.num_qubits),
        "is_pure": bool(trace.is_pure),
        "steps_are_whole": steps.dtype.kind != "f",
        "steps": _encoded(steps.tolist()) if steps.dtype.kind == "f" else steps.tolist(),
        "labels": list(map(str, trace.labels)),
        "values": _encoded(np.asarray(trace.values).tolist()),
        "stderr": None if trace.stderr is None else _encoded(np.asarray(trace.stderr).tolist()),
    }


def _resolved(path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise SREError(f"Pass the path of a file, not a {type(path).__name__}.")
    return os.path.realpath(os.path.expanduser(path))


def save(trace: TraceFields, path: Any) -> None:
    """Write a trace."""
    # Its attributes may have been assigned anything. What is made anew from them will load.
    try:
        path, content = _resolved(path), _content(replace(trace))
    except SREError:
        raise
    except (TypeError, ValueError) as error:
        raise SREError(
            f"The trace cannot be saved ({error}). Its values, stderr, alpha, base and outcomes "
            "must be real."
        ) from None
    if trace.raw:
        from ..adapters.qiskit.devices.saved_shots import encoded

        content["raw"] = encoded(trace.raw)
    header = {"format": "sre_plugins trace", "version": _VERSION, "sre_plugins": __version__}
    try:
        write_document(path, {**header, **content, "sha256": checksum(content)})
    except UnusableFileError as error:
        raise SREError(f"The trace {path} {error.cause}. {error.remedy}") from None
    except OSError as error:
        raise SREError(
            f"The trace {path} cannot be written ({error.strerror}). Give a path in a folder that "
            "exists, is writable and has room."
        ) from None


def _raw_results(saved: Any) -> tuple[Any, ...]:
    try:
        from ..adapters.qiskit.devices.saved_shots import decoded
    except ImportError:
        warn("This trace holds a sampler's shots. Its raw stays empty until you install Qiskit.")
        return ()
    return decoded(saved)


def _trace_of(kind: type[Trace], document: Document) -> Trace:
    try:
        alpha = np.array(document["alpha"], float)
        trace = kind(
            values=document["values"],  # NumPy reads the strings of `_encoded`
            steps=np.array(document["steps"], int if document["steps_are_whole"] else float),
            labels=document["labels"],
            stderr=document["stderr"],
            num_qubits=document["num_qubits"],
            alpha=tuple(alpha.tolist()) if alpha.ndim else float(alpha),
            base=document["base"],
            is_pure=document["is_pure"],
            is_witness=document["quantity"] == "witness",
        )
        if document["version"] >= 2:
            trace.name, trace.outcomes = document["name"], list(map(tuple, document["outcomes"]))
        content = _content(trace, document["version"])
        if "raw" in document:
            content["raw"] = document["raw"]
        is_known = document["version"] in (1, 2) and document["quantity"] == content["quantity"]
        if is_known and document["sha256"] == checksum(content):
            trace.raw = _raw_results(document["raw"]) if "raw" in document else ()
            return trace
    except (KeyError, TypeError, ValueError, OverflowError):
        raise UnusableFileError("is damaged: a field is missing or malformed") from None
    raise UnusableFileError("is damaged: its checksum does not match")


def load(kind: type[Trace], path: Any) -> Trace:
    """Read a trace."""
    path = _resolved(path)
    try:
        return _trace_of(kind, read_document(path, "trace", _VERSION))
    except UnusableFileError as error:
        remedy = error.remedy or "Restore it from a copy, or compute it again."
        raise SREError(f"The trace {path} {error.cause}. {remedy}") from None
