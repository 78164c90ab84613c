"""A sparse state in the two shapes from which a circuit can start."""

import numpy as np

from ...errors import TooLargeError
from ..mps.chain import kept_count
from ..mps.lapack import svd
from ..rounding import DOUBLE
from ..vectors import Array
from .strings import numbered

_LARGEST_BOND = 256


def spanning_rows(bits: Array, most: int) -> dict[int, Array] | None:
    """Return rows whose XORs give each string's difference from the first, unless that takes more.

    Each stands under its pivot, a qubit that is set in that row and in no other.
    """
    rest, rows = bits ^ bits[0], dict[int, Array]()
    while (left := rest.any(axis=1)).any():
        if len(rows) == most:
            return None
        row = rest[left.argmax()].copy()
        pivot = int(row.argmax())
        rest[rest[:, pivot]] ^= row
        rows = {own: other ^ row if other[pivot] else other for own, other in rows.items()}
        rows[pivot] = row
    return rows


def chain_of_strings(bits: Array, amplitudes: Array, levels: int = 2) -> list[Array]:
    """Return the tensors of a chain, with column k of the bits, or of some letters, on site k."""
    tensors, carry = [], amplitudes[None]  # a column for each different rest of a string
    while bits.shape[1]:
        rests = numbered(np.hstack([bits[:, 1:] == level for level in range(1, levels)]))
        matrix = np.zeros((len(carry), levels, rests.max() + 1), carry.dtype)
        matrix[:, bits[:, 0].astype(int), rests] = carry
        basis, values, right = svd(matrix.reshape(levels * len(carry), -1))
        if (bond := kept_count(values, 8 * DOUBLE.epsilon)) > _LARGEST_BOND:
            raise TooLargeError(
                "For this, the strings must be made a matrix product state, which needs a bond "
                f"above {_LARGEST_BOND}. Keep fewer amplitudes."
            )
        tensors.append(basis[:, :bond].reshape(len(carry), levels, bond))
        carry = values[:bond, None] * right[:bond]
        bits = bits[np.unique(rests, return_index=True)[1], 1:]
    tensors[-1] = tensors[-1] @ carry
    return tensors
