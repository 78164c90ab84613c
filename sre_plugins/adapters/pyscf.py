"""PySCF's selected-CI vectors, which carry their strings."""

from typing import Any

import numpy as np

from ..errors import SREError
from ..states.source import Source
from .determinants import determinant_source


def adapt(state: Any) -> Source:
    """Return the source of an `SCIvector`. Its orbitals end with the last that any string fills."""
    spins = getattr(state, "_strs", None)
    if spins is None or not isinstance(state, np.ndarray):
        raise SREError(
            f"PySCF's {type(state).__name__} does not say which determinants it holds. For a full "
            "CI vector, pass ffsim.StateVector(np.ravel(vector), norb, nelec)."
        )
    orbitals = max(1, *(int(max(strings)).bit_length() for strings in spins))
    return determinant_source(state, spins, orbitals)
