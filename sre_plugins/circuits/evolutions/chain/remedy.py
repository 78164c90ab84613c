"""Finding a cutoff at which a refused circuit would run, by a trial at a small bond."""

import math
from dataclasses import replace

from ....errors import Remedy, SREError
from ....states.request import Need, Truncation
from ...operations import Classical, Reset
from ..interface import Plan, UnsuitedError
from .rearranged import RearrangedChain
from .tensors import BondError, TruncationError
from .trotter import NeedsCutoffError

_TRIAL_BOND = 32
_TRIAL_SECONDS = 3.0
_USUAL_CUTOFF, _LEAST_CUTOFF = 1e-8, 1e-10
# Beyond this for each gate, a truncated state says little about the true one.
_LARGEST_CUTOFF = 1e-3
_LARGEST_SUMMED_SUBSYSTEM = 12


def _working_cutoff(plan: Plan) -> float | None:
    """Return a cutoff that keeps the bonds small, or None if the trial would take too long."""
    gates = [op for op in plan.operations if not isinstance(op, Classical | Reset)]
    truncation = Truncation(_TRIAL_BOND, _LEAST_CUTOFF)
    trial = replace(plan, request=plan.request._replace(truncation=truncation))
    chain = RearrangedChain(trial, _TRIAL_BOND)
    chain.state.limits = chain.state.limits._replace(
        seconds=_TRIAL_SECONDS, quick_bond=0, worst_truncation=_LARGEST_CUTOFF
    )
    try:
        for gate in gates:
            chain.apply(gate)
        state, _ = chain.evolved(plan.measured or plan.wires)
    except TruncationError:
        return math.inf
    except (UnsuitedError, SREError):
        return None
    return float(10 ** math.ceil(math.log10(max(state.worst_truncation, _LEAST_CUTOFF)) - 1e-9))


def remedy_for_a_chain(plan: Plan, error: UnsuitedError) -> list[Remedy]:
    """Return how the user could permit the truncation that a chain needs, if that is the cause."""
    request = plan.request
    if not isinstance(error, BondError | NeedsCutoffError):
        return []
    crudely = Remedy("permit a crude truncation with max_bond=8", {"max_bond": 8})
    is_summed = request.need is Need.SUM and len(plan.measured) > _LARGEST_SUMMED_SUBSYSTEM
    if request.need is Need.VECTORS or (is_summed and not request.could_be_estimated):
        return [crudely]
    cutoff = _working_cutoff(plan) or max(_USUAL_CUTOFF, 100 * request.truncation.cutoff)
    if cutoff > _LARGEST_CUTOFF:
        return [crudely]
    text = f"permit truncation with cutoff={cutoff:.0e}"
    return [Remedy(text, {"cutoff": cutoff}, needs_estimate=is_summed), crudely]
