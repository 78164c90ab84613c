"""From a source, in whatever form, to its independent factors, its reduced state or a start."""

import contextlib
from collections.abc import Iterator, Sequence

from ..core import costs
from ..core.density import Density
from ..core.pairs import Advance, Pairs, dense_pairs
from ..core.running.memory import state_bytes
from ..core.schmidt import Schmidt
from ..errors import SREError, TooLargeError, not_pure, warn
from ..gates.operations import Preparation
from .plans import Choice, Decision, FactorPlan
from .request import AUTOMATIC, CLIFFORD_FRAME, STATEVECTOR, Need, Request
from .source import Form, Source, Start
from .validation import checked


def load(source: Source, request: Request) -> Density:
    """Build a source's dense state and keep the requested qubits."""
    validate = request.validate and not source.keeps_norm
    state = checked(source.array(), validate, levels=source.levels)
    return state.subsystem(request.qubits(source.num_qubits))


def schmidt_of_array(source: Source, request: Request) -> list[Schmidt]:
    """Do as `Form.schmidt`, from a source's dense state."""
    state = load(source, request._replace(kept=None))
    return [Schmidt.of_state(state, source.qubits(request.kept))]


def pairs_of_array(source: Source, request: Request, advance: Advance) -> list[Pairs]:
    """Do as `Form.pairs`, from a source's dense state."""
    state = load(source, request._replace(kept=None))
    return [dense_pairs(state, source.qubits(request.kept), advance)]


def check_request(source: Source, request: Request) -> None:
    """Refuse qubits that a state does not have, and say so if an option cannot apply to it."""
    source.qubits(request.kept)
    held_as = STATEVECTOR if source.form is None else source.form.method
    if held_as is None:
        return
    is_another = request.method not in (AUTOMATIC, held_as)
    if is_another and source.is_opaque_circuit:
        raise SREError(
            f'method="{request.method}" needs a list of gates with known values. This circuit has '
            "traced values, truncation or steps that its framework does not list, so only the "
            "framework can run it. Leave method out."
        )
    if is_another or request.truncation.max_bond is not None:
        warn(
            f"{'method' if is_another else 'max_bond'}= says how a circuit is simulated, and this "
            "state is given, so it is measured as it is. To truncate a chain, pass cutoff=."
        )


def check_dense_size(source: Source, request: Request) -> None:
    """Refuse what can be refused before a dense state is built, since nothing could shrink it."""
    size = len(request.qubits(source.num_qubits))
    request.check_dense_size(size, is_pure=not source.is_mixed and size == source.num_qubits)


def form_in_use(source: Source, request: Request) -> Form | None:
    """Return the form through which a source is measured, or None if it is made one dense array."""
    return source.form if source.form is not None and source.form.is_used(request) else None


def reduced_state(source: Source, request: Request) -> Density:
    """Return the state of the kept qubits."""
    check_request(source, request)
    request = request._replace(need=Need.STATE)
    return load(source, request) if source.form is None else source.form.reduced(request)


def pairs_of(source: Source, request: Request, advance: Advance) -> list[Pairs]:
    """Return the states of the kept qubits and of their pairs, as `Form.pairs` does."""
    check_request(source, request)
    request = request._replace(need=Need.STATE, kept=source.qubits(request.kept))
    if source.is_stabilizer:
        return []
    if source.form is not None:
        return source.form.pairs(request, advance)
    return pairs_of_array(source, request, advance)


def decide(source: Source, request: Request) -> Decision:
    """Return factors whose entropies add up to that of the kept qubits, each with its sum."""
    check_request(source, request)
    if source.is_stabilizer and (request.is_whole(source.num_qubits) or not request.needs_purity):
        return Decision.of([], request, CLIFFORD_FRAME)
    if (form := form_in_use(source, request)) is not None:
        return form.decide(request)
    check_dense_size(source, request)
    state, size = load(source, request), source.num_qubits
    seconds = costs.dense_load(size, state.num_qubits, is_pure=not source.is_mixed)
    choice = Choice(
        STATEVECTOR, seconds=seconds, memory=state_bytes(size, mixed=source.is_mixed) // 2
    )
    return Decision([FactorPlan(state, request)], [choice])


def start_of(source: Source, wires: Sequence[int], spare: int, request: Request) -> Start:
    """Return what writes a state onto some wires. The arguments are those of `Form.start`."""
    if (size := len(source.qubits(None))) != len(wires):
        raise SREError(f"initial_state has {size} qubits and the circuit {len(wires)}. Match them.")
    request = request._replace(kept=None)
    if source.form is not None and (start := source.form.start(wires, spare, request)):
        return start
    state = load(source, request)
    return Start([Preparation("initial", tuple(wires), state.data)], state.precision)


@contextlib.contextmanager
def needing_a_pure_state(source: Source) -> Iterator[None]:
    """If a mixed state proves too large, blame its being mixed: no more memory would help."""
    try:
        yield
    except TooLargeError:
        if source.is_mixed:
            raise not_pure() from None
        raise
