"""The one place that goes from a source, in whatever form, to the method that measures it."""

import functools
import os
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.density import Density
from ..core.methods.exact import exact_entropies, resumed_entropies
from ..core.methods.fingerprint import Candidate
from ..core.methods.sampling import Goal, Result, estimate_entropies
from ..core.reduction.pieces import check_size
from ..core.settings import Settings
from .source import Request, Source
from .validation import check_range, checked, subsystem


def load(source: Source, request: Request) -> Density:
    """Build a source's dense state and keep the requested qubits."""
    state = checked(source.array(), request.validate)
    return state if request.kept is None else subsystem(state, request.kept)


def refuse_if_too_large(source: Source, request: Request) -> None:
    """Apply `max_qubits` before building a dense state, where nothing could shrink it later."""
    size = len(request.kept) if request.kept else source.num_qubits
    if (request.is_exact and not request.reduce) or source.is_mixed or size < source.num_qubits:
        check_size(size, request.max_qubits, reduced=False)


def reduced_state(source: Source, request: Request) -> Density:
    """Return the state of the kept qubits."""
    check_range(request.kept, source.num_qubits)
    return load(source, request) if source.form is None else source.form.reduced(request)


def find_cores(source: Source, request: Request) -> list[Density]:
    """Return states whose entropies add up to that of the kept qubits."""
    kept = request.kept
    check_range(kept, source.num_qubits)
    is_whole = kept is None or len(kept) == source.num_qubits
    if source.is_stabilizer and (is_whole or not request.needs_purity):
        return []
    if request.reduce and source.form is not None:
        return source.form.cores(request)
    if request.reduce and source.split is not None:
        cores = []
        for qubits, part in source.split():
            own = kept and [qubits.index(qubit) for qubit in kept if qubit in qubits]
            cores += find_cores(part, request._replace(kept=own)) if own != [] else []
        return cores
    refuse_if_too_large(source, request)
    return [load(source, request)]


def _dense_spellings(source: Source, request: Request) -> Iterator[list[Candidate]]:
    if source.form is not None and request.reduce:
        size = len(request.kept) if request.kept else source.num_qubits
        yield list(source.form.dense_parts(request))
        yield [Candidate(size, functools.partial(load, source, request))]


def exact(cores: Sequence[Density], alphas: tuple[float, ...], settings: Settings) -> list[float]:
    """Return the sum of the cores' M_alpha, in nats."""
    return exact_entropies(cores, alphas, settings)


def exact_with_checkpoint(
    source: Source,
    request: Request,
    alphas: tuple[float, ...],
    settings: Settings,
    path: str | os.PathLike[str],
) -> list[float]:
    """Return a source's M_alpha in nats, resuming from a file and saving to it."""
    cores, spellings = find_cores(source, request), _dense_spellings(source, request)
    return resumed_entropies(cores, alphas, settings, os.path.expanduser(path), spellings)


def estimated(
    cores: Sequence[Density],
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> Result:
    """Estimate the sum of the cores' M_alpha, in nats."""
    return estimate_entropies(cores, alphas, goal, rng, settings)
