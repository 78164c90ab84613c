"""Matrix product states: their checks, and their form."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..core.density import Density
from ..core.factor import Factorisation
from ..core.mps.chain import Chain, contracted
from ..core.mps.compression import compressed
from ..core.mps.factor import as_dense, chain_factors
from ..core.mps.schmidt import chain_schmidt
from ..core.precision import Precision
from ..core.schmidt import Schmidt
from ..core.vectors import Array, xor_span
from ..errors import SREError
from .request import Request
from .source import Source


def check_tensors(tensors: Sequence[Array]) -> None:
    """Raise unless these are the (left, 2, right) tensors of an open chain of qubits."""
    if not tensors:
        raise SREError("The matrix product state has no tensors. Give it one for each qubit.")
    for site, tensor in enumerate(tensors):
        if tensor.ndim != 3 or not tensor.size:
            raise SREError(
                f"The tensor of site {site} has the shape {tensor.shape}. Give every tensor the "
                "shape (left, 2, right), with a bond of 1 at each end of the chain."
            )
        if tensor.shape[1] != 2:
            raise SREError(
                f"The tensor of site {site} has the shape {tensor.shape}, so {tensor.shape[1]} "
                "physical levels. A matrix product state must be of qubits, not qudits; if these "
                "are qubits, order the axes as (left, 2, right)."
            )
        if not np.isfinite(tensor).all():
            raise SREError(
                f"The tensor of site {site} contains NaN or infinity. Check what made it."
            )
        if site and len(tensor) != tensors[site - 1].shape[2]:
            raise SREError(
                f"The bond between sites {site - 1} and {site} has the mismatched dimensions "
                f"{tensors[site - 1].shape[2]} and {len(tensor)}. Order axes as (left, 2, right)."
            )
    if (ends := (len(tensors[0]), tensors[-1].shape[2])) != (1, 1):
        raise SREError(
            f"The bonds at the chain's ends are {ends[0]} and {ends[1]}, as in a periodic or "
            "infinite matrix product state. Pass a finite, open one, whose end bonds are 1."
        )


@dataclass
class ChainForm:
    """The `Form` of checked tensors in any gauge and with any norm.

    Attributes:
        sites: The site of each qubit.
    """

    tensors: Sequence[Array]
    sites: Sequence[int]
    is_a_reduction: ClassVar[bool] = False

    @functools.cached_property
    def chain(self) -> Chain:
        """The state in canonical form."""
        return compressed(self.tensors, Precision.of(*(t.dtype for t in self.tensors)))

    def _truncated(self, request: Request) -> Chain:
        if not request.truncation.cutoff:
            return self.chain
        precision = Precision.of(*(t.dtype for t in self.tensors))
        chain = compressed(self.tensors, precision, request.truncation.cutoff)
        chain.loss.report()
        return chain

    def _kept_sites(self, request: Request) -> list[int]:
        return list(self.sites) if request.kept is None else [self.sites[k] for k in request.kept]

    def factors(self, request: Request) -> Factorisation:
        """Return the pieces between bonds of 1."""
        chain, kept = self._truncated(request), self._kept_sites(request)
        return Factorisation(chain_factors(chain, kept, split=request.reduce), chain.loss)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return as_dense(self._truncated(request), self._kept_sites(request))

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values of each piece."""
        return chain_schmidt(self._truncated(request), self._kept_sites(request))


def chain_source(
    tensors: Sequence[Array], sites: Sequence[int] | None = None, scale: float = 1.0
) -> Source:
    """Return the source of `scale` times a matrix product state with qubit k on `sites[k]`."""
    check_tensors(tensors)
    order = list(range(len(tensors)) if sites is None else sites)

    def build() -> Array:
        vector = contracted(tensors) * float(scale)
        return vector if sites is None else vector[xor_span(1 << site for site in order)]

    return Source(len(tensors), build, form=ChainForm(tensors, order))
