"""Recognising the states that a checkpoint was made for."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..density import Density
from ..vectors import qubit_count, squared_norm

_PROBES = 4
_SAME = {"double": 1e-12, "single": 1e-5}  # how far the fingerprints of one state may differ
_PROBE_BLOCK = 1 << 16

Description = dict[str, Any]


def _fingerprint(state: Density) -> list[float]:
    """Return <u|rho|u> for some fixed vectors u of pseudo-random phases.

    Unlike a hash, this still knows a state that was computed again with other rounding.
    """
    phases = np.exp(2j * np.pi * np.arange(256) / 256)
    columns = state.data.reshape(len(state.data), -1)
    values = []
    for probe in range(_PROBES):
        stream = hashlib.shake_128(f"sre_plugins probe {probe}".encode()).digest(len(columns))
        codes = np.frombuffer(stream, np.uint8)
        step = max(1, _PROBE_BLOCK // columns.shape[1])
        blocks = (slice(start, start + step) for start in range(0, len(columns), step))
        overlaps: Any = sum((phases[codes[b], None].conj() * columns[b]).sum(0) for b in blocks)
        value = (overlaps * phases[codes]).sum().real if state.is_matrix else squared_norm(overlaps)
        values.append(float(value))
    return values


def describe(state: Density) -> Description:
    """Return what a file records of a state."""
    return {
        "qubits": qubit_count(state.data),
        "precision": state.precision.name,
        "fingerprint": _fingerprint(state),
    }


def is_described(state: Density, saved: Description) -> bool:
    """Tell whether a file's record is of this state, up to rounding and a global phase."""
    # Values that have been through float32 may be on record as double.
    if state.num_qubits != saved["qubits"] or saved["precision"] not in (
        state.precision.name,
        "double",
    ):
        return False
    distances = abs(np.subtract(_fingerprint(state), saved["fingerprint"]))
    return bool(distances.max() <= _SAME[saved["precision"]])


def are_described(states: Sequence[Density], saved: Sequence[Description]) -> bool:
    """Tell whether a file's records are of these states, in order."""
    return len(states) == len(saved) and all(map(is_described, states, saved))
