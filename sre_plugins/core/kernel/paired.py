"""The fourth moment of a pure state from half of the rows, or a quarter if it is real.

The sum of <P>^4 is a sum over cubes in the space of bit strings, with an amplitude at each corner
and conjugates on alternate corners. Ordinary rows run over one edge of the cube. Paired rows, the
transforms of psi[t] psi[t ^ s], run over one face diagonal s. A cube's three face diagonals add up
to zero, so at least one of them has a 0 in the top bit, and by symmetry the s below d / 2 suffice
if the other cubes are made up for by weight. With a and b the paired rows of the two halves of psi
(top qubit 0 and 1), that gives

    sum_P <P>^4 = 2 sum_{s < d/2} sum_z (|a|^4 + |b|^4 + 10 |a|^2 |b|^2 + 4 Re(a conj b)^2).

For a real state every direction of a cube plays the same role, and one of the seven has 0 in its
top two bits. With a_q the paired rows of the four quarters of psi,

    sum_P <P>^4 = 4 sum_{s < d/4} sum_z (sum a_q^4 + 14 sum_{q < r} a_q^2 a_r^2 + 168 prod a_q).

The kernel holds the top qubit as the lowest bit, so row s is x = 2 s, and a and b lie side by side
in a register. Nothing then mixes them, and the other stages inside a register wait until the final
sum, where two registers can share each shuffle. For a whole sum the order of the qubits does not
matter, so only a caller that needs single rows has to reorder them, by `with_top_qubit_lowest`.

No other order has this symmetry, and single rows no longer belong to single Pauli operators.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..vectors import Array
from .compiler.cpu import REGISTER_BYTES
from .compiler.jit import inlined, kernel
from .compiler.simd import Memory, Sum, Value, cases, emitted
from .packing import Packed
from .rows import ODD_HALF_OF_ROW_0, PAIRED, compute_row, fold_pass
from .transform import (
    PASS_STAGES,
    Floats,
    butterflies,
    columns,
    load_top_column,
    split_pairs,
    tile_size,
    transform,
)

# The top pass holds two planes at once.
_TOP = PASS_STAGES - 1

# The planes hold half of each value, so these are 2^4 times the factors above.
PAIRED_WEIGHT, QUARTERED_WEIGHT = 32, 64

# With fewer qubits, a quarter of a plane would be shorter than a tile on some CPU.
LEAST_QUBITS_TO_QUARTER = 10


def with_top_qubit_lowest(vector: Array) -> Array:
    """Return a state with the order of qubits in which its paired rows are computed."""
    return vector.reshape(2, -1).T.reshape(-1)


def _pairs(column: list[Value]) -> list[tuple[Value, Value]]:
    """Finish the transform of some registers, and return their a and b."""
    done = butterflies(column, idle_multiplier=False)
    return [split_pairs(done[k], done[k + 1]) for k in range(0, len(done), 2)]


def _dot(u: Sequence[Value], v: Sequence[Value]) -> Value:
    return u[0] * v[0] if len(u) == 1 else u[0].times_plus(v[0], u[1] * v[1])


@emitted
def top_pass_sum(buffer: Memory, planes: Value, length: Value, top: Value) -> Value:
    # Each term has its own running sum, so that none waits for another.
    sums = [Sum(buffer) for _ in range(4)]
    for count in cases(planes, (1, 2)):
        for stages in cases(top, (1, _TOP)):
            size = 1 << stages
            for slots in columns(buffer, top.like(0), length >> stages, count << stages):
                column = load_top_column(buffer, slots, length)
                parts = [_pairs(column[k : k + size]) for k in range(0, len(slots), size)]
                terms = []
                for values in zip(*parts, strict=True):
                    a, b = zip(*values, strict=True)  # a real part, then any imaginary part
                    aa, bb, ab = _dot(a, a), _dot(b, b), _dot(a, b)
                    terms.append([(aa, aa), (bb, bb), (aa, bb), (ab, ab)])
                for total, products in zip(sums, zip(*terms, strict=True), strict=True):
                    total.add_products(products)
    a4, b4, both, cross = (each.vector() for each in sums)
    return cross.times_plus(4, both.times_plus(10, a4 + b4)).sum_of_lanes()


@inlined
def _halves(packed: Packed, x: int, buffer: Floats) -> int:
    """Return in how many parts a row is computed."""
    is_short = packed.dimension < 2 * packed.length
    return 2 if x == 0 or (x < REGISTER_BYTES // buffer.itemsize and not is_short) else 1


@inlined
def _compute_half(packed: Packed, x: int, half: int, top: int, buffer: Floats) -> int:
    """Do as `compute_row` for one of a row's `_halves`."""
    re, im, dimension, _, length = packed
    if x >= REGISTER_BYTES // buffer.itemsize or dimension < 2 * length:
        return compute_row(packed, ODD_HALF_OF_ROW_0 if half else x, PAIRED, top, buffer)
    planes = 2 if im.size else 1
    fold_pass(re, im, buffer, planes, length, x, half)
    transform(buffer, planes, length, top, not PAIRED)
    return planes


@kernel
def add_paired_moments(
    packed: Packed, buffer: Floats, rows: NDArray[np.int64], group: int, out: NDArray[np.float64]
) -> None:
    """Add each paired row's share of the sum of <P>^4 to out[position // group, 0]."""
    dimension, length = packed.dimension, packed.length
    top = _TOP if length >= tile_size(buffer) << _TOP else 1
    # Padding a short state repeats each of its values.
    weight = PAIRED_WEIGHT * dimension / (2 * length)
    for line in range(-(-rows.size // group)):
        for row in rows[line * group : (line + 1) * group]:
            for half in range(_halves(packed, 2 * row, buffer)):
                planes = _compute_half(packed, 2 * row, half, top, buffer)
                out[line, 0] += weight * top_pass_sum(buffer, planes, length, top)


@emitted
def quartered_top_pass_sum(buffer: Memory, length: Value, top: Value) -> Value:
    sums = [Sum(buffer) for _ in range(4)]
    for stages in cases(top, (2, PASS_STAGES)):
        size = 1 << (stages - 1)  # the second qubit is the top one, whose stage is left out
        for slots in columns(buffer, top.like(0), length >> stages, 1 << stages):
            column, terms = load_top_column(buffer, slots, length), []
            for (a, b), (c, d) in zip(_pairs(column[:size]), _pairs(column[size:]), strict=True):
                # The square of the norm holds each a_q^2 a_r^2 twice; the other 12 follow.
                low, high, ab, cd = a.times_plus(a, b * b), c.times_plus(c, d * d), a * b, c * d
                norm = low + high
                terms.append([(norm, norm), (low, high), (ab, cd.times_plus(14, ab)), (cd, cd)])
            for total, products in zip(sums, zip(*terms, strict=True), strict=True):
                total.add_products(products)
    norms, first, second, third = (each.vector() for each in sums)
    return (first + second + third).times_plus(12, norms).sum_of_lanes()


@kernel
def add_quartered_moments(
    packed: Packed, buffer: Floats, rows: NDArray[np.int64], group: int, out: NDArray[np.float64]
) -> None:
    """Do as `add_paired_moments` for a real state, whose rows then end at d / 4."""
    length = packed.length
    top = PASS_STAGES if length >= tile_size(buffer) << PASS_STAGES else 2
    for line in range(-(-rows.size // group)):
        for row in rows[line * group : (line + 1) * group]:
            for half in range(_halves(packed, 2 * row, buffer)):
                _compute_half(packed, 2 * row, half, top, buffer)
                out[line, 0] += QUARTERED_WEIGHT * quartered_top_pass_sum(buffer, length, top)
