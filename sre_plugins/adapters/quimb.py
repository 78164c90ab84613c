"""quimb's states: chains in any order of their sites, other small networks, and arrays."""

import itertools
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from ..states.chains import chain_source
from ..states.source import Source
from . import arrays
from .qudits import common_dimension

_WIDEST_CONTRACTED = 26  # qubits


def _walk(state: Any) -> list[Any] | None:
    """Return the tensors from one end to the other, if they form a chain with a site on each."""
    sites, tensors = set(state.site_inds), list(state.tensors)
    if any(len(sites.intersection(tensor.inds)) != 1 for tensor in tensors):
        return None
    if len(tensors) != len(sites) or any(len(own) > 2 for own in state.ind_map.values()):
        return None
    numbers = [min(state.ind_map[index]) for index in state.site_inds]
    neighbours = {
        number: {
            other
            for index in state.tensor_map[number].inds
            for other in state.ind_map[index]
            if other != number and state.ind_size(index) > 1
        }
        for number in numbers
    }
    path: dict[int, None] = {}
    for end in numbers:  # unentangled stretches follow each other
        following = {end} if len(neighbours[end]) < 2 and end not in path else set()
        while len(following) == 1:
            path[current := following.pop()] = None
            following = neighbours[current].difference(path)
        if following:  # the network forks
            return None
    return [state.tensor_map[number] for number in path] if len(path) == len(numbers) else None


def _site_arrays(state: Any, chain: list[Any]) -> list[Array]:
    """Return the (left, physical, right) arrays of a chain, however its indices are held."""
    sites = set(state.site_inds)
    bonds = [[], *(list(a.bonds(b)) for a, b in itertools.pairwise(chain)), []]
    found = []
    for tensor, (left, right) in zip(chain, itertools.pairwise(bonds), strict=True):
        order = [*left, *sites.intersection(tensor.inds), *right]
        trivial = [index for index in tensor.inds if index not in order]
        shape = tensor.inds_size(left), -1, tensor.inds_size(right)
        found.append(arrays.to_array(tensor.transpose(*order, *trivial).data).reshape(shape))
    return found


def _from_network(state: Any) -> Source:
    sites = list(state.site_inds)
    loose = [index for index in state.outer_inds() if state.ind_size(index) > 1]
    if not set(loose) <= set(sites) <= set(state.ind_map):
        raise SREError(
            "The open indices of this network are not one for each site. Pass a pure state."
        )
    levels = common_dimension([state.ind_size(index) for index in sites])
    arrays.warn_if_detached(state.arrays)
    if (chain := _walk(state)) is not None:
        site_of = {index: site for site, tensor in enumerate(chain) for index in tensor.inds}
        order = [site_of[index] for index in sites]
        return chain_source(
            _site_arrays(state, chain), order, 10.0 ** min(state.exponent, 308), levels
        )
    if len(sites) > _WIDEST_CONTRACTED:
        raise SREError(
            f"This network of {len(sites)} qubits is periodic, has lazy gates, or is otherwise no "
            "open chain with one tensor for each site. Apply gates with contract='swap+split', and "
            "open a ring with quimb.tensor.tensor_network_1d_compress."
        )
    return arrays.big_endian_source(
        len(sites), lambda: state.to_dense(sites), is_mixed=False, levels=levels
    )


def adapt(state: Any) -> Source:
    """Return the source of a tensor network state, or of a `qarray`, which is big-endian."""
    # Its module differs between versions of quimb.
    if any(kind.__name__ == "TensorNetworkGenVector" for kind in type(state).__mro__):
        return _from_network(state)
    if not isinstance(state, np.ndarray):
        raise SREError(
            f"quimb's {type(state).__name__} is not read here. Pass a MatrixProductState, such as "
            "CircuitMPS.psi, or from_big_endian of a dense vector."
        )
    num_qubits, is_mixed = arrays.state_shape(state.shape)
    is_bra = state.ndim == 2 and len(state) == 1
    return arrays.big_endian_source(num_qubits, lambda: state.conj() if is_bra else state, is_mixed)
