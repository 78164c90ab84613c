"""The XOR-FWHT in a backend's own operations, which run on the tensor's device to any derivative.

The rows are those of the kernel (docs/kernel.md). For a state of dimension d:

- Row x is g[t] = rho[t, t ^ x], and its Walsh transform holds <X^x Z^z>. Each of those is real or
  imaginary, so the one real transform of Re g + Im g has all of their sizes.
- For M_2 of a vector, d / 2 paired rows psi[t] psi[t ^ s] of its two halves give the same sum.

A transform is a few products with small Walsh matrices. Rows are summed in chunks, which a
derivative computes again, so that the memory grows as d and not as d^2.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core.kernel.moments import NEAR_ONE
from ..core.rounding import Precision
from ..core.vectors import Array, subsystem_indices, walsh_matrix
from ..states.validation import ASYMMETRY_SLACK, TOMOGRAPHY_SLACK

Tensor = Any
# Takes the number of a chunk and some tensors, and returns a list of tensors.
Term = Callable[..., Sequence[Tensor]]

_MOST_BITS_A_PRODUCT = 4
# A chunk has to keep a whole accelerator busy. On a CPU it should stay in the cache, and be a
# small share of the work, since each call pays for its buffers and its table once.
_VALUES_ON_A_CPU, _VALUES_ON_AN_ACCELERATOR = 1 << 16, 1 << 22
_CHUNKS_ON_A_CPU, _LEAST_VALUES = 64, 1 << 13


class Library(NamedTuple):
    """What each backend does in its own way.

    Attributes:
        xp: Has the functions of NumPy that are used here.
        planes: Returns the real and the imaginary part of a tensor, in some precision.
        constant: Puts an array on a tensor's device. Floats take that tensor's dtype.
        take: Indexes a tensor's last axis.
        einsum: Multiplies two tensors in their full precision.
        summed: Adds up a `Term` over some number of chunks, and stores none for a derivative.
    """

    xp: Any
    planes: Callable[[Tensor, Precision], tuple[Tensor, Tensor]]
    constant: Callable[[Array, Tensor], Tensor]
    take: Callable[[Tensor, Tensor], Tensor]
    einsum: Callable[[str, Tensor, Tensor], Tensor]
    stop_gradient: Callable[[Tensor], Tensor]
    summed: Callable[[Term, int, Sequence[Tensor]], Sequence[Tensor]]


class Task(NamedTuple):
    """What is to be measured of each state in a batch.

    Attributes:
        kept: The bits of the index to keep, or None for all.
        shape: That of the result, with -1 for a batch of unknown length.
        members: How many states there are, as far as that is known.
        unit: The nats in one unit of the result.
        noises: If the kernel's own checks have passed the states, the `Precision.noise` that they
            found, of each or of all. Otherwise it is empty, and what is no state gives NaN.
    """

    num_qubits: int
    is_mixed: bool
    kept: tuple[int, ...] | None
    alphas: tuple[float, ...]
    purity_weight: float
    validate: bool
    precision: Precision
    unit: float
    shape: tuple[int, ...]
    members: int
    is_on_accelerator: bool
    noises: tuple[float, ...] = ()


class _State(NamedTuple):
    """The two planes of a flat vector or matrix, with a row for each member."""

    re: Tensor
    im: Tensor
    dimension: int
    is_matrix: bool


class _Rows:
    def __init__(self, library: Library, task: Task) -> None:
        self._library, self._xp, self._task = library, library.xp, task

    def _transform(self, rows: Tensor) -> Tensor:
        """Transform the last axis of [member, row, t], some bits of t at a time."""
        _, count, length = rows.shape
        bits = length.bit_length() - 1
        products = math.ceil(bits / _MOST_BITS_A_PRODUCT)
        for k in range(products):
            size = 1 << (bits + k) // products
            walsh = self._library.constant(np.asarray(walsh_matrix(size), float), rows)
            rows = self._xp.reshape(rows, (-1, count, length // size, size))
            rows = self._library.einsum("ik,msji->mskj", walsh, rows)
        return self._xp.reshape(rows, (-1, count, length))

    def _rows_in_a_chunk(self, length: int) -> int:
        task = self._task
        room = min(
            _VALUES_ON_A_CPU, max(_LEAST_VALUES, length**2 * task.members // _CHUNKS_ON_A_CPU)
        )
        if task.is_on_accelerator:
            room = _VALUES_ON_AN_ACCELERATOR
        return min(length, 1 << max(0, (room // (length * task.members)).bit_length() - 1))

    def _shifted(self, length: int, first: Any, count: int, like: Tensor) -> Tensor:
        """Return t ^ x for all t, with a row for each of some x from `first` on."""
        t = self._library.constant(np.arange(length, dtype=np.int32), like)
        return self._xp.bitwise_xor(first + t[:count, None], t[None])

    def _summed(self, term: Term, count: int, tensors: Sequence[Tensor]) -> Tensor:
        [total] = term(0, *tensors) if count == 1 else self._library.summed(term, count, tensors)
        return total

    def _over_vector_rows(self, moments_of: Callable[..., Tensor], planes: list[Tensor]) -> Tensor:
        """Add up `moments_of(planes at t, planes at t ^ x)` over all x.

        With x = X + s for a chunk's first row X, the pairs (t ^ X, t ^ s) are the same ones in
        another order, which only changes signs. So all chunks share one table of the t ^ s.
        """
        length, take = planes[0].shape[1], self._library.take
        rows = self._rows_in_a_chunk(length)
        tables = [take(each, self._shifted(length, 0, rows, each)) for each in planes]

        def term(number: Any, *tensors: Tensor) -> list[Tensor]:
            moved = self._shifted(length, number * rows, 1, tensors[0])
            own, partners = tensors[: len(planes)], tensors[len(planes) :]
            return [moments_of([take(each, moved) for each in own], partners)]

        return self._summed(term, length // rows, [*planes, *tables])

    def _of_paired_rows(self, own: Sequence[Tensor], partners: Sequence[Tensor]) -> Tensor:
        def transformed(half: slice) -> tuple[Tensor, Tensor]:
            (a, b), (c, d) = own[half], partners[half]
            return self._transform(a * c - b * d), self._transform(a * d + b * c)

        (a_re, a_im), (b_re, b_im) = transformed(slice(2)), transformed(slice(2, 4))
        aa, bb = a_re * a_re + a_im * a_im, b_re * b_re + b_im * b_im
        ab = a_re * b_re + a_im * b_im
        return 2 * self._xp.sum(aa * aa + bb * bb + 10 * aa * bb + 4 * ab * ab, (1, 2))[:, None]

    def _noise(self, like: Tensor) -> Tensor:
        """Return each member's noise, with the axes of a tensor whose first numbers them."""
        noises = np.maximum(self._task.noises or 0.0, self._task.precision.noise)
        return self._library.constant(np.reshape(noises, (-1, *[1] * (len(like.shape) - 1))), like)

    def _moment_terms(self, squares: Tensor, alpha: float) -> Tensor:
        """Return each string's part of the moment, as `core/kernel/moments.py` defines it."""
        xp, precision = self._xp, self._task.precision
        if alpha >= 2 and alpha.is_integer():
            return squares ** int(alpha)
        # A vanishing value adds nothing, and must not reach the logarithm even in a derivative.
        counts = squares > (self._noise(squares) if alpha < 1 else precision.epsilon) ** 2
        logs = xp.log(xp.where(counts, squares, xp.ones_like(squares)))
        if alpha == 1:
            return squares * logs
        if abs(alpha - 1) < NEAR_ONE:
            return squares * xp.expm1((alpha - 1) * logs) / (alpha - 1)
        return xp.where(counts, xp.exp(alpha * logs), xp.zeros_like(squares))

    def _of_rows(self, rows: Tensor) -> Tensor:
        values = self._transform(rows)
        terms = (self._moment_terms(values * values, alpha) for alpha in self._task.alphas)
        return self._xp.stack([self._xp.sum(each, (1, 2)) for each in terms], 1)

    def _of_vector_rows(self, own: Sequence[Tensor], partners: Sequence[Tensor]) -> Tensor:
        (re, im), (partner_re, partner_im) = own, partners
        return self._of_rows((re + im) * partner_re + (im - re) * partner_im)

    def _moments(self, state: _State) -> Tensor:
        """Return a row for each member, with the moment of each order."""
        re, im, length = state.re, state.im, state.dimension
        if state.is_matrix:
            rows = self._rows_in_a_chunk(length)

            def term(number: Any, matrix: Tensor) -> list[Tensor]:
                t = self._shifted(length, 0, 1, matrix)
                entries = t * length + self._shifted(length, number * rows, rows, matrix)
                return [self._of_rows(self._library.take(matrix, entries))]

            return self._summed(term, length // rows, [re + im])
        if self._task.alphas != (2,):
            return self._over_vector_rows(self._of_vector_rows, [re, im])
        half = length // 2
        halves = [re[:, :half], im[:, :half], re[:, half:], im[:, half:]]
        return self._over_vector_rows(self._of_paired_rows, halves)

    def _normalised(self, tensor: Tensor) -> tuple[_State, Tensor]:
        """Return the members, and which are states. The others are replaced by one that is."""
        library, xp, task = self._library, self._xp, self._task
        dimension, slack = 1 << task.num_qubits, task.precision.norm_slack
        length = dimension**2 if task.is_mixed else dimension
        re, im = (xp.reshape(each, (-1, length)) for each in library.planes(tensor, task.precision))
        largest = library.stop_gradient(xp.amax(abs(re) + abs(im), 1)[:, None])
        is_sound = (largest > 0) & (largest < math.inf)
        scale = xp.where(is_sound, largest, xp.ones_like(largest))  # so that squares are safe
        re = xp.where(is_sound, re, xp.ones_like(re)) / scale
        im = xp.where(is_sound, im, xp.zeros_like(im)) / scale
        size = norm = xp.sqrt(xp.sum(re * re + im * im, 1)[:, None])
        if task.is_mixed:
            re_t, im_t = (
                xp.reshape(
                    xp.swapaxes(xp.reshape(each, (-1, dimension, dimension)), 1, 2), (-1, length)
                )
                for each in (re, im)
            )
            asymmetry = xp.amax(abs(re - re_t) + abs(im + im_t), 1)[:, None]
            re, im = (re + re_t) / 2, (im - im_t) / 2
            size = xp.sum(re[:, :: dimension + 1], 1)[:, None]
            if not task.noises:
                largest_norm = 1 + (ASYMMETRY_SLACK if task.validate else 3 * TOMOGRAPHY_SLACK)
                is_hermitian = asymmetry <= 2 * ASYMMETRY_SLACK
                is_sound = is_sound & is_hermitian & (norm <= largest_norm * size)
            size = xp.where(is_sound, size, norm)
        if task.validate and not task.noises:
            is_sound = is_sound & (abs(size * scale - 1) <= slack)
        return _State(re / size, im / size, dimension, task.is_mixed), is_sound

    def _reduced(self, state: _State, kept: Sequence[int]) -> _State:
        library, xp = self._library, self._xp
        places = subsystem_indices(kept, self._task.num_qubits).astype(np.int32)
        indices = library.constant(places, state.re)
        if state.is_matrix:
            entries = indices[:, None] * state.dimension + indices[None]
            re, im = (xp.sum(library.take(each, entries), 3) for each in (state.re, state.im))
        else:
            a, b = library.take(state.re, indices), library.take(state.im, indices)
            times = functools.partial(library.einsum, "mik,mjk->mij")
            re, cross = times(a, a) + times(b, b), times(b, a)
            im = cross - xp.swapaxes(cross, 1, 2)
        flat = -1, len(places) ** 2
        return _State(xp.reshape(re, flat), xp.reshape(im, flat), len(places), is_matrix=True)

    def entropies(self, tensor: Tensor) -> Tensor:
        xp, task = self._xp, self._task
        state, is_sound = self._normalised(tensor)
        if task.kept is not None and len(task.kept) < task.num_qubits:
            state = self._reduced(state, task.kept)
        squared_norm = xp.sum(state.re * state.re + state.im * state.im, 1)
        purity = squared_norm if state.is_matrix else squared_norm * squared_norm
        means, found = self._moments(state) / (state.dimension * purity[:, None]), []
        for k, alpha in enumerate(task.alphas):
            if alpha == 1:
                found.append(-means[:, k])
            elif abs(alpha - 1) < NEAR_ONE:
                found.append(xp.log1p((alpha - 1) * means[:, k]) / (1 - alpha))
            else:
                found.append(xp.log(means[:, k]) / (1 - alpha))
        values = xp.stack(found, 1)
        # Rounding must neither make an entropy negative nor certify magic. The slope stays.
        is_rounding = values < 0
        if task.purity_weight:
            values = values + task.purity_weight * xp.log(purity)[:, None]
            is_rounding = (values > 0) & (values < self._noise(values))
        rounding = xp.where(is_rounding, values, xp.zeros_like(values))
        values = (values - self._library.stop_gradient(rounding)) / task.unit
        return xp.reshape(xp.where(is_sound, values, xp.full_like(values, math.nan)), task.shape)


def entropies(library: Library, task: Task, tensor: Tensor) -> Tensor:
    """Return M_alpha or W_2 of each state in a tensor, or NaN for one that is no state."""
    return _Rows(library, task).entropies(tensor)


def _summed_in_numpy(term: Term, count: int, tensors: Sequence[Array]) -> list[Array]:
    return [sum(term(number, *tensors)[0] for number in range(count))]  # type: ignore[list-item]


NUMPY = Library(
    xp=np,
    planes=lambda array, precision: (
        array.real.astype(precision.real),
        array.imag.astype(precision.real),
    ),
    constant=lambda array, like: array.astype(like.dtype) if array.dtype.kind == "f" else array,
    take=lambda array, indices: array[:, indices],
    einsum=functools.partial(np.einsum, optimize=True),
    stop_gradient=lambda array: array,
    summed=_summed_in_numpy,
)
