"""States of qudits as bare arrays."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError, warn
from ..states.qudits import with_levels
from ..states.source import Source
from .arrays import big_endian_source, to_array, warn_if_detached


class QuditState:
    """A vector or a density matrix of qudits. A bare array always means qubits.

        index = sum_k dim^k (the level of qudit k)

    Args:
        array: A vector of length dim^N, or a square density matrix. It is copied.
        dim: The number of levels of each qudit.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> strange = sre.QuditState(np.array([0, 1, -1]) / np.sqrt(2), 3)
        >>> round(sre.stabilizer_renyi_entropy(strange), 6)
        1.0
    """

    def __init__(self, array: Any, dim: int) -> None:
        if isinstance(dim, bool) or not isinstance(dim, int | np.integer) or dim < 2:
            raise SREError(f"dim must be an integer of at least 2, not {dim!r}.")
        warn_if_detached([array])
        data = np.array(to_array(array))
        if data.ndim == 2 and 1 in data.shape:
            data = data.ravel()
        self.array: Array = data
        self.dim, self.num_qudits = int(dim), round(math.log(max(len(data), 1), dim))
        if data.ndim > 2 or not self.num_qudits or set(data.shape) != {self.dim**self.num_qudits}:
            raise SREError(
                f"An array of shape {data.shape} is no state of qudits of dimension {dim}. Pass a "
                f"vector of length {dim}^N, or a square matrix of that size. For a batch, pass a "
                "list of QuditStates."
            )

    def __repr__(self) -> str:
        return f"<QuditState of {self.num_qudits} qudits of dimension {self.dim}>"


def adapt(state: QuditState) -> Source:
    """Return the source of a `QuditState`."""
    return with_levels(
        Source(state.num_qudits, lambda: state.array, state.array.ndim == 2), state.dim
    )


def common_dimension(dimensions: Sequence[int]) -> int:
    """Return the dimension that all subsystems share."""
    if len(set(dimensions)) != 1 or dimensions[0] < 2:
        raise SREError(
            f"The subsystems have the dimensions {list(dimensions)}, and mixed dimensions are not "
            "offered. Keep those of one dimension of at least 2, by a partial trace."
        )
    return int(dimensions[0])


def warn_if_sites_are_unstated(
    dimensions: Sequence[int], how_to_state: Callable[[list[int]], str]
) -> None:
    """Warn of one site whose dimension is a power, which is what a library assumes if not told.

    Args:
        how_to_state: Returns the library's code for a state with the given dimensions.
    """
    size = dimensions[0] if len(dimensions) == 1 else 1
    for count in range(int(size).bit_length(), 1, -1):
        if (levels := round(size ** (1 / count))) ** count == size and levels > 1:
            sites = "qubits" if levels == 2 else f"qudits of dimension {levels}"
            warn(
                f"This state does not list its sites, so it is read as one qudit of dimension "
                f"{size}. If it is {count} {sites}, pass {how_to_state([levels] * count)}. If it "
                f"is one qudit, pass QuditState(array, {size}) to silence this."
            )
            return


def big_endian_sites(
    dimensions: Sequence[int], values: Callable[[], Any], is_mixed: bool
) -> Source:
    """Return the source of an array of qubits or qudits, whose site 0 is the highest digit."""
    return big_endian_source(len(dimensions), values, is_mixed, common_dimension(dimensions))
