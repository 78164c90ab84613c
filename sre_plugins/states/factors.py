"""From a source, in whatever form, to its independent factors or its reduced state."""

import contextlib
import math
from collections.abc import Iterator

from ..core import costs
from ..core.density import Density
from ..core.qudits.factor import QuditFactor
from ..core.reduction.pieces import over_the_limit
from ..core.running.memory import require_room_for_state, state_bytes
from ..errors import SREError, TooLargeError, not_pure
from .plans import Choice, Decision, FactorPlan
from .request import AUTOMATIC, CLIFFORD_FRAME, STATEVECTOR, Need, Request
from .source import Form, Source
from .validation import check_range, checked


def load(source: Source, request: Request) -> Density:
    """Build a source's dense state and keep the requested qubits."""
    state = checked(
        source.array(), request.validate and not source.keeps_norm, levels=source.levels
    )
    return state if request.kept is None else state.subsystem(request.kept)


def check_method(source: Source, request: Request) -> None:
    """Refuse a forced method for a circuit that none of ours can run."""
    if source.is_opaque_circuit and request.method not in (AUTOMATIC, STATEVECTOR):
        raise SREError(
            f'method="{request.method}" needs a list of gates with known values. This circuit has '
            "traced values, truncation or steps that its framework does not list, so only the "
            "framework can run it. Leave method out."
        )


def check_before_building(source: Source, request: Request) -> None:
    """Refuse what can be refused before a dense state is built, since nothing could shrink it."""
    check_method(source, request)
    size = source.num_qubits if request.kept is None else len(request.kept)
    request.check_dense_size(size, is_pure=not source.is_mixed and size == source.num_qubits)


def form_in_use(source: Source, request: Request) -> Form | None:
    """Return the form through which a source is measured, or None if it is made one dense array."""
    form, wants_vector = source.form, request.method in (AUTOMATIC, STATEVECTOR)
    if form is not None and form.is_circuit and not request.settings.reduce and wants_vector:
        return None
    return form


def reduced_state(source: Source, request: Request) -> Density:
    """Return the state of the kept qubits."""
    check_range(request.kept, source.num_qubits)
    check_method(source, request)
    request = request._replace(need=Need.STATE)
    return load(source, request) if source.form is None else source.form.reduced(request)


def qudit_factor(source: Source, request: Request) -> QuditFactor:
    """Return the kept sites of a state of qudits."""
    check_range(request.kept, source.num_qubits)
    count, levels = len(request.kept or range(source.num_qubits)), source.levels
    require_room_for_state(count, mixed=count < source.num_qubits, levels=levels)
    if (size := count * math.log2(levels)) > request.settings.max_qubits:
        cause = f"{count} qudits of dimension {levels} are as large as {size:.1f} qubits"
        raise over_the_limit(cause, math.ceil(size), request.settings.max_qubits)
    return QuditFactor(reduced_state(source, request))


def decide(source: Source, request: Request) -> Decision:
    """Return factors whose entropies add up to that of the kept qubits, each with its method."""
    check_range(request.kept, source.num_qubits)
    if request.is_witness:
        source.require_qubits("The witness")
    if request.need is not Need.SUM:
        source.require_qubits("The estimator" if request.need is Need.ESTIMATE else "The nullity")
    if source.levels > 2:
        return Decision.of([qudit_factor(source, request)], request, STATEVECTOR)
    is_whole = request.kept is None or len(request.kept) == source.num_qubits
    if source.is_stabilizer and (is_whole or not request.is_witness):
        return Decision.of([], request, CLIFFORD_FRAME)
    if (form := form_in_use(source, request)) is not None:
        return form.decide(request)
    check_before_building(source, request)
    state, size = load(source, request), source.num_qubits
    seconds = costs.dense_load(size, state.num_qubits, is_pure=not source.is_mixed)
    choice = Choice(
        STATEVECTOR, seconds=seconds, memory=state_bytes(size, mixed=source.is_mixed) // 2
    )
    return Decision([FactorPlan(state, request)], [choice])


@contextlib.contextmanager
def needing_a_pure_state(source: Source) -> Iterator[None]:
    """If a mixed state proves too large, blame its being mixed: no more memory would help."""
    try:
        yield
    except TooLargeError:
        if source.is_mixed:
            raise not_pure() from None
        raise
