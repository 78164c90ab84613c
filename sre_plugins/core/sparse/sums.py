"""The exact entropies of a sparse state, row by row.

For M_2, Parseval's identity replaces a row's transform by its autocorrelation:

    tr(rho^2) 2^-M_2 = sum over x and y of C_x(y)^2,    C_x(y) = sum_t g_x[t] conj(g_x[t ^ y]).

Here y is a difference of two strings too, so it has a row's number. Other orders need the values
themselves. A row's t then lie in some affine space, and its transform over that space has them all.

A `state` here is the amplitudes of the strings, or a density matrix between them.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .. import costs
from ..kernel.compiler.jit import helper, kernel
from ..kernel.moments import NEAR_ONE, entropy_from_moment
from ..vectors import Array, probabilities
from .strings import WIDEST_SPAN, Pairs

_TASK_SECONDS = 0.05  # so that Ctrl-C need not wait
_VALUES_PER_BLOCK = 1 << 12


def _tasks(seconds: Array) -> Iterator[tuple[int, int, float]]:
    """Cut the rows into stretches of similar cost, given that of each."""
    totals = np.concatenate([[0], np.cumsum(seconds)])
    cuts = np.searchsorted(totals, np.arange(0, totals[-1], max(_TASK_SECONDS, totals[-1] / 1e6)))
    for start, stop in itertools.pairwise([*np.unique(cuts).tolist(), len(seconds)]):
        yield start, stop, float(totals[stop] - totals[start])


@helper
def _entry(state: Array, i: int, j: int) -> complex:
    """Return rho between the strings i and j."""
    if state.ndim == 1:
        return complex(state[i] * state[j].conjugate())
    return complex(state[i, j])


def _chances(state: Array) -> Array:
    return probabilities(state) if state.ndim == 1 else state.diagonal().real.copy()


def purity(state: Array) -> float:
    """Return tr(rho^2)."""
    return 1.0 if state.ndim == 1 else float(np.vdot(state, state).real)


@kernel
def _diagonal_correlations(chances: Array, pairs: Pairs) -> float:
    """Return the sum for x = 0."""
    at_zero = total = 0.0
    for chance in chances:
        at_zero += chance**2
    for row in range(len(pairs.starts) - 1):
        correlation = 0.0
        for pair in range(pairs.starts[row], pairs.starts[row + 1]):
            correlation += 2 * chances[pairs.first[pair]] * chances[pairs.second[pair]]
        total += correlation**2
    return total + at_zero**2


@kernel
def _correlations(state: Array, pairs: Pairs, start: int, stop: int, by_row: Array) -> float:
    """Return the sum for some other x. `by_row` holds each C_x(y), and is left as zeros."""
    first, second, starts, row_of = pairs
    total = 0.0
    for row in range(start, stop):
        at_zero = at_x = 0.0
        for a in range(starts[row], starts[row + 1]):
            g, differences = _entry(state, first[a], second[a]), row_of[first[a]]
            at_zero += 2 * (g.real**2 + g.imag**2)
            at_x += 2 * (g.real**2 - g.imag**2)
            for b in range(starts[row], a):
                h = _entry(state, first[b], second[b])
                by_row[differences[first[b]]] += 4 * (g.real * h.real + g.imag * h.imag)
                by_row[differences[second[b]]] += 4 * (g.real * h.real - g.imag * h.imag)
        own = at_zero**2 + at_x**2
        for a in range(starts[row], starts[row + 1]):
            differences = row_of[first[a]]
            for b in range(starts[row], a):
                for y in (differences[first[b]], differences[second[b]]):
                    own += by_row[y] ** 2
                    by_row[y] = 0.0
        total += own
    return total


def correlation_seconds(pairs: Pairs) -> Array:
    """Return the cost of each row for M_2."""
    return np.asarray(costs.SPARSE_CORRELATION * np.diff(pairs.starts) ** 2)


def second_entropy(state: Array, pairs: Pairs, advance: Callable[[float], None]) -> float:
    """Return M_2 in nats."""
    by_row, parts = np.zeros(len(pairs.starts)), [_diagonal_correlations(_chances(state), pairs)]
    for start, stop, seconds in _tasks(correlation_seconds(pairs)):
        parts.append(_correlations(state, pairs, start, stop, by_row))
        advance(seconds)
    return max(0.0, -math.log(math.fsum(parts) / purity(state)))


@helper
def _coordinates(place: int, basis: Array, rank: int) -> tuple[int, int]:
    """Return a place's coordinates in a basis and the rank, after adding a direction if need be."""
    found = 0
    for k in range(rank):
        if place & basis[k] & -basis[k]:
            place ^= basis[k]
            found |= 1 << k
    if place == 0:
        return found, rank
    basis[rank] = place
    return found | 1 << rank, rank + 1


@helper
def _span_row(places: Array, pairs: Pairs, row: int, basis: Array) -> int:
    origin, rank = places[pairs.first[pairs.starts[row]]], 0
    for pair in range(pairs.starts[row], pairs.starts[row + 1]):
        _, rank = _coordinates(places[pairs.first[pair]] ^ origin, basis, rank)
        _, rank = _coordinates(places[pairs.second[pair]] ^ origin, basis, rank)
    return rank


@kernel
def _write_ranks(places: Array, pairs: Pairs, basis: Array, ranks: Array) -> None:
    for row in range(len(ranks)):
        ranks[row] = _span_row(places, pairs, row, basis)


@helper
def _moment(values: Array, alpha: float, noise: float) -> float:
    """Return the moment of some values, as `kernel/moments.py` defines it."""
    total = 0.0
    for value in values:
        p = min(value * value, 1.0)
        if p <= (noise**2 if alpha < 1 else 0.0):
            continue
        if alpha == 1:
            total += p * math.log(p)
        elif abs(alpha - 1) < NEAR_ONE:
            total += p * math.expm1((alpha - 1) * math.log(p)) / (alpha - 1)
        else:
            total += p**alpha
    return total


@kernel
def _add_moments(values: Array, alphas: Array, noise: float, moments: Array) -> None:
    """Transform a row, and add its mean moments."""
    half = 1
    while half < len(values):
        for block in range(0, len(values), 2 * half):
            low, high = values[block : block + half], values[block + half : block + 2 * half]
            for t in range(half):
                low[t], high[t] = low[t] + high[t], low[t] - high[t]
        half *= 2
    for k in range(len(alphas)):
        total = 0.0
        for start in range(0, len(values), _VALUES_PER_BLOCK):  # one long sum would lose digits
            total += _moment(values[start : start + _VALUES_PER_BLOCK], alphas[k], noise)
        moments[k] += total / len(values)


@kernel
def _add_rows(
    state: Array,
    places: Array,
    pairs: Pairs,
    rows: tuple[int, int],
    alphas: Array,
    noise: float,
    room: tuple[Array, Array],
    moments: Array,
) -> None:
    basis, buffer = room
    for row in range(rows[0], rows[1]):
        rank = _span_row(places, pairs, row, basis)
        values, origin = buffer[: 1 << rank], places[pairs.first[pairs.starts[row]]]
        values[:] = 0.0
        for pair in range(pairs.starts[row], pairs.starts[row + 1]):
            i, j = pairs.first[pair], pairs.second[pair]
            g = _entry(state, i, j)
            # Each value is real or imaginary, so one real transform of Re + Im has all sizes.
            values[_coordinates(places[i] ^ origin, basis, rank)[0]] = g.real + g.imag
            values[_coordinates(places[j] ^ origin, basis, rank)[0]] = g.real - g.imag
        _add_moments(values, alphas, noise, moments)


def transform_seconds(places: Array, pairs: Pairs) -> Array:
    """Return the cost of each row for one other order."""
    ranks = np.empty(len(pairs.starts) - 1, np.int64)
    _write_ranks(places, pairs, np.empty(WIDEST_SPAN, np.int64), ranks)
    return np.asarray(costs.SPARSE_VALUE * (2.0**ranks + 2 * np.diff(pairs.starts)))


def entropies(
    state: Array,
    places: Array,
    pairs: Pairs,
    alphas: tuple[float, ...],
    noise: float,
    advance: Callable[[float], None],
) -> list[float]:
    """Return M_alpha in nats, given the strings' places in their span."""
    size, orders = 1 << int(places.max()).bit_length(), np.array(alphas, float)
    room, moments = (np.empty(WIDEST_SPAN, np.int64), np.zeros(size)), np.zeros(len(alphas))
    _, diagonal = room
    diagonal[places] = _chances(state)
    _add_moments(diagonal, orders, noise, moments)
    for start, stop, seconds in _tasks(transform_seconds(places, pairs)):
        _add_rows(state, places, pairs, (start, stop), orders, noise, room, moments)
        advance(seconds * len(alphas))
    # As sums over the span's own strings, in which the identity counts 1.
    square_sum = size * purity(state)
    both = zip(moments.tolist(), alphas, strict=True)
    return [entropy_from_moment(moment * size, alpha, square_sum) for moment, alpha in both]
