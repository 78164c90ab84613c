"""The fourth moment of several tiny pure states at once, one in each lane of a register.

A state of a few qubits is shorter than the row kernel's tiles, which then work mostly on padding.
Here every lane is busy and none is ever shuffled. Re g is even under t -> t ^ x and Im g is odd,
so the transform of their sum holds each <P> of the row, up to sign.
"""

from .compiler.cpu import REGISTER_BYTES
from .compiler.jit import helper
from .compiler.simd import Memory, Value, cases, emitted, loop
from .transform import Floats, butterflies

LANES = REGISTER_BYTES // 8
# A row takes two passes: one fused with the products, and one with the sum.
_FIRST_STAGES, _LAST_STAGES = 3, 4
LARGEST_IN_LANES = 1 << (_FIRST_STAGES + _LAST_STAGES)


@emitted
def _first_pass(
    re: Memory, im: Memory, buffer: Memory, size: Value, shift: Value, stages: Value
) -> None:
    for count in cases(stages, range(1, _FIRST_STAGES + 1)):
        for start in loop(0, size, LANES << count):
            places, products = [start + k * LANES for k in range(1 << count)], []
            for t in places:
                c, d = re.load(t ^ shift), im.load(t ^ shift)
                products.append(re.load(t).times_plus(c - d, im.load(t) * (c + d)))
            for t, vector in zip(places, butterflies(products, idle_multiplier=False), strict=True):
                buffer.store(t, vector)


@emitted
def _last_pass(buffer: Memory, size: Value, stages: Value, sums: Memory) -> None:
    for count in cases(stages, range(_LAST_STAGES + 1)):
        for start in loop(0, size >> count, LANES):
            column = [buffer.load(start + (size >> count) * k) for k in range(1 << count)]
            first, *others = (value * value for value in butterflies(column))
            total = first * first
            for square in others:
                total = square.times_plus(square, total)
            sums.store(size.like(0), sums.load(size.like(0)) + total)


@helper
def fourth_moments(re: Floats, im: Floats, buffer: Floats, sums: Floats) -> None:
    """Set sums[lane] for the states whose amplitude t is at t * LANES + lane."""
    stages = 0
    while LANES << stages < re.size:
        stages += 1
    first = min(stages, _FIRST_STAGES)
    for lane in range(LANES):
        sums[lane] = 0.0
    for shift in range(0, re.size, LANES):
        _first_pass(re, im, buffer, re.size, shift, first)
        _last_pass(buffer, re.size, stages - first, sums)
