"""Adapters turn a framework's object into a `Source` of little-endian NumPy data."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ..states.source import Source
from . import arrays, chains

# The package that defines an object's class -> the module here whose `adapt` takes it.
_ADAPTERS = {
    "qiskit": "qiskit",
    "tensorcircuit": "tensorcircuit",
    "cirq": "cirq",
    "qutip": "qutip",
    "stim": "stim",
    "quimb": "quimb",
    "tenpy": "tenpy",
}

__all__ = ["Source", "adapt"]


@functools.lru_cache(maxsize=64)
def _adapter_for(kind: type) -> Callable[[Any], Source]:
    # Going by module names means that no framework is imported until one of its objects arrives.
    for parent in kind.__mro__:
        if name := _ADAPTERS.get(parent.__module__.partition(".")[0]):
            return importlib.import_module(f"{__name__}.{name}").adapt  # type: ignore[no-any-return]
    return arrays.adapt


def adapt(state: object) -> Source:
    """Return the source of any supported input."""
    kind: type = type(state)
    if kind is np.ndarray:  # the small call has no time to spare
        return arrays.adapt(state)
    if isinstance(state, Source):
        return state
    if isinstance(state, chains.MPS) or chains.is_aer_chain(state):
        return chains.adapt(state)
    return _adapter_for(kind)(state)
