"""What a monitor says when a point fails, or will take long."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

from ..core.factor import Goal
from ..errors import SREError, warn
from ..measures.forecast import of_sums
from ..states.plans import WATCHER, FactorPlan
from ..states.request import Request

_SECONDS_OF_A_LONG_POINT = 90
# The figures of `costs.py` are good to this factor on any machine, and are free to look up.
_MOST_SLOWNESS = 10


def name_the_step(error: BaseException, step: int, labels: Sequence[str]) -> None:
    """Say in an exception of any kind where it was raised."""
    where = f"At step {step} of {len(labels) - 1} ({labels[step]})"
    is_plain_text = type(error).__str__ is BaseException.__str__ and len(error.args) <= 1
    if isinstance(error, SREError):
        error.locate(where)
    elif is_plain_text and all(type(each) is str for each in error.args):
        error.args = (": ".join([where, *error.args]),)
    else:  # its arguments have a meaning, as a KeyError's do
        vars(error).setdefault("__notes__", []).append(f"{where} of the monitor.")


@contextlib.contextmanager
def keeping_the_trace(
    labels: Sequence[str], step: Callable[[], int], trace_so_far: Callable[[], object]
) -> Iterator[None]:
    """Give any exception from the block, Ctrl-C too, its step and the attribute `trace`."""
    try:
        yield
    except BaseException as error:
        name_the_step(error, min(step(), len(labels) - 1), labels)
        vars(error)["trace"] = trace_so_far()
        raise


@contextlib.contextmanager
def warning_of_a_long_point(labels: Sequence[str], step: Callable[[], int]) -> Iterator[None]:
    """Warn once, before the first sums in the block that will take minutes."""
    has_warned = False

    def watch(plans: Sequence[FactorPlan], request: Request, share: Goal | None) -> None:
        nonlocal has_warned
        roughly = sum(pauli_sum.seconds for plan in plans for pauli_sum in plan.sums)
        if has_warned or roughly < _SECONDS_OF_A_LONG_POINT / _MOST_SLOWNESS:
            return
        if (seconds := of_sums(plans, request, share).seconds) < _SECONDS_OF_A_LONG_POINT:
            return
        has_warned, remedies = True, ["keep fewer qubits", 'take fewer points with at="barrier"']
        if request.goal:
            remedies.insert(0, "allow a larger target_error")
        elif request.could_be_estimated and all(plan.factor.is_pure for plan in plans):
            remedies.insert(0, "estimate the values with target_error=0.1")
        warn(
            f"Step {step()} of {len(labels) - 1} will take about {seconds / 60:,.0f} minutes on "
            f"this machine, and later ones may too. To be quicker, {', or '.join(remedies)}. After "
            "Ctrl-C, the exception's attribute trace holds the points so far."
        )

    token = WATCHER.set(watch)
    try:
        yield
    finally:
        WATCHER.reset(token)
