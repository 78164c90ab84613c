"""What follows directly from a covariance matrix."""

import itertools
from collections.abc import Iterable

import numpy as np

from ..rounding import DOUBLE, SINGLE, Precision
from ..vectors import Array

# How far G G^T of a pure state may lie from 1 after a long evolution.
_PURE = {DOUBLE: 1e-10, SINGLE: 3e-5}


def majoranas(modes: Iterable[int]) -> list[int]:
    """Return the two operators of each mode."""
    return [index for mode in modes for index in (2 * mode, 2 * mode + 1)]


def restricted(covariance: Array, operators: list[int]) -> Array:
    """Return the covariance matrix of some operators."""
    return covariance[np.ix_(operators, operators)]


def is_pure(covariance: Array, precision: Precision) -> bool:
    """Tell whether G is orthogonal, up to rounding."""
    return bool(abs(covariance @ covariance.T - np.eye(len(covariance))).max() <= _PURE[precision])


def is_even(covariance: Array) -> bool:
    """Tell whether a pure state has the vacuum's parity, by the sign of its Pfaffian."""
    from scipy.linalg import hessenberg

    tridiagonal, basis = hessenberg(covariance, calc_q=True)
    return bool(np.linalg.det(basis) * np.prod(-tridiagonal.diagonal(1)[::2]) > 0)


def purified(covariance: Array) -> Array:
    """Remove the rounding of a pure state, by two Newton steps toward an orthogonal matrix."""
    for _ in range(2):
        covariance = 1.5 * covariance + 0.5 * covariance @ covariance @ covariance
    return np.asarray((covariance - covariance.T) / 2)


def log_square_sum(matrix: Array) -> float:
    """Return the log of the sum of Pf^2 over all sets, which is det(1 + matrix)."""
    return float(np.linalg.slogdet(np.eye(len(matrix)) + matrix).logabsdet)


def chance_of_one(covariance: Array, mode: int) -> float:
    """Return the probability that a mode is occupied."""
    return min(max((1 + float(covariance[2 * mode, 2 * mode + 1])) / 2, 0.0), 1.0)


def projected(covariance: Array, mode: int, outcome: int) -> Array:
    """Return the state after a mode's occupation was measured."""
    a, b = majoranas([mode])
    sign = 1 if outcome else -1
    change = np.outer(covariance[b], covariance[a]) * (sign / (1 + sign * covariance[a, b]))
    result = covariance + change - change.T
    result[[a, b]] = result[:, [a, b]] = 0
    result[a, b], result[b, a] = sign, -sign
    return np.asarray(result)


def independent_blocks(covariance: Array, precision: Precision) -> list[list[int]]:
    """Return even sets of operators that nothing correlates.

    Permuting Majorana operators is a Clifford operation, so each set is a state of its own.
    """
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(abs(covariance) > precision.noise, directed=False)
    groups = [np.flatnonzero(labels == label).tolist() for label in range(count)]
    odd = sorted((group for group in groups if len(group) % 2), key=len)
    joined = [sorted(odd[k] + odd[-1 - k]) for k in range(len(odd) // 2)]
    return [group for group in groups if len(group) % 2 == 0] + joined


def schmidt_angles(covariance: Array, side: list[int]) -> Array:
    """Return the angles t of a pure state, which is a product of pairs cos t |00> + sin t |11>.

    Within a side the singular values are cos 2t, and across the cut sin 2t. Each keeps the digits
    that the other loses.

    Args:
        side: Some operators. If their number is odd, one of them pairs with the other side alone.
    """
    rest = sorted(set(range(len(covariance))).difference(side))
    side, rest = sorted((side, rest), key=len)
    within = np.linalg.svd(restricted(covariance, side), compute_uv=False)
    across = np.linalg.svd(covariance[np.ix_(side, rest)], compute_uv=False)
    return np.asarray(np.arctan2(across[::-1], within)[: len(side) // 2 * 2 : 2] / 2)


def from_correlations(normal: Array, anomalous: Array) -> Array:
    """Return G, given <c_i^dagger c_j> and <c_i c_j>."""
    identity = np.eye(len(normal))
    products = np.block([[anomalous, identity - normal.T], [normal, anomalous.conj().T]])
    # g_2k = c + c^dagger and g_(2k+1) = -i (c - c^dagger)
    to_majoranas = np.hstack([np.kron(identity, [[1], [-1j]]), np.kron(identity, [[1], [1j]])])
    return np.asarray(-(to_majoranas @ products @ to_majoranas.T).imag)


def product_state(count: int, in_plus: list[int]) -> Array:
    """Return |0...0>, but with some modes in the even cat state of |+...+> and |-...->."""
    covariance = np.zeros((2 * count, 2 * count))
    for mode in set(range(count)).difference(in_plus):
        covariance[2 * mode, 2 * mode + 1] = -1
    for mode, following in itertools.pairwise(in_plus):
        covariance[2 * mode + 1, 2 * following] = -1
    if in_plus:
        covariance[2 * in_plus[0], 2 * in_plus[-1] + 1] = -1
    return covariance - covariance.T
