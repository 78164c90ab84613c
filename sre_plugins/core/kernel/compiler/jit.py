"""The one way functions of the core are compiled."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba

from ....errors import SREError
from .internals import attach_cache, link_instead, only_for_linking, without_reference_counts

Function = TypeVar("Function", bound=Callable[..., Any])

_FLAGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FLAGS |= without_reference_counts()
_HELPER_FLAGS = _FLAGS | {"no_cpython_wrapper": True} | only_for_linking()


def _refuse(*_: object) -> NoReturn:
    raise SREError("The kernel is vector code that only runs compiled. Unset NUMBA_DISABLE_JIT.")


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse)
    compiled = numba.jit(nopython=True, **_FLAGS)(function)
    attach_cache(compiled)
    link_instead(compiled, helper(function))
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Do as `helper`, for one that is called for each row. A call would copy all its arrays."""
    return cast(Function, numba.jit(nopython=True, forceinline=True, **_HELPER_FLAGS)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return cast(Function, numba.jit(nopython=True, **_HELPER_FLAGS)(function))
