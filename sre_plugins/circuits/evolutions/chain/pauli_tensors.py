"""The tensors of a noisy circuit: a real chain of Pauli values, as in `core/mps/mixed/`."""

import math
from collections.abc import Sequence

import numpy as np

from ....core.mps.mixed.values import log_trace, traced_out
from ....core.pauli_basis import PAULIS, pauli_values, transfer_of
from ....core.vectors import Array
from ...operations import Channel, leaves
from ..interface import UnsuitedError, cannot_take
from ..meter import Meter
from ..transfer import has_transfer_matrix, transfer_matrix
from .operators import split
from .tensors import Limits, Tensors

_SWAPPED = np.ix_(*[np.arange(16).reshape(4, 4).T.ravel()] * 2)


def _doubled(tensor: Array) -> Array:
    """Return what a (left, right, out, in) tensor of an operator does to Pauli values.

    Its bond and the adjoint's number a Hermitian matrix E, which is held as Re E + Im E.
    """
    left, right, _, _ = tensor.shape
    both = np.einsum(
        "pts,absu,quv,cdtv->acbdpq", PAULIS / 2, tensor, PAULIS, tensor.conj(), optimize=True
    )
    return np.reshape(both.real + both.imag.swapaxes(0, 1), (left**2, right**2, 4, 4))


class PauliTensors(Tensors):
    """A mixed state. It takes the gates that a pure one does, and transfer matrices besides."""

    _ZERO = np.array([1.0, 0, 0, 1]) / math.sqrt(2)

    def __init__(self, length: int, limits: Limits, meter: Meter) -> None:
        super().__init__(length, limits, meter)
        self.log_norm = length * math.log(2) / 2

    def log_trace(self) -> float:
        """Return the log of the trace, which truncation moves away from 0."""
        return self.log_norm + log_trace(self.arrays)

    def apply_single(self, site: int, matrix: Array, *, is_unitary: bool) -> None:
        """Apply an operator to one site."""
        super().apply_single(site, transfer_of(matrix), is_unitary=is_unitary)

    def apply_pair(self, site: int, matrix: Array) -> None:
        """Apply an operator whose high bit is a site, and whose low bit is the next."""
        super().apply_pair(site, transfer_of(matrix))

    def apply_operator(self, sites: Sequence[int], operator: Sequence[Array]) -> None:
        """Apply a matrix product operator."""
        if (bond := max(map(len, operator)) ** 2) > 2 * self.limits.bond:
            raise UnsuitedError(f"needs a bond of {bond} for one gate or state under noise")
        super().apply_operator(sites, list(map(_doubled, operator)))

    def _split(self, tensor: Array) -> list[Array]:
        return split(tensor, math.sqrt(self.limits.rounding) / 10)

    def apply_transfer(self, sites: Sequence[int], matrix: Array) -> None:
        """Apply a transfer matrix whose lowest digit is the first site."""
        size = len(sites)
        if size == 1:
            is_orthogonal = abs(matrix.T @ matrix - np.eye(4)).max() < 1e-14
            super().apply_single(sites[0], matrix, is_unitary=is_orthogonal)
        elif size == 2 and abs(sites[0] - sites[1]) == 1:
            super().apply_pair(min(sites), matrix if sites[0] > sites[1] else matrix[_SWAPPED])
        else:
            axes = [last - k for k in np.argsort(sites) for last in (size - 1, 2 * size - 1)]
            tensor = matrix.reshape((4,) * 2 * size).transpose(axes).reshape((16,) * size)
            operator = [t.swapaxes(1, 2).reshape(len(t), -1, 4, 4) for t in self._split(tensor)]
            super().apply_operator(sorted(sites), operator)

    def apply_wide_channel(self, channel: Channel) -> None:
        """Apply a mixture of products, such as Pauli strings. The bond numbers its terms."""
        terms, sites = channel.mixture.terms, channel.qubits
        if len(terms) > self.limits.bond:
            raise cannot_take(channel, "it has too many terms")
        operator = np.zeros((len(sites), len(terms), len(terms), 4, 4))
        for term, (_, operations) in enumerate(terms):
            operator[:, term, term] = np.eye(4)
            for part in (each for each in leaves(operations) if each.qubits):
                if not has_transfer_matrix(part, widest=1):
                    raise cannot_take(channel, "split it into channels on fewer qubits")
                own = operator[part.qubits[0], term, term]
                own[:] = transfer_matrix(part) @ own
        first, *middle, last = operator[np.argsort(sites)]
        first = np.tensordot([weight for weight, _ in terms], first, 1)[None]
        super().apply_operator(sorted(sites), [first, *middle, last.sum(axis=1, keepdims=True)])

    def prepare_matrix(self, sites: Sequence[int], rho: Array) -> None:
        """Write a density matrix onto some sites."""
        tensor = pauli_values(rho).reshape((4,) * len(sites)).T.transpose(np.argsort(sites))
        operator = [np.multiply.outer(t.swapaxes(1, 2), np.eye(4)[0]) for t in self._split(tensor)]
        super().apply_operator(sorted(sites), operator)

    def project(self, site: int, outcome: int) -> None:
        """Keep one outcome of a measurement. That leaves the trace as it is."""
        before = self.log_trace()
        super().project(site, outcome)
        self.log_norm += before - self.log_trace()

    def chance_of_one(self, site: int) -> float:
        """Return the probability of measuring 1."""
        [tensor] = traced_out(self.arrays, [site])
        identity, _, _, z = tensor.ravel().tolist()
        return float(np.clip((1 - z / identity) / 2, 0, 1))
