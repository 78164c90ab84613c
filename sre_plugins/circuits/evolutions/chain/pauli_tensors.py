"""The tensors of a noisy circuit: a real chain of Pauli values, as in `core/mps/mixed/`."""

import copy
import math
from collections.abc import Sequence

import numpy as np

from ....core.mps.mixed.values import log_trace, traced_out
from ....core.pauli_basis import PAULIS, pauli_values, transfer_of
from ....core.vectors import Array
from ....gates.operations import Channel, leaves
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


class _Identity:
    """The identity on the sites at one end, as a unit vector on the bond where they end."""

    def __init__(self, *, from_the_left: bool) -> None:
        self._from_the_left = from_the_left
        self._crossed: list[tuple[Array, Array]] = []  # each tensor, and the vector after it

    def copy(self) -> "_Identity":
        other = copy.copy(self)
        other._crossed = self._crossed.copy()
        return other

    def across(self, tensors: Sequence[Array], count: int) -> Array:
        """Return it for so many sites. Those that the centre has not visited since are known."""

        def tensor(k: int) -> Array:
            return tensors[k if self._from_the_left else -1 - k]

        crossed = self._crossed
        del crossed[count:]
        while crossed and crossed[-1][0] is not tensor(len(crossed) - 1):
            crossed.pop()
        vector = crossed[-1][1] if crossed else np.ones(1)
        for own in map(tensor, range(len(crossed), count)):
            vector = vector @ own[:, 0] if self._from_the_left else own[:, 0] @ vector
            vector /= math.sqrt(vector @ vector) or 1
            crossed.append((own, vector))
        return vector


class PauliTensors(Tensors):
    """A mixed state. It takes the gates that a pure one does, and transfer matrices besides.

    Attributes:
        exposure: The largest |l| |r| / trace so far, where l and r are the identity on either side
            of the centre, in that side's orthonormal basis. Dropping the norm e can change the
            trace, and the values of a few qubits, by about e times this. It is of the order of
            the root of the bond, unless one branch is far more mixed than another.
    """

    _ZERO = np.array([1.0, 0, 0, 1]) / math.sqrt(2)

    def __init__(self, length: int, limits: Limits, meter: Meter) -> None:
        super().__init__(length, limits, meter)
        self.log_norm, self.exposure = length * math.log(2) / 2, 1.0
        self._identities = _Identity(from_the_left=True), _Identity(from_the_left=False)

    def copy(self) -> "PauliTensors":
        """Return a state that can be evolved on its own."""
        other = copy.copy(self)
        other.arrays = self.arrays.copy()
        other._identities = self._identities[0].copy(), self._identities[1].copy()
        return other

    def note_exposure(self) -> None:
        """Bring `exposure` up to date, after an operation."""
        arrays, centre, last = self.arrays, self.centre, len(self.arrays) - 1
        left, right = (
            self._identities[0].across(arrays, centre),
            self._identities[1].across(arrays, last - centre),
        )
        trace = abs(float(left @ arrays[centre][:, 0] @ right))
        self.exposure = max(self.exposure, 1 / trace if trace else math.inf)

    def log_trace(self) -> float:
        """Return the log of the trace, which truncation moves away from 0."""
        return self.log_norm + log_trace(self.arrays)

    def apply_single(self, site: int, matrix: Array, *, is_unitary: bool) -> None:
        """Apply an operator to one site."""
        super().apply_single(site, transfer_of(matrix), is_unitary=is_unitary)

    def apply_pair(self, site: int, matrix: Array) -> None:
        """Apply an operator whose high bit is a site, and whose low bit is the next."""
        self._apply_to_pair(site, transfer_of(matrix))

    def _apply_to_pair(self, site: int, matrix: Array) -> None:
        super().apply_pair(site, matrix)

    def apply_operator(self, sites: Sequence[int], operator: Sequence[Array]) -> None:
        """Apply a matrix product operator."""
        if (bond := max(map(len, operator)) ** 2) > 2 * self.limits.bond:
            raise UnsuitedError(f"needs a bond of {bond} for one gate or state under noise")
        self._apply_to_values(sites, list(map(_doubled, operator)))

    def _apply_to_values(self, sites: Sequence[int], operator: Sequence[Array]) -> None:
        super().apply_operator(sites, operator)

    def _split(self, tensor: Array) -> list[Array]:
        return split(tensor, math.sqrt(self.limits.rounding) / 10)

    def apply_transfer(self, sites: Sequence[int], matrix: Array) -> None:
        """Apply a transfer matrix whose lowest digit is the first site."""
        size = len(sites)
        if size == 1:
            is_orthogonal = abs(matrix.T @ matrix - np.eye(4)).max() < 1e-14
            super().apply_single(sites[0], matrix, is_unitary=is_orthogonal)
        elif size == 2 and abs(sites[0] - sites[1]) == 1:
            self._apply_to_pair(min(sites), matrix if sites[0] > sites[1] else matrix[_SWAPPED])
        else:
            axes = [last - k for k in np.argsort(sites) for last in (size - 1, 2 * size - 1)]
            tensor = matrix.reshape((4,) * 2 * size).transpose(axes).reshape((16,) * size)
            operator = [t.swapaxes(1, 2).reshape(len(t), -1, 4, 4) for t in self._split(tensor)]
            self._apply_to_values(sorted(sites), operator)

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
        self._apply_to_values(sorted(sites), [first, *middle, last.sum(axis=1, keepdims=True)])

    def prepare_matrix(self, sites: Sequence[int], rho: Array) -> None:
        """Write a density matrix onto some sites."""
        tensor = pauli_values(rho).reshape((4,) * len(sites)).T.transpose(np.argsort(sites))
        self.write(sorted(sites), self._split(tensor))

    def write(self, sites: Sequence[int], tensors: Sequence[Array]) -> None:
        """Put a chain of values on some rising sites, in place of what they hold."""
        operator = [np.multiply.outer(t.swapaxes(1, 2), np.eye(4)[0]) for t in tensors]
        self._apply_to_values(sites, operator)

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
