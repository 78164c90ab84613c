"""A matrix product state in canonical form (Schollwöck, arXiv:1008.3477, section 4).

One sweep of QR decompositions makes the tensors left-canonical. A sweep of singular value
decompositions back then finds each bond's Schmidt basis, and drops its lightest directions.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import zero_state
from ..factor import Loss
from ..rounding import Precision
from ..vectors import Array, squared_norm
from .lapack import qr, svd


def contracted(tensors: Sequence[Array]) -> Array:
    """Return the little-endian vector of any tensors."""

    def joined(part: Sequence[Array]) -> Array:
        if len(part) == 1:
            return part[0]
        low, high = joined(part[: len(part) // 2]), joined(part[len(part) // 2 :])
        both = np.tensordot(low, high, 1).transpose(0, 2, 1, 3)
        return both.reshape(len(low), -1, high.shape[2])

    return joined(tensors).reshape(-1)


def _scaled(array: Array) -> Array:
    largest = abs(array).max()
    if not largest:
        raise zero_state()
    return np.asarray(array / largest)


def kept_count(values: Array, tolerance: float) -> int:
    """Return how many falling Schmidt values to keep, leaving a norm of `tolerance` at most."""
    tails = np.add.accumulate(np.square(values[::-1]))
    return max(1, len(tails) - int(tails.searchsorted(tolerance**2 * tails[-1], "right")))


class Chain(NamedTuple):
    """A normalised state whose tensors are right-canonical, in the Schmidt basis of each bond.

    Attributes:
        schmidt: The Schmidt values of the bond to the left of each site.
        precision: As for a `Density`.
        kept: The sites that are measured, in rising order, or None for all.
        loss: What was dropped to reach this form.
    """

    tensors: Sequence[Array]
    schmidt: Sequence[Array]
    precision: Precision
    kept: tuple[int, ...] | None = None
    loss: Loss = Loss()

    @staticmethod
    def of(tensors: Sequence[Array], precision: Precision, tolerance: float) -> "Chain":
        """Bring tensors in any gauge to this form, dropping up to `tolerance` of norm at a bond."""
        is_real = not any(np.iscomplexobj(tensor) and tensor.imag.any() for tensor in tensors)
        carry, lefts = np.ones((1, 1)), []
        for tensor in tensors:
            own = (
                np.asarray(tensor.real, np.float64)
                if is_real
                else np.asarray(tensor, np.complex128)
            )
            matrix = carry @ _scaled(own).reshape(len(own), -1)
            basis, carry = qr(matrix.reshape(-1, own.shape[2]))
            carry = _scaled(carry)
            lefts.append(basis)
        rights, schmidt, loss = [], [], Loss()
        levels = tensors[0].shape[1]
        for basis in reversed(lefts):
            left, values, right = svd((basis @ carry).reshape(len(basis) // levels, -1))
            bond = kept_count(values, tolerance)
            if bond < len(values):
                loss = loss.after_discarding(squared_norm(values[bond:]) / squared_norm(values))
            values = values[:bond] / math.sqrt(squared_norm(values[:bond]))
            rights.append(right[:bond].reshape(bond, levels, -1))
            schmidt.append(values)
            carry = left[:, :bond] * values
        return Chain(rights[::-1], schmidt[::-1], precision, loss=loss)

    @property
    def levels(self) -> int:
        """The dimension of each site. Qudits give only their reduced states."""
        return int(self.tensors[0].shape[1])

    @property
    def sites(self) -> Sequence[int]:
        """The sites that are measured."""
        return range(len(self.tensors)) if self.kept is None else self.kept

    @property
    def span(self) -> range:
        """The sites from the first that is measured to the last."""
        return range(self.sites[0], self.sites[-1] + 1)

    @property
    def bond(self) -> int:
        """The largest bond dimension in and at the ends of `span`."""
        return max(max(self.bonds_at(site)) for site in self.span)

    def bonds_at(self, site: int) -> tuple[int, int]:
        """Return the bond dimensions to the left and to the right of a site."""
        left, _, right = self.tensors[site].shape
        return left, right

    def pieces(self, kept: Sequence[int], *, split: bool = True) -> list["Chain"]:
        """Split at every bond of 1, and return the pieces that hold any of some sites."""
        cuts = [site for site, values in enumerate(self.schmidt) if len(values) == 1]
        wanted, found = set(kept), []
        for start, stop in itertools.pairwise([*(cuts if split else [0]), len(self.tensors)]):
            if own := tuple(site - start for site in range(start, stop) if site in wanted):
                tensors, schmidt = self.tensors[start:stop], self.schmidt[start:stop]
                is_whole = len(own) == stop - start
                found.append(Chain(tensors, schmidt, self.precision, None if is_whole else own))
        return found

    def mirrored(self) -> "Chain":
        """Return the same state with its sites in the opposite order."""
        last = len(self.tensors) - 1
        chain = Chain.of([tensor.T for tensor in reversed(self.tensors)], self.precision, 0.0)
        return chain._replace(kept=self.kept and tuple(last - site for site in reversed(self.kept)))
