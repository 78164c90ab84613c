"""Matrix product states as bare tensors."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from ..states.chains import chain_source, check_tensors
from ..states.infinite import InfiniteChain
from ..states.source import Source
from .arrays import to_array, warn_if_detached


class MPS:
    """A matrix product state of qubits, which every function takes in place of a vector.

        psi[s_0, s_1, ...] = tensors[0][:, s_0, :] @ tensors[1][:, s_1, :] @ ...

    Site k is qubit k. Any gauge will do, and the norm counts as a part of the gauge.

    Args:
        tensors: One array of shape (left, 2, right) for each site, with a bond of 1 at each end.
            They are copied.

    Raises:
        SREError: For mismatched bonds, qudits, a periodic chain, or NaN.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> t_state = np.array([1, np.exp(1j * np.pi / 4)]).reshape(1, 2, 1)
        >>> round(sre.stabilizer_renyi_entropy(sre.MPS([t_state] * 100)), 4)  # 100 log2(4/3)
        41.5037
    """

    def __init__(self, tensors: Iterable[Any]) -> None:
        if not isinstance(tensors, Iterable) or isinstance(tensors, str):
            raise SREError(f"MPS takes a list of tensors, not a {type(tensors).__name__}.")
        given = list(tensors)
        warn_if_detached(given)
        self.tensors: tuple[Array, ...] = tuple(np.array(to_array(tensor)) for tensor in given)
        check_tensors(self.tensors)

    def __repr__(self) -> str:
        return f"<MPS of {len(self.tensors)} qubits, bond {max(map(len, self.tensors))}>"


def is_aer_chain(state: object) -> bool:
    """Tell Aer's saved (gammas, lambdas), a bare tuple, from a pair of amplitudes or of rows."""
    if type(state) is not tuple or len(state) != 2 or not isinstance(state[0], list | tuple):
        return False
    return bool(state[0]) and all(
        isinstance(pair, tuple | list) and len(pair) == 2 and getattr(pair[0], "ndim", 0) == 2
        for pair in state[0]
    )


def is_unit_cell(state: Any) -> bool:
    """Tell a list of tensors with three axes each, which no vector or matrix is."""
    is_listed = type(state) in (list, tuple)
    return is_listed and bool(state) and all(getattr(each, "ndim", 0) == 3 for each in state)


def adapt_unit_cell(tensors: Iterable[Any]) -> Source:
    """Return the source of the infinite chain that repeats some tensors."""
    warn_if_detached(tensors)
    return InfiniteChain([to_array(tensor) for tensor in tensors]).source()


def aer_tensors(state: Any) -> list[Array]:
    """Return the tensors of Aer's (gammas, lambdas)."""
    gammas, lambdas = state
    if len(lambdas) != len(gammas) - 1:
        raise SREError("Aer's matrix product state has one lambda fewer than gammas. This has not.")
    return [np.stack(g, 1) * np.ravel(w) for g, w in zip(gammas, [*lambdas, 1], strict=True)]


def adapt(state: Any) -> Source:
    """Return the source of an `MPS`, or of what Aer saves."""
    return chain_source(state.tensors if isinstance(state, MPS) else aer_tensors(state))
