"""Loading one member of a batch, normalised, in the form that a kernel reads."""

import math

from ..vectors import Array
from .compiler.jit import helper
from .lanes import LANES
from .packing import MATRIX, Packed
from .transform import Floats


@helper
def load_member(values: Array, packed: Packed) -> tuple[float, float]:
    """Pack one member, normalised. Return its norm or trace, and then its sum of <P>^2."""
    re, im, dimension, rank = packed.re, packed.im, packed.dimension, packed.rank
    parts = 2 if im.size else 1
    squares = trace = 0.0
    for value in values:
        squares += value * value
    for k in range(dimension if rank == MATRIX else 0):
        trace += values[parts * k * (dimension + 1)]
    size = trace if rank == MATRIX else math.sqrt(squares)
    scale = 1 / size
    for k in range(re.size):
        re[k] = values[parts * k] * scale
    for k in range(im.size):
        im[k] = values[2 * k + 1] * scale
    return size, dimension * (squares * scale * scale if rank == MATRIX else 1.0)


@helper
def load_lane(values: Array, lane: int, re: Floats, im: Floats) -> float:
    """Put one complex vector into a lane, normalised, and return its norm."""
    squares = 0.0
    for value in values:
        squares += value * value
    scale = 1 / math.sqrt(squares)
    for t in range(re.size // LANES):
        re[t * LANES + lane] = values[2 * t] * scale
        im[t * LANES + lane] = values[2 * t + 1] * scale
    return math.sqrt(squares)
