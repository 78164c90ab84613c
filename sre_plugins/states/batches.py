"""Measuring many states: together where they are small, and one by one where one needs more."""

import contextlib
import operator
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ..core.density import Density, partial_trace
from ..core.rounding import DOUBLE, Precision
from ..core.running.progress import Progress
from ..core.sums.batch import LARGEST_DIMENSION, batch_entropies, is_small, small_entropies
from ..core.vectors import Array, normalised, probabilities, quietly, subsystem_indices
from ..errors import SREError
from .factors import check_request, decide
from .plans import Decision, measure, results_of
from .request import AUTOMATIC, STATEVECTOR, Request
from .source import Source
from .validation import (
    are_density_matrices,
    can_be_squared,
    is_empty,
    may_be_rounded,
    rounding_of,
)
from .witness import with_purity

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
        error.locate(f"Member {member} of the batch")
        raise


def _together(
    states: Array, request: Request, advance: Callable[[int], None]
) -> tuple[Array, Array]:
    """Return the members' entropies, and which of them must be validated on their own.

    Args:
        states: A stack of small vectors or density matrices, unchecked.
        advance: Is told of the members that are done.
    """
    precision, is_vector = Precision.of(states.dtype), states.ndim == 2
    slack, size = rounding_of(states.dtype) ** 0.5, states.shape[1].bit_length() - 1
    kept = request.qubits(size)
    is_whole, alphas, is_suspect = len(kept) == size, request.alphas, np.zeros(len(states), bool)
    if not (is_vector and is_whole):
        states = states.astype(np.complex128 if states.dtype.kind == "c" else np.float64)
    if not is_vector:
        is_suspect[:] = not are_density_matrices(states, slack)
    if not is_whole:
        states = partial_trace(states, subsystem_indices(kept, size), is_matrix=not is_vector)
    sizes, values = batch_entropies(states, alphas, precision.noise, request.settings, advance)
    deviations = abs((np.sqrt(sizes) if is_vector and not is_whole else sizes) - 1)
    is_suspect |= ~can_be_squared(sizes)
    if request.validate:
        is_suspect |= deviations > slack
    if min(alphas) < 1 and precision == DOUBLE:  # only these orders depend on the noise
        is_suspect |= not is_vector or may_be_rounded(deviations)
    return values, is_suspect


def _without_a_bar(request: Request) -> Request:
    return request._replace(settings=request.settings._replace(progress=False))


def of_a_plain_vector(source: Source, request: Request) -> Array | None:
    """Return the entropies in nats of a small vector that needs no further look, or else None.

    This is the commonest call of all, and checking and planning would take most of its time.
    """
    settings = request.settings
    is_a_vector = source.form is None and source.tensor is None and not source.is_mixed
    if not is_a_vector or source.is_stabilizer or source.is_opaque_circuit:
        return None
    if not is_small(source.num_qubits, settings, is_pure=True):
        return None
    if request.kept or request.goal or request.purity_weight or settings.progress:
        return None
    if request.method != AUTOMATIC or request.truncation.max_bond:
        return None
    vector = source.build()
    if vector.shape != (1 << source.num_qubits,) or vector.dtype.char not in "dD":
        return None
    norm, values = small_entropies(vector, request.alphas, DOUBLE.noise, settings)
    return values if abs(norm - 1) <= DOUBLE.noise else None


def entropies_of_matrices(matrices: Array, precision: Precision, request: Request) -> Array:
    """Return M_alpha or W_2 in nats of some sound and small density matrices."""
    settings = _without_a_bar(request).settings
    traces, values = batch_entropies(
        matrices, request.alphas, precision.noise, settings, lambda _: None
    )
    if not request.purity_weight:
        return values
    purities = probabilities(matrices).sum(axis=(1, 2)) / traces**2
    return with_purity(values, np.log(purities)[:, None], precision.noise, request)


def entropies_of_vectors(
    vectors: Array, kept: int, precision: Precision, request: Request
) -> Array:
    """Return M_alpha or W_2 in nats of the lowest qubits of some sound vectors."""
    quiet, dimension = _without_a_bar(request), 1 << kept
    if not vectors.imag.any():
        vectors = vectors.real
    if dimension > LARGEST_DIMENSION:
        states = (Density(normalised(each), precision).subsystem(range(kept)) for each in vectors)
        return np.array(
            [measure(Decision.of([each], quiet, STATEVECTOR), quiet).values for each in states]
        )
    if vectors.shape[1] == dimension:
        _, values = batch_entropies(
            vectors, request.alphas, precision.noise, quiet.settings, lambda _: None
        )
        return with_purity(values, 0.0, precision.noise, request)
    found, step = [], max(1, _BYTES_PER_WINDOW // (16 * dimension**2))
    for start in range(0, len(vectors), step):
        wide = vectors[start : start + step].reshape(-1, vectors.shape[1] // dimension, dimension)
        found.append(entropies_of_matrices(wide.swapaxes(1, 2) @ wide.conj(), precision, request))
    return np.concatenate(found)


def are_measured_together(states: Array, request: Request) -> bool:
    """Tell whether the states of a stack are small enough for that."""
    return bool(states.shape[1] <= min(LARGEST_DIMENSION, 1 << request.settings.max_qubits))


@quietly
def exact_of_array(
    states: Array,
    request: Request,
    *,
    spare_empty: bool = False,
) -> Array:
    """Return the entropies in nats of a stack of vectors or of density matrices, a row for each.

    With `spare_empty`, a member that is zero or not finite gives NaN in place of an error.
    """
    dimension, is_vector = states.shape[1], states.ndim == 2
    size, alphas = dimension.bit_length() - 1, request.alphas
    check_request(Source(size, lambda: states[0], not is_vector), request)
    are_small = are_measured_together(states, request)
    is_plain = is_vector and request.kept is None
    step = max(1, _BYTES_PER_WINDOW // (16 * dimension**2 if not is_plain else 64))
    out, quiet = np.empty((len(states), len(alphas))), _without_a_bar(request)

    def alone(member: int) -> None:
        state = states[member]
        if spare_empty and is_empty(state):
            out[member] = np.nan
            return
        with naming(member):
            source = Source(size, lambda: state, not is_vector)
            out[member] = measure(decide(source, quiet), quiet).values

    with Progress(request.settings.progress, len(states)) as progress:
        for start in range(0, len(states), step if are_small else 1):
            if not are_small:
                alone(start)
                progress.advance(1)
                continue
            window = slice(start, start + step)
            out[window], is_suspect = _together(states[window], quiet, progress.advance)
            for member in np.flatnonzero(is_suspect).tolist():
                alone(start + member)
    return out


def exact_of_list(
    members: Iterable[object],
    adapt: Callable[[object], Source],
    request: Request,
) -> Array:
    """Return the entropies in nats of any states, a row for each. Small factors go together."""
    out: list[Array] = []
    alphas, quiet = request.alphas, _without_a_bar(request)
    waiting: dict[tuple[object, ...], list[tuple[int, Density]]] = {}
    held = 0

    @quietly
    def measure_waiting() -> None:
        for group in waiting.values():
            owners, factors = zip(*group, strict=True)
            stack = np.array([factor.data for factor in factors])
            _, values = batch_entropies(
                stack, alphas, factors[0].precision.noise, quiet.settings, lambda _: None
            )
            for owner, own in zip(owners, values, strict=True):
                out[owner] += own
        waiting.clear()

    with Progress(request.settings.progress, operator.length_hint(members)) as progress:
        for member, state in enumerate(members):
            out.append(np.zeros(len(alphas)))
            with naming(member):
                for plan in decide(adapt(state), quiet).plans:
                    factor = plan.factor
                    if isinstance(factor, Density) and _can_wait(factor, request):
                        kind = factor.data.shape, factor.data.dtype, factor.precision.noise
                        waiting.setdefault(kind, []).append((member, factor))
                        held += factor.data.nbytes
                    else:
                        out[member] += results_of([plan], quiet, None, None)[0].values
            if held > _BYTES_PER_WINDOW or not (member + 1) % _MEMBERS_PER_WINDOW:
                measure_waiting()
                held = 0
            progress.advance(1)
        measure_waiting()
    return np.reshape(out, (-1, len(alphas)))


def _can_wait(factor: Density, request: Request) -> bool:
    is_square = factor.data.ndim == 1 or factor.is_matrix
    return is_square and are_measured_together(factor.data[None], request)
