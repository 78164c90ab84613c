"""One run of sequential Monte Carlo over Pauli strings: an unbiased sum of <P>^(2 alpha).

A string on the first sites has an environment E (see `environments.py`), and a count: how many
strings it stands for. At each site every string is extended by I, X, Y and Z, and the population
is resampled back to its size. Any choice of survivors is unbiased, but it is only accurate if it
keeps the strings that will matter at the chain's end. Three weights guess which those are:

- plain: count |E|^(2 alpha). At alpha = 1 it is exact, and gives the perfect sampling of Lami and
  Collura (arXiv:2303.05536). At higher orders it loses a branch that is light now and wins later.
- balanced: count |G^-1/2 E G^-1/2|^(2 alpha), where the metric G is tuned, site by site, until
  every direction of the bond carries an equal share. No branch is then light. These are the Lewis
  weights of Cohen and Peng (arXiv:1412.0588), for a metric that is a product G x G.
- cross: count |E_ab|^(2 alpha), for the block of E between two branches a and b. Such terms can
  outgrow both branches' own only for alpha between 1 and 2, and are followed only there.

Each string is resampled under the weight that gives it the largest share.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..rounding import Precision
from ..sums.resampling import Survivors, resample
from ..sums.runs import q_logs
from ..vectors import Array, probabilities
from .branches import Branches, find_branches
from .chain import Chain
from .environments import CHILDREN, Children, Environments, VectorChildren

# The share that the balanced weights, and the cross weights together, get beside the plain ones.
_SIDE_SHARE = 0.4
# Directions lighter than this amplitude hold rounding, which must not be magnified any further.
_LIGHTEST_DIRECTION = 1e-12
# A branch can fall behind by more than that. To keep it, the balanced strings form strata, each
# spanning this much of log(balanced size / plain size).
_STRATUM_WIDTH = 12.0
# A direction that the population has left counts as holding this much of the fullest one's share.
_LEAST_SHARE = 1e-3
# A child that has less of its parent's norm than so many epsilons is rounding.
_ROUNDING = 1e3
_PLAIN, _BALANCED = 0, 1


class Strings(NamedTuple):
    """Whole Pauli strings: the logs of their terms in the sum over 2^N, and of their <P>^2."""

    log_terms: Array
    log_squares: Array

    def log_moment(self) -> float:
        """Return the log of the sum of <P>^(2 alpha), over 2^N."""
        from scipy.special import logsumexp

        return float(logsumexp(self.log_terms)) if len(self.log_terms) else -math.inf

    def mean_q_log(self, t: float) -> float:
        """Return the weighted mean of (<P>^(2 t) - 1) / t, which is log <P>^2 for t = 0."""
        shares = np.exp(self.log_terms - self.log_moment())
        return float((shares * q_logs(self.log_squares, t)).sum())


def _cross_shares(environments: Environments, branches: Branches) -> Array:
    """Return a row for each pair of branches, with each environment's share between the two."""
    basis = branches.basis.astype(environments.matrices.dtype)
    squares = probabilities(basis.conj().T @ environments.matrices @ basis)
    blocks = branches.members.T @ squares @ branches.members
    first, second = np.triu_indices(branches.members.shape[1], 1)
    return np.asarray(blocks[:, first, second].T)


class Population:
    """Strings on the first sites, with environments written in the eigenbasis of the metric G.

    Attributes:
        basis: That eigenbasis, in terms of the bond's Schmidt basis.
        amplitudes: The roots of G's eigenvalues, the largest being 1.
        log_counts: The log of how many strings each stands for, over 2^(sites so far).
        log_sizes: The log of each |E|^2.
        log_balanced: The log of each |G^-1/2 E G^-1/2|^2.

    Args:
        starts: The environments of the first strings: matrices, or vectors for a chain of Pauli
            values. G then acts on their one index.
        signs: As for `Environments`. By default the starts are Hermitian.
    """

    def __init__(
        self, starts: Array, schmidt: Array, dtype: type, alpha: float, signs: Array | float = 1.0
    ) -> None:
        self._alpha, self._indices = alpha, starts.ndim - 1
        self.basis, self.amplitudes = np.eye(len(schmidt)), relative(schmidt)
        metric = functools.reduce(np.multiply.outer, [self.amplitudes] * self._indices)
        axes = tuple(range(1, starts.ndim))
        sizes = np.sum(starts**2, axes, keepdims=True)
        matrices: Array = (starts / np.sqrt(sizes)).astype(dtype)
        self.environments = Environments(matrices, np.full(len(starts), signs, matrices.real.dtype))
        self.log_counts, self.log_sizes = np.zeros(len(starts)), np.log(sizes.ravel())
        self.log_balanced = np.log(np.sum((starts / metric) ** 2, axes))
        self._least_size = (_ROUNDING * np.finfo(dtype).eps) ** 2

    def _spread(self) -> Array:
        """Return the sum of E E' over the balanced environments, each with its weight."""
        matrices, inverse = self.environments.matrices, 1 / self.amplitudes
        log_weights = self.log_counts + self._alpha * self.log_balanced
        # Each environment is scaled to a balanced norm of 1, times the root of its weight.
        scales = np.exp((log_weights - log_weights.max() + self.log_sizes - self.log_balanced) / 2)
        if self._indices == 1:
            vectors = matrices * inverse * scales[:, None]
            return np.asarray(vectors.T @ vectors)
        balanced = matrices * np.outer(inverse, inverse).astype(matrices.real.dtype)
        balanced *= scales.astype(matrices.real.dtype)[:, None, None]
        return np.asarray((balanced @ balanced.conj().swapaxes(1, 2)).sum(axis=0))

    def rebalance(self, tensor: Array) -> Array:
        """Move the metric to the next bond, and return the site's tensor between the two bases."""
        shares, directions = np.linalg.eigh(self._spread())
        # Multiplying G by c along a direction divides its share by c^alpha for each index of E.
        power = 1 / (2 * self._indices * self._alpha)
        correction = np.maximum(shares / shares[-1], _LEAST_SHARE) ** power
        root = self.amplitudes[:, None] * directions * correction
        flat = self.basis.conj().T @ tensor.reshape(len(tensor), -1)
        moved = (root.conj().T @ flat).reshape(-1, tensor.shape[2])
        _, amplitudes, adjoint = np.linalg.svd(moved, full_matrices=False)
        self.basis, self.amplitudes = adjoint.conj().T, relative(amplitudes)
        return np.asarray(flat.reshape(tensor.shape) @ self.basis)

    def extend(
        self,
        tensor: Array,
        is_kept: bool,
        branches: Branches | None,
        size: int | None,
        rng: np.random.Generator,
    ) -> None:
        """Cross a site, and resample to `size` strings unless that is None."""
        children = (VectorChildren if self._indices == 1 else Children)(self.environments, tensor)
        sizes = children.sizes(self.amplitudes**-2.0)
        [numbers] = np.nonzero(sizes.plain > self._least_size)
        if not is_kept:  # a site that is traced out carries the identity alone
            numbers = numbers[numbers % CHILDREN == 0]
        parents, plain = numbers // CHILDREN, sizes.plain[numbers]
        self.log_counts = self.log_counts[parents] - (math.log(2) if is_kept else 0.0)
        self.log_balanced = self.log_sizes[parents] + np.log(sizes.boosted[numbers])
        self.log_sizes = self.log_sizes[parents] + np.log(plain)
        if size is not None and len(numbers) > size:
            crosses = np.empty((0, len(numbers)))
            if branches is not None:
                turned = branches._replace(basis=self.basis.conj().T @ branches.basis)
                crosses = _cross_shares(children.build(numbers, plain), turned)
            stay, log_gains = self._resample(sizes.depth[numbers] / plain, crosses, size, rng)
            numbers, plain = numbers[stay], plain[stay]
            self.log_counts = self.log_counts[stay] + log_gains
            self.log_sizes, self.log_balanced = self.log_sizes[stay], self.log_balanced[stay]
        self.environments = children.build(numbers, plain)

    def _resample(
        self, depths: Array, crosses: Array, size: int, rng: np.random.Generator
    ) -> Survivors:
        log_crosses = self.log_sizes + np.log(np.maximum(crosses, np.finfo(crosses.dtype).tiny))
        log_sizes = np.vstack([self.log_sizes, self.log_balanced, log_crosses])
        log_shares = self.log_counts + self._alpha * log_sizes
        log_shares -= log_shares.max(axis=1, keepdims=True)
        totals = np.exp(log_shares).sum(axis=1)
        totals[_BALANCED] /= _SIDE_SHARE
        totals[_BALANCED + 1 :] *= len(crosses) / _SIDE_SHARE
        log_shares -= np.log(totals)[:, None]
        best = log_shares.argmax(axis=0)
        log_ratios = self.log_balanced - self.log_sizes
        bands = (log_ratios / _STRATUM_WIDTH).astype(np.int64)
        strata = np.where(best == _BALANCED, len(log_shares) + bands, best)
        # At order 1 the mean of log <P>^2 is wanted, and the size so far is its best predictor.
        keys = self.log_sizes if self._alpha == 1 else depths
        # In this order, a stratum that keeps its balanced total nearly keeps its plain one too.
        keys = np.where(best == _BALANCED, log_ratios, keys)
        return resample(log_shares.max(axis=0), strata, keys, size, rng)

    def finish(self) -> Strings:
        """Put the identity on all further sites."""
        traces = np.einsum("ki->k" if self._indices == 1 else "kii->k", self.environments.matrices)
        squares = abs(traces).astype(float) ** 2
        [alive] = np.nonzero(squares > 1e-28)
        log_squares = self.log_sizes[alive] + np.log(squares[alive])
        return Strings(self.log_counts[alive] + self._alpha * log_squares, log_squares)


def relative(amplitudes: Array) -> Array:
    """Return the roots of a metric's eigenvalues, as a `Population` holds them."""
    return np.asarray(np.maximum(amplitudes / amplitudes.max(), _LIGHTEST_DIRECTION))


def run_population(
    chain: Chain, alpha: float, size: int, precision: Precision, rng: np.random.Generator
) -> Strings:
    """Follow about `size` Pauli strings along a chain, weighted by <P>^(2 alpha)."""
    span, kept = chain.span, set(chain.sites)
    dtype = precision.complex if np.iscomplexobj(chain.tensors[0]) else precision.real
    schmidt = chain.schmidt[span.start]
    population = Population(np.diag(schmidt**2)[None], schmidt, dtype, alpha)
    branches = find_branches(chain, rng) if 1 < alpha < 2 else {}
    for site in span:
        if not len(population.log_counts):
            break
        tensor, is_last = chain.tensors[site], site == span[-1]
        if is_last:  # nothing is resampled there, so any metric will do
            tensor = np.tensordot(population.basis.conj().T, tensor, 1)
            population.amplitudes = np.ones(tensor.shape[2])
        elif alpha == 1:  # the Schmidt weights balance this order exactly
            population.basis = np.eye(tensor.shape[2])
            population.amplitudes = relative(chain.schmidt[site + 1])
        else:
            tensor = population.rebalance(tensor)
        population.extend(tensor, site in kept, branches.get(site), None if is_last else size, rng)
    return population.finish()
