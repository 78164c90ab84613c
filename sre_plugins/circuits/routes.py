"""The ways to run one connected part of a circuit, in the order in which they are tried.

What moves a part from one route to another: its width and its gates, the options, the memory of the
machine (whether a vector fits), and whether Stim is installed. No clock does.
"""

import importlib.util
import itertools
from collections.abc import Callable
from typing import NamedTuple

from ..core.reduction.pieces import check_size
from ..core.running.memory import fits_in_memory, require_room_for_state, state_bytes
from ..errors import Remedy
from ..states.request import (
    AUTOMATIC,
    CLIFFORD_FRAME,
    GAUSSIAN,
    MATRIX_PRODUCT_STATE,
    STATEVECTOR,
    Need,
)
from .evolutions.chain.rearranged import RearrangedChain
from .evolutions.chain.remedy import remedy_for_a_chain
from .evolutions.chain.written import WrittenChain
from .evolutions.dense import Dense
from .evolutions.frame.budget import Budget
from .evolutions.gaussian.evolution import GaussianEvolution
from .evolutions.interface import Evolution, Plan, UnsuitedError
from .operations import GaussianPreparation

# Below this, a vector's whole run takes about as long as setting up a frame.
_LEAST_QUBITS_FOR_A_FRAME = 13
# From here on, a vector takes seconds to evolve and minutes to sum.
_LEAST_QUBITS_FOR_A_CHAIN = 19
# The frame hides a vector's symmetries, which can be worth as much as two qubits.
LEAST_QUBITS_SAVED = 3
# Unless max_qubits asks for more. Each further qubit doubles the wait for a refusal.
LARGEST_SUMMED_BLOCK, _LARGEST_SAMPLED_BLOCK = 24, 25
# A larger block takes seconds to sum, so a matrix product state is tried first.
_LARGEST_QUICK_BLOCK = 16
# Each doubling makes a hopeless circuit wait eight times as long.
_LARGEST_BOND, _LARGEST_QUICK_BOND, _LARGEST_BOND_BESIDE_A_VECTOR = 256, 64, 32


class Route(NamedTuple):
    """An evolution with a limit.

    Attributes:
        method: The value of `method=` that it belongs to.
        manner: How the log says that a part runs.
        accepts: Whether the automatic choice tries it on a plan.
        limit: The size of a block or a bond at which it gives up or truncates.
        start: Makes the evolution, given a plan and that limit.
        remedy: Given the error with which it gave up, returns what the user could do, or "".
        can_be_forced: Whether `method=` tries it. The others are quick first attempts.
        has_rival: Whether the next route may give factors that are cheaper to measure.
    """

    method: str
    manner: str
    accepts: Callable[[Plan], bool]
    limit: Callable[[Plan], int]
    start: Callable[[Plan, int], Evolution]
    remedy: Callable[[Plan, UnsuitedError], list[Remedy]] = lambda plan, error: []
    can_be_forced: bool = True
    has_rival: bool = False


def _vector_fits(plan: Plan) -> bool:
    return fits_in_memory(state_bytes(len(plan.wires), mixed=False))


def _may_use_structure(plan: Plan) -> bool:
    is_noisy = plan.is_mixed and not isinstance(plan.operations[0], GaussianPreparation)
    return plan.request.reduce and not is_noisy


def _is_wide(plan: Plan) -> bool:
    is_too_wide_to_sum = len(plan.wires) > LARGEST_SUMMED_BLOCK or not _vector_fits(plan)
    return _may_use_structure(plan) and is_too_wide_to_sum


def _competes_with_a_vector(plan: Plan) -> bool:
    return plan.request.method == AUTOMATIC and _vector_fits(plan)


def _frame_may_pay(plan: Plan) -> bool:
    return _may_use_structure(plan) and len(plan.wires) >= _LEAST_QUBITS_FOR_A_FRAME


def _largest_block(plan: Plan) -> int:
    request = plan.request
    wanted = LARGEST_SUMMED_BLOCK if request.need is Need.SUM else _LARGEST_SAMPLED_BLOCK
    sizes = itertools.count(20)
    fitting = next(n for n in sizes if not fits_in_memory(state_bytes(n + 1, mixed=False)))
    limit = min(max(wanted, request.max_qubits), fitting)
    if _competes_with_a_vector(plan):
        return min(limit, len(plan.wires) - LEAST_QUBITS_SAVED)
    return limit


def _quick_block(plan: Plan) -> int:
    return (
        min(_largest_block(plan), _LARGEST_QUICK_BLOCK) if _is_wide(plan) else _largest_block(plan)
    )


def _start_frame(plan: Plan, limit: int) -> Evolution:
    if importlib.util.find_spec("stim") is None:
        raise UnsuitedError('needs stim: run pip install ".[all]" in a clone of sre_plugins')
    budget = Budget.beside_a_vector(plan) if _competes_with_a_vector(plan) else Budget()
    if budget is None:
        raise UnsuitedError("would cost more than a vector")
    from .evolutions.frame.frame import Frame

    return Frame(plan, limit, budget)


def _quick_chain_may_pay(plan: Plan) -> bool:
    is_large = len(plan.wires) >= _LEAST_QUBITS_FOR_A_CHAIN
    return is_large and _may_use_structure(plan) and not plan.request.truncation.is_permitted


def _is_wide_and_truncated(plan: Plan) -> bool:
    return _is_wide(plan) and plan.request.truncation.is_permitted


def _large_bonds_may_serve(plan: Plan) -> bool:
    """Tell whether the measure could use them. No exact sum over a whole chain can."""
    request = plan.request
    has_use = request.need is Need.ESTIMATE or request.kept is not None
    return _is_wide_and_truncated(plan) or (has_use and _is_wide(plan) and not _vector_fits(plan))


def _quick_bond(plan: Plan) -> int:
    return _LARGEST_BOND_BESIDE_A_VECTOR if _competes_with_a_vector(plan) else _LARGEST_QUICK_BOND


def _largest_bond(plan: Plan) -> int:
    return plan.request.truncation.max_bond or _LARGEST_BOND


def _is_the_last_resort(plan: Plan) -> bool:
    return _vector_fits(plan) or not _may_use_structure(plan)


def _start_vector(plan: Plan, limit: int) -> Evolution:
    request, size = plan.request, len(plan.measured)
    require_room_for_state(len(plan.wires), mixed=plan.is_mixed)
    # No search for structure could shrink these, so refuse before simulating.
    if request.need in (Need.SUM, Need.ESTIMATE):
        if plan.is_mixed or (request.kept is not None and size < len(plan.wires)):
            check_size(size, limit)
        elif request.need is Need.SUM and not request.reduce:
            check_size(size, limit, can_sample=request.could_be_estimated)
    return Dense(plan.wires, plan.precision, mixed=plan.is_mixed, validate=plan.must_validate)


FRAME_ROUTE = Route(
    CLIFFORD_FRAME,
    "in the Clifford frame",
    _is_wide,
    _largest_block,
    _start_frame,
)
_CHAIN_ROUTE = Route(
    MATRIX_PRODUCT_STATE,
    "as a matrix product state",
    _large_bonds_may_serve,
    _largest_bond,
    RearrangedChain,
    remedy_for_a_chain,
)
WRITTEN_CHAIN_ROUTE = _CHAIN_ROUTE._replace(
    manner="as a matrix product state in the order of its wires",
    accepts=_is_wide_and_truncated,
    start=WrittenChain,
)
VECTOR_ROUTE = Route(
    STATEVECTOR,
    "as a vector",
    _is_the_last_resort,
    lambda plan: plan.request.max_qubits,
    _start_vector,
)

ROUTES = (
    FRAME_ROUTE._replace(accepts=_frame_may_pay, limit=_quick_block, can_be_forced=False),
    _CHAIN_ROUTE._replace(
        accepts=_quick_chain_may_pay, limit=_quick_bond, can_be_forced=False, has_rival=True
    ),
    WRITTEN_CHAIN_ROUTE._replace(
        accepts=_quick_chain_may_pay, limit=_quick_bond, can_be_forced=False
    ),
    # It fails at once where it cannot serve, whereas large blocks take seconds to fail.
    Route(
        GAUSSIAN, "as a Gaussian state", _is_wide, lambda plan: 0, GaussianEvolution, has_rival=True
    ),
    FRAME_ROUTE,
    _CHAIN_ROUTE,
    WRITTEN_CHAIN_ROUTE,
    VECTOR_ROUTE,
)


def routes_for(plan: Plan) -> list[Route]:
    """Return the routes to try on a plan, in order."""
    method = plan.request.method
    if method == AUTOMATIC:
        return [route for route in ROUTES if route.accepts(plan)]
    return [route for route in ROUTES if route.method == method and route.can_be_forced]
