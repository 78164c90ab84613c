"""The unit of work that threads and remote workers run: the moments of some rows of one state."""

import enum
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import costs
from ..rounding import Precision
from ..vectors import Array
from .compiler.cpu import REGISTER_BYTES
from .moments import INTEGER_ORDERS, add_row_moments
from .packing import Packed, pack, row_buffer
from .paired import add_paired_moments, add_quartered_moments, with_top_qubit_lowest
from .streamed import LEAST_STREAMED_BYTES, rows_per_pass, streamed_moments, streaming_buffer
from .transform import Floats


class RowKind(enum.Enum):
    """Which rows are summed: the ordinary ones of `rows.py`, or for M_2 those of `paired.py`."""

    ORDINARY = 1
    PAIRED = 2
    QUARTERED = 4  # for a real state

    def count(self, dimension: int) -> int:
        """Return how many rows of this kind a state has."""
        return dimension // self.value


class Rows(NamedTuple):
    """An ascending list of rows with weights. None stands for 0, 1, 2, ... and for all ones."""

    size: int
    numbers: NDArray[np.int64] | None = None
    weights: NDArray[np.float64] | None = None

    def section(self, start: int, stop: int) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the rows and the weights at some positions of the list."""
        return (
            np.arange(start, stop, dtype=np.int64)
            if self.numbers is None
            else self.numbers[start:stop],
            np.ones(stop - start) if self.weights is None else self.weights[start:stop],
        )


class RowJob:
    """A normalised state and the orders wanted. It pickles without its working memory.

    Args:
        data: A vector, a square density matrix, or a tall matrix A with rho = A A^dagger.
            For ordinary rows it may be a complex vector that is `Packed` already.
        noise: Expectation values up to this size do not count for orders below 1.
        precision: That of the transform.
        group: How many consecutive rows are summed into one result.

    Attributes:
        rows_at_once: A call should get a whole multiple of this many rows.
    """

    def __init__(
        self,
        data: Array | Packed,
        alphas: tuple[float, ...],
        noise: float,
        precision: Precision,
        kind: RowKind = RowKind.ORDINARY,
        group: int = 1,
    ) -> None:
        self.data, self.alphas, self.noise = data, alphas, noise
        self.precision, self.kind, self.group = precision, kind, group
        self._packed: Packed | None = None
        self._shape: tuple[int, ...]
        if isinstance(data, Packed):
            self._packed, self._shape, is_complex = data, (data.dimension,), True
        else:
            self._shape, is_complex = data.shape, data.dtype.kind == "c"
        row_bytes = self.dimension * np.dtype(precision.real).itemsize // (1 if is_complex else 2)
        self._is_streamed = (
            kind is not RowKind.ORDINARY and group == 1 and row_bytes >= LEAST_STREAMED_BYTES
        )
        self.rows_at_once = rows_per_pass(row_bytes) if self._is_streamed else group
        self._idle_buffers: list[Floats] = []
        self._lock = threading.Lock()

    @property
    def dimension(self) -> int:
        """2^N."""
        return self._shape[0]

    @property
    def row_seconds(self) -> float:
        """Roughly how long one row takes one core."""
        dimension, columns = self.dimension, 0
        if len(self._shape) == 2:
            columns = 1 if self._shape[1] == dimension else self._shape[1]
        return costs.row(dimension, columns, len(set(self.alphas).difference(INTEGER_ORDERS)))

    def __reduce__(self) -> tuple[Any, ...]:
        data = self.data  # a worker packs it anew, so that its own arrays are aligned
        return RowJob, (
            data.re + 1j * data.im if isinstance(data, Packed) else data,
            self.alphas,
            self.noise,
            self.precision,
            self.kind,
            self.group,
        )

    def __sizeof__(self) -> int:  # Dask weighs the cost of moving a job by this
        data = self.data
        return 2 * data.re.nbytes if isinstance(data, Packed) else data.nbytes

    def _new_buffer(self, packed: Packed) -> Floats:
        return (
            streaming_buffer(packed, self.rows_at_once) if self._is_streamed else row_buffer(packed)
        )

    def _add_paired(
        self, packed: Packed, buffer: Floats, rows: NDArray[np.int64], out: Array
    ) -> None:
        is_quartered = self.kind is RowKind.QUARTERED
        # The first few rows pair amplitudes within one register, which only the plain kernel can.
        plain = (
            int(np.searchsorted(rows, REGISTER_BYTES // buffer.itemsize))
            if self._is_streamed
            else len(rows)
        )
        add = add_quartered_moments if is_quartered else add_paired_moments
        add(packed, buffer, rows[:plain], self.group, out)
        for start in range(plain, len(rows), self.rows_at_once):
            moments = streamed_moments(
                packed, buffer, rows[start : start + self.rows_at_once], is_quartered
            )
            out[start : start + len(moments), 0] = moments

    def packed(self) -> Packed:
        """Return the state as the kernel reads it. The first call makes that copy."""
        with self._lock:
            if self._packed is None:
                assert not isinstance(self.data, Packed)
                is_ordinary = self.kind is RowKind.ORDINARY
                data = self.data if is_ordinary else with_top_qubit_lowest(self.data)
                self._packed = pack(data, self.precision.real)
            return self._packed

    def _fill(self, buffer: Floats, rows: NDArray[np.int64], weights: Array, out: Array) -> None:
        if self.kind is not RowKind.ORDINARY:
            self._add_paired(self.packed(), buffer, rows, out)
        else:
            noise, alphas = max(self.noise, self.precision.noise), np.array(self.alphas)
            add_row_moments(self.packed(), buffer, rows, weights, alphas, noise, self.group, out)

    def __call__(self, rows: NDArray[np.int64], weights: NDArray[np.float64]) -> Array:
        """Return the moments of each group of rows, with one column for each order."""
        packed = self.packed()
        with self._lock:
            buffer = self._idle_buffers.pop() if self._idle_buffers else self._new_buffer(packed)
        out = np.zeros((-(-len(rows) // self.group), len(self.alphas)))
        self._fill(buffer, rows, weights, out)
        self._idle_buffers.append(buffer)
        return out
