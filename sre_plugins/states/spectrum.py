"""From a source, in whatever form, to its Pauli spectrum in independent blocks."""

import math

from ..core import costs
from ..core.reduction.pieces import LEAST_QUBITS_TO_SEARCH
from ..core.running.memory import fits_in_memory, state_bytes
from ..core.strings.dense import DenseStrings, reduced_spectrum
from ..core.strings.spectrum import Block, Spectrum, Strings
from .factors import check_request, load
from .qudits import require_qubits
from .request import Need, Request
from .source import Source


def seconds_for(strings: Strings, need: Need) -> float:
    """Return what a need costs for one block, which is infinite if it cannot be met."""
    if need is not Need.VECTORS:
        return strings.search_seconds() if need is Need.LARGEST else strings.draw_seconds()
    needed = state_bytes(strings.num_qubits, mixed=not strings.is_pure)
    return costs.VECTOR_SEARCH * needed / 64 if fits_in_memory(needed) else math.inf


def _reduced(block: Block, request: Request) -> Spectrum:
    strings = block.strings
    is_worth_it = request.need is Need.VECTORS or (
        request.settings.reduce
        and isinstance(strings, DenseStrings)
        and strings.num_qubits >= LEAST_QUBITS_TO_SEARCH
    )
    if strings.is_pure and is_worth_it:
        return reduced_spectrum(strings.dense()).mapped(block.images)
    return Spectrum([block])


def spectrum_of(source: Source, request: Request) -> Spectrum:
    """Return that of the kept qubits. For `Need.VECTORS`, each pure block is fully reduced."""
    require_qubits(source, "This measure")
    check_request(source, request)
    if source.form is None:
        found = Spectrum.of(DenseStrings(load(source, request)))
    else:
        found = source.form.spectrum(request)
    parts = [_reduced(block, request) for block in found.blocks]
    return Spectrum.joined([Spectrum([], found.stabilizers), *parts])
