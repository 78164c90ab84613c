"""All pairs of a chain's sites, with shared environments.

The chain is right-canonical, so everything to the right of a site contracts to the identity. Site i
with its tensor A and the Schmidt values s to its left opens an environment

    E[p, q; a, b] = sum_l s_l^2 A[l, p, a] conj(A[l, q, b]).

Its trace over a = b is that site's density matrix. Carried to a later site j, and closed there with
j's indices left open, it gives the pair's. One sweep carries the environments of many sites i, so
K sites of a chain with the bond D cost K^2 D^3, in about K calls of BLAS.
"""

from collections.abc import Sequence

import numpy as np

from ..pairs import Advance, Pairs
from ..vectors import Array
from .chain import Chain

_BYTES_PER_SWEEP = 1 << 26


def _opened(chain: Chain, site: int) -> Array:
    tensor = chain.schmidt[site][:, None, None] * chain.tensors[site]
    return np.tensordot(tensor, tensor.conj(), (0, 0)).transpose(0, 2, 1, 3)


def _closed(environments: Array, tensor: Array) -> Array:
    ends = np.tensordot(tensor, tensor.conj(), (2, 2))
    both = np.tensordot(environments, ends, ((3, 4), (0, 2)))
    return both.transpose(0, 3, 1, 4, 2).reshape(len(both), both.shape[1] ** 2, -1)


def _carried(environments: Array, tensor: Array) -> Array:
    halfway = np.tensordot(environments, tensor, (3, 0))
    return np.tensordot(halfway, tensor.conj(), ((3, 4), (0, 1)))


def chain_pairs(chain: Chain, sites: Sequence[int], advance: Advance) -> Pairs:
    """Return the states of some sites, and of all their pairs."""
    rising, size = sorted(sites), chain.levels**2
    count, number = len(rising), {site: k for k, site in enumerate(rising)}
    doubles = np.empty((count * (count - 1) // 2, size, size), complex)
    # The pair (i, j) is the j-th after this offset of i.
    offsets = np.cumsum([0, *range(count - 1, 0, -1)]) - np.arange(1, count + 1)
    at_once = max(1, _BYTES_PER_SWEEP // (16 * size * chain.levels * chain.bond**2))
    for first in range(0, count - 1, at_once):
        environments = _opened(chain, rising[first])[None]
        for site in range(rising[first] + 1, rising[-1] + 1):
            tensor, k = chain.tensors[site], number.get(site)
            if k is not None:
                doubles[offsets[first : first + len(environments)] + k] = _closed(
                    environments, tensor
                )
                advance(len(environments))
            environments = _carried(environments, tensor)
            if k is not None and k < first + at_once:
                environments = np.concatenate([environments, _opened(chain, site)[None]])
    singles = [np.einsum("pqaa->pq", _opened(chain, site)) for site in rising]
    return Pairs(np.argsort(sites).tolist(), np.array(singles), doubles, chain.precision)
