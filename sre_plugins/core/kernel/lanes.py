"""The fourth moment of several tiny pure states at once, one in each lane of a register.

A state of a few qubits is shorter than the row kernel's tiles, which then work mostly on padding.
Here every lane is busy and none is ever shuffled. Re g is even under t -> t ^ x and Im g is odd,
so the transform of their sum holds each <P> of the row, up to sign.

The moment's derivative by that sum is 4 w, where w is the transform of the row's cubes.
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


@emitted
def _cube_pass(buffer: Memory, size: Value, stages: Value) -> None:
    """Finish the transform, cube its values, and do the same stages again."""
    for count in cases(stages, range(_LAST_STAGES + 1)):
        for start in loop(0, size >> count, LANES):
            places = [start + (size >> count) * k for k in range(1 << count)]
            cubes = [v * v * v for v in butterflies([buffer.load(at) for at in places])]
            for at, vector in zip(places, butterflies(cubes), strict=True):
                buffer.store(at, vector)


@emitted
def _low_pass(buffer: Memory, size: Value, stages: Value) -> None:
    for count in cases(stages, range(1, _FIRST_STAGES + 1)):
        for start in loop(0, size, LANES << count):
            places = [start + k * LANES for k in range(1 << count)]
            vectors = butterflies([buffer.load(at) for at in places])
            for at, vector in zip(places, vectors, strict=True):
                buffer.store(at, vector)


@emitted
def _spread_pass(
    re: Memory, im: Memory, w: Memory, size: Value, shift: Value, out_re: Memory, out_im: Memory
) -> None:
    """Add the derivatives of the two products that amplitude t is in, each times its w."""
    for t in loop(0, size, LANES):
        c, d, own, other = re.load(t ^ shift), im.load(t ^ shift), w.load(t), w.load(t ^ shift)
        out_re.store(t, own.times_plus(c - d, other.times_plus(c + d, out_re.load(t))))
        out_im.store(t, own.times_plus(c + d, other.times_plus(d - c, out_im.load(t))))


@helper
def _stages(size: int) -> tuple[int, int]:
    """Return how many stages of the transform the first pass does, and the last."""
    stages = 0
    while LANES << stages < size:
        stages += 1
    return min(stages, _FIRST_STAGES), max(stages - _FIRST_STAGES, 0)


@helper
def fourth_moments(re: Floats, im: Floats, buffer: Floats, sums: Floats) -> None:
    """Set sums[lane] for the states whose amplitude t is at t * LANES + lane."""
    first, last = _stages(re.size)
    for lane in range(LANES):
        sums[lane] = 0.0
    for shift in range(0, re.size, LANES):
        _first_pass(re, im, buffer, re.size, shift, first)
        _last_pass(buffer, re.size, last, sums)


@helper
def moment_gradients(
    re: Floats, im: Floats, buffer: Floats, out_re: Floats, out_im: Floats
) -> None:
    """Set a quarter of the moment's derivative by each number of `re` and of `im`."""
    first, last = _stages(re.size)
    for k in range(re.size):
        out_re[k] = out_im[k] = 0.0
    for shift in range(0, re.size, LANES):
        _first_pass(re, im, buffer, re.size, shift, first)
        _cube_pass(buffer, re.size, last)
        _low_pass(buffer, re.size, first)
        _spread_pass(re, im, buffer, re.size, shift, out_re, out_im)
