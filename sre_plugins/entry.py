"""What every public function does on the way in."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection
from typing import Any, TypeVar, cast

import numpy as np

from .errors import UnknownOptionError

Function = TypeVar("Function", bound=Callable[..., Any])

_ESTIMATORS = "sre_plugins.estimate_stabilizer_renyi_entropy, or SRECallback(target_error=...)"
# Keywords of TensorCircuit's own function, and of our functions that have more options.
_REPLACEMENTS = {
    "status": f"To sample, pass samples= and seed= to {_ESTIMATORS}.",
    "with_std": f"For a standard error, read stderr from {_ESTIMATORS}.",
    "target_error": f"This function is exact. Use {_ESTIMATORS}.",
    "batch": "Only stabilizer_renyi_entropy takes a batch.",
    "witness": "Use sre_plugins.magic_witness. Only the monitors and SRECallback take witness=.",
    "samples": f"This function is exact. Use {_ESTIMATORS}.",
}
_SYNONYMS = {"qargs": "qubits", "wires": "qubits", "keep": "qubits", "order": "alpha"}


def _keywords(function: Callable[..., Any]) -> set[str]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def _unknown(function: str, keyword: str, known: Collection[str]) -> UnknownOptionError:
    nearest = difflib.get_close_matches(_SYNONYMS.get(keyword, keyword), known, 1)
    advice = _REPLACEMENTS.get(keyword) or (
        f"Did you mean {nearest[0]}=?" if nearest else f"It takes {', '.join(sorted(known))}."
    )
    return UnknownOptionError(f"{function}() has no option '{keyword}'. {advice}")


def quietly(function: Function) -> Function:
    """Run a function under NumPy's mildest error state: tiny amplitudes underflow when squared."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return cast(Function, call)


def entry_point(*passes_on_to: Callable[..., Any]) -> Callable[[Function], Function]:
    """Make a function run `quietly`, and refuse keywords that neither it nor these others take."""

    def decorate(function: Function) -> Function:
        known = _keywords(function).union(*map(_keywords, passes_on_to)) - {"self"}
        name = function.__qualname__.removesuffix(".__init__")

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for keyword in keywords:
                if keyword not in known:
                    raise _unknown(name, keyword, known)
            with np.errstate(all="ignore"):
                return function(*arguments, **keywords)

        return cast(Function, call)

    return decorate
