"""Amplitudes of Slater determinants, under the Jordan-Wigner transformation of `ffsim.qiskit`.

Orbital k with spin up is qubit k, and with spin down qubit `orbitals` + k. A string is an integer
whose bit k says whether orbital k is filled.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from ..states.source import Source
from ..states.sparse import is_sparse, sparse_source
from .arrays import to_array


def _occupations(strings: Sequence[int], orbitals: int) -> Array:
    return np.array([[int(each) >> k & 1 for k in range(orbitals)] for each in strings], bool)


def determinant_source(amplitudes: Any, spins: Sequence[Sequence[int]], orbitals: int) -> Source:
    """Return the source of a CI vector.

    Args:
        amplitudes: One for each choice of a string for each spin, with the last spin's fastest.
        spins: The strings of spin up and of spin down, or one list for fermions without spin.
    """
    own = np.ravel(
        to_array(np.asarray(amplitudes) if isinstance(amplitudes, np.ndarray) else amplitudes)
    )
    counts, num_qubits = [len(each) for each in spins], orbitals * len(spins)
    if len(own) != np.prod(counts):
        raise SREError(
            f"The vector has {len(own)} amplitudes, and its sector needs {np.prod(counts)}, one "
            "for each determinant. Pass the whole vector, with its own norb and nelec."
        )
    if is_sparse(len(own), num_qubits):
        [present] = np.nonzero(own) if own.any() else [np.arange(1)]
        places = zip(spins, np.unravel_index(present, counts), strict=True)
        bits = np.hstack([_occupations(strings, orbitals)[place] for strings, place in places])
        return sparse_source(bits, own[present])

    def build() -> Array:
        vector = np.zeros(1 << num_qubits, own.dtype)
        shifted = [np.array(each, np.int64) << k * orbitals for k, each in enumerate(spins)]
        vector[np.ravel(sum(np.ix_(*shifted)))] = own
        return vector

    return Source(num_qubits, build)
