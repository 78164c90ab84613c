"""The private parts of Numba that we use. If one is renamed, that costs only speed."""

import contextlib
import importlib
from typing import Any, NamedTuple

_RENAMED = ImportError, AttributeError, TypeError


class Target(NamedTuple):
    """The machine that Numba compiles for, in LLVM's terms."""

    triple: str
    cpu: str
    features: str


def target() -> Target | None:
    """Return what Numba compiles for, or None if it does not say."""
    with contextlib.suppress(*_RENAMED):
        context = importlib.import_module("numba.core.registry").cpu_target.target_context
        return Target(*context.codegen().magic_tuple())
    return None


def without_reference_counts() -> dict[str, bool]:
    """Return the flag that turns reference counting off; kernels allocate nothing."""
    with contextlib.suppress(*_RENAMED):
        if hasattr(importlib.import_module("numba.core.cpu").CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


def attach_cache(compiled: Any) -> None:
    """Give a compiled function our disk cache. Without one, each process compiles it again."""
    no_cache_folder = RuntimeError, OSError, ValueError
    with contextlib.suppress(*_RENAMED, *no_cache_folder):
        from .cache import SafeCache

        compiled._cache = SafeCache(compiled.py_func)


def only_for_linking() -> dict[str, Any]:
    """Return the option that leaves a function's optimisation to those that call it."""
    with contextlib.suppress(*_RENAMED):
        from .linking import LinkOnly

        return {"pipeline_class": LinkOnly}
    return {}


def link_instead(compiled: Any, twin: Any) -> None:
    """Let compiled code that calls a function get its twin, which is `only_for_linking`."""
    with contextlib.suppress(*_RENAMED):
        from .linking import give_twin

        give_twin(compiled, twin)
