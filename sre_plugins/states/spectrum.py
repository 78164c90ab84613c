"""From a source, in whatever form, to its Pauli spectrum in independent blocks."""

import math

from ..core import costs
from ..core.density import Density
from ..core.reduction.pieces import LEAST_QUBITS_TO_SEARCH
from ..core.strings.dense import DenseStrings, reduced_spectrum
from ..core.strings.spectrum import Block, Spectrum, Strings
from ..errors import TooLargeError
from .factors import check_request, load
from .qudits import require_qubits
from .request import Need, Request
from .source import Source
from .validation import as_vector

# A longer vector would take minutes to build and search, and would most likely be refused then.
_MOST_BITS_MADE_DENSE = 24


def seconds_for(strings: Strings, need: Need) -> float:
    """Return what a need costs for one block, which is infinite if it cannot be met."""
    if need is not Need.VECTORS:
        return strings.search_seconds() if need is Need.LARGEST else strings.draw_seconds()
    bits = strings.num_qubits * (1 if strings.is_pure else 2)
    is_within_reach = isinstance(strings, DenseStrings) or bits <= _MOST_BITS_MADE_DENSE
    return costs.VECTOR_SEARCH * 2.0**bits if is_within_reach else math.inf


def _cheapest(vector: Density, need: Need) -> Spectrum:
    """Reduce a vector, unless a search gains more from the symmetry which that would break."""
    reduced = reduced_spectrum(vector)
    if need is not Need.LARGEST:
        return reduced
    return min(
        reduced,
        Spectrum.of(DenseStrings.with_symmetry(vector)),
        key=lambda each: sum(block.strings.search_seconds() for block in each.blocks),
    )


def _reduced(block: Block, request: Request) -> Spectrum:
    strings = block.strings
    is_long = isinstance(strings, DenseStrings) and strings.num_qubits >= LEAST_QUBITS_TO_SEARCH
    if request.need is Need.VECTORS and math.isinf(seconds_for(strings, Need.VECTORS)):
        raise TooLargeError(
            f"This measure needs each set of entangled qubits as a dense state, and one has "
            f"{strings.num_qubits}. Use stabilizer_renyi_entropy, or its estimate."
        )
    if request.need is Need.VECTORS or (request.settings.reduce and is_long and strings.is_pure):
        state = strings.dense()
        if 1 - state.purity() <= state.precision.tolerance():
            vector = state._replace(data=as_vector(state))
            return _cheapest(vector, request.need).mapped(block.images)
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
