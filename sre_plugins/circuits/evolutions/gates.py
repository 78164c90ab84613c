"""Applying sums of Pauli strings to a C-ordered complex128 vector.

The frameworks do this with BLAS, whose threads then spin for longer than a 14-qubit entropy takes
and so would halve the speed of a monitor.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...core.kernel.bits import count_ones
from ...core.kernel.compiler.jit import kernel
from ...core.paulis import POWERS_OF_I, Pauli, Term
from ...core.vectors import Array

_TILE = 512  # real numbers, so that five tiles stay in the fastest cache

# Indices are unsigned below, which skips Numba's wrap-around check.


@kernel
def _add_paulis(out: Array, state: Array, weights: Array, xs: Array, zs: Array) -> None:
    for k in range(weights.size):
        weight, x, z = weights[k], xs[k], zs[k]
        for t in range(state.size):
            out[np.uint64(t ^ x)] += weight * state[t] * (1.0 - 2.0 * (count_ones(t & z) & 1))


@kernel
def _rotate(reals: Array, cosine: float, sine: float, x: int, z: int, room: Array) -> None:
    """Multiply a real vector by (cosine + sine X^x Z^z), two tiles at a time.

    X^x swaps tiles and shuffles each. With the shuffle done first, the arithmetic runs in order.

    Args:
        room: Three tiles, for the two shuffled ones and the signed sines.
    """
    size, sines = room.shape[1], room[2]
    shuffle = x & (size - 1)
    for t in range(size):
        sines[t] = -sine if count_ones((t ^ shuffle) & z) & 1 else sine
    for first in range(0, reals.size, size):
        second = first ^ x ^ shuffle
        if second < first:
            continue
        count = 1 if second == first else 2
        for k in range(count):
            partner = first if k else second
            for t in range(size):
                room[k, np.uint64(t ^ shuffle)] = reals[np.uint64(partner + t)]
        for k in range(count):
            own, partner = (second, first) if k else (first, second)
            tile, moved = reals[own : own + size], room[k]
            sign = -1.0 if count_ones(partner & z) & 1 else 1.0
            for t in range(size):
                tile[t] = cosine * tile[t] + sign * sines[t] * moved[t]


def rotate_in_place(state: Array, axis: Pauli, angle: float) -> None:
    """Multiply a state by exp(i angle P), for a Hermitian string P.

    Read as real numbers, the state has one more qubit, the lowest, on which the factor i is X Z.
    """
    minus, imaginary = divmod(axis.turned(1).phase, 2)
    x, z = axis.x << 1 | imaginary, axis.z << 1 | imaginary
    reals = state.view(np.float64)
    room = np.empty((3, min(len(reals), _TILE)))
    _rotate(reals, math.cos(angle), math.sin(-angle if minus else angle), x, z, room)


class PauliSum:
    """A weighted sum of Pauli strings, which can multiply vectors."""

    def __init__(self, terms: Iterable[Term]) -> None:
        merged: dict[tuple[int, int], complex] = {}
        for weight, (x, z, phase) in terms:
            merged[x, z] = merged.get((x, z), 0) + weight * POWERS_OF_I[phase]
        self._weights = np.array(list(merged.values()), np.complex128)
        self._xs, self._zs = np.array(list(merged), np.int64).reshape(-1, 2).T.copy()

    def __call__(self, state: Array) -> Array:
        """Return the product as a new vector."""
        out = np.zeros_like(state)
        _add_paulis(out, state, self._weights, self._xs, self._zs)
        return out


def exponential_times(terms: Sequence[tuple[float, Pauli]], state: Array) -> Array:
    """Return exp(-i H) state by Chebyshev's series (Tal-Ezer and Kosloff, 1984).

        exp(-i a x) = J_0(a) + 2 sum_k (-i)^k J_k(a) T_k(x),  with x = H / a and a >= |H|

    SciPy's expm_multiply would need the matrix, and draws from NumPy's global generator.
    """
    from scipy.special import jv

    norm = sum(abs(weight) for weight, _ in terms)
    if not norm:
        return state.copy()
    doubled = PauliSum((2 * weight / norm, pauli) for weight, pauli in terms)
    bessel = jv(np.arange(int(norm + 12 * norm ** (1 / 3)) + 20), norm)
    before, current = state, doubled(state) / 2
    total = bessel[0] * state
    for order in range(1, np.flatnonzero(abs(bessel) > 1e-18)[-1] + 1):
        total += 2 * POWERS_OF_I[-order % 4] * bessel[order] * current
        following = doubled(current)
        following -= before
        before, current = current, following
    return np.asarray(total)
