"""Density matrices and channels in the basis of Pauli strings.

A state is the real vector c[P] = tr(rho P), and a channel E is its real transfer matrix
T[P, Q] = tr(P E(Q)) / 2^N (Greenbaum, arXiv:1509.02921). Each qubit has a digit in base 4 of the
number of a string, for I, X, Y and Z. Qubit 0 has the lowest.
"""

import functools

import numpy as np

from .vectors import Array, qubit_count

PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def _on_each_digit(matrix: Array, values: Array, count: int) -> Array:
    for digit in range(count):
        values = matrix @ values.reshape(4**digit, 4, -1)
    return values


def pauli_values(rho: Array) -> Array:
    """Return c[P] for all strings."""
    count = qubit_count(rho)
    by_qubit = rho.reshape((2,) * 2 * count).transpose(
        np.arange(2 * count).reshape(2, -1).T.ravel()
    )
    return _on_each_digit(PAULIS.conj().reshape(4, 4), by_qubit, count).real.reshape(-1)


def density_matrix(values: Array) -> Array:
    """Return rho, given c[P] for all strings."""
    count = qubit_count(values) // 2
    by_qubit = _on_each_digit(PAULIS.reshape(4, 4).T / 2, values, count).reshape((2,) * 2 * count)
    return by_qubit.transpose(np.arange(2 * count).reshape(-1, 2).T.ravel()).reshape(1 << count, -1)


@functools.cache
def _flat_strings(size: int) -> Array:
    """Return a column for each of `size` strings, with its flattened matrix over 2^N."""
    return np.stack([density_matrix(unit).reshape(-1) for unit in np.eye(size)], axis=1)


def transfer_of(operator: Array) -> Array:
    """Return the transfer matrix of rho -> K rho K^dagger, for an operator K on a few qubits."""
    strings, size = _flat_strings(operator.size), operator.size
    doubled = (operator[:, None, :, None] * operator.conj()[:, None]).reshape(size, size)
    return np.asarray((strings.conj().T @ doubled @ strings).real * len(operator))


def superoperator_of(transfer: Array) -> Array:
    """Return what a channel does to a flattened density matrix."""
    strings = _flat_strings(len(transfer))
    return np.asarray(strings @ transfer @ strings.conj().T * len(transfer) ** 0.5)
