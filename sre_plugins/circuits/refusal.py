"""The error for a circuit that no method can measure: each one's cause, and what would work."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import replace

from ..core.density import WIDEST_MATRIX
from ..errors import Remedy, SREError, TooLargeError
from ..gates.operations import Classical, Reset
from ..states.request import AUTOMATIC, Need, Truncation
from .evolutions.interface import NeedsTruncationError, UnsuitedError
from .evolutions.meter import Meter, OverrunError, PausedError
from .methods import CHAIN, Contender, Method
from .subcircuit import Subcircuit

_SMALL_BONDS, _LARGE_BONDS = Truncation(max_bond=32, cutoff=1e-10), Truncation(cutoff=1e-6)
_TRIAL_BUDGETS = 0.5, 1.0, 1.5, 2.0, 2.5, 3.0
_USUAL_CUTOFF = 1e-8
# Beyond this for each gate, a truncated state says little about the true one.
_LARGEST_CUTOFF = 1e-3


def _largest_loss(subcircuit: Subcircuit, truncation: Truncation) -> float | None:
    """Run a chain for a few seconds, and return the most weight that one of its gates lost.

    That is infinite as soon as it is too much, and None if the chain does not reach the end.
    """
    gates = [op for op in subcircuit.operations if not isinstance(op, Classical | Reset)]
    request = subcircuit.request._replace(truncation=truncation)
    trial = Contender(CHAIN, replace(subcircuit, request=request), Meter(may_give_up=True))
    with contextlib.suppress(UnsuitedError, SREError):
        for budget in _TRIAL_BUDGETS:
            trial.meter.budget = budget
            try:
                trial.evolved(gates).factors(subcircuit.measured)
            except OverrunError:
                return None
            except PausedError:
                if trial.loss.largest > _LARGEST_CUTOFF:
                    return math.inf
            else:
                return trial.loss.largest
    return None


def _working_cutoff(subcircuit: Subcircuit) -> float | None:
    """Return a cutoff that works, with small bonds if it can, or None if no short trial tells."""
    if (largest := _largest_loss(subcircuit, _SMALL_BONDS)) is None:
        return None
    if largest <= _LARGEST_CUTOFF:
        return float(10 ** math.ceil(math.log10(max(largest, _SMALL_BONDS.cutoff)) - 1e-9))
    return math.inf if _largest_loss(subcircuit, _LARGE_BONDS) is None else _LARGE_BONDS.cutoff


def _ways_to_truncate(subcircuit: Subcircuit) -> list[Remedy]:
    request = subcircuit.request
    is_too_wide_to_sum = request.need is Need.SUM and len(subcircuit.measured) > WIDEST_MATRIX
    if request.need is Need.VECTORS or (is_too_wide_to_sum and not request.could_be_estimated):
        return []
    has_other_orders = is_too_wide_to_sum and set(request.alphas) != {2}
    crudely = Remedy("permit a crude truncation with max_bond=8", {"max_bond": 8}, has_other_orders)
    tried = _working_cutoff(subcircuit)
    cutoff = max(tried or _USUAL_CUTOFF, (10 if tried else 100) * request.truncation.cutoff)
    if cutoff > _LARGEST_CUTOFF:
        return [crudely]
    finely = Remedy(
        f"permit truncation with cutoff={cutoff:.0e}", {"cutoff": cutoff}, is_too_wide_to_sum
    )
    return [finely, crudely] if tried else [crudely, finely]


def refusal(
    subcircuit: Subcircuit, failures: Mapping[Method, UnsuitedError | TooLargeError]
) -> TooLargeError:
    """Return the error for a part, given why each method failed. Sure remedies come first."""
    causes: dict[str, str] = {}
    for method, error in failures.items():
        cause = str(error)
        if isinstance(error, SREError):
            finding, *_ = error.cause.split(". ")
            cause = f"finds that {finding[0].lower()}{finding[1:].removesuffix('.')}"
        causes.setdefault(method.name, f"the method {method.name} {cause}")
    offered = [
        each
        for error in failures.values()
        if isinstance(error, SREError)
        for each in error.remedies
    ]
    remedies: list[Remedy | str] = [each for each in offered if each.needs_estimate]
    if any(isinstance(error, NeedsTruncationError) for error in failures.values()):
        remedies += _ways_to_truncate(subcircuit)
    remedies += [each for each in offered if each.options and not each.needs_estimate]
    is_named = subcircuit.request.method != AUTOMATIC
    remedies.append(
        "leave method out" if is_named else "use fewer non-Clifford gates or less depth"
    )
    return TooLargeError(f"For this circuit, {'; '.join(causes.values())}.", remedies=remedies)
