"""Matrix product states: their checks, and their form."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.density import Density
from ..core.mps.chain import Chain, contracted
from ..core.mps.compression import compressed
from ..core.mps.factor import as_dense, chain_factors
from ..core.mps.pairs import chain_pairs
from ..core.mps.schmidt import chain_schmidt
from ..core.pairs import Advance, Pairs
from ..core.rounding import COARSEST_STEP, SINGLE, Precision, as_saved
from ..core.schmidt import Schmidt
from ..core.strings.chain import chain_spectrum
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array, subsystem_indices
from ..errors import SREError
from ..gates.matrices import SWAP
from ..gates.operations import ChainPreparation, Operation, Unitary
from .plans import Decision
from .qudits import with_levels
from .request import MATRIX_PRODUCT_STATE, Request
from .source import Form, Source, Start


def check_tensors(tensors: Sequence[Array], levels: int = 2, *, is_unit_cell: bool = False) -> None:
    """Raise unless these are the (left, levels, right) tensors of an open chain, or of a cell."""
    if not tensors:
        raise SREError("The matrix product state has no tensors. Give it one for each qubit.")
    for site, tensor in enumerate(tensors):
        if tensor.ndim != 3 or not tensor.size:
            raise SREError(
                f"The tensor of site {site} has the shape {tensor.shape}. Give every tensor the "
                "shape (left, 2, right), with a bond of 1 at each end of the chain."
            )
        if tensor.shape[1] != levels:
            raise SREError(
                f"The tensor of site {site} has the shape {tensor.shape}, so {tensor.shape[1]} "
                "physical levels. A matrix product state must be of qubits, not qudits; if these "
                "are qubits, order the axes as (left, 2, right)."
            )
        if not np.isfinite(tensor).all():
            raise SREError(
                f"The tensor of site {site} contains NaN or infinity. Check what made it."
            )
    for site, tensor in enumerate(tensors):
        if (site or is_unit_cell) and len(tensor) != tensors[site - 1].shape[2]:
            raise SREError(
                f"The bond between sites {(site - 1) % len(tensors)} and {site} has the "
                f"mismatched dimensions {tensors[site - 1].shape[2]} and {len(tensor)}. Order "
                "axes as (left, 2, right)."
            )
    if (ends := (len(tensors[0]), tensors[-1].shape[2])) != (1, 1) and not is_unit_cell:
        raise SREError(
            f"The bonds at the chain's ends are {ends[0]} and {ends[1]}, as in a periodic or "
            "infinite matrix product state. Pass a finite, open one, whose end bonds are 1, or "
            "give a unit cell to magic_density."
        )


@dataclass
class ChainForm(Form):
    """The `Form` of checked tensors in any gauge and with any norm.

    Attributes:
        sites: The site of each qubit.
    """

    tensors: Sequence[Array]
    sites: Sequence[int]
    method = MATRIX_PRODUCT_STATE

    @functools.cached_property
    def _precision(self) -> Precision:
        """That of the dtype, or of the decimals to which the tensors were rounded."""
        if Precision.of(*(tensor.dtype for tensor in self.tensors)) == SINGLE:
            return SINGLE
        precision, step = as_saved(np.concatenate([tensor.ravel() for tensor in self.tensors]))
        if not step or not all(tensor.any() for tensor in self.tensors):
            return precision
        # Rounding moves a tensor by about a step for each entry.
        moved = max(math.sqrt(tensor.size) / np.linalg.norm(tensor) for tensor in self.tensors)
        return precision.with_noise(min(4 * step * float(moved), 40 * COARSEST_STEP))

    @functools.cached_property
    def chain(self) -> Chain:
        """The state in canonical form."""
        return compressed(self.tensors, self._precision)

    def _truncated(self, request: Request) -> Chain:
        cutoff = request.truncation.cutoff
        chain = compressed(self.tensors, self._precision, cutoff) if cutoff else self.chain
        chain.loss.report()
        return chain

    def _kept_sites(self, request: Request) -> list[int]:
        return [self.sites[qubit] for qubit in request.qubits(len(self.sites))]

    def decide(self, request: Request) -> Decision:
        """Return the pieces between bonds of 1."""
        chain, kept = self._truncated(request), self._kept_sites(request)
        factors = chain_factors(chain, kept, split=request.settings.reduce)
        return Decision.of(factors, request, MATRIX_PRODUCT_STATE, chain.loss)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return as_dense(self._truncated(request), self._kept_sites(request))

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values of each piece."""
        return chain_schmidt(self._truncated(request), self._kept_sites(request))

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return them in one sweep."""
        return [chain_pairs(self._truncated(request), self._kept_sites(request), advance)]

    def spectrum(self, request: Request) -> Spectrum:
        """Return the strings of each piece."""
        return chain_spectrum(self._truncated(request), self._kept_sites(request))

    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start:
        """Write the tensors."""
        wanted = [wire for _, wire in sorted(zip(self.sites, wires, strict=True))]
        return Start(chain_written_on(wanted, self.chain.tensors), self.chain.precision)


def chain_written_on(wires: Sequence[int], tensors: Sequence[Array]) -> list[Operation]:
    """Return what puts site k on `wires[k]`: the tensors in rising order, and then swaps."""
    now = sorted(wires)
    operations: list[Operation] = [ChainPreparation("initial", tuple(now), tensors)]
    for site, wire in enumerate(wires):
        if now[site] != wire:
            operations.append(Unitary("swap", (now[site], wire), SWAP))
            other = now.index(wire)
            now[other], now[site] = now[site], wire
    return operations


def chain_source(
    tensors: Sequence[Array],
    sites: Sequence[int] | None = None,
    scale: float = 1.0,
    levels: int = 2,
) -> Source:
    """Return the source of `scale` times a matrix product state with qubit k on `sites[k]`."""
    check_tensors(tensors, levels)
    order = list(range(len(tensors)) if sites is None else sites)

    def build() -> Array:
        vector = contracted(tensors) * float(scale)
        if sites is None:
            return vector
        return vector[subsystem_indices(order, len(order), levels).ravel()]

    return with_levels(Source(len(tensors), build, form=ChainForm(tensors, order)), levels)
