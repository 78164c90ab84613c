"""Small NumPy helpers for state vectors.

None of them calls BLAS, whose threads keep spinning after a call and would slow the kernel's own.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

_BLOCK = 1 << 16  # values at a time, so that temporaries stay in cache


def quietly(function: Function) -> Function:
    """Run a function under NumPy's mildest error state: tiny amplitudes underflow when squared."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return cast(Function, call)


def qubit_count(array: Array) -> int:
    """Return the number of qubits of a vector or a density matrix."""
    return len(array).bit_length() - 1


def site_count(array: Array, levels: int) -> int:
    """Do as `qubit_count` for sites of any dimension."""
    return round(math.log(len(array), levels))


def blocks(length: int, size: int = _BLOCK) -> Iterator[slice]:
    """Cut a long array's range, so that no temporary need be as long as it."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def probabilities(vector: Array) -> NDArray[np.float64]:
    """Return the squared modulus of each entry."""
    squares: NDArray[np.float64] = np.square(vector.real)
    for block in blocks(len(vector)) if vector.dtype.kind == "c" else ():
        squares[block] += np.square(vector[block].imag)
    return squares


def peak_of(array: Array) -> int:
    """Return the flat index of the first largest amplitude."""
    flat = array.reshape(-1)
    if len(flat) <= _BLOCK:
        return int(probabilities(flat).argmax())
    best = max(blocks(len(flat)), key=lambda block: probabilities(flat[block]).max())
    return int(best.start) + peak_of(flat[best])


def squared_norm(array: Array) -> float:
    """Sum the squared moduli pairwise; a running sum would lose digits on long vectors."""
    flat = array.ravel()
    parts = flat.view(flat.real.dtype)
    if parts.size > _BLOCK:
        return math.fsum(squared_norm(parts[k : k + _BLOCK]) for k in range(0, parts.size, _BLOCK))
    return float(np.add.reduce(parts * parts))


def normalised(vector: Array) -> Array:
    """Return a copy with norm 1."""
    return vector * (1 / math.sqrt(squared_norm(vector)))


def drawn_from(cumulative: Array, count: int, rng: np.random.Generator) -> Array:
    """Return some random indices, given the running sum of their weights."""
    points = rng.random(count) * cumulative[-1]
    return np.asarray(np.searchsorted(cumulative[:-1], points, side="right"))


def xor_span(basis: Iterable[int], offset: int = 0) -> NDArray[np.int64]:
    """Return, for each k, `offset` XORed with the basis entries that the bits of k select."""
    indices = np.array([offset], dtype=np.int64)
    for direction in basis:
        indices = np.concatenate([indices, indices ^ direction])
    return indices


def xor_span_blocks(basis: Sequence[int], offset: int = 0) -> Iterator[tuple[slice, Array]]:
    """Yield the `blocks` of `xor_span`, each with its place."""
    bits = _BLOCK.bit_length() - 1
    low, starts = xor_span(basis[:bits]), xor_span(basis[bits:], offset)
    return zip(blocks(1 << len(basis)), (low ^ start for start in starts), strict=True)


def subsystem_indices(kept: Sequence[int], num_sites: int, levels: int = 2) -> NDArray[np.int64]:
    """Return a state's indices, with a row for each value of the kept sites."""
    order = [*(site for site in range(num_sites) if site not in kept), *kept]
    indices = np.arange(levels**num_sites).reshape((levels,) * num_sites)
    axes = [num_sites - 1 - site for site in reversed(order)]
    return indices.transpose(axes).reshape(levels ** len(kept), -1)


def reverse_qubits(array: Array, levels: int = 2) -> Array:
    """Turn a big-endian vector or matrix into a little-endian one, or back."""
    count = site_count(array, levels)
    order = subsystem_indices(range(count)[::-1], count, levels).ravel()
    return array[order] if array.ndim == 1 else array[np.ix_(order, order)]


class Slice(NamedTuple):
    """A smaller state made of some amplitudes of a larger one: those at `xor_span(basis, offset)`.

    Removing a stabilizer and isolating a tensor factor both come down to this.
    """

    offset: int
    basis: tuple[int, ...]

    @staticmethod
    @functools.cache
    def whole(num_qubits: int) -> "Slice":
        """Return the slice that keeps everything."""
        return Slice(0, tuple(1 << qubit for qubit in range(num_qubits)))

    def then(self, inner: "Slice") -> "Slice":
        """Compose with a slice of this slice."""

        def image(index: int) -> int:
            result = 0
            for bit, direction in enumerate(self.basis):
                if index >> bit & 1:
                    result ^= direction
            return result

        return Slice(self.offset ^ image(inner.offset), tuple(map(image, inner.basis)))

    def take(self, vector: Array) -> Array:
        """Return the normalised smaller state."""
        if self == Slice.whole(qubit_count(vector)):
            return vector
        taken = np.empty(1 << len(self.basis), vector.dtype)
        for block, indices in xor_span_blocks(self.basis, self.offset):
            taken[block] = vector[indices]
        taken *= 1 / math.sqrt(squared_norm(taken))
        return taken


@functools.cache
def walsh_matrix(size: int) -> Array:
    """Return the signs (-1)^(t . z), for a size that is a power of two."""
    signs = np.ones((1, 1))
    while len(signs) < size:
        signs = np.block([[signs, signs], [signs, -signs]])
    return signs
