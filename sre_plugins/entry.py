"""What every public function does on the way in."""

import difflib
import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple, cast

import numpy as np

from .core.vectors import Function
from .errors import Remedy, SREError, UnknownOptionError

USE_THE_ESTIMATOR = "use estimate_stabilizer_renyi_entropy"
_ESTIMATORS = "sre_plugins.estimate_stabilizer_renyi_entropy, or SRECallback(target_error=...)"
# For the exact entropy: the keywords of TensorCircuit's own function, and of our other ones.
_REPLACEMENTS = {
    "status": f"To sample, pass samples= and seed= to {_ESTIMATORS}.",
    "with_std": f"For a standard error, read stderr from {_ESTIMATORS}.",
    "target_error": f"This function is exact. Use {_ESTIMATORS}.",
    "samples": f"This function is exact. Use {_ESTIMATORS}.",
    "witness": "Use sre_plugins.magic_witness, or SRECallback(witness=True).",
}
_SYNONYMS = {"qargs": "qubits", "wires": "qubits", "keep": "qubits", "order": "alpha"}


class Caller(NamedTuple):
    """The keywords that a public function takes, and how its user gets an estimate, or ""."""

    options: frozenset[str]
    estimator: str

    def wording(self, given: dict[str, Any], remedy: Remedy) -> str:
        """Return a remedy's text, or "" if the call cannot follow it or has done so already."""
        wanted = remedy.options.items()
        is_followed = wanted and all(np.array_equal(given.get(n, ()), value) for n, value in wanted)
        if is_followed or not self.options.issuperset(remedy.options):
            return ""
        if remedy.needs_estimate:
            return self.estimator and " and ".join(filter(None, [self.estimator, remedy.text]))
        return remedy.text


def keywords_of(*functions: Callable[..., Any]) -> frozenset[str]:
    """Return the names by which any of some functions takes an argument."""
    return frozenset(
        name
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
    ) - {"self"}


def _spelt_out(
    function: Callable[..., Any], others: Iterable[Callable[..., Any]], without: Collection[str]
) -> inspect.Signature:
    """Return a function's signature with its **options listed, for help() and completion."""
    signature = inspect.signature(function)
    listed = {name: p for name, p in signature.parameters.items() if p.kind != p.VAR_KEYWORD}
    if len(listed) < len(signature.parameters):
        for other in others:
            for name, parameter in inspect.signature(other).parameters.items():
                if parameter.kind != parameter.VAR_KEYWORD and name not in without:
                    listed.setdefault(name, parameter.replace(kind=parameter.KEYWORD_ONLY))
    return signature.replace(parameters=list(listed.values()))


def _unknown(function: str, keyword: str, caller: Caller) -> UnknownOptionError:
    nearest = difflib.get_close_matches(_SYNONYMS.get(keyword, keyword), caller.options, 1, 0.7)
    if keyword == "batch":
        advice = "Call it once for each state."
    elif keyword in _REPLACEMENTS and caller.estimator and "target_error" not in caller.options:
        advice = _REPLACEMENTS[keyword]
    elif keyword in ("status", "with_std") and "samples" in caller.options:
        advice = "To sample, pass samples= and seed=. The result then has a stderr."
    elif nearest:
        advice = f"Did you mean {nearest[0]}=?"
    else:
        advice = f"It takes {', '.join(sorted(caller.options))}."
    return UnknownOptionError(f"{function}() has no option '{keyword}'. {advice}")


def entry_point(
    *passes_on_to: Callable[..., Any], without: Collection[str] = (), estimator: str = ""
) -> Callable[[Function], Function]:
    """Make a function run `quietly`, refuse unknown keywords, and word its errors' remedies.

    Args:
        passes_on_to: The functions whose keywords it takes too.
        without: Those among them that it refuses itself, with a reason of its own.
        estimator: How its user gets an estimate, unless that is by `target_error=`.
    """

    def decorate(function: Function) -> Function:
        known = keywords_of(function, *passes_on_to)
        options = known.difference(without)
        has_target = "target_error" in options
        caller = Caller(options, "pass target_error=0.1" if has_target else estimator)
        name = function.__qualname__.removesuffix(".__init__")

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for keyword in keywords:
                if keyword not in known:
                    raise _unknown(name, keyword, caller)
            try:
                if keywords.get("batch", False) is not False:
                    # A batch may run the caller's own code, so only its members are kept quiet.
                    return function(*arguments, **keywords)
                with np.errstate(all="ignore"):
                    return function(*arguments, **keywords)
            except SREError as error:
                error.reword(functools.partial(caller.wording, keywords))
                raise

        call.__signature__ = _spelt_out(function, passes_on_to, without)  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate
