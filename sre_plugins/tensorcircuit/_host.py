"""What runs on real values, outside any backend's tracing.

An array's first `axes` axes number a batch, which the results keep.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn

import numpy as np

from ..calls.options import BACKEND, KERNEL, Options
from ..core.reduction.pieces import check_size
from ..core.rounding import SINGLE, Precision
from ..core.running.memory import require_room_for_state
from ..core.sums.batch import LARGEST_DIMENSION
from ..core.sums.batch_gradients import batch_gradients
from ..core.sums.gradient import entropy_with_gradient
from ..core.vectors import Array, probabilities, quietly
from ..errors import SREError
from ..monitoring.recorder import Point, Recorder
from ..states.batches import exact_of_array, naming
from ..states.qudits import with_levels
from ..states.source import BackendTensor, Source
from ..states.validation import checked, is_empty
from ._rows import Task

# A measurement crosses into a backend as one array, with these two along an axis.
VALUE, STDERR = 0, 1


def kernel_only(options: Options) -> list[str]:
    """Return the options in use that the backend's own operations cannot follow."""
    names = "target_error", "samples", "executor", "checkpoint"
    return [name for name in names if getattr(options, name) is not None]


def _left_behind() -> NoReturn:
    raise AssertionError("A host is given its values.")


@dataclass(eq=False)
class Host:
    """The NumPy side of one call, which each backend wraps in its own way.

    Attributes:
        source: Says how large the state is, and how to read its tensor's values.
        sink: Receives each point that is recorded, or None if nothing records.
        spares_empty: Whether a state that is zero or not finite gives NaN in place of an error.
        noises: As for a `Task`.
    """

    recorder: Recorder
    source: Source
    sink: Callable[[Point], None] | None
    spares_empty: bool = False
    noises: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        source = self.source
        self._num_qubits, self._is_mixed = source.num_qubits, source.is_mixed
        # Compiled code keeps its host, which must not keep a traced tensor alive.
        tensor = source.tensor and source.tensor._replace(get=_left_behind)
        self.source = with_levels(
            source._replace(build=_left_behind, form=None, tensor=tensor), source.levels
        )
        orders = self.recorder.options.orders
        self.shape = (len(orders.values),) if orders.is_sequence else ()  # of one state's result

    @property
    def _tensor(self) -> BackendTensor:
        assert self.source.tensor is not None
        return self.source.tensor

    def _members(self, array: Array) -> Array:
        size = 1 << self._num_qubits
        return array.reshape((-1, size, size) if self._is_mixed else (-1, size))

    def _kept_bits(self) -> list[int] | None:
        """Return the kept qubits' places in an index. Nothing else depends on the qubits' order."""
        kept = self.recorder.request.kept
        return None if kept is None else [self._num_qubits - 1 - qubit for qubit in kept]

    @quietly
    def measure_source(self, source: Source) -> Array:
        """Return the value and its standard error, stacked."""
        point = self.recorder.measure(source)
        return np.array([point.value, point.stderr])

    def _measure_one(self, tensor: Array) -> Array:
        if self.spares_empty and is_empty(tensor):
            return np.full((2, *self.shape), np.nan)
        return self.measure_source(self._tensor.read(tensor))

    @quietly
    def measure(self, array: Array, axes: int = 0) -> Array:
        """Do as `measure_source` for big-endian states."""
        recorder, batch = self.recorder, array.shape[:axes]
        if not axes or not recorder.is_exact or recorder.request.purity_weight or self._tensor.kind:
            members = array.reshape(-1, *array.shape[axes:])
            return np.reshape(
                [self._measure_one(each) for each in members], (*batch, 2, *self.shape)
            )
        rows = exact_of_array(
            self._members(array),
            recorder.request._replace(kept=self._kept_bits()),
            spare_empty=self.spares_empty,
        )
        results = np.zeros((len(rows), 2, rows.shape[1]))
        results[:, VALUE] = rows / recorder.options.unit
        return results.reshape(*batch, 2, *self.shape)

    def record(self, results: Any) -> None:
        """Record what `measure` returned."""
        if self.sink is not None:
            for value, stderr in np.array(results, np.float64).reshape(-1, 2, *self.shape):
                self.sink(self.recorder.point(value, stderr, self.source))

    def value(self, array: Array, axes: int = 0) -> Array:
        """Measure and record."""
        results = self.measure(array, axes)
        self.record(results)
        return np.asarray(results.take(VALUE, axis=axes))

    def uses_backend(self, is_on_accelerator: bool) -> bool:
        """Tell whether the tensor is measured by its own backend, and not by the kernel."""
        recorder, options = self.recorder, self.recorder.options
        size, limit = recorder.size(self._num_qubits), recorder.request.settings.max_qubits
        if options.engine == BACKEND:
            if self._tensor.kind:
                raise SREError(
                    f'engine="backend" takes dense states of qubits, not {self._tensor.kind}. '
                    "Leave engine out."
                )
            check_size(size, limit)
            return True
        if options.engine == KERNEL or not is_on_accelerator or self._tensor.kind or size > limit:
            return False
        is_tuned = options.threads is not None or options.progress or options.validate
        return not (is_tuned or kernel_only(options))

    @quietly
    def after_checking(self, array: Array, axes: int) -> "Host":
        """Return the host for the backend, once the states have passed the kernel's checks."""
        request, members = self.recorder.request, self._members(array)
        validate = request.validate and not self.source.keeps_norm
        precision = Precision.of(array.dtype)
        noises, suspects = np.full(len(members), precision.noise), np.arange(len(members))
        if not self._is_mixed:
            norms = np.sqrt(probabilities(members.astype(complex)).sum(axis=1))
            [suspects] = np.nonzero(~(abs(norms - 1) <= precision.noise))
        for member in suspects.tolist():
            with naming(member) if axes else contextlib.nullcontext():
                noises[member] = checked(members[member], validate).precision.noise
        # Each new task is compiled anew, so it gets only what can change the result.
        matters = min(request.alphas) < 1 or request.purity_weight
        is_plain = not matters or (noises == precision.noise).all()
        return replace(self, noises=(0.0,) if is_plain else tuple(noises.tolist()))

    def task(self, batch: Sequence[Any], precision: Precision, is_on_accelerator: bool) -> Task:
        """Return the backend's task, for a tensor with some first axes and some precision."""
        request, kept = self.recorder.request, self._kept_bits()
        lengths = [each if isinstance(each, int) else -1 for each in batch]
        return Task(
            num_qubits=self._num_qubits,
            is_mixed=self._is_mixed,
            kept=None if kept is None else tuple(kept),
            alphas=request.alphas,
            purity_weight=request.purity_weight,
            validate=request.validate,
            precision=SINGLE if request.settings.precision == SINGLE else precision,
            unit=self.recorder.options.unit,
            shape=(*lengths, *self.shape),
            members=max(1, math.prod(lengths)),
            is_on_accelerator=is_on_accelerator,
            noises=self.noises,
        )

    def record_exact(self, values: Any) -> None:
        """Record values that the backend has computed."""
        rows = np.reshape(values, (-1, *self.shape))
        self.record(np.stack([rows, np.zeros_like(rows)], axis=1))

    @property
    def has_kernel_gradient(self) -> bool:
        """Whether the kernel gives the first derivative. Otherwise the backend does."""
        return min(self.recorder.request.alphas) > 1

    def check_differentiable(self) -> None:
        """Raise if there is no gradient to give, rather than give zeros."""
        recorder, size = self.recorder, self.recorder.size(self._num_qubits)
        if self._tensor.kind:
            cause = self._tensor.kind
        elif not recorder.is_exact:
            cause = "an estimate"
        elif min(recorder.request.alphas) < 1:
            cause = 'alpha < 1 without engine="backend"'
        else:
            check_size(size, recorder.request.settings.max_qubits)
            require_room_for_state(size, mixed=self._is_mixed or size < self._num_qubits)
            return
        raise SREError(
            f"There is no gradient for {cause}, only for exact values of a dense state of "
            "qubits with alpha >= 1. To record the value alone, build the state a second time, "
            "from K.stop_gradient(parameters)."
        )

    def _differentiate_one(self, state: Array, alpha: float) -> tuple[float, Array | float]:
        if self.spares_empty and is_empty(state):
            return math.nan, 0.0  # NaN here would reach weights that other members share
        request = self.recorder.request
        data = checked(state, request.validate).data
        size = state.trace().real if self._is_mixed else (data.conj() * state).real.sum()
        value, gradient = entropy_with_gradient(
            data,
            alpha,
            request.settings.threads,
            self._kept_bits(),
            purity_weight=self.recorder.request.purity_weight,
        )
        return value, gradient / size

    @quietly
    def value_and_gradient(self, array: Array, axes: int = 0) -> tuple[Array, Array]:
        """Return the values, and dM/d(Re) + i dM/d(Im) with the state's axes after theirs."""
        request, unit = self.recorder.request, self.recorder.options.unit
        alphas = request.alphas
        members = self._members(array)
        values = np.full((len(members), len(alphas)), np.nan)
        gradients = np.empty((*values.shape, *members.shape[1:]), np.complex128)
        is_plain = not (self._is_mixed or request.kept or request.validate)
        for k, alpha in enumerate(alphas):
            left: Sequence[int] = range(len(members))
            if is_plain and len(members) and members.shape[1] <= LARGEST_DIMENSION:
                values[:, k], gradients[:, k] = batch_gradients(
                    members, alpha, request.settings.threads
                )
                left = np.flatnonzero(~np.isfinite(gradients[:, k, 0])).tolist()
            for member in left:
                with naming(member) if axes else contextlib.nullcontext():
                    values[member, k], gradients[member, k] = self._differentiate_one(
                        members[member], alpha
                    )
        shape = array.shape[:axes] + self.shape
        slopes = (gradients if array.dtype.kind == "c" else gradients.real) / unit
        return (values / unit).reshape(shape), slopes.astype(array.dtype).reshape(
            shape + array.shape[axes:]
        )
