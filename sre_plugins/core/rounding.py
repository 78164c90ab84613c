"""How finely a state's numbers are given, and the tolerances that follow from that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .vectors import Array

# Numbers with more significant digits were never written down as decimals.
_MOST_SAVED_DIGITS = 12
# With fewer, they may be exact, as 0.6 and 0.8 are.
_LEAST_TELLING_DIGITS = 5
# A coarser step could hide a real mistake, such as a wrong norm.
COARSEST_STEP = 1e-6
_SAMPLE = 64


@dataclass(frozen=True)
class Precision:
    """Double (float64 and complex128) or single (anything coarser). They compare by name.

    Attributes:
        real, complex: Its dtypes.
        epsilon: The spacing of its numbers at 1.
        noise: The most that rounding is taken to add to an expectation value.
        structure_slack: The norm by which rounding can make a state miss a stabilizer or a factor.
        gate_rounding: How far an entry of a gate's matrix may lie from what was meant.
        norm_slack: How far the rounding of a deep circuit may take a norm from 1.
    """

    name: str
    real: type = field(compare=False)
    complex: type = field(compare=False)
    epsilon: float = field(compare=False)
    noise: float = field(compare=False)
    structure_slack: float = field(compare=False)
    gate_rounding: float = field(compare=False)
    norm_slack: float = field(compare=False)

    @staticmethod
    def of(*dtypes: np.dtype[Any]) -> "Precision":
        """Return the coarsest precision among some dtypes. Integers count as double."""
        for dtype in dtypes:
            if dtype.kind in "fc" and np.finfo(dtype).eps > DOUBLE.epsilon:
                return SINGLE
        return DOUBLE

    def with_noise(self, noise: float) -> "Precision":
        """Return the precision of numbers that were rounded further, as in a text file."""
        return replace(
            self,
            noise=max(self.noise, noise),
            structure_slack=max(self.structure_slack, 2 * noise),
            norm_slack=max(self.norm_slack, noise),
        )

    def tolerance(self, alphas: Iterable[float] = (2,)) -> float:
        """Return the norm by which a state may miss a structure and still count as having it."""
        # Orders below 1 magnify small values, so they may only lose what they would ignore anyway.
        return self.structure_slack if min(alphas) >= 1 else self.noise / 2


def _precision(name: str, real: type, complex_: type, *, noise: int, gate: int) -> Precision:
    epsilon = float(np.finfo(real).eps)
    return Precision(
        name,
        real,
        complex_,
        epsilon,
        noise=noise * epsilon,
        structure_slack=8 * noise * epsilon,
        gate_rounding=gate * epsilon,
        norm_slack=math.sqrt(epsilon),
    )


DOUBLE = _precision("double", np.float64, np.complex128, noise=512, gate=32)
# It gets less slack, because true values of large states come close to it.
SINGLE = _precision("single", np.float32, np.complex64, noise=16, gate=4)


def _digits(number: float) -> int:
    """Count the significant digits, but for those that a sum or a product could have disturbed."""
    return len(f"{number:.13e}".partition("e")[0].rstrip("0")) - 1


def as_saved(array: Array, defect: float = 0.0) -> tuple[Precision, float]:
    """Tell from an array's values how it was saved.

    Args:
        defect: By how much it misses something that must hold exactly, such as a norm of 1.

    Returns:
        SINGLE if it has been through float32, else DOUBLE; and the step to which its decimals were
        rounded, or 0. For [0.707107, 0.707107] that is 1e-6, and for [0.6, 0.8] it is 0.
    """
    if Precision.of(array.dtype) == SINGLE:
        return SINGLE, 0.0
    # Most arrays show in a few entries that they have all their digits, which spares four copies.
    some = abs(array.flat[:: 1 + array.size // _SAMPLE].real).astype(float)
    if any(_digits(each) > _MOST_SAVED_DIGITS for each in some[some != some.astype(np.float32)]):
        return DOUBLE, 0.0
    parts = abs(np.append(array.real, array.imag)).astype(float)
    parts = parts[parts > 0]
    if not parts.size:
        return DOUBLE, 0.0
    largest = float(parts.max())
    digits = max(map(_digits, [largest, *parts[:: 1 + parts.size // _SAMPLE].tolist()]))
    if np.array_equal(parts, parts.astype(np.float32)):  # as exact numbers such as 1 / 128 are too
        return (SINGLE if defect > 1e-11 or digits > _MOST_SAVED_DIGITS else DOUBLE), 0.0
    if digits > _MOST_SAVED_DIGITS:
        return DOUBLE, 0.0
    step = min(COARSEST_STEP, 10.0 ** (math.floor(math.log10(largest)) + 1 - digits))
    is_rounded = digits >= _LEAST_TELLING_DIGITS or defect > step / 1000
    return DOUBLE, step if is_rounded else 0.0
