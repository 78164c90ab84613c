"""The fourth moment of several tiny pure states at once, one in each lane of a register.

A state of a few qubits is shorter than the row kernel's tiles, which then work mostly on padding.
Here every lane is busy and none is ever shuffled. Re g is even under t -> t ^ x and Im g is odd,
so the transform of their sum holds each <P> of the row, up to sign.
"""

from .compiler.cpu import REGISTER_BYTES
from .compiler.jit import helper
from .compiler.simd import Memory, Value, emitted, loop
from .transform import PASS_STAGES, Floats, padded, strided_pass

LANES = REGISTER_BYTES // 8


@emitted
def _products(re: Memory, im: Memory, buffer: Memory, size: Value, shift: Value) -> None:
    for t in loop(0, size, buffer.lanes):
        c, d = re.load(t ^ shift), im.load(t ^ shift)
        buffer.store(padded(t), re.load(t).times_plus(c - d, im.load(t) * (c + d)))


@emitted
def _add_fourth_powers(buffer: Memory, size: Value, sums: Memory) -> None:
    """Add to two vectors of sums, so that each addition need not wait for the last."""
    first = size.like(0)
    for t in loop(0, size, 2 * buffer.lanes):
        values = buffer.load(padded(t), 2)
        squares = values * values
        sums.store(first, squares.times_plus(squares, sums.load(first, 2)))


@helper
def fourth_moments(re: Floats, im: Floats, buffer: Floats, sums: Floats) -> None:
    """Set sums[lane] for the states whose amplitude t is at t * LANES + lane."""
    for lane in range(2 * LANES):
        sums[lane] = 0.0
    for shift in range(0, re.size, LANES):
        _products(re, im, buffer, re.size, shift)
        stride = LANES
        while stride < re.size:
            stages = 1
            while stages < PASS_STAGES and stride << stages < re.size:
                stages += 1
            strided_pass(buffer, 0, re.size, stride, stages)
            stride <<= stages
        _add_fourth_powers(buffer, re.size, sums)
    for lane in range(LANES):
        sums[lane] += sums[LANES + lane]
