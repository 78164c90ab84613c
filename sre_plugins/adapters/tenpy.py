"""TeNPy's matrix product states. Qubit k is site k of the chain, not of the lattice."""

from typing import Any

import numpy as np
from tenpy.networks.mps import MPS
from tenpy.networks.site import GroupedSite

from ..core.vectors import Array
from ..errors import SREError
from ..states.chains import chain_source
from ..states.infinite import InfiniteChain
from ..states.source import Source
from .qudits import common_dimension


def _tensor(state: Any, index: int) -> Array:
    """Return a site's tensor with the Schmidt values that its left neighbour lacks."""
    before = state.form[index - 1] if index or state.bc == "infinite" else None
    form = None if before is None or state.form[index] is None else (1 - before[1], None)
    tensor = state.get_B(index, form=form)
    array = np.asarray(tensor.transpose(["vL", "p", "vR"]).to_ndarray())
    # Conserving a charge sorts a site's basis by it, which must not change what |0> is.
    site = state.sites[index]
    order = np.argsort(site.perm)
    return array[:, order[::-1] if order[-1] == site.state_labels.get("up") else order]


def adapt(state: Any) -> Source:
    """Return the source of a finite or an infinite `MPS`."""
    if not isinstance(state, MPS) or state._p_label != ["p"]:
        raise SREError(f"TeNPy's {type(state).__name__} is not a pure state. Pass an MPS.")
    if state.bc == "segment":
        raise SREError(
            "This MPS has bc='segment'. Pass the finite or infinite MPS that it is from."
        )
    if any(isinstance(site, GroupedSite) for site in state.sites):
        raise SREError("This MPS has grouped sites. Call group_split() on it, or on a copy, first.")
    levels = common_dimension(state.dim)
    if levels > 2 and any(site.JW_exponent.any() for site in state.sites):
        raise SREError(
            f"This MPS has fermionic sites of dimension {levels}, which are not qudits. Give each "
            "mode a FermionSite of its own."
        )
    tensors = [_tensor(state, index) for index in range(state.L)]
    if state.bc == "infinite":
        return InfiniteChain(tensors, levels).source()
    return chain_source(tensors, scale=state.norm, levels=levels)
