"""Telling from the call stack what JAX and torch do not tell their extension points."""

import inspect
from collections.abc import Iterator
from types import FrameType

# A local name in `jacfwd` of JAX, of torch and of TensorCircuit.
_JACOBIAN_NAMES = {"pushfwd", "push_jvp", "jvp1"}
_LIBRARIES = ("jax", "torch", "tensorcircuit")


def library_frames() -> Iterator[FrameType]:
    """Yield the callers that belong to a backend or to TensorCircuit, innermost first."""
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
            yield frame
        frame = frame.f_back


def maps_directions(vmap_function: str, name: str, identity: object) -> bool:
    """Tell whether a vmap is the one in `jacfwd`, which runs over directions, not over states.

    It is the call of `vmap_function` whose local `name` is `identity`.
    """
    is_found = False
    for frame in library_frames():
        if frame.f_code.co_name == vmap_function:
            if is_found:
                return False
            is_found = frame.f_locals.get(name) is identity
        elif is_found and not _JACOBIAN_NAMES.isdisjoint(frame.f_locals):
            return True
    return False
