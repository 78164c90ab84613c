"""The Schmidt values between some sites of a chain and the others."""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import TooLargeError
from ..rounding import DOUBLE
from ..running.memory import require_memory
from ..schmidt import Schmidt
from ..vectors import Array
from .chain import Chain
from .factor import ChainFactor
from .subsystem import end_bonds_matrix

# About a second's worth of decompositions.
_MOST_OPERATIONS = 1e9


def _by_compression(chain: Chain) -> Array | None:
    """Return the values to full accuracy, or None if that would take too long.

    The state so far is a tensor [kept sites, other sites, bond]. Each site joins one of the first
    two axes, which is then turned to a basis of the directions that it really uses.
    """
    kept, operations = set(chain.sites), 0.0
    tensor = np.diag(chain.schmidt[chain.span.start])[None]
    for site in chain.span:
        if site not in kept:
            tensor = tensor.swapaxes(0, 1)
        own, other, _ = tensor.shape
        grown = (
            np.tensordot(tensor, chain.tensors[site], 1)
            .swapaxes(1, 2)
            .reshape(chain.levels * own, -1)
        )
        operations += grown.size * min(grown.shape)
        if operations > _MOST_OPERATIONS:
            return None
        _, values, directions = np.linalg.svd(grown, full_matrices=False)
        used = values > 8 * DOUBLE.epsilon * values[0]
        tensor = (values[used, None] * directions[used]).reshape(used.sum(), other, -1)
        if site not in kept:
            tensor = tensor.swapaxes(0, 1)
    return np.asarray(values)  # the last site is a kept one


def _of_piece(chain: Chain) -> Schmidt:
    span, length, precision = chain.span, len(chain.tensors), chain.precision
    others = tuple(sorted(set(range(length)).difference(chain.sites)))
    sides = sorted([chain, chain._replace(kept=others)], key=lambda side: len(side.span))
    stretches = [side for side in sides if len(side.sites) == len(side.span)]
    if len(stretches) == 2:  # there is only one cut
        return Schmidt(chain.schmidt[span.start or span.stop], precision)
    if (values := _by_compression(sides[0])) is not None:
        return Schmidt(values, precision)
    shorter = min(sides, key=lambda side: len(side.sites))
    for side in stretches:
        left, right = side.bonds_at(side.span[0])[0], side.bonds_at(side.span[-1])[1]
        if left * right < 1 << len(shorter.sites):
            size = 64 * (left * side.bond) ** 2
            require_memory(size, "The spectrum of this interval", "Cut the chain only once.")
            return Schmidt.of_matrix(end_bonds_matrix(side), precision)
    if math.isinf(ChainFactor(shorter).seconds_to_be_dense()):
        raise TooLargeError(
            "Both sides of this cut are long, and scattered along the matrix product state. Choose "
            "a side that is one stretch of the chain, or is short."
        )
    return Schmidt.of_matrix(ChainFactor(shorter).dense().matrix(), precision)


def chain_schmidt(chain: Chain, side: Sequence[int]) -> list[Schmidt]:
    """Return the Schmidt values of each piece that has sites on both sides."""
    return [_of_piece(piece) for piece in chain.pieces(side) if piece.kept is not None]
