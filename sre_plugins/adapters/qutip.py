"""QuTiP's kets, bras and density matrices. Qubit k is factor k of `qutip.tensor`."""

import math
from typing import Any

from qutip import Qobj

from ..errors import SREError
from ..states.source import Source
from .qudits import big_endian_sites, warn_if_sites_are_unstated


def adapt(state: Any) -> Source:
    """Return the source of a `Qobj`."""
    if not isinstance(state, Qobj) or not (state.isket or state.isbra or state.isoper):
        raise SREError(
            f"QuTiP's {getattr(state, 'type', type(state).__name__)} is not a state. Pass a ket or "
            "a density matrix; from a solver's result, pass one of its states."
        )
    dimensions = state.dims[1 if state.isbra else 0]
    if state.isoper and state.dims[1] != dimensions:
        raise SREError(f"An operator with dims {state.dims} is no state. Pass a density matrix.")
    if max(state.shape) != math.prod(dimensions):
        raise SREError(
            f"The state has {len(dimensions)} sites but the shape {state.shape}, as one with "
            "restricted excitations (enr_fock) has. Embed it in the full space: "
            "qutip.enr_state_dictionaries names its basis states."
        )
    own = state.dag() if state.isbra else state

    def with_dims(sites: list[int]) -> str:
        dims = [sites, sites if state.isoper else [1] * len(sites)]
        return f"Qobj(state.full(), dims={dims[::-1] if state.isbra else dims})"

    warn_if_sites_are_unstated(dimensions, with_dims)
    return big_endian_sites(dimensions, own.full, state.isoper)
