"""The one way functions of the core are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

# Kernels allocate nothing, so they can do without Numba's reference counting.
_FLAGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba only notices edits to a kernel's own file, not to the files that it inlines.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(Function, numba.jit(nopython=True, cache=True, **_FLAGS)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.jit(nopython=True, **_FLAGS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return cast(Function, numba.jit(nopython=True, no_cpython_wrapper=True, **_FLAGS)(function))
