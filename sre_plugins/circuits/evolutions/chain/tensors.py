"""A matrix product state in mixed canonical form (Schollwöck, arXiv:1008.3477, sections 4 and 7).

Tensors are (left, levels, right). Those left of the centre are left isometries and those right of
it right isometries, so singular values at the centre are Schmidt values, and truncating there is
optimal. Arrays are replaced and never changed, which makes a copy cheap.
"""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core import costs
from ....core.factor import Loss
from ....core.mps.lapack import qr, svd
from ....core.vectors import Array, squared_norm
from ....errors import zero_state
from ..interface import NeedsTruncationError
from ..meter import Meter, Size

# An exact chain rarely comes back from a larger bond to one that can be measured soon.
SMALL_BOND, _SECONDS_ON_LARGE_BONDS = 64, 2.0


def bond_above(limit: float) -> NeedsTruncationError:
    """Return the error for a state that is too entangled."""
    return NeedsTruncationError(f"needs a bond above the limit of {limit}")


class Limits(NamedTuple):
    """What may be discarded at a bond, and when to give up.

    Attributes:
        rounding: The weight that is always discarded, and does not count as a loss.
        cutoff: The weight that may be discarded besides.
        bond: The largest bond.
        truncates: Whether a larger bond is truncated. Otherwise it is an error.
        may_outgrow: Whether the gates could make a larger bond.
        spared_bond: The cutoff takes no bond below this.
    """

    rounding: float
    cutoff: float
    bond: int
    truncates: bool
    may_outgrow: bool
    spared_bond: int = 1


class Tensors:
    """The normalised state, which starts as |0...0>.

    Attributes:
        log_norm: That of the norm that it would have if it had not been normalised after each gate.
    """

    _ZERO: Array = np.array([1, 0], np.complex128)

    def __init__(self, length: int, limits: Limits, meter: Meter) -> None:
        self.arrays = [self._ZERO.reshape(1, -1, 1)] * length
        self.limits, self.centre, self.log_norm, self.loss = limits, 0, 0.0, Loss()
        self.meter, self._largest_bond = meter, 1

    def copy(self) -> "Tensors":
        """Return a state that can be evolved on its own."""
        other = copy.copy(self)
        other.arrays = self.arrays.copy()
        return other

    def move_centre(self, first: int, last: int) -> None:
        """Move the centre to the nearest of the sites from `first` to `last`."""
        arrays = self.arrays
        for site in range(self.centre, first):
            left, levels, right = arrays[site].shape
            if right > 1:  # otherwise a tensor of norm 1 is an isometry already
                basis, carry = self._qr(arrays[site].reshape(-1, right))
                following = carry @ arrays[site + 1].reshape(right, -1)
                arrays[site] = basis.reshape(left, levels, -1)
                arrays[site + 1] = following.reshape(len(carry), levels, -1)
        for site in range(self.centre, last, -1):
            left, levels, right = arrays[site].shape
            if left > 1:
                basis, carry = self._qr(arrays[site].reshape(left, -1).T)
                preceding = arrays[site - 1].reshape(-1, left) @ carry.T
                arrays[site] = basis.T.reshape(-1, levels, right)
                arrays[site - 1] = preceding.reshape(-1, levels, len(carry))
        self.centre = min(max(self.centre, first), last)

    def _normalised(self, array: Array) -> Array:
        if not (norm := math.sqrt(squared_norm(array))):
            raise zero_state()
        self.log_norm += math.log(norm)
        return np.asarray(array / norm)

    def count_sweep(self) -> None:
        """Tell the meter of a pass along the whole chain, which decomposes each tensor twice."""
        shapes = [(len(array), array[0].size) for array in self.arrays]
        seconds = sum(costs.decomposition(*shape) + costs.qr(*shape) for shape in shapes)
        self.meter.spend(seconds, 3 * sum(array.nbytes for array in self.arrays))

    def _qr(self, matrix: Array) -> tuple[Array, Array]:
        self.meter.spend(costs.qr(*matrix.shape))
        return qr(matrix)

    def _report_bond(self, bond: int) -> None:
        limits, self._largest_bond = self.limits, bond
        if limits.may_outgrow and not limits.truncates:
            patience = (
                _SECONDS_ON_LARGE_BONDS if bond > SMALL_BOND and not limits.cutoff else math.inf
            )
            error = NeedsTruncationError(f"has reached a bond of {bond} with many gates to go")
            self.meter.size = Size(math.log2(bond), math.log2(limits.bond), error, patience)

    def _decompose(self, matrix: Array) -> tuple[Array, Array, Array]:
        """Return the truncated and normalised Schmidt decomposition of a matrix."""
        limits = self.limits
        self.meter.spend(costs.decomposition(*matrix.shape))
        left, values, right = svd(matrix)
        tails = np.add.accumulate(np.square(values[::-1]))  # the lightest first
        if not (total := float(tails[-1])):
            raise zero_state()
        weights = [limits.rounding * total, limits.cutoff * total]
        as_rounding, by_cutoff = tails.searchsorted(weights, "right").tolist()
        dropped = max(as_rounding, min(by_cutoff, len(values) - limits.spared_bond))
        if len(values) - dropped > limits.bond:
            if not limits.truncates:
                raise bond_above(limits.bond)
            dropped = len(values) - limits.bond
        weight = float(tails[dropped - 1]) / total if dropped else 0.0
        if weight > limits.rounding:
            self.loss = self.loss.after_discarding(weight)
        self.log_norm += math.log(total) / 2
        bond = len(values) - dropped
        if bond > self._largest_bond:
            self._report_bond(bond)
        return left[:, :bond], values[:bond] / math.sqrt(total * (1 - weight)), right[:bond]

    def apply_single(self, site: int, matrix: Array, *, is_unitary: bool) -> None:
        """Apply a matrix to one site."""
        if is_unitary:
            self.arrays[site] = matrix @ self.arrays[site]
        else:
            self.move_centre(site, site)
            self.arrays[site] = self._normalised(matrix @ self.arrays[site])

    def apply_pair(self, site: int, matrix: Array) -> None:
        """Apply a matrix whose high digit is a site, and whose low digit is the next."""
        is_heading_right, arrays = self.centre <= site, self.arrays
        self.move_centre(site, site + 1)
        outer, levels, middle = arrays[site].shape
        both = arrays[site].reshape(-1, middle) @ arrays[site + 1].reshape(middle, -1)
        both = matrix @ both.reshape(outer, levels**2, -1)
        left, values, right = self._decompose(both.reshape(levels * outer, -1))
        if is_heading_right:
            right, self.centre = values[:, None] * right, site + 1
        else:
            left, self.centre = left * values, site
        arrays[site], arrays[site + 1] = (
            left.reshape(outer, levels, -1),
            right.reshape(len(right), levels, -1),
        )

    def apply_operator(self, sites: Sequence[int], operator: Sequence[Array]) -> None:
        """Apply a matrix product operator: a (left, right, out, in) tensor for each rising site."""
        first, last, arrays = sites[0], sites[-1], self.arrays
        self.move_centre(first, last)
        own = dict(zip(sites, operator, strict=True))
        # Going left, make right isometries. `carry` is (operator's bond, old bond, new bond).
        carry = np.eye(arrays[last].shape[2])[None]
        for site in range(last, first - 1, -1):
            left, levels, right = arrays[site].shape
            grown = (arrays[site].reshape(-1, right) @ carry).reshape(len(carry), left, levels, -1)
            if site in own:
                grown = np.tensordot(own[site], grown, ((1, 3), (0, 2))).swapaxes(1, 2)
            if site == first:
                arrays[site] = self._normalised(grown[0])
            else:
                basis, triangle = self._qr(grown.reshape(len(grown) * left, -1).T)
                arrays[site] = basis.T.reshape(len(triangle), levels, -1)
                carry = triangle.T.reshape(len(grown), left, -1)
        # Going back, truncate.
        for site in range(first, last):
            outer, levels, middle = arrays[site].shape
            basis, values, rest = self._decompose(arrays[site].reshape(-1, middle))
            following = (values[:, None] * rest) @ arrays[site + 1].reshape(middle, -1)
            arrays[site] = basis.reshape(outer, levels, -1)
            arrays[site + 1] = following.reshape(len(values), levels, -1)
        self.centre = last

    def project(self, site: int, outcome: int) -> None:
        """Keep one outcome of a measurement. That leaves `log_norm` as it is."""
        log_norm = self.log_norm
        self.apply_single(site, np.diag(np.eye(2)[outcome]), is_unitary=False)
        self.log_norm = log_norm

    def chance_of_one(self, site: int) -> float:
        """Return the probability of measuring 1."""
        self.move_centre(site, site)
        return squared_norm(self.arrays[site][:, 1]) / squared_norm(self.arrays[site])
