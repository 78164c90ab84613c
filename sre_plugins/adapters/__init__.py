"""Adapters turn a framework's object into a `Source` of little-endian NumPy data."""

import functools
import importlib
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Set
from typing import Any, cast

import numpy as np

from ..errors import SREError
from ..states.source import Source
from ..states.sparse import WIDEST_QUICK_VECTOR
from . import arrays, chains, gaussian, qudits, sparse, steps

# The packages whose objects a module of the same name here adapts.
_ADAPTERS = {
    *("qiskit", "tensorcircuit", "cirq", "qutip", "stim", "quimb", "tenpy"),
    *("ffsim", "pyscf", "qiskit_addon_sqd"),
}
# Our own classes of states.
OWN_STATES: dict[type, Callable[[Any], Source]] = {
    chains.MPS: chains.adapt,
    gaussian.GaussianState: gaussian.adapt,
    qudits.QuditState: qudits.adapt,
    sparse.SparseState: sparse.adapt,
    steps.StepState: steps.adapt,
}

__all__ = ["Source", "adapt", "members_of"]


@functools.lru_cache(maxsize=64)
def _adapter_for(kind: type) -> Callable[[Any], Source]:
    for own, function in OWN_STATES.items():
        if issubclass(kind, own):
            return function
    # Going by module names means that no framework is imported until one of its objects arrives.
    for package in arrays.packages_of(kind):
        if package in _ADAPTERS:
            module = importlib.import_module(f"{__name__}.{package}")
            return module.adapt  # type: ignore[no-any-return]
    return arrays.adapt


def adapt(state: object) -> Source:
    """Return the source of any supported input."""
    kind: type = type(state)
    if kind is np.ndarray:  # the small call has no time to spare
        return arrays.adapt(state)
    if isinstance(state, Source):
        return state
    if chains.is_aer_chain(state):
        return chains.adapt(state)
    if chains.is_unit_cell(state):
        return chains.adapt_unit_cell(cast(Iterable[Any], state))
    return _adapter_for(kind)(state)


def has_adapter(state: object) -> bool:
    """Tell whether an object is a state of ours or of a known library, and no bare array."""
    kind: type = type(state)
    is_a_chain = chains.is_aer_chain(state) or chains.is_unit_cell(state)
    return is_a_chain or _adapter_for(kind) is not arrays.adapt


def members_of(batch: Any) -> Iterable[object] | None:
    """Return the states of a batch, or None if it is an array whose first axis numbers them.

    Each must be read before the next is drawn, since an iterator may keep changing one object.
    """
    arrays.refuse_text(batch)
    if hasattr(batch, "tocoo") and batch.ndim == 2 and batch.shape[1] > 1 << WIDEST_QUICK_VECTOR:
        return arrays.sparse_rows(batch)
    if has_adapter(batch):
        if isinstance(batch, np.ndarray) and batch.ndim > 1:
            return batch  # the rows of a subclass keep its order of qubits
        raise SREError(
            f"With batch=True, pass a list of states. This {type(batch).__name__} is at most one: "
            "leave batch out."
        )
    if isinstance(batch, Mapping | Set):
        raise SREError(
            f"A {type(batch).__name__} does not number its states. Pass a list, or values()."
        )
    holds_objects = getattr(batch, "ndim", None) == 1 and batch.dtype == np.dtype(object)
    is_array = hasattr(batch, "shape") or hasattr(batch, "__array__")
    if (is_array and not holds_objects) or not isinstance(batch, Iterable):
        return None
    if "cirq" in sys.modules and isinstance(batch, Collection):
        importlib.import_module(f"{__name__}.cirq").refuse_stale_steps(batch)
    return cast(Iterable[object], batch)
