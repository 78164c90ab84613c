"""The row kernel run backwards, for gradients.

The derivative of a sum over a row's values is found in three steps: weigh each value by the sum's
slope, transform again, and spread the result over the amplitudes whose product it came from.
"""

import math

from .bits import insert_zero, top_bit, with_zero
from .compiler.cpu import REGISTER_BYTES
from .compiler.jit import helper, kernel
from .compiler.simd import Memory, Value, cases, emitted, loop
from .compiler.simd_math import exp2_parts, log2
from .moments import NEAR_ONE
from .packing import MATRIX, Packed
from .rows import BOTH_PLANES, NO_TOP, ODD_HALF_OF_ROW_0, ORDINARY, PAIRED, compute_row, pivot_of
from .transform import Floats, padded, slot, transform, within_register

_POWER, _SQUARE, _NEAR_SHANNON, _SHANNON = range(4)


@emitted
def _weigh(buffer: Memory, size: Value, form: Value, exponent: Value) -> None:
    """Multiply each value by p^e, or near order 1 by (p^e - 1) / e, where p is its <P>^2."""
    for chosen in cases(form, (_POWER, _SQUARE, _NEAR_SHANNON, _SHANNON)):
        for index in loop(0, size, 4 * buffer.lanes):
            half = buffer.load(padded(index), 4)
            factor = (half + half) * (half + half)
            if chosen != _SQUARE:
                factor = log2(factor.if_above(1.0, 1.0, factor))
            if chosen == _SHANNON:
                factor *= math.log(2)
            elif chosen != _SQUARE:
                scale, excess = exp2_parts(factor * exponent)
                is_power = chosen == _POWER
                factor = excess.times_plus(scale, scale if is_power else scale - 1.0)
                factor = factor if is_power else factor / exponent
            buffer.store(padded(index), half * factor)


@emitted
def _weigh_pairs(buffer: Memory, length: Value) -> None:
    """Replace a and b by half the derivatives of `paired.py`'s sum by their conjugates."""
    for index in loop(0, length, buffer.lanes):
        slots = [padded(index), padded(index + length)]
        re, im = (within_register(buffer.load(at), first_bit=1) for at in slots)
        other_re, other_im = re.swap_lanes(1), im.swap_lanes(1)
        square = re.times_plus(re, im * im)
        factor = square.swap_lanes(1).times_plus(5, square)
        cross = re.times_plus(other_re, im * other_im) * 2.0
        for at, own, other in zip(slots, (re, im), (other_re, other_im), strict=True):
            buffer.store(at, within_register(own.times_plus(factor, other * cross), first_bit=1))


@emitted
def _spread_pass(
    re: Memory,
    im: Memory,
    out_re: Memory,
    out_im: Memory,
    buffer: Memory,
    paired: Value,
    length: Value,
    x: Value,
    pivot: Value,
) -> None:
    """Add g times each partner to the gradient, a register at a time."""
    across, within = x & -buffer.lanes, x & (buffer.lanes - 1)

    def add(at: Value, real: Value, imaginary: Value) -> None:
        out_re.store(at, out_re.load(at) + real)
        out_im.store(at, out_im.load(at) + imaginary)

    for is_paired in cases(paired, (0, 1)):
        for index in loop(0, length, buffer.lanes):
            t = with_zero(index, pivot)
            g, h = buffer.load(padded(index)), buffer.load(padded(index + length))
            a, b = re.load(t), im.load(t)
            c, d = (part.load(t ^ across).xor_lanes(within) for part in (re, im))
            if is_paired:  # g conj(psi), on both sides
                own = g.times_plus(c, h * d), h.times_plus(c, -(g * d))
                theirs = g.times_plus(a, h * b), h.times_plus(a, -(g * b))
            else:  # g psi on this side, and conj(g) psi on the other
                own = g.times_plus(c, -(h * d)), h.times_plus(c, g * d)
                theirs = g.times_plus(a, h * b), g.times_plus(b, -(h * a))
            add(t, *own)
            add(t ^ across, *(part.xor_lanes(within) for part in theirs))


@helper
def _add_entry(packed: Packed, out: Packed, t: int, u: int, g: complex, paired: bool) -> None:
    """Add g as the entry [t, u] of an operator, applied to the state if that is a vector."""
    re, im, dimension, rank = packed.re, packed.im, packed.dimension, packed.rank
    if rank == MATRIX:
        t = t * dimension + u
    else:
        g *= complex(re[u], -im[u] if paired else im[u])
    out.re[t] += g.real
    out.im[t] += g.imag


@helper
def _spread(packed: Packed, x: int, paired: bool, buffer: Floats, out: Packed) -> None:
    """Undo `rows._gather`, one value at a time."""
    dimension, length = packed.dimension, packed.length
    pivot = pivot_of(x, paired)
    for index in range(dimension // 2):
        t = insert_zero(index, pivot)
        g = complex(buffer[slot(index)], buffer[slot(length + index)])
        if x > 0:
            _add_entry(packed, out, t, t ^ x, g, paired)
            _add_entry(packed, out, t ^ x, t, g if paired else g.conjugate(), paired)
        else:
            even = g if paired else complex(g.real + g.imag)
            odd = (g if x == 0 else -g) if paired else complex(g.real - g.imag)
            _add_entry(packed, out, t, t, even, paired)
            _add_entry(packed, out, t + pivot, t + pivot, odd, paired)


@kernel
def add_row_gradients(
    packed: Packed, buffer: Floats, start: int, stop: int, alpha: float, paired: bool, out: Packed
) -> None:
    """Add some rows' part of a multiple of sum_P <P>^(2 alpha - 1) P, or of that times the vector.

    The state must be held as complex. The overlap of the whole result with it, times
    `moment_scale`, is the sum of <P>^(2 alpha). Near order 1, the powers give way to the terms of
    that order's moment in `moments.py`.
    """
    re, im, dimension, rank, length = packed
    kind = PAIRED if paired else ORDINARY
    form = _SQUARE if alpha == 2 else _POWER
    if alpha < 1 + NEAR_ONE:
        form = _SHANNON if alpha == 1 else _NEAR_SHANNON
    for row in range(ODD_HALF_OF_ROW_0 if paired and start == 0 else start, stop):
        x = 2 * row if paired and row > 0 else row
        compute_row(packed, x, kind, NO_TOP, buffer)
        if paired:
            _weigh_pairs(buffer, length)
        else:
            _weigh(buffer, 2 * length, form, alpha - 1)
        transform(buffer, BOTH_PLANES, length, NO_TOP, not paired)
        if rank != 1 or dimension < 2 * length or x < REGISTER_BYTES // buffer.itemsize:
            _spread(packed, x, kind, buffer, out)
        else:
            _spread_pass(re, im, out.re, out.im, buffer, int(paired), length, x, top_bit(x))


def moment_scale(packed: Packed, paired: bool) -> float:
    """Return what turns the overlap of `add_row_gradients`' result into the moment."""
    dimension, length = packed.dimension, packed.length
    # Padding a short state repeats each of its values.
    return (16 if paired else 2) * dimension / (2 * length)
