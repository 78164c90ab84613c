"""The density matrix of a few sites anywhere on a chain, contracted from both ends."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..vectors import Array
from .chain import Chain


def _absorbed(block: Array, tensor: Array, is_kept: bool) -> Array:
    """Take a block (kets, bras, bond, bond) across a site, whose bit becomes the highest."""
    size, _, left, _ = block.shape
    _, levels, right = tensor.shape
    half = block.reshape(-1, left) @ tensor.conj().reshape(left, -1)
    if not is_kept:
        both: Array = tensor.reshape(-1, right).T @ half.reshape(-1, levels * left, right)
        return both.reshape(size, size, right, right)
    both = tensor.reshape(left, -1).T @ half.reshape(-1, left, levels * right)
    ordered = both.reshape(size, size, levels, right, levels, right).transpose(2, 0, 4, 1, 3, 5)
    return np.reshape(ordered, (levels * size, levels * size, right, right))


class _Meeting(NamedTuple):
    """The site before which the two halves meet, and the most entries that either holds."""

    site: int
    entries: int


def _cheapest_meeting(chain: Chain) -> _Meeting:
    bonds = np.array([max(chain.bonds_at(site)) for site in chain.span], float)
    growth = np.where(np.isin(chain.span, chain.sites), chain.levels**2, 1.0)
    left_entries = np.cumprod(growth) * bonds**2
    right_entries = np.cumprod(growth[::-1])[::-1] * bonds**2
    left_work = np.cumsum([0, *left_entries * bonds])
    right_work = np.cumsum([0, *(right_entries * bonds)[::-1]])[::-1]
    cut = int(np.argmin(left_work + right_work))
    return _Meeting(chain.span.start + cut, int(max([*left_entries[:cut], *right_entries[cut:]])))


def working_bytes(chain: Chain) -> int:
    """Return the memory that `reduced_matrix` needs."""
    matrix_entries = int(chain.levels ** (2 * len(chain.sites)))
    return 16 * (4 * _cheapest_meeting(chain).entries + 3 * matrix_entries)


def reduced_matrix(chain: Chain, order: Sequence[int]) -> Array:
    """Return the density matrix of the kept sites, with `order[0]` as its lowest bit."""
    span, cut = chain.span, _cheapest_meeting(chain).site
    left = np.diag(chain.schmidt[span.start] ** 2)[None, None]
    for site in range(span.start, cut):
        left = _absorbed(left, chain.tensors[site], site in order)
    right = np.eye(chain.tensors[span.stop - 1].shape[2])[None, None]
    for site in reversed(range(cut, span.stop)):
        right = _absorbed(right, chain.tensors[site].T, site in order)
    both = np.tensordot(left, right, ((2, 3), (2, 3))).transpose(0, 2, 1, 3)
    # From the highest bit down: the left half from the cut outwards, then the right half likewise.
    held = [site for site in reversed(chain.sites) if site < cut]
    held += [site for site in chain.sites if site >= cut]
    axes = [held.index(site) for site in reversed(order)]
    tensor = both.reshape((chain.levels,) * 2 * len(order))
    tensor = tensor.transpose(*axes, *(len(order) + axis for axis in axes))
    return tensor.reshape(chain.levels ** len(order), -1)


def end_bonds_matrix(chain: Chain) -> Array:
    """Return the joint density matrix of the two bonds at the ends of the span."""
    start = np.diag(chain.schmidt[chain.span.start])
    block = np.multiply.outer(start, start).swapaxes(1, 2)
    for site in chain.span:
        block = _absorbed(block, chain.tensors[site], is_kept=False)
    size = len(start) * block.shape[2]
    return np.reshape(block.swapaxes(1, 2), (size, size))
