"""What runs on real values, outside any backend's tracing."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from ..adapters.tensorcircuit.states import native
from ..core.methods.gradient import entropy_gradient
from ..core.reduction.pieces import check_size
from ..core.vectors import Array
from ..entry import quietly
from ..errors import SREError
from ..monitoring.recorder import Point, Recorder
from ..states.chains import chain_source
from ..states.source import Source
from ..states.validation import checked


@dataclass(eq=False)
class Host:
    """The NumPy side of one call, which each backend wraps in its own way.

    Attributes:
        sink: Receives each point that is recorded, or None if nothing records.
        chain_shapes: If arrays hold a matrix product state's flattened tensors, their shapes.
    """

    recorder: Recorder
    num_qubits: int
    is_mixed: bool
    sink: Callable[[Point], None] | None
    chain_shapes: list[tuple[int, ...]] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the result."""
        orders = self.recorder.orders
        return (len(orders.values),) if orders.is_sequence else ()

    @quietly
    def measure_source(self, source: Source) -> Array:
        """Return the value and its standard error, stacked."""
        point = self.recorder.measure(source)
        return np.array([point.value, point.stderr])

    def measure(self, tensor: Array) -> Array:
        """Do the same for a big-endian array."""
        if self.chain_shapes is None:
            return self.measure_source(native(tensor).source())
        parts = np.split(tensor, np.cumsum([math.prod(shape) for shape in self.chain_shapes])[:-1])
        return self.measure_source(chain_source(list(map(np.reshape, parts, self.chain_shapes))))

    def record(self, result: Any) -> None:
        """Record what `measure` returned."""
        if self.sink is not None:
            value, stderr = np.array(result, dtype=np.float64)
            self.sink(self.recorder.point(value, stderr, self.num_qubits, self.is_mixed))

    def value(self, tensor: Any) -> Array:
        """Measure and record."""
        result = self.measure(tensor)
        self.record(result)
        return np.asarray(result[0])

    def check_differentiable(self) -> None:
        """Raise if there is no gradient to give, rather than give zeros."""
        recorder = self.recorder
        if self.is_mixed or recorder.size(self.num_qubits) < self.num_qubits:
            cause = "a density matrix or a subsystem"
        elif min(recorder.orders.values) <= 1:
            cause = "alpha <= 1"
        elif self.chain_shapes is not None:
            cause = "a long matrix product state"
        elif not recorder.is_exact:
            cause = "an estimate"
        else:
            check_size(self.num_qubits, recorder.options.settings.max_qubits, reduced=False)
            return
        raise SREError(
            f"There is no gradient for {cause}, only for the exact SRE of a whole pure state with "
            "alpha > 1. To record the value alone, pass the state through K.stop_gradient."
        )

    @staticmethod
    def refuse_second_derivative(*_: Any) -> NoReturn:
        """Stand in for the gradient's own derivative."""
        raise SREError("The SRE has only a first derivative. Take finite differences of that.")

    @quietly
    def gradient(self, tensor: Any) -> Array:
        """Return dM/d(Re psi) + i dM/d(Im psi), of shape `self.shape + tensor.shape`."""
        array, options = np.asarray(tensor), self.recorder.options
        # The SRE does not depend on the qubits' order, so neither input nor output is reversed.
        flat = array.reshape(-1)
        psi = checked(flat, validate=False).data
        norm = (psi.conj() * flat).real.sum()
        rows = [
            entropy_gradient(psi, alpha, options.settings.threads) / (norm * options.unit)
            for alpha in self.recorder.orders.values
        ]
        gradient = np.reshape(rows, self.shape + array.shape)
        return (gradient if array.dtype.kind == "c" else gradient.real).astype(array.dtype)
