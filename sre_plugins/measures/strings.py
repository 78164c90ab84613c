"""The strings behind the entropy: the largest, and samples."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, Literal, overload

import numpy as np

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import Seed, SimulationKeywords, Unpack
from ..calls.options import Options, flag, whole_number
from ..core.running.memory import require_memory
from ..core.running.progress import Progress
from ..core.strings.spectrum import Work
from ..core.strings.table import Table, labels_of
from ..states.request import Need
from ..states.spectrum import spectrum_of
from ..strings import PauliStrings
from .dispatch import of_each


class _Keywords(SimulationKeywords, total=False):
    qubits: Iterable[Any] | None
    validate: bool
    threads: int | None
    progress: bool | None
    reduce: bool


class _SearchKeywords(_Keywords, total=False):
    max_qubits: int
    executor: Any


def _labels(table: Table) -> list[str]:
    return [label.decode() for label in labels_of(table.letters).tolist()]


def _require_room(count: int, num_qubits: int) -> None:
    what = f"A list of {count:,} strings on {num_qubits} qubits"
    require_memory(count * (200 + 16 * num_qubits), what, "Ask for fewer.")


def _largest(count: int, source: Source, options: Options) -> PauliStrings:
    request = options.request._replace(need=Need.LARGEST)
    size = len(source.qubits(request.kept))
    count = min(count, 4**size - 1)
    _require_room(count, size)
    spectrum = spectrum_of(source, request)
    with Progress(request.settings.progress, 0.0, "Largest strings") as progress:
        table = spectrum.largest(count + 1, size, Work(request.settings, progress))
    pairs = zip(_labels(table), table.values.tolist(), strict=True)
    found = {label: value for label, value in pairs if label != "I" * size}
    # A state can have fewer strings with a value. Those with none tie, and so come by label.
    in_order = map("".join, itertools.islice(itertools.product("IXYZ", repeat=size), 1, None))
    while len(found) < count:
        found.setdefault(next(in_order), 0.0)
    return PauliStrings(list(found)[:count], np.array(list(found.values())[:count]))


def _samples(count: int, source: Source, options: Options) -> PauliStrings:
    request, rng = options.request._replace(need=Need.DRAWS), np.random.default_rng(options.rng)
    _require_room(count, size := len(source.qubits(request.kept)))
    spectrum = spectrum_of(source, request)
    with Progress(request.settings.progress, 0.0, "Samples") as progress:
        table = spectrum.sample(count, size, rng, Work(request.settings, progress))
    return PauliStrings(_labels(table), table.values, is_sample=True)


def _for_one_or_each(
    state: object,
    options: Options,
    batch: bool,
    question: Callable[[Source, Options], PauliStrings],
) -> PauliStrings | list[PauliStrings]:
    if flag(batch, "batch"):
        return of_each(state, options, question)
    return question(options.adapt(state), options)


@overload
def largest_paulis(
    state: object,
    count: int = ...,
    *,
    batch: Literal[False] = ...,
    **options: Unpack[_SearchKeywords],
) -> PauliStrings: ...
@overload
def largest_paulis(
    state: object, count: int = ..., *, batch: Literal[True], **options: Unpack[_SearchKeywords]
) -> list[PauliStrings]: ...
@entry_point()
def largest_paulis(
    state: object, count: int = 20, *, batch: bool = False, **options: Unpack[_SearchKeywords]
) -> PauliStrings | list[PauliStrings]:
    """Return the Pauli strings with the largest |<P>|, in falling order and without the identity.

    The result is exact. Ties are sorted by label. Where more strings tie than fit, the same call
    always takes the same ones.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes, but for qudits.
        count: How many to return, up to all 4^N - 1.
        batch: Whether `state` is a list of states, each of which gets a result.
        **options: As for `stabilizer_renyi_entropy`. With `qubits`, a label has a letter for each
            of them, and the rightmost belongs to `qubits[0]`.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.h(0), circuit.t(0), circuit.cx(0, [1, 2])
        >>> sre.largest_paulis(circuit, count=4).labels
        ['IZZ', 'ZIZ', 'ZZI', 'XXX']
    """
    question = functools.partial(_largest, whole_number(count, "count", 1))
    return _for_one_or_each(state, Options(**options), batch, question)


@overload
def sample_paulis(
    state: object,
    samples: int = ...,
    *,
    seed: Seed = ...,
    batch: Literal[False] = ...,
    **options: Unpack[_Keywords],
) -> PauliStrings: ...
@overload
def sample_paulis(
    state: object,
    samples: int = ...,
    *,
    seed: Seed = ...,
    batch: Literal[True],
    **options: Unpack[_Keywords],
) -> list[PauliStrings]: ...
@entry_point()
def sample_paulis(
    state: object,
    samples: int = 1000,
    *,
    seed: Seed = None,
    batch: bool = False,
    **options: Unpack[_Keywords],
) -> PauliStrings | list[PauliStrings]:
    """Draw Pauli strings independently and exactly, each with its value.

        chance of P = <P>^2 / (2^N tr(rho^2))

    The identity is among them. The mean of -log <P>^2 is M_1. Higher orders hang on strings that
    are too rare to be drawn, so use `estimate_stabilizer_renyi_entropy` for those.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes, but for qudits.
        samples: How many to draw.
        seed: Makes the result reproducible, whatever the threads.
        batch: Whether `state` is a list of states, each of which gets a result.
        **options: As for `largest_paulis`.

    Example:
        >>> import sre_plugins as sre
        >>> sorted(set(sre.sample_paulis([0.5**0.5, 0, 0, 0.5**0.5], seed=0).labels))
        ['II', 'XX', 'YY', 'ZZ']
    """
    question = functools.partial(_samples, whole_number(samples, "samples", 1))
    return _for_one_or_each(state, Options(seed=seed, **options), batch, question)
