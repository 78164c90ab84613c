"""Measuring many states: together where they are small, and one by one where one needs more."""

import contextlib
import operator
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..core.density import Density, partial_trace
from ..core.methods.batch import LARGEST_DIMENSION, batch_entropies
from ..core.rounding import DOUBLE, Precision
from ..core.running.progress import Progress
from ..core.settings import Settings
from ..core.vectors import Array, quietly, subsystem_indices
from ..errors import SREError
from . import methods
from .factors import find_factors
from .request import Request
from .source import Source
from .validation import (
    can_be_squared,
    check_range,
    is_empty,
    may_be_rounded,
    rounding_of,
)

# How much of a batch is worked on at once, outside the kernel and from a list.
_BYTES_PER_WINDOW = 1 << 25
_MEMBERS_PER_WINDOW = 1024


@contextlib.contextmanager
def naming(member: int) -> Iterator[None]:
    """Work `quietly` on one member, and say which if there is an error."""
    try:
        with np.errstate(all="ignore"):
            yield
    except SREError as error:
        cause = f"Member {member} of the batch: {error.cause}"
        raise SREError(cause, remedies=error.remedies) from error.__cause__


def _matrix_doubts(matrices: Array, slack: float) -> Array:
    """Tell which matrices `validation.checked` might refuse or warn of, apart from their traces."""
    traces = np.einsum("bii->b", matrices).real
    scaled = matrices / traces[:, None, None]
    lopsided = abs(scaled - scaled.conj().swapaxes(1, 2)).max(axis=(1, 2))
    doubts = ~(lopsided <= slack * abs(scaled).max(axis=(1, 2)) / 2) | ~(traces > 0)
    doubts |= (abs(traces - 1) > slack) & (abs(np.linalg.norm(matrices, axis=(1, 2)) - 1) <= slack)
    try:
        np.linalg.cholesky(scaled[~doubts] + slack * np.eye(matrices.shape[1]))
    except np.linalg.LinAlgError:
        doubts[~doubts] = np.linalg.eigvalsh(scaled[~doubts])[:, 0] < -slack / 2
    return np.asarray(doubts)


def _together(
    states: Array,
    request: Request,
    settings: Settings,
    advance: Callable[[int], None],
) -> tuple[Array, Array]:
    """Return the members' entropies, and which of them need a closer look.

    Args:
        states: A stack of small vectors or density matrices, unchecked.
        advance: Is told of the members that are done.
    """
    precision, is_vector = Precision.of(states.dtype), states.ndim == 2
    slack, size = rounding_of(states.dtype) ** 0.5, states.shape[1].bit_length() - 1
    kept = range(size) if request.kept is None else request.kept
    is_whole, alphas = len(kept) == size, request.alphas
    doubts: Array | bool = False
    if not (is_vector and is_whole):
        states = states.astype(np.complex128 if states.dtype.kind == "c" else np.float64)
        doubts = not is_vector and _matrix_doubts(states, slack)
    if not is_whole:
        states = partial_trace(states, subsystem_indices(kept, size), is_matrix=not is_vector)
    sizes, values = batch_entropies(states, alphas, precision.noise, settings, advance)
    deviations = abs((np.sqrt(sizes) if is_vector and not is_whole else sizes) - 1)
    doubts = doubts | ~can_be_squared(sizes)
    if request.validate:
        doubts |= deviations > slack
    if min(alphas) < 1 and precision == DOUBLE:  # only these orders depend on the noise
        doubts |= not is_vector or may_be_rounded(deviations)
    return values, doubts


@quietly
def exact_of_array(
    states: Array,
    request: Request,
    settings: Settings,
    *,
    spare_empty: bool = False,
) -> Array:
    """Return the entropies in nats of a stack of vectors or of density matrices, a row for each.

    With `spare_empty`, a member that is zero or not finite gives NaN in place of an error.
    """
    dimension, is_vector = states.shape[1], states.ndim == 2
    size, alphas = dimension.bit_length() - 1, request.alphas
    check_range(request.kept, size)
    is_small = dimension <= LARGEST_DIMENSION and size <= request.max_qubits
    is_plain = is_vector and request.kept is None
    step = max(1, _BYTES_PER_WINDOW // (16 * dimension**2 if not is_plain else 64))
    out, quiet = np.empty((len(states), len(alphas))), settings._replace(progress=False)

    def alone(member: int) -> None:
        state = states[member]
        if spare_empty and is_empty(state):
            out[member] = np.nan
            return
        with naming(member):
            factors, _ = find_factors(Source(size, lambda: state, not is_vector), request)
            out[member] = methods.exact(factors, alphas, quiet)

    with Progress(settings.progress, len(states)) as progress:
        for start in range(0, len(states), step if is_small else 1):
            if not is_small:
                alone(start)
                progress.advance(1)
                continue
            window = slice(start, start + step)
            out[window], doubts = _together(states[window], request, quiet, progress.advance)
            for member in np.flatnonzero(doubts).tolist():
                alone(start + member)
    return out


def exact_of_list(
    members: Iterable[object],
    adapt: Callable[[object], Source],
    request: Request,
    settings: Settings,
) -> Array:
    """Return the entropies in nats of any states, a row for each. Small factors go together."""
    out: list[Array] = []
    alphas, quiet = request.alphas, settings._replace(progress=False)
    waiting: dict[tuple[object, ...], list[tuple[int, Density]]] = {}
    held = 0

    @quietly
    def measure_waiting() -> None:
        for group in waiting.values():
            owners, factors = zip(*group, strict=True)
            stack = np.array([factor.data for factor in factors])
            _, values = batch_entropies(
                stack, alphas, factors[0].precision.noise, quiet, lambda _: None
            )
            for owner, own in zip(owners, values, strict=True):
                out[owner] += own
        waiting.clear()

    with Progress(settings.progress, operator.length_hint(members)) as progress:
        for member, state in enumerate(members):
            out.append(np.zeros(len(alphas)))
            with naming(member):
                for factor in find_factors(adapt(state), request).factors:
                    if isinstance(factor, Density) and _is_small(factor, request):
                        kind = factor.data.shape, factor.data.dtype, factor.precision.noise
                        waiting.setdefault(kind, []).append((member, factor))
                        held += factor.data.nbytes
                    else:
                        out[member] += methods.exact([factor], alphas, quiet)
            if held > _BYTES_PER_WINDOW or not (member + 1) % _MEMBERS_PER_WINDOW:
                measure_waiting()
                held = 0
            progress.advance(1)
        measure_waiting()
    return np.reshape(out, (-1, len(alphas)))


def _is_small(factor: Density, request: Request) -> bool:
    is_square = factor.data.ndim == 1 or factor.is_matrix
    return is_square and len(factor.data) <= min(LARGEST_DIMENSION, 1 << request.max_qubits)
