"""The strings of a chain of Pauli values, as a noisy circuit makes it.

A prefix's environment is a row vector v, and each way to go on is a column r, with <P> = v r. In a
right-canonical gauge the sum of (v r)^2 over all of them is |v|^2, which is how letters are drawn.

For the search, a matrix G with r r' <= G for every r gives the bound v G v' on <P>^2. From the
right end, each site's G is a common upper bound of A G A' over the matrices A of its four letters.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .. import costs
from ..density import Density
from ..mps.environments import CHILDREN
from ..mps.mixed.values import dense_matrix
from ..rounding import Precision
from ..running.memory import require_room_for_state
from ..running.threads import one_blas_thread
from ..vectors import Array, blocks
from .prefixes import Prefixes, largest_along
from .spectrum import USUAL_SAMPLES, Work
from .table import Table

_SAMPLES_AT_ONCE = 1024
_ROUNDING_OF_A_BOUND = 1e-14


def drawn_children(squares: Array, uniforms: Array) -> Array:
    """Return the number of one child of each parent, in proportion to their squares."""
    cumulative = np.cumsum(squares.reshape(-1, CHILDREN), axis=1)
    kinds = (cumulative[:, :-1] <= (uniforms * cumulative[:, -1])[:, None]).sum(axis=1)
    return np.asarray(CHILDREN * np.arange(len(kinds)) + kinds)


def _root_before(tensor: Array, root: Array) -> Array:
    """Return R with G = R R' before a site, given that after it."""
    grown = tensor @ root
    basis, sizes, rest = np.linalg.svd(grown.reshape(len(grown), -1), full_matrices=False)
    # In this basis the four add up to 1, so that no direction is lost beside a larger one.
    bound = np.zeros((len(sizes), len(sizes)))
    for part in rest.reshape(len(sizes), CHILDREN, -1).swapaxes(0, 1):
        excess, directions = np.linalg.eigh(part @ part.T - bound)
        bound += directions * np.maximum(excess, 0) @ directions.T
    weights, directions = np.linalg.eigh(bound)
    return np.asarray(basis * sizes @ directions * np.sqrt(abs(weights) + _ROUNDING_OF_A_BOUND))


class ValueStrings:
    """The `Strings` of real tensors (left, 4, right), in any gauge and with any trace."""

    is_pure = False

    def __init__(self, tensors: Sequence[Array], precision: Precision) -> None:
        self.num_qubits, self._precision = len(tensors), precision
        # Scaled so that the identity on all later sites is a unit column, and the trace is 1.
        self._tensors, self._identities = list(tensors), [np.ones(1)] * (len(tensors) + 1)
        for site in reversed(range(len(tensors))):
            column = tensors[site][:, 0] @ self._identities[site + 1]
            size = np.linalg.norm(column) if site else column[0]
            self._tensors[site], self._identities[site] = tensors[site] / size, column / size

    def dense(self) -> Density:
        """Return the density matrix."""
        require_room_for_state(self.num_qubits, mixed=True)
        return Density(dense_matrix(self._tensors, range(self.num_qubits)), self._precision)

    def draw_seconds(self) -> float:
        """Return the cost of the samples."""
        return costs.pauli_chain_run(map(len, self._tensors), USUAL_SAMPLES)

    def search_seconds(self) -> float:
        """Return the cost of the bounds, and of as many prefixes."""
        bounds = sum(5 * costs.decomposition(len(each), len(each)) for each in self._tensors)
        return bounds + self.draw_seconds()

    @functools.cached_property
    def _roots(self) -> list[Array]:
        roots = [np.ones((1, 1))]
        for tensor in reversed(self._tensors):
            roots.append(_root_before(tensor, roots[-1]))
        return roots[::-1]

    def empty_prefix(self) -> Array:
        """Return the number 1."""
        return np.ones((1, 1))

    def extended(self, environments: Array, qubit: int, least: float) -> Prefixes:
        """Cross one site."""
        vectors = _children(environments, self._tensors[qubit])
        bounds = np.linalg.norm(vectors @ self._roots[qubit + 1], axis=1)
        [numbers] = np.nonzero(bounds > least)
        parents, letters = np.divmod(numbers, CHILDREN)
        values = vectors[numbers] @ self._identities[qubit + 1]
        return Prefixes(parents, letters, vectors[numbers], values, bounds[numbers])

    def largest(self, count: int, work: Work) -> Table:
        """Grow prefixes."""
        return largest_along(self, count, self._precision.noise, work)

    def _right_canonical(self) -> list[Array]:
        carry, found = np.ones((1, 1)), []
        for tensor in reversed(self._tensors):
            basis, triangle = np.linalg.qr((tensor @ carry).reshape(len(tensor), -1).T)
            found.append(basis.T.reshape(len(triangle), CHILDREN, -1))
            carry = triangle.T / abs(triangle).max()
        return found[::-1]

    @one_blas_thread
    def sample(self, count: int, rng: np.random.Generator, work: Work) -> Table:
        """Draw in the canonical gauge. That can lose the trace, so values are in the given one."""
        canonical, uniforms = self._right_canonical(), rng.random((count, self.num_qubits))
        found = Table(np.empty(uniforms.shape, np.uint8), np.empty(count))
        work.progress.expect(math.ceil(count / _SAMPLES_AT_ONCE) * self.num_qubits)
        for own in blocks(count, _SAMPLES_AT_ONCE):
            units = values = np.ones((own.stop - own.start, 1))
            for site, tensor in enumerate(canonical):
                children = _children(units, tensor)
                squares = np.einsum("ki,ki->k", children, children)
                numbers = drawn_children(squares, uniforms[own, site])
                units = children[numbers] / np.sqrt(squares[numbers, None])
                values = _children(values, self._tensors[site])[numbers]
                found.letters[own, site] = numbers % CHILDREN
                work.progress.advance(1)
            found.values[own] = values[:, 0]
        return found


def _children(vectors: Array, tensor: Array) -> Array:
    return np.reshape(vectors @ tensor.reshape(len(tensor), -1), (CHILDREN * len(vectors), -1))
