"""The decorator of every public function: it checks the keywords, and words the errors."""

import difflib
import functools
import inspect
import typing
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from ..core.vectors import Function
from ..errors import Remedy, SREError, UnknownOptionError
from .options import ONE_RUN_A_FILE, Options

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
_ANYWHERE = {
    "batch": "Call it once for each state.",
    "checkpoint": ONE_RUN_A_FILE,
    "qubits": "Leave qubits out.",
}
_SYNONYMS = {"qargs": "qubits", "wires": "qubits", "keep": "qubits", "order": "alpha"}


class _Offer(NamedTuple):
    """A public function's name, its keywords, and how its user gets an estimate, or ""."""

    name: str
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

    def refusal_of(self, keyword: str) -> UnknownOptionError:
        """Return the error for a keyword that the function does not take."""
        nearest = difflib.get_close_matches(_SYNONYMS.get(keyword, keyword), self.options, 1, 0.7)
        if keyword in _ANYWHERE:
            advice = _ANYWHERE[keyword]
        elif keyword in _REPLACEMENTS and self.estimator and "target_error" not in self.options:
            advice = _REPLACEMENTS[keyword]
        elif keyword in ("status", "with_std") and "samples" in self.options:
            advice = "To sample, pass samples= and seed=. The result then has a stderr."
        elif nearest:
            advice = f"Did you mean {nearest[0]}=?"
        else:
            advice = f"It takes {', '.join(sorted(self.options))}."
        return UnknownOptionError(f"{self.name}() has no option '{keyword}'. {advice}")


def _spelt_out(function: Callable[..., Any], **defaults: Any) -> inspect.Signature:
    """Return a function's signature with its `**options: Unpack[...]` listed one by one."""
    signature = inspect.signature(function)
    *named, last = signature.parameters.values()
    if last.kind != last.VAR_KEYWORD:
        return signature
    [keywords] = typing.get_args(last.annotation)
    listed = [
        inspect.Parameter(
            name,
            last.KEYWORD_ONLY,
            default=defaults.get(name, getattr(Options, name)),
            annotation=kind,
        )
        for name, kind in keywords.__annotations__.items()
    ]
    return signature.replace(parameters=named + listed)


def entry_point(
    estimator: str = "",
    *,
    options_of: Callable[..., Any] | None = None,
    ignores: str = "",
    **defaults: Any,
) -> Callable[[Function], Function]:
    """Make a function refuse unknown keywords, word its errors' remedies, and run `quietly`.

    Args:
        estimator: How its user gets an estimate, unless that is by `target_error=`.
        options_of: For a method, the constructor to which the options were given.
        ignores: A keyword that has no effect, but that programs may pass.
        **defaults: Those that `help` should show in place of the usual ones.
    """

    def decorate(function: Function) -> Function:
        signature = _spelt_out(function, **defaults)
        known = frozenset(signature.parameters) - {"self"}
        options = known if options_of is None else frozenset(_spelt_out(options_of).parameters)
        offer = _Offer(
            function.__qualname__.removesuffix(".__init__"),
            options,
            "pass target_error=0.1" if "target_error" in options else estimator,
        )

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for keyword in [each for each in keywords if each not in known] if keywords else ():
                # Another function's option is harmless as long as it is left at None.
                is_unset = keywords.pop(keyword) is None and getattr(Options, keyword, 0) is None
                if not is_unset and keyword != ignores:
                    raise offer.refusal_of(keyword)
            try:
                if keywords.get("batch", False) is not False or "measure" in keywords:
                    # These may run the caller's own code, so only our parts are kept quiet.
                    return function(*arguments, **keywords)
                with np.errstate(all="ignore"):
                    return function(*arguments, **keywords)
            except SREError as error:
                error.reword(functools.partial(offer.wording, keywords))
                raise

        call.__signature__ = signature  # type: ignore[attr-defined]
        # tf.function would try to rewrite our Python, which needs none of that, and warn.
        call.autograph_info__ = None  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate
