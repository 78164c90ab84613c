"""One copy, measured in each of the 3^N settings of X, Y or Z on every qubit.

A Walsh-Hadamard transform of a setting's counts gives the 2^N strings that it measures. Each string
is pooled over its settings, to the sum s of m values of +-1. The means over distinct shots,

    (s^2 - m) / (m (m - 1)),
    (s^4 - (6 m - 8) s^2 + 3 m (m - 2)) / (m (m - 1) (m - 2) (m - 3)),

are unbiased for <P>^2 and <P>^4. With twirls, the means of whole circuits take the place of shots,
and the same products follow from their power sums by Newton's identities.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..vectors import Array, walsh_matrix
from .moments import UNSEEN_SHOTS, Counts, Moments, jackknife_variance, pooled, too_few_shots
from .twirling import Paulis, variance_over_twirls, widening

MOST_QUBITS = 8  # 6,561 circuits
LEAST_SHOTS_PER_SETTING = 5  # four for a fourth power, and one for the jackknife to leave out
_LETTERS = "XYZ"


def settings(num_qubits: int) -> list[str]:
    """Return the settings in order. Letter k is the basis of qubit k."""
    return ["".join(letters) for letters in itertools.product(_LETTERS, repeat=num_qubits)]


def check_shots(least: int, circuits: int) -> None:
    """Raise if some setting has too few shots."""
    if least < LEAST_SHOTS_PER_SETTING:
        raise too_few_shots(
            f"Each of the {circuits:,} settings needs at least {LEAST_SHOTS_PER_SETTING} shots, "
            f"and one has {least}",
            4 * LEAST_SHOTS_PER_SETTING * circuits,
        )


def flips(paulis: Paulis) -> Array:
    """Return which bits some Paulis flip."""
    letters = np.array([list(each) for each in settings(paulis.y.shape[-1])])
    return np.where(letters == "Y", 0, paulis.y) ^ np.where(letters == "Z", 0, paulis.z)


def ideal_counts(num_qubits: int, shots: int, rng: np.random.Generator) -> list[Counts]:
    """Return some shots of each setting for |0...0>, whose sums are as large as any state's."""
    are_random = np.array([[letter != "Z" for letter in each] for each in settings(num_qubits)])
    bits = rng.integers(2, size=(len(are_random), shots, num_qubits), dtype=np.uint8)
    return [Counts(each, np.ones(shots)) for each in bits * are_random[:, None]]


def _tables(results: Sequence[Counts]) -> Array:
    """Return how often each circuit gave each outcome."""
    num_qubits = results[0].bits.shape[1]
    places = 2 ** np.arange(num_qubits)
    return np.array([np.bincount(bits @ places, shots, 1 << num_qubits) for bits, shots in results])


def _strings(num_qubits: int) -> Array:
    """Number the string of each setting and subset, in base 4 with 0 for the identity."""
    qubits = np.arange(num_qubits)
    digits = np.array(
        [[1 + _LETTERS.index(letter) for letter in each] for each in settings(num_qubits)]
    )
    return np.asarray(digits * 4**qubits @ (np.arange(1 << num_qubits) >> qubits[:, None] & 1))


def _square(s: Array, m: Array) -> Array:
    return np.asarray((s**2 - m) / (m * (m - 1)))


def _fourth_power(s: Array, m: Array) -> Array:
    numerator = s**4 - (6 * m - 8) * s**2 + 3 * m * (m - 2)
    return np.asarray(numerator / (m * (m - 1) * (m - 2) * (m - 3)))


def pauli_moments(
    results: Sequence[Counts], variance_of_twirls: Callable[[float, float], float] | None = None
) -> Moments:
    """Return the sums, given the counts of each of the `settings`.

    Args:
        variance_of_twirls: The jackknife over twirls, which counts if it exceeds that over shots.
    """
    num_qubits, tables = results[0].bits.shape[1], _tables(results)
    size, shots = 1 << num_qubits, tables.sum(axis=1)
    check_shots(int(shots.min()), len(results))
    strings, walsh = _strings(num_qubits), walsh_matrix(size)
    s = np.bincount(strings.ravel(), (tables @ walsh).ravel())
    m = np.bincount(strings.ravel(), shots.repeat(size))
    squares, fourths = _square(s, m), _fourth_power(s, m)
    variances = (1 - squares.clip(0, 1)) / (m - 1)  # of each string's mean
    agreement = squares.clip(0, 1) * np.exp((abs(s) - m) / 8)

    def error_of(a: float, b: float) -> float:
        def terms(s: Array, m: Array) -> Array:
            return np.asarray((a * _fourth_power(s, m) + b * _square(s, m)) / size)

        # Leaving out a shot takes its value of +-1 from each string of its setting.
        slopes = (terms(s - 1, m - 1) - terms(s + 1, m - 1)) / 2
        jackknife = jackknife_variance(slopes[strings] @ walsh, tables)
        if variance_of_twirls:
            jackknife = max(jackknife, variance_of_twirls(a, b))
        # The jackknife counts k times the variance that comes from sets of k shots. We remove half
        # of that excess, as the rest covers the skew. Where the slopes vanish, it misses it all.
        curvatures = 144 * a**2 * fourths + 48 * a * b * squares + 4 * b**2  # squared
        of_pairs = max(0.0, np.sum(curvatures / 2 * variances**2) / size**2)
        of_triples = max(0.0, np.sum(96 * a**2 * squares * variances**3) / size**2)
        of_quadruples = np.sum(24 * a**2 * variances**4) / size**2
        corrected = jackknife - (of_pairs + 2 * of_triples + 3 * of_quadruples) / 2
        # A string whose shots nearly all agree may yet have a rare other outcome.
        unseen = UNSEEN_SHOTS * 2 * (4 * a + 2 * b) * np.linalg.norm(agreement / m) / size
        return math.sqrt(max(corrected, of_pairs + of_triples + of_quadruples) + unseen**2)

    return Moments(
        float(fourths.sum()) / size, float(squares.sum()) / size, error_of, round(shots.sum())
    )


def _from_power_sums(sums: Sequence[Array], n: Array) -> tuple[Array, Array]:
    """Return the mean product of two, and of four, different values out of n."""
    p1, p2, p3, p4 = sums
    of_four = p1**4 - 6 * p1**2 * p2 + 3 * p2**2 + 8 * p1 * p3 - 6 * p4
    return (p1**2 - p2) / (n * (n - 1)), of_four / (n * (n - 1) * (n - 2) * (n - 3))


def twirled_pauli_moments(twirls: Sequence[Sequence[Counts]], shifts: Array) -> Moments:
    """Do as `pauli_moments`, given each twirl's unflipped counts and the `unseen_shifts`."""
    num_qubits = twirls[0][0].bits.shape[1]
    size, strings = 1 << num_qubits, _strings(num_qubits)
    tables = (_tables(each) for each in twirls)
    means = [each / each.sum(axis=1, keepdims=True) @ walsh_matrix(size) for each in tables]
    sums = [
        sum(np.bincount(strings.ravel(), each.ravel() ** k) for each in means) for k in (1, 2, 3, 4)
    ]
    counts = len(twirls) * np.bincount(strings.ravel()).astype(float)
    squares, fourths = _from_power_sums([np.asarray(each) for each in sums], counts)
    own_sums = [np.asarray(each)[strings] for each in sums]
    # A circuit that is left out changes only the strings that it measures.
    left_out = np.array(
        [
            np.sum(
                _from_power_sums(
                    [total - own**k for k, total in enumerate(own_sums, 1)], counts[strings] - 1
                ),
                axis=-1,
            )
            for own in means
        ]
    )
    variances = (sums[1] / counts - squares) / counts  # of each string's mean
    margin = widening(len(_LETTERS) * (len(twirls) - 1))
    # A bit's shift moves each string that has it, by the value of the rest of that string.
    values, subsets = np.mean(means, axis=0), np.arange(size)
    shares = len(twirls) / counts[strings]

    def of_unseen_shifts(a: float, b: float) -> float:
        square = squares.clip(0)[strings]
        slopes = (4 * a * square + 2 * b) * square**0.5 * np.sign(values) * shares / size
        changes = [
            (slopes * values[:, subsets ^ 1 << bit])[:, subsets >> bit & 1 == 1].sum(axis=1)
            for bit in range(num_qubits)
        ]
        return float(np.sum(np.square(np.transpose(changes) * shifts)))

    def variance(a: float, b: float) -> float:
        jackknife = variance_over_twirls((a * left_out[:, 1] + b * left_out[:, 0]) / size)
        # It can vanish by chance where the slopes do, though the twirls scatter.
        curvatures = 12 * a * squares.clip(0, 1) + 2 * b
        of_pairs = np.sum(np.square(curvatures * variances)) / 2 / size**2
        return float(margin**2 * (jackknife + of_pairs)) + of_unseen_shifts(a, b)

    by_shots = pauli_moments([pooled(each) for each in zip(*twirls, strict=True)], variance)
    return by_shots._replace(fourth=float(fourths.sum()) / size, purity=float(squares.sum()) / size)
