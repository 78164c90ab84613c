"""What follows from a chain of Pauli values by linear algebra alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....errors import zero_state
from ...pauli_basis import density_matrix
from ...vectors import Array, subsystem_indices
from ..chain import Chain


def log_trace(tensors: Sequence[Array]) -> float:
    """Return the log of the size of the identity's value."""
    vector, logs = np.ones(1), []
    for tensor in tensors:
        vector = vector @ tensor[:, 0]
        if not (size := abs(vector).max()):
            raise zero_state()
        vector /= size
        logs.append(math.log(size))
    return math.fsum(logs)


def log_norm(tensors: Sequence[Array]) -> float:
    """Return the log of |c| at a trace of 1, for tensors in any gauge."""
    carry, logs = np.ones((1, 1)), [-log_trace(tensors)]
    for tensor in tensors:
        grown = carry @ tensor.reshape(len(tensor), -1)
        carry = np.asarray(np.linalg.qr(grown.reshape(-1, tensor.shape[2]), mode="r"))
        logs.append(math.log(size := abs(carry).max()))
        carry /= size
    return math.fsum(logs)


def mirrored(tensors: Sequence[Array]) -> list[Array]:
    """Return the sites in the opposite order, and in the same gauge."""
    return [tensor.T for tensor in reversed(tensors)]


def traced_out(tensors: Sequence[Array], kept: Sequence[int]) -> list[Array]:
    """Return the tensors of some sites in rising order, up to a factor."""
    found, wanted = [], set(kept)
    carry: Array | None = None  # the sites since the last kept one, with the identity on each
    for site, tensor in enumerate(tensors):
        if site in wanted:
            found.append(tensor if carry is None else np.tensordot(carry, tensor, 1))
            carry = None
        else:
            carry = tensor[:, 0] if carry is None else carry @ tensor[:, 0]
            carry = carry / abs(carry).max()
    if carry is not None:
        found[-1] = found[-1] @ carry
    return found


class PauliChain(NamedTuple):
    """A mixed state: c[P] is the value of a normalised chain, times exp(log_norm)."""

    chain: Chain
    log_norm: float

    @staticmethod
    def with_unit_trace(chain: Chain) -> "PauliChain":
        """Return the state that a chain is proportional to."""
        return PauliChain(chain, -log_trace(chain.tensors))

    @property
    def log_purity(self) -> float:
        """The log of tr(rho^2), which is the sum of c[P]^2 over 2^N."""
        return 2 * self.log_norm - len(self.chain.tensors) * math.log(2)


def all_values(tensors: Sequence[Array]) -> Array:
    """Return c[P] for all strings, up to a factor."""
    # Each half grows from its own end, so that no piece has two large bonds.
    half, low, high = len(tensors) // 2, np.ones((1, 1)), np.ones((1, 1))
    for tensor in tensors[:half]:
        low = (low @ tensor.swapaxes(0, 1)).reshape(-1, tensor.shape[2]) / abs(tensor).max()
    for tensor in mirrored(tensors[half:]):
        high = np.tensordot(high, tensor, 1).reshape(-1, tensor.shape[2]) / abs(tensor).max()
    return np.reshape(high @ low.T, -1)


def dense_matrix(tensors: Sequence[Array], order: Sequence[int]) -> Array:
    """Return the density matrix of all sites, with `order[0]` as its lowest bit."""
    values = all_values(tensors)
    if list(order) != sorted(order):
        values = values[subsystem_indices(order, len(order), 4).ravel()]
    return density_matrix(values / values[0])
