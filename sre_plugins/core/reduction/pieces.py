"""The stage between a state and the kernel: break it into pieces whose entropies add up."""

import logging
from typing import NamedTuple

from ...errors import ESTIMATE, Remedy, TooLargeError
from ..kernel.packing import is_real
from ..settings import Settings
from ..vectors import Array, Slice, qubit_count
from .factors import split_factors
from .stabilizers import remove_stabilizers
from .symmetry import Symmetry, find_symmetry

_LOGGER = logging.getLogger("sre_plugins")

# Below this the whole computation takes about as long as a successful search would.
LEAST_QUBITS_TO_SEARCH = 13


class Piece(NamedTuple):
    """A slice of the state, with its symmetry. None means that every row is to be computed."""

    slice: Slice
    symmetry: Symmetry | None


def over_the_limit(cause: str, needed: int, limit: int, can_sample: bool = False) -> TooLargeError:
    """Return the refusal of an exact sum that needs a higher `max_qubits`."""
    higher = Remedy(f"wait for it with max_qubits={needed}", {"max_qubits": needed})
    return TooLargeError(
        f"{cause}, above the limit of {limit}; each qubit takes about four times as long.",
        remedies=[*([ESTIMATE] if can_sample else []), higher, "measure fewer qubits"],
    )


def check_size(
    num_qubits: int, max_qubits: int, *, reduced: bool = False, can_sample: bool = False
) -> None:
    """Refuse an exact sum that is over the limit.

    Args:
        reduced: Whether the state has been searched for structure.
        can_sample: Whether the estimator would take it: it is pure, and no order is below 1.
    """
    if num_qubits > max_qubits:
        when = " even after reduction" if reduced else ""
        cause = f"The exact method would run on {num_qubits} qubits{when}"
        raise over_the_limit(cause, num_qubits, max_qubits, can_sample)


def reduce_state(data: Array, tolerance: float, settings: Settings) -> list[Piece]:
    """Return the pieces of a state; none at all for a stabilizer state that is searched."""
    whole = Slice.whole(qubit_count(data))
    if data.ndim == 2 or not settings.reduce:
        return [Piece(whole, None)]
    return _reduce(whole, data, tolerance, settings.max_qubits)


def _reduce(outer: Slice, vector: Array, tolerance: float, max_qubits: int) -> list[Piece]:
    n = qubit_count(vector)
    if n < LEAST_QUBITS_TO_SEARCH and n <= max_qubits:
        return [Piece(outer, None)] if n else []
    parts = split_factors(vector, tolerance)
    if len(parts) > 1:
        sizes = [len(part.basis) for part in parts]
        _LOGGER.info("%d qubits split into tensor factors of %s qubits", n, sizes)
    else:
        parts = [remove_stabilizers(vector, tolerance)]
        removed = n - len(parts[0].basis)
        symmetry = find_symmetry(vector, tolerance)
        # Slicing breaks the symmetry, so take the better of the two. A stabilizer saves a factor
        # of 4, and a state without symmetry another 2 through paired rows, or 4 if it is real.
        gain = symmetry.order(n) / 4**removed
        if not removed or (
            n <= max_qubits and gain > 2 and (gain > 4 or not is_real(vector, tolerance))
        ):
            if symmetry.order(n) > 1:
                _LOGGER.info(
                    "%d qubits have a symmetry of order %d: %s", n, symmetry.order(n), symmetry
                )
            return [Piece(outer, symmetry)]
        _LOGGER.info("%d Pauli stabilizers reduce %d qubits to %d", removed, n, n - removed)
    return [
        piece
        for part in parts
        for piece in _reduce(outer.then(part), part.take(vector), tolerance, max_qubits)
    ]
