"""A state in the form that the kernels read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..vectors import blocks
from .transform import Floats, aligned_zeros, padded, plane_length

MATRIX = 0  # in place of a rank: the arrays hold rho itself


class Packed(NamedTuple):
    """A state as two flat arrays.

    Attributes:
        re, im: The real and the imaginary parts. A real state's `im` is empty.
        dimension: 2^N.
        rank: With rank r the arrays hold a dimension-by-r matrix A, and rho = A A^dagger. A state
            vector has rank 1, and `MATRIX` stands for rho itself.
        length: The length of one plane of a row.
    """

    re: Floats
    im: Floats
    dimension: int
    rank: int
    length: int


# Values between the two arrays, so that an amplitude's parts fall in different cache sets.
_STAGGER = 272


def pack(data: NDArray[Any], dtype: DTypeLike) -> Packed:
    """Split a vector, a square density matrix or a tall matrix A into aligned real arrays."""
    dimension, size = len(data), data.size
    rank = MATRIX if size == dimension * dimension else size // dimension
    is_complex = data.dtype.kind == "c"
    memory = aligned_zeros(2 * size + _STAGGER if is_complex else size, dtype)
    re, im = memory[:size], memory[size + _STAGGER :]
    re.reshape(data.shape)[...] = data.real
    if is_complex:
        im.reshape(data.shape)[...] = data.imag
    return Packed(re, im, dimension, rank, plane_length(dimension // 2, dtype))


def blank_vector(dimension: int, dtype: DTypeLike) -> Packed:
    """Return a complex vector of zeros."""
    return pack(np.broadcast_to(0j, dimension), dtype)


def blank_like(packed: Packed) -> Packed:
    """Return zeros in the layout of a packed complex state."""
    size = packed.re.size
    memory = aligned_zeros(2 * size + _STAGGER, packed.re.dtype)
    return packed._replace(re=memory[:size], im=memory[size + _STAGGER :])


def row_buffer(packed: Packed) -> Floats:
    """Allocate the two planes that one thread works in."""
    return aligned_zeros(padded(2 * packed.length), packed.re.dtype)


def drop_global_phase(vector: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """Return a real vector if the state is one up to a phase, which halves the work."""
    if vector.dtype.kind != "c":
        return vector
    square = complex(np.einsum("i,i", vector, vector))  # the phase, squared, for such a state
    if abs(square) < 0.5:
        return vector
    phase = (square.conjugate() / abs(square)) ** 0.5
    real, leftover = np.empty(len(vector), vector.real.dtype), 0.0
    for block in blocks(len(vector)):
        turned = vector[block] * phase
        real[block] = turned.real
        leftover += np.einsum("i,i", turned.imag, turned.imag)
    return real if leftover <= tolerance**2 else vector


def is_real(vector: NDArray[Any], tolerance: float) -> bool:
    """Tell whether a vector is real up to a phase."""
    return drop_global_phase(vector, tolerance).dtype.kind != "c"
