"""Counts, and the step from two estimated sums to entropies with errors."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import SREError, warn
from ..vectors import Array

# A sum must stand so many errors above 0 for its logarithm to be taken at all...
_LEAST_SIGNIFICANCE = 2.0
# ...and so many for that logarithm's error to be reliable.
_SAFE_SIGNIFICANCE = 3.0
# The advice on shots aims at this.
GOOD_SIGNIFICANCE = 5.0
# Outcomes that were never seen may still be expected this often.
UNSEEN_SHOTS = 2.0


class Counts(NamedTuple):
    """The shots of one circuit.

    Attributes:
        bits: A row for each outcome, with a column for each measured qubit. Rows may repeat.
        shots: How often each row came.
    """

    bits: Array
    shots: Array


def pooled(counts: Sequence[Counts]) -> Counts:
    """Return the shots of several runs as those of one."""
    return Counts(*map(np.concatenate, zip(*counts, strict=True)))


class Moments(NamedTuple):
    """The estimates of F and Q.

    Attributes:
        error_of: Given a and b, returns the standard error of a F + b Q.
    """

    fourth: float
    purity: float
    error_of: Callable[[float, float], float]
    shots: int


class Measured(NamedTuple):
    """A value and its standard error."""

    value: float
    error: float


class Quantities(NamedTuple):
    """M_2 and W_2 in nats, and the purity."""

    entropy: Measured
    purity: Measured
    witness: Measured


class TooFewShotsError(SREError):
    """Raised for shots that are sound, but give no answer."""


def too_few_shots(cause: str, needed: float) -> SREError:
    """Return the error for shots that give no answer."""
    return TooFewShotsError(
        f"{cause}. Take about {float(f'{needed:.1e}'):,.0f} shots, or measure fewer qubits."
    )


def quantities(moments: Moments, num_qubits: int, *, warns: bool = True) -> Quantities:
    """Take the logarithms, and propagate the errors to first order."""
    fourth, purity, error_of, shots = moments
    purity_error, fourth_error = error_of(0, 1), error_of(1, 0)

    def require_above_zero(name: str, value: float, error: float, decay: float) -> None:
        if value <= _LEAST_SIGNIFICANCE * error:
            likely = max(error / 2, 2.0**-num_qubits)  # the identity alone gives that
            raise too_few_shots(
                f"After {shots:,} shots the {name} is {value:.2g} +- {error:.2g}, and may be 0",
                shots * max(2, (GOOD_SIGNIFICANCE * error / likely) ** (1 / decay)),
            )

    # An error falls at least as shots^-decay. What drowns F is the noise of pairs of shots.
    require_above_zero("purity", purity, purity_error, decay=0.5)
    require_above_zero("sum of fourth powers", fourth, fourth_error, decay=1.0)
    significance = min(purity / purity_error, fourth / fourth_error)
    if warns and significance < _SAFE_SIGNIFICANCE:
        warn(
            f"With {shots:,} shots the estimate is so rough that its error cannot be trusted. Take "
            f"{math.ceil((GOOD_SIGNIFICANCE / significance) ** 2)} times as many."
        )

    def log_ratio(power: int) -> Measured:
        value = power * math.log(purity) - math.log(fourth)
        return Measured(value, error_of(-1 / fourth, power / purity))

    return Quantities(log_ratio(1), Measured(purity, purity_error), log_ratio(3))


def jackknife_variance(changes: Array, shots: Array) -> float:
    """Return the variance of an estimate, given what leaving out one shot of each outcome changes.

    The last axis numbers the outcomes, and any first one the circuits.
    """
    total = shots.sum(axis=-1, keepdims=True)
    deviations = changes - (shots * changes).sum(axis=-1, keepdims=True) / total
    return float(np.sum(shots * deviations**2 * (total - 1) / total))


def without_white_noise(moments: Moments, num_qubits: int) -> Measured:
    """Return M_2 in nats of the pure state that white noise would have turned into this one.

    Such noise shrinks every <P> but the identity's by one factor q, which the purity tells (Haug,
    Lee and Kim, arXiv:2305.19152): q^2 = (2^N Q - 1) / (2^N - 1).
    """
    fourth, purity, error_of, shots = moments
    identity = 2.0**-num_qubits  # its share of either sum
    square = (purity - identity) / (1 - identity)
    if purity - identity > _SAFE_SIGNIFICANCE * error_of(0, 1):
        ideal = identity + (fourth - identity) / square**2
        error = error_of(square**-2, -2 * (ideal - identity) / (purity - identity))
        if ideal > _SAFE_SIGNIFICANCE * error:
            return Measured(-math.log(ideal), error / ideal)
    raise TooFewShotsError(
        f"After {shots:,} shots the state cannot be told from white noise well enough to undo "
        "that. Take more shots, or run a shorter circuit."
    )
