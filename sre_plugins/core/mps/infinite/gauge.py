"""Undoing a skewed gauge, before the transfer map squares its condition number.

Among all gauges of a unit cell, the one with the smallest tensors is well conditioned. There each
direction of a bond has as much weight going in as coming out, and we step towards it: first by
scaling each direction, which is exact in powers of two, and then by general matrices.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....errors import SREError
from ...rounding import Precision
from ...vectors import Array

_MOST_STEPS, _LEAST_GAIN = 200, 0.05
# The share of a tensor that its rounding may amount to, once the gauge is undone.
_MOST_ROUNDING = {"double": 1e-5, "single": 1e-3}

# Returns a gauge and its inverse, given a bond's two tensors with a row for each of its directions.
_Step = Callable[[Array, Array], tuple[Array, Array]]


def _scaling(before: Array, after: Array) -> tuple[Array, Array]:
    into, out = abs(before).max(axis=1), abs(after).max(axis=1)
    is_used = (into > 0) & (out > 0)
    powers = np.round(
        (np.log2(np.where(is_used, out, 1)) - np.log2(np.where(is_used, into, 1))) / 4
    )
    return np.diag(2.0**powers), np.diag(2.0**-powers)


def _turning(before: Array, after: Array) -> tuple[Array, Array]:
    surplus = after @ after.conj().T - before.conj() @ before.T
    values, basis = np.linalg.eigh(surplus)
    scales = np.exp(values / (np.linalg.norm(after) * np.linalg.norm(before)) / 2)
    return basis * scales @ basis.conj().T, basis / scales @ basis.conj().T


def _descended(tensors: list[Array], step: _Step) -> tuple[list[Array], float]:
    """Step while the tensors shrink. Return them with norms of 1, and the largest log gain."""
    gains = np.zeros(len(tensors))
    for _ in range(_MOST_STEPS):
        gauges = [
            step(tensors[k - 1].reshape(-1, len(own)).T, own.reshape(len(own), -1))
            for k, own in enumerate(tensors)
        ]
        moved = [
            np.tensordot(gauges[k][1], own @ gauges[(k + 1) % len(tensors)][0], 1)
            for k, own in enumerate(tensors)
        ]
        norms = np.array([np.linalg.norm(each) for each in moved])
        if not -np.log(norms).sum() > _LEAST_GAIN:
            break
        tensors = [each / norm for each, norm in zip(moved, norms, strict=True)]
        gains -= np.log(norms)
    return tensors, float(gains.max())


def balanced(tensors: Sequence[Array], precision: Precision) -> list[Array]:
    """Return a unit cell in a better gauge, or refuse one whose gauge has cost it its digits."""
    if not all(tensor.any() for tensor in tensors):
        return list(tensors)
    scaled = [tensor / abs(tensor).max() for tensor in tensors]
    found, _ = _descended([each / np.linalg.norm(each) for each in scaled], _scaling)
    found, gain = _descended(found, _turning)
    if 2 * gain + math.log(precision.epsilon) > math.log(_MOST_ROUNDING[precision.name]):
        raise SREError(
            f"The gauge of this unit cell is so skewed, with a condition number near "
            f"{math.exp(gain):.0e}, that its tensors have lost their digits to rounding. Pass them "
            "in a canonical gauge."
        )
    return found
