"""ffsim's state vectors, under the Jordan-Wigner transformation that `ffsim.qiskit` uses.

Orbital k with spin up is qubit k, and with spin down qubit norb + k.
"""

import numbers
from typing import Any

import ffsim
import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from ..states.source import Source
from .arrays import to_array


def adapt(state: Any) -> Source:
    """Return the source of a `StateVector`, which lists only one sector's amplitudes."""
    if not isinstance(state, ffsim.StateVector):
        raise SREError(
            f"ffsim's {type(state).__name__} is not a state. Pass StateVector(vec, norb, nelec)."
        )
    is_spinless = isinstance(state.nelec, numbers.Integral)
    nelec = int(state.nelec) if is_spinless else tuple(state.nelec)
    vector, length = np.ravel(to_array(state.vec)), ffsim.dim(state.norb, nelec)
    if len(vector) != length:
        raise SREError(
            f"The vector has {len(vector)} amplitudes, and norb={state.norb} with nelec={nelec} "
            f"needs {length}. Match them."
        )

    def build() -> Array:
        return np.asarray(ffsim.qiskit.ffsim_vec_to_qiskit_vec(vector, state.norb, nelec))

    return Source(state.norb * (1 if is_spinless else 2), build)
