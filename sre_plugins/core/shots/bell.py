"""Two copies, measured pair by pair in the Bell basis (Haug, Lee and Kim, arXiv:2305.19152).

The chance that two shots are equal is sum_P <P>^4 / 4^N. A pair that reads 11 was a singlet, and
the mean of (-1)^(singlets) is the swap test of the two copies, which is the purity.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..vectors import Array
from .moments import (
    GOOD_SIGNIFICANCE,
    UNSEEN_SHOTS,
    Counts,
    Moments,
    jackknife_variance,
    pooled,
    too_few_shots,
)
from .twirling import Paulis, variance_over_twirls, widening

_LEAST_COLLISIONS = 4
_MOST_COMPARED_TWIRLS = 256


def _numbered(bits: Array) -> tuple[Array, Array]:
    """Return the first row of each distinct outcome, and the number of each row's outcome."""
    packed = np.ascontiguousarray(np.packbits(bits, axis=1))
    keys = packed.view(f"S{packed.shape[1]}").ravel()
    _, first, outcome = np.unique(keys, return_index=True, return_inverse=True)
    return first, outcome


def _merged(counts: Counts) -> Counts:
    first, outcome = _numbered(counts.bits)
    return Counts(counts.bits[first], np.bincount(outcome, counts.shots))


def _signs(bits: Array) -> Array:
    """Return -1 for each outcome with an odd number of singlets, and 1 for the others."""
    first, second = np.hsplit(bits, 2)
    return np.where((first & second).sum(axis=1) % 2, -1.0, 1.0)


def flips(paulis: Paulis) -> Array:
    """Return which bits some Paulis flip. The first of a pair sees a Z, and the second an X."""
    x, z = (np.bitwise_xor(*np.split(each, 2, axis=-1)) for each in (paulis.y, paulis.y ^ paulis.z))
    return np.concatenate([z, x], axis=-1)


def has_untwirled_error(paulis: Paulis) -> bool:
    """Tell whether some Pauli of a pair commutes with all twirls, or anticommutes with all."""
    bits = np.stack([half for each in paulis for half in np.split(each[:, 0], 2, axis=-1)], axis=-1)
    commutators = bits @ (np.arange(1, 16) >> np.arange(4)[:, None] & 1) % 2
    return bool((commutators == commutators[0]).all(axis=0).any())


def ideal_counts(num_qubits: int, shots: int, rng: np.random.Generator) -> list[Counts]:
    """Return shots of |0...0>, which has as many collisions as any state."""
    first = rng.integers(2, size=(shots, num_qubits), dtype=np.uint8)
    return [Counts(np.hstack([first, 0 * first]), np.ones(shots))]


def bell_moments(counts: Counts) -> Moments:
    """Return the sums, given the bits of the first copy and then those of the second."""
    bits, repeats = _merged(counts)
    num_qubits, shots = bits.shape[1] // 2, float(repeats.sum())
    collisions, pairs = float((repeats * (repeats - 1)).sum()) / 2, shots * (shots - 1) / 2
    if collisions < _LEAST_COLLISIONS:
        # No state has fewer collisions than the fully mixed one.
        chance = max(collisions / pairs if collisions else 0.0, 0.25**num_qubits)
        raise too_few_shots(
            f"Among {shots:,.0f} shots, {collisions:.0f} pairs are equal, and the estimate "
            "needs such collisions",
            2 * GOOD_SIGNIFICANCE * max(chance**-0.5, 2.0),
        )
    signs = _signs(bits)
    fourth, purity = 2.0**num_qubits * collisions / pairs, float(repeats @ signs) / shots

    def error_of(a: float, b: float) -> float:
        changes = a * 2.0**num_qubits * (repeats - 1) / (pairs - shots + 1) + b * signs / (
            shots - 1
        )
        # Where all outcomes are equally likely, the jackknife can vanish by chance.
        of_pairs = (a * fourth) ** 2 * (1 - collisions / pairs) / collisions
        unseen = 2 * UNSEEN_SHOTS * math.hypot(a * fourth, b) / shots
        return math.sqrt(max(jackknife_variance(changes, repeats), of_pairs) + unseen**2)

    return Moments(fourth, purity, error_of, round(shots))


def _spread_of_overlaps(chances: Array, twirl: Array, outcome: Array) -> float:
    """Return the variance of two twirls' chance of a collision, beyond what each alone explains."""
    from scipy.sparse import csr_array

    table = csr_array((chances, (twirl, outcome)))[:_MOST_COMPARED_TWIRLS]
    overlaps = (table @ table.T).toarray()
    np.fill_diagonal(overlaps, np.nan)
    means = np.nanmean(overlaps, axis=0)
    return float(np.nanvar(overlaps - means - means[:, None]))


def twirled_bell_moments(twirls: Sequence[Counts], shifts: Array) -> Moments:
    """Do as `bell_moments`, given each twirl's unflipped counts and the `unseen_shifts`."""
    twirls = [_merged(each) for each in twirls]
    everything = pooled(twirls)
    by_shots, (bits, repeats) = bell_moments(everything), everything
    twirl = np.repeat(range(len(twirls)), [len(each.shots) for each in twirls])
    _, outcome = _numbered(bits)
    shots, signs = np.bincount(twirl, repeats), np.bincount(twirl, repeats * _signs(bits))
    # Each twirl's collisions and pairs with all others.
    collisions = np.bincount(twirl, repeats * (np.bincount(outcome, repeats)[outcome] - repeats))
    pairs, size = shots * (shots.sum() - shots), 2.0 ** (bits.shape[1] // 2)
    fourths = size * (collisions.sum() - 2 * collisions) / (pairs.sum() - 2 * pairs)
    purities = (signs.sum() - signs) / (shots.sum() - shots)
    spread = _spread_of_overlaps(repeats / shots[twirl], twirl, outcome)
    of_pairs = size**2 * spread / math.comb(len(twirls), 2)

    def error_of(a: float, b: float) -> float:
        # Where the twirls' errors cancel by chance, the jackknife vanishes and F is at its lowest.
        variance = max(variance_over_twirls((a * fourths + b * purities)[:, None]), a**2 * of_pairs)
        # Flipping a bit with the chance p takes a share of at most 2 p from either sum.
        unseen = math.hypot(a * by_shots.fourth, b * by_shots.purity) * float(shifts.max())
        of_twirls = math.hypot(widening(len(twirls) - 1) * math.sqrt(variance), unseen)
        return max(by_shots.error_of(a, b), of_twirls)

    return by_shots._replace(fourth=float(size * collisions.sum() / pairs.sum()), error_of=error_of)
