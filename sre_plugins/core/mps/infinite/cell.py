"""The canonical form of an infinite chain (Orús and Vidal, arXiv:0711.3960).

The transfer map carries a matrix X on a bond across a unit cell, as X -> sum_s A_s X A_s'. Its
leading eigenvectors from the right and the left are r = R R' and l = L L'. The singular values of
L' R are the bond's Schmidt values, and its second eigenvalue sets the correlation length.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ....errors import SREError, zero_state
from ...factor import Loss
from ...rounding import Precision
from ...running.threads import one_blas_thread
from ...vectors import Array
from ..chain import Chain, kept_count
from .gauge import balanced

_LARGEST_DENSE_MAP = 100
# An eigenvector holds squares, so a smaller Schmidt value cannot be told from its rounding.
_LEAST_SCHMIDT_VALUE, _LEAST_EIGENVALUE = 5e-7, 1e-15
# A second eigenvalue this close to the first belongs to another branch of a cat state.
_LEAST_GAP = 1e-6


class Cell(NamedTuple):
    """A unit cell in canonical form, and the chain's correlation length in sites."""

    chain: Chain
    correlation_length: float


def leading(
    apply: Callable[[Array], Array], start: Array, tolerance: float = 0.0
) -> tuple[complex, Array]:
    """Return the largest eigenvalue in size of a linear map, and its eigenvector."""
    from scipy.sparse.linalg import LinearOperator, eigs

    def flat(vector: Array) -> Array:
        return apply(vector.reshape(start.shape)).reshape(-1)

    if start.size <= _LARGEST_DENSE_MAP:
        units = np.eye(start.size, dtype=start.dtype)
        values, vectors = np.linalg.eig(np.transpose([flat(unit) for unit in units]))
    elif not flat(start).any():
        return 0.0, start
    else:
        operator = LinearOperator((start.size,) * 2, flat, dtype=start.dtype)
        values, vectors = eigs(operator, 1, v0=start.reshape(-1), tol=tolerance)
    largest = abs(values).argmax()
    return complex(values[largest]), vectors[:, largest].reshape(start.shape)


def _across(tensors: Sequence[Array], matrix: Array) -> Array:
    """Carry a matrix from the right of some sites to their left."""
    for tensor in reversed(tensors):
        flat = tensor.reshape(len(tensor), -1)
        matrix = (tensor @ matrix).reshape(flat.shape) @ flat.conj().T
    return matrix


def _mirrored(tensors: Sequence[Array]) -> list[Array]:
    return [tensor.conj().T for tensor in reversed(tensors)]


def _of_similar_size(tensors: Sequence[Array]) -> list[Array]:
    """Rescale the tensors so that a long cell neither overflows nor underflows."""
    matrix, found = np.eye(len(tensors[0])), []
    for tensor in reversed(tensors):
        tensor = tensor / (abs(tensor).max() or 1)
        matrix = _across([tensor], matrix)
        if not (size := matrix.trace().real):
            raise zero_state()
        found.append(tensor / math.sqrt(size))
        matrix = matrix / size
    return found[::-1]


def _cat_state() -> SREError:
    return SREError(
        "This infinite chain is a superposition of several, as a cat state is: its transfer map "
        "has more than one leading eigenvalue. Pass one branch. In TeNPy, run DMRG from an ordered "
        "state with conserve=None, and with a unit cell as long as the order's period."
    )


def _fixed_points(tensors: Sequence[Array]) -> tuple[Array, Array, float]:
    """Return l and r at the first bond, and the size of the second eigenvalue over the first."""
    identity, mirrored = np.eye(len(tensors[0]), dtype=tensors[0].dtype), _mirrored(tensors)
    first, right = leading(lambda matrix: _across(tensors, matrix), identity)
    _, left = leading(lambda matrix: _across(mirrored, matrix), identity)
    if abs(first) < _LEAST_EIGENVALUE:
        raise zero_state()
    left, right = (each / each.trace() for each in (left, right))
    if not np.iscomplexobj(identity):
        left, right = left.real, right.real

    def without_the_first(matrix: Array) -> Array:
        return _across(tensors, matrix - right * np.vdot(left, matrix) / np.vdot(left, right))

    anywhere = np.random.default_rng(0).normal(size=identity.shape).astype(identity.dtype)
    if not np.isfinite(without_the_first(anywhere)).all():
        raise _cat_state()
    second, _ = leading(without_the_first, anywhere, _LEAST_GAP / 100)
    if not abs(second / first) < 1 - _LEAST_GAP:
        raise _cat_state()
    return left, right, abs(second / first)


def _roots(tensors: Sequence[Array], fixed_point: Array) -> list[Array]:
    """Return R for the bond to the left of each site."""
    found = []
    for tensor in reversed(tensors):
        fixed_point = _across([tensor], fixed_point)
        values, vectors = np.linalg.eigh(fixed_point := fixed_point / fixed_point.trace())
        found.append(vectors * np.sqrt(np.maximum(values, _LEAST_EIGENVALUE)))
    return found[::-1]


def _regauged(tensors: Sequence[Array], precision: Precision, least: float) -> Cell:
    tensors = _of_similar_size(tensors)
    left, right, ratio = _fixed_points(tensors)
    rights, lefts = _roots(tensors, right), _roots(_mirrored(tensors), left)
    gauges, inverses, schmidt = [], [], []
    for bond, root in enumerate(rights):
        adjoint = lefts[-bond].conj().T
        u, values, v = np.linalg.svd(adjoint @ root)
        kept = values > least * values[0]
        gauges.append(root @ v[kept].conj().T)
        inverses.append(u[:, kept].conj().T @ adjoint / values[kept, None])
        schmidt.append(values[kept] / np.linalg.norm(values[kept]))
    found = []
    for site, tensor in enumerate(tensors):
        own = np.tensordot(inverses[site], tensor @ gauges[(site + 1) % len(tensors)], 1)
        found.append(own / np.linalg.norm(schmidt[site][:, None, None] * own))
    length = -len(tensors) / math.log(ratio) if ratio else 0.0
    return Cell(Chain(found, schmidt, precision), length)


@one_blas_thread
def canonical_cell(tensors: Sequence[Array], precision: Precision) -> Cell:
    """Bring a unit cell in any gauge to the form of a `Chain`. A cat state is refused."""
    is_real = not any(np.iscomplexobj(tensor) and tensor.imag.any() for tensor in tensors)
    tensors = [each.real.astype(float) if is_real else each.astype(complex) for each in tensors]
    tensors = balanced(tensors, precision)
    # The first pass finds the gauge, the second drops rounding, and the third mends that cut.
    for least in 0.0, max(_LEAST_SCHMIDT_VALUE, precision.noise), 0.0:
        cell = _regauged(tensors, precision, least)
        tensors = cell.chain.tensors
    return cell


def truncated_cell(cell: Cell, cutoff: float) -> Cell:
    """Return a cell without up to some weight at each bond. Its loss is that of one cell."""
    chain, loss = cell.chain, Loss()
    bonds = [kept_count(values, math.sqrt(cutoff)) for values in chain.schmidt]
    for bond, values in zip(bonds, chain.schmidt, strict=True):
        loss = loss.after_discarding(float(np.sum(values[bond:] ** 2)))
    if not loss.norm:
        return cell
    shapes = zip(chain.tensors, bonds, [*bonds[1:], bonds[0]], strict=True)
    cell = canonical_cell(
        [tensor[:left, :, :right] for tensor, left, right in shapes], chain.precision
    )
    return cell._replace(chain=cell.chain._replace(loss=loss))


def _holding_a_bond(size: int, levels: int) -> list[Array]:
    """Return sites that begin a chain, and whose digits spell each direction of a bond."""
    sizes = [size]
    while sizes[0] > 1:
        sizes.insert(0, math.ceil(sizes[0] / levels))
    return [np.eye(a * levels, b).reshape(a, levels, b) for a, b in itertools.pairwise(sizes)]


def finite_window(cell: Chain, length: int) -> tuple[list[Array], int]:
    """Return a finite chain in which some sites have the state of the infinite one's first.

    A few sites at each end stand for all others. The number of those on the left is returned too.
    """
    first, *others = itertools.islice(itertools.cycle(cell.tensors), length)
    middle = [cell.schmidt[0][:, None, None] * first, *others]
    before = _holding_a_bond(len(first), cell.levels)
    after = _mirrored(_holding_a_bond(middle[-1].shape[2], cell.levels))
    return [*before, *middle, *after], len(before)
