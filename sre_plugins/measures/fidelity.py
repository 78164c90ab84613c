"""The stabilizer fidelity."""

from collections.abc import Iterable
from typing import Any, Literal, overload

import numpy as np

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import SimulationKeywords, Unpack
from ..calls.options import Options, Values, flag
from ..core.fidelity.factors import closest_stabilizer_state
from ..core.fidelity.search import MOST_TABULATED_QUBITS, too_wide
from ..core.running.progress import Progress
from ..core.strings.dense import DenseStrings
from ..core.strings.spectrum import Spectrum, Work
from ..core.strings.table import labels_of, letters_of
from ..states.factors import reduced_state
from ..states.qudits import require_qubits
from ..states.request import Need, Request
from ..states.spectrum import spectrum_of
from .dispatch import of_each


class _Keywords(SimulationKeywords, total=False):
    qubits: Iterable[Any] | None
    validate: bool
    threads: int | None
    progress: bool | None


def _blocks(source: Source, request: Request, size: int) -> Spectrum:
    """Return pure blocks, or else the state in one piece."""
    is_narrow = size <= MOST_TABULATED_QUBITS
    if not source.is_mixed or is_narrow:
        found = spectrum_of(source, request)
        if found.is_pure(size):
            return found
    if not is_narrow:
        raise too_wide(size)
    return Spectrum.of(DenseStrings(reduced_state(source, request)))


def _closest(source: Source, options: Options) -> tuple[float, list[str]]:
    require_qubits(source, "The stabilizer fidelity")
    request = options.request._replace(need=Need.VECTORS)
    spectrum = _blocks(source, request, size := len(source.qubits(request.kept)))
    with Progress(request.settings.progress, 0.0, "Stabilizer fidelity") as progress:
        fidelity, generators = closest_stabilizer_state(spectrum, Work(request.settings, progress))
    labels = labels_of(letters_of(generators, size)).tolist()
    signs = ["-" if pauli.is_negative else "+" for pauli in generators]
    return fidelity, [sign + label.decode() for sign, label in zip(signs, labels, strict=True)]


@overload
def stabilizer_fidelity(
    state: object,
    *,
    return_stabilizers: Literal[False] = ...,
    batch: Literal[False] = ...,
    **options: Unpack[_Keywords],
) -> float: ...
@overload
def stabilizer_fidelity(
    state: object,
    *,
    return_stabilizers: Literal[True],
    batch: Literal[False] = ...,
    **options: Unpack[_Keywords],
) -> tuple[float, list[str]]: ...
@overload
def stabilizer_fidelity(
    state: object, *, return_stabilizers: bool = ..., batch: bool, **options: Unpack[_Keywords]
) -> Any: ...
@entry_point()
def stabilizer_fidelity(
    state: object,
    *,
    return_stabilizers: bool = False,
    batch: bool = False,
    **options: Unpack[_Keywords],
) -> float | Values | tuple[float, list[str]] | tuple[Values, list[list[str]]]:
    """Return the largest overlap of a state with any pure stabilizer state, exactly.

        F = max_s <s| rho |s>

    It is no logarithm: a stabilizer state has 1, and a T state 0.854. Stabilizer qubits, and pure
    factors of up to three qubits, cost nothing. Up to 10 others are searched. Ctrl-C tells the
    best value so far, which is a lower bound.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes, but for qudits.
        return_stabilizers: Whether to return the closest state too, as the signed labels that
            Qiskit's `StabilizerState.from_stabilizer_list` takes.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> fidelity, labels = sre.stabilizer_fidelity([0.6, 0, 0, 0.8], return_stabilizers=True)
        >>> round(fidelity, 6), sorted(labels)
        (0.98, ['+XX', '+ZZ'])
    """
    checked, with_labels = Options(**options), flag(return_stabilizers, "return_stabilizers")
    if not flag(batch, "batch"):
        found = _closest(checked.adapt(state), checked)
        return found if with_labels else found[0]
    answers = of_each(state, checked, _closest)
    values = np.array([fidelity for fidelity, _ in answers])
    return (values, [labels for _, labels in answers]) if with_labels else values
