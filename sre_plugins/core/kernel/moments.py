"""Sums over a row's expectation values, and the entropies that follow from them.

With p = <P>^2, the moment of order alpha is the sum of p^alpha. Near alpha = 1 the entropy would be
a ratio of two vanishing numbers, so there the moment is the sum of (p^alpha - p) / (alpha - 1),
which goes smoothly to the Shannon sum of p ln p.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .compiler.jit import helper, kernel
from .compiler.simd import Memory, Sum, Value, cases, emitted, loop
from .compiler.simd_math import exp2_parts, log2
from .packing import Packed
from .rows import ORDINARY, compute_row
from .transform import PASS_STAGES, Floats, butterflies, columns, load_top_column, padded, tile_size

# Outside this distance from 1, dividing by 1 - alpha amplifies rounding at most fourfold.
# Checkpoints store moments, so this is a part of their format.
NEAR_ONE = 0.25

INTEGER_ORDERS = (2, 3, 4)  # these need no logarithm
FORMS = _POWER, _NEAR_SHANNON, _SHANNON = range(3)
# Registers in flight in the general sum: enough to hide the latency of its polynomials.
_INTERLEAVE = 4


@emitted
def _integer_sum(buffer: Memory, size: Value, length: Value, top: Value, alpha: Value) -> Value:
    """Sum v^(2 alpha) straight from the top pass's registers, leaving the buffer as it is."""
    total = Sum(buffer)
    for order in cases(alpha, INTEGER_ORDERS):
        for stages in cases(top, (0, PASS_STAGES)):
            for plane in loop(0, size, length):
                for slots in columns(buffer, plane, length >> stages, 1 << stages):
                    column = butterflies(
                        load_top_column(buffer, slots, length), idle_multiplier=order == 2
                    )
                    sums: list[Value] = []
                    for k, v in enumerate(column):
                        root = v * v
                        if order > 2:
                            root *= v if order == 3 else root
                        # Two chains, so that each multiply-add need not wait for the last.
                        sums.append(root * root if k < 2 else root.times_plus(root, sums[-2]))
                    total.add(sums[-1] + sums[-2] if stages else sums[0])
    return total.total()


def moment_term(p: Value, form: int, exponent: Value, floor: Value) -> Value:
    """Return p^e, p (p^e - 1) or p log2 p for each p above `floor`, and 0 for the others."""
    p = p.if_above(1.0, 1.0, p)  # a huge order would blow rounding up
    if form == _SHANNON:
        return p * log2(p)
    scale, excess = exp2_parts(log2(p) * exponent)
    if form == _POWER:
        return p.if_above(floor, excess.times_plus(scale, scale), 0.0)
    return p.if_above(floor, p * excess.times_plus(scale, scale - 1.0), 0.0)


@emitted
def _general_sum(buffer: Memory, size: Value, form: Value, exponent: Value, floor: Value) -> Value:
    """Sum `moment_term` over a finished row."""
    total = Sum(buffer, _INTERLEAVE)
    for chosen in cases(form, FORMS):
        for index in loop(0, size, buffer.lanes * _INTERLEAVE):
            half = buffer.load(padded(index), _INTERLEAVE)
            total.add(moment_term((half + half) * (half + half), chosen, exponent, floor))
    return total.total()


@helper
def form_of(alpha: float) -> tuple[int, float, float]:
    """Return an order's form and exponent for `moment_term`, and the factor for their sum."""
    if alpha == 1:
        return _SHANNON, 0.0, math.log(2)
    if abs(alpha - 1) < NEAR_ONE:
        return _NEAR_SHANNON, alpha - 1, 1 / (alpha - 1)
    return _POWER, min(alpha, 1e30), 1.0  # must stay finite in float32


@helper
def _general_moment(buffer: Floats, size: int, alpha: float, noise: float) -> float:
    form, exponent, scale = form_of(alpha)
    total: float = _general_sum(buffer, size, form, exponent, noise * noise if alpha < 1 else 0.0)
    return scale * total


@kernel
def add_row_moments(
    packed: Packed,
    buffer: Floats,
    rows: NDArray[np.int64],
    weights: NDArray[np.float64],
    alphas: NDArray[np.float64],
    noise: float,
    group: int,
    out: NDArray[np.float64],
) -> None:
    """Add each row's weighted moments to out[position // group], one column for each order.

    Args:
        buffer: One thread's `row_buffer`.
        rows: The x of each row.
        weights: How many rows each stands for.
        noise: Expectation values up to this size do not count for orders below 1.
        group: How many consecutive rows share one line of `out`.
    """
    dimension, length = packed.dimension, packed.length
    top = PASS_STAGES if length >= tile_size(buffer) << PASS_STAGES else 0
    for k in range(alphas.size):
        if alphas[k] not in INTEGER_ORDERS:
            top = 0
    for position in range(rows.size):
        size = length * compute_row(packed, rows[position], ORDINARY, top, buffer)
        # A short state is padded with zeros, which repeats each of its values.
        weight = weights[position] * dimension / (2 * length)
        for k in range(alphas.size):
            if alphas[k] in INTEGER_ORDERS:
                order = int(alphas[k])
                moment = (1 << 2 * order) * _integer_sum(buffer, size, length, top, order)
            else:
                moment = _general_moment(buffer, size, alphas[k], noise)
            out[position // group, k] += weight * moment


def entropy_from_power_sum(power_sum: float, alpha: float, square_sum: float) -> float:
    """Return M_alpha in nats, given the sums of all <P>^(2 alpha) and of all <P>^2."""
    # The identity alone gives 1, though a huge order can round it away.
    return max(0.0, math.log(max(power_sum, 1.0) / square_sum) / (1 - alpha))


def entropy_from_moment(moment: float, alpha: float, square_sum: float) -> float:
    """Return M_alpha in nats, given its moment over all rows and the sum of all <P>^2."""
    if alpha == 1:
        entropy = -moment / square_sum
    elif abs(alpha - 1) < NEAR_ONE:
        entropy = math.log1p((alpha - 1) * moment / square_sum) / (1 - alpha)
    else:  # the identity alone gives 1, though a huge order can round it away
        entropy = math.log(max(moment, 1.0) / square_sum) / (1 - alpha)
    return entropy if entropy > 0 else 0.0


def entropies_from_moments(
    moments: Iterable[float], alphas: tuple[float, ...], square_sum: float
) -> list[float]:
    """Return `entropy_from_moment` for each order."""
    return [
        entropy_from_moment(m, alpha, square_sum) for m, alpha in zip(moments, alphas, strict=True)
    ]


def entropy_slope(entropy: float, alpha: float, square_sum: float) -> float:
    """Return the derivative of an entropy with respect to its moment."""
    inverse_power_sum = math.exp(min((alpha - 1) * entropy, math.log(square_sum))) / square_sum
    return -inverse_power_sum if abs(alpha - 1) < NEAR_ONE else inverse_power_sum / (1 - alpha)


def slope_at_moment(moment: float, alpha: float, square_sum: float) -> float:
    """Return the same, given the moment."""
    if abs(alpha - 1) < NEAR_ONE:
        return -1 / (square_sum + (alpha - 1) * moment)
    return 1 / ((1 - alpha) * moment)
