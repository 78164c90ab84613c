"""quimb's states."""

from typing import Any

import numpy as np
from quimb.tensor import MatrixProductState

from ..circuits.evolutions.mps import site_tensors
from ..errors import SREError
from ..states.chains import chain_source
from ..states.source import Source
from . import arrays


def _from_chain(state: Any) -> Source:
    if state.cyclic:
        raise SREError(
            "The matrix product state is periodic. Pass an open one, or for a short ring its "
            "to_dense()."
        )
    try:
        tensors = site_tensors(state)
    except (AttributeError, KeyError, ValueError) as error:
        raise SREError(
            "This network is no chain with one tensor for each site. Contract its lazy gates "
            "first, as with quimb.tensor.tensor_network_1d_compress."
        ) from error
    arrays.warn_if_detached(tensors)
    source = chain_source([arrays.to_array(tensor) for tensor in tensors])
    return source._replace(build=lambda: source.build() * 10.0**state.exponent)


def adapt(state: Any) -> Source:
    """Return the source of a matrix product state, or of a `qarray`, which is big-endian."""
    if isinstance(state, MatrixProductState):
        return _from_chain(state)
    if not isinstance(state, np.ndarray):
        raise SREError(
            f"quimb's {type(state).__name__} is not read here. Pass a MatrixProductState, such as "
            "CircuitMPS.psi, or from_big_endian of a dense vector."
        )
    num_qubits, is_mixed = arrays.state_shape(state.shape)
    is_bra = state.ndim == 2 and len(state) == 1
    return arrays.big_endian_source(num_qubits, lambda: state.conj() if is_bra else state, is_mixed)
