"""Vector log2 and exp2. LLVM would call the scalar C library once for every lane."""

import math
from typing import NamedTuple

from numpy.polynomial import Chebyshev, Polynomial

from .simd import Value


class _Format(NamedTuple):
    mantissa_bits: int
    exponent_bias: int
    # The least degrees that keep the relative error near 1e-7 (float32) and 3e-14 (float64).
    log_degree: int
    exp_degree: int


_FORMATS = {32: _Format(23, 127, 2, 5), 64: _Format(52, 1023, 5, 8)}


def _evaluate(taylor: list[float], domain: list[float], degree: int, x: Value) -> Value:
    """Evaluate a Taylor series, cut to `degree` in the Chebyshev basis for a near-minimax error."""
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=domain).cutdeg(degree)
    *lower, highest = map(float, series.convert(kind=Polynomial).coef)
    result = x.like(highest)
    for coefficient in reversed(lower):
        result = result.times_plus(x, coefficient)
    return result


def _rounding_shift(x: Value) -> Value:
    """A number so large that adding it leaves a float's nearest integer in the low bits."""
    return x.like(1.5 * 2.0 ** _FORMATS[x.bits].mantissa_bits)


def log2(x: Value) -> Value:
    """Return log2(x): exactly 0 at 1, and finite at 0."""
    form, shift = _FORMATS[x.bits], _rounding_shift(x)
    exponent = (x.as_integers() - x.like(math.sqrt(0.5)).as_integers()) >> form.mantissa_bits
    mantissa = (x.as_integers() - (exponent << form.mantissa_bits)).as_floats()
    # log(m) = 2 artanh(s), and |s| < 0.172 for m between 1/sqrt(2) and sqrt(2).
    s = (mantissa - 1.0) / (mantissa + 1.0)
    taylor = [2 / math.log(2) / (2 * k + 1) for k in range(14)]
    whole = (exponent + shift.as_integers()).as_floats() - shift
    return _evaluate(taylor, [0, 0.0295], form.log_degree, s * s).times_plus(s, whole)


def exp2_parts(y: Value) -> tuple[Value, Value]:
    """Return (scale, excess) with 2**y = scale * (1 + excess), so 2**y - 1 is accurate too."""
    form, shift = _FORMATS[y.bits], _rounding_shift(y)
    least = -form.exponent_bias // 2  # negligible in any sum, and clear of slow subnormals
    y = y.if_above(least, y, least)
    shifted = y + (shift + form.exponent_bias)
    fraction = y - (shifted - (shift + form.exponent_bias))
    taylor = [math.log(2) ** k / math.factorial(k) for k in range(1, 18)]
    excess = _evaluate(taylor, [-0.5, 0.5], form.exp_degree, fraction) * fraction
    return (shifted.as_integers() << form.mantissa_bits).as_floats(), excess
