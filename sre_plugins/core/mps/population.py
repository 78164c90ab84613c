"""One run of the population sampler: an unbiased estimate of a chain's sum of <P>^(2 alpha).

A Pauli string on the first k sites has a Hermitian environment E. At each site every member of the
population is extended by I, X, Y and Z and reweighted by |E|^(2 alpha). Then the population is
thinned back to its size, without bias.

Thinning by weight alone would lose a branch that only wins late, with no sign in the error bar.
So members are sorted into classes by how deep they lie in the directions of the bond that the
population's weight has left, and every class keeps a share of the places.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array
from .chain import Chain

# Depth is minus the log of the weight along a member's directions; a class spans this much of it.
_CLASS_WIDTH = 2.0
_DEEPEST = 32.0
# The share of the places that is split evenly among the classes. The rest go by weight.
_EVEN_SHARE = 0.3
# In finding the directions, a class counts as at most this much lighter than the one before it.
# That keeps the directions of classes far behind apart.
_STEEPEST_FALL = math.log(1e3)
# A child that has less of its parent's squared norm than so many epsilons squared is rounding.
_ROUNDING = 1e3


class Outcome(NamedTuple):
    """What a run estimates.

    Attributes:
        log_moment: The log of the sum of <P>^(2 alpha), over 2^N.
        tilt: The weighted mean of (<P>^(2 t) - 1) / t, which is that of log <P>^2 for t = 0.
    """

    log_moment: float
    tilt: float


@kernel
def _weigh(blocks: Array, signs: Array, levels: Array, norms: Array, depths: Array) -> None:
    """Set the squared norm and the mean level of each member's four children.

    `blocks[:, k]` are A0' E A0, A1' E A1 and A0' E A1. A real E is symmetric or antisymmetric, as
    `signs` says, since Y is taken as the real i Y.
    """
    size = blocks.shape[2]
    for k in range(blocks.shape[1]):
        sign = signs[k]
        n0 = n1 = n2 = n3 = d0 = d1 = d2 = d3 = 0.0
        for i in range(size):
            r0 = r1 = r2 = r3 = 0.0
            for j in range(size):
                low, high = blocks[0, k, i, j], blocks[1, k, i, j]
                upper, lower = blocks[2, k, i, j], sign * blocks[2, k, j, i].conjugate()
                a, b, c, d = low + high, low - high, upper + lower, upper - lower
                r0 += a.real * a.real + a.imag * a.imag
                r1 += b.real * b.real + b.imag * b.imag
                r2 += c.real * c.real + c.imag * c.imag
                r3 += d.real * d.real + d.imag * d.imag
            n0, n1, n2, n3 = n0 + r0, n1 + r1, n2 + r2, n3 + r3
            level = levels[i]
            d0, d1, d2, d3 = d0 + level * r0, d1 + level * r1, d2 + level * r2, d3 + level * r3
        norms[k, 0], norms[k, 1], norms[k, 2], norms[k, 3] = n0, n1, n2, n3
        depths[k, 0], depths[k, 1], depths[k, 2], depths[k, 3] = d0, d1, d2, d3


@kernel
def _build(blocks: Array, signs: Array, chosen: Array, scales: Array, out: Array) -> None:
    """Write the chosen children, numbered as in `_weigh`, times their scales."""
    size = blocks.shape[2]
    for member in range(chosen.size):
        k, kind, scale = chosen[member] >> 2, chosen[member] & 3, scales[member]
        other = scale * (1 - 2 * (kind & 1))
        for i in range(size):
            if kind < 2:
                for j in range(size):
                    out[member, i, j] = scale * blocks[0, k, i, j] + other * blocks[1, k, i, j]
            else:
                for j in range(size):
                    mirrored = signs[k] * blocks[2, k, j, i].conjugate()
                    out[member, i, j] = scale * blocks[2, k, i, j] + other * mirrored


@kernel
def _thin(weights: Array, ends: Array, places: Array, offsets: Array) -> None:
    """In each class, keep `places` members at one weight or more, and set the others' to 0.

    Members heavier than that weight surely stay. The others are drawn by a comb, so that like
    stands in for like and each class keeps exactly its total.
    """
    start = 0
    for group in range(ends.size):
        stop, level, heavy = ends[group], np.inf, -1
        while stop - start > places[group]:
            count, rest = 0, 0.0
            for k in range(start, stop):
                count += weights[k] >= level
                rest += weights[k] if weights[k] < level else 0.0
            if count <= heavy or count >= places[group] or rest == 0:
                break
            heavy, level = count, rest / (places[group] - count)
        position = offsets[group]
        for k in range(start, stop if heavy >= 0 else start):
            if weights[k] < level:
                position += weights[k] / level
                weights[k] = level if position >= 1 else 0.0
                position -= position >= 1
        start = stop


def _places(masses: Array, sizes: Array, count: int) -> Array:
    """Share out the population's places among classes. What a small class cannot use goes on."""
    even = np.minimum(sizes, max(1, int(_EVEN_SHARE * count / len(sizes))))
    return np.asarray(even + (masses * max(0, count - even.sum())).astype(np.int64))


def _log_sum(logs: Array) -> float:
    top = logs.max()
    return float(top + math.log(np.exp(logs - top).sum()))


class _Population:
    """Environments of norm 1, with the logs of their weights and of their own squared norms."""

    def __init__(self, weights: Array, dtype: type, count: int, order: float) -> None:
        norm = math.sqrt((weights**2).sum())
        self.environments: Array = np.diag(weights / norm)[None].astype(dtype)
        self.signs = np.ones(1, self.environments.real.dtype)
        self.log_norms = np.array([2 * math.log(norm)])
        self.log_weights = order * self.log_norms
        self._emphasis = np.ones(1)  # each member's weight in finding the directions
        self._count, self._order = count, order
        self._floor = (_ROUNDING * np.finfo(dtype).eps) ** 2

    def directions(self, tensor: Array) -> tuple[Array, Array]:
        """Return a basis of the next bond, and how little of the weight lies along each vector."""
        own = self.environments
        squares = own @ own.conj().swapaxes(1, 2)
        spread = np.einsum("k,kij->ij", self._emphasis.astype(self.signs.dtype), squares)
        moved = np.tensordot(spread, tensor, 1).reshape(-1, tensor.shape[2])
        weights, basis = np.linalg.eigh(tensor.reshape(moved.shape).conj().T @ moved)
        return -np.log(np.maximum(weights / weights[-1], math.exp(-_DEEPEST))), basis

    def _blocks(self, tensor: Array) -> Array:
        # Each product is one member's, which is too small for BLAS to start threads of its own.
        own, size = self.environments, tensor.shape[2]
        halves = [np.ascontiguousarray(tensor[:, bit], own.dtype) for bit in (0, 1)]
        adjoints = [np.ascontiguousarray(half.conj().T) for half in halves]
        blocks = np.empty((3, len(own), size, size), own.dtype)
        product = own @ halves[0]
        np.matmul(adjoints[0], product, out=blocks[0])
        np.matmul(own, halves[1], out=product)
        np.matmul(adjoints[1], product, out=blocks[1])
        np.matmul(adjoints[0], product, out=blocks[2])
        return blocks

    def extend(
        self, tensor: Array, levels: Array | None, is_kept: bool, rng: np.random.Generator | None
    ) -> None:
        """Cross a site, and thin unless there is no `rng`. Without `levels` there is one class."""
        blocks, size = self._blocks(tensor), tensor.shape[2]
        norms, depths = np.empty((2, len(self.signs), 4))
        _weigh(
            blocks,
            self.signs,
            np.zeros(size) if levels is None else levels.astype(float),
            norms,
            depths,
        )
        norms[:, 1:] *= is_kept
        chosen = np.flatnonzero(norms > self._floor)
        norms, parents = norms.ravel()[chosen], chosen >> 2
        logs = np.log(norms)
        log_weights = self.log_weights[parents] + self._order * logs - is_kept * math.log(2)
        log_norms = self.log_norms[parents] + logs
        if rng is not None and len(chosen):
            keys = log_norms if levels is None else depths.ravel()[chosen] / norms
            stay, log_weights = self._survivors(log_weights, keys, levels is not None, rng)
            chosen, norms, log_norms = chosen[stay], norms[stay], log_norms[stay]
        signs = self.signs
        self.environments = np.empty((len(chosen), size, size), blocks.dtype)
        _build(blocks, signs, chosen, (norms**-0.5).astype(signs.dtype), self.environments)
        self.signs = np.where(chosen & 3 == 3, -signs[chosen >> 2], signs[chosen >> 2])
        self.log_weights, self.log_norms = log_weights, log_norms

    def _survivors(
        self, log_weights: Array, keys: Array, has_classes: bool, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        order = np.argsort(keys, kind="stable")
        log_weights = log_weights[order]
        classes = (keys[order] - keys[order[0]]) // _CLASS_WIDTH * has_classes
        starts = np.flatnonzero(np.diff(classes, prepend=-1))
        sizes = np.diff(starts, append=len(order))
        tops = np.maximum.reduceat(log_weights, starts)
        weights = np.exp(log_weights - np.repeat(tops, sizes))
        sums = np.add.reduceat(weights, starts)
        log_masses = tops + np.log(sums)
        log_masses -= _log_sum(log_masses)
        places = _places(np.exp(log_masses), sizes, self._count)
        _thin(weights, starts + sizes, places, rng.random(len(starts)))
        stay = np.flatnonzero(weights)
        groups = np.searchsorted(starts, stay, side="right") - 1
        ranks = np.argsort(np.argsort(-log_masses))
        emphasis = np.exp(np.maximum(log_masses, -_STEEPEST_FALL * ranks)) / sums
        self._emphasis = weights[stay] * emphasis[groups]
        return order[stay], np.log(weights[stay]) + tops[groups]


def run_population(
    chain: Chain, order: float, tilt: float, count: int, single: bool, rng: np.random.Generator
) -> Outcome:
    """Follow about `count` Pauli strings along a chain, weighted by <P>^(2 order)."""
    span, kept = chain.span, set(chain.sites)
    is_complex = np.iscomplexobj(chain.tensors[0])
    dtype = ((np.float64, np.float32), (np.complex128, np.complex64))[is_complex][single]
    population = _Population(chain.schmidt[span.start] ** 2, dtype, count, order)
    basis, levels = np.eye(len(chain.schmidt[span.start])), None
    for site in span:
        if not len(population.signs):
            return Outcome(-math.inf, 0.0)
        tensor = chain.tensors[site]
        if order != 1:  # at order 1, a member's weight is already its share of the final sum
            tensor = np.tensordot(basis.conj().T, tensor, 1)
            levels, basis = population.directions(tensor)
            tensor = tensor @ basis
        population.extend(tensor, levels, site in kept, None if site == span[-1] else rng)
    # The sites past the last one that is kept carry the identity.
    squares = abs(np.einsum("kii->k", population.environments)).astype(float) ** 2
    [alive] = np.nonzero(squares > 1e-28)
    if not len(alive):
        return Outcome(-math.inf, 0.0)
    log_weights = population.log_weights[alive] + order * np.log(squares[alive])
    log_values = population.log_norms[alive] + np.log(squares[alive])
    total = _log_sum(log_weights)
    tilted = np.expm1(tilt * log_values) / tilt if tilt else log_values
    return Outcome(total, float((np.exp(log_weights - total) * tilted).sum()))
