"""ffsim's state vectors."""

import itertools
import numbers
from typing import Any

import ffsim

from ..errors import SREError
from ..states.source import Source
from .determinants import determinant_source


def _strings(orbitals: int, electrons: int) -> list[int]:
    """Return all strings of one spin, in the order of ffsim and PySCF."""
    filled = itertools.combinations(range(orbitals), electrons)
    return sorted(sum(1 << k for k in each) for each in filled)


def adapt(state: Any) -> Source:
    """Return the source of a `StateVector`, which lists only one sector's amplitudes."""
    if not isinstance(state, ffsim.StateVector):
        raise SREError(
            f"ffsim's {type(state).__name__} is not a state. Pass StateVector(vec, norb, nelec)."
        )
    electrons = [state.nelec] if isinstance(state.nelec, numbers.Integral) else state.nelec
    spins = [_strings(state.norb, int(count)) for count in electrons]
    return determinant_source(state.vec, spins, int(state.norb))
