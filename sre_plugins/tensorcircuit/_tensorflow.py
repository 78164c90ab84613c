"""The SRE as a TensorFlow function."""

import functools
import math
from typing import Any

import numpy as np
import tensorflow as tf

from ..core.rounding import Precision
from ..core.vectors import Array
from . import _rows
from ._host import VALUE, Host
from ._tensorflow_rows import TENSORFLOW, has_accelerator, pulled_back


def _on_host(function: Any, shape: tuple[int, ...], dtype: Any, state: Any) -> Any:
    def call(values: Any) -> Any:
        return np.asarray(function(np.asarray(values)), dtype.as_numpy_dtype)

    if tf.executing_eagerly():  # errors then keep their class
        return tf.constant(call(state))
    return tf.ensure_shape(tf.numpy_function(call, [state], dtype), shape)


def constant(host: Host, result: Array, precision: Precision) -> Any:
    """Return a result that is known already. Inside a graph, every run still records it."""

    if host.sink is None:
        return tf.constant(result[VALUE], precision.real)

    def recorded(_: Any) -> Any:
        host.record(result)
        return result[VALUE]

    return _on_host(recorded, host.shape, tf.as_dtype(precision.real), tf.zeros(()))


def _real_dtype(state: Any) -> Any:
    return tf.float64 if state.dtype.real_dtype == tf.float64 else tf.float32


def is_on_accelerator(state: Any) -> bool:
    """Tell where a tensor lies. One that has no place yet goes to any accelerator."""
    kind = tf.DeviceSpec.from_string(state.device or "").device_type
    return has_accelerator() if kind is None else kind != "CPU"


def _by_backend(host: Host, axes: int, state: Any) -> Any:
    dtype = _real_dtype(state)
    precision = Precision.of(np.dtype(dtype.as_numpy_dtype))
    task = host.task(state.shape[:axes], precision, is_on_accelerator(state))
    return tf.cast(_rows.entropies(TENSORFLOW, task, state), dtype)


def _gradient_by_backend(host: Host, axes: int, state: Any) -> list[Any]:
    """Return the kernel's gradient, in operations that have derivatives themselves."""
    zeros = tf.zeros(tuple(state.shape[:axes]) + host.shape, _real_dtype(state))
    rows = [
        pulled_back(lambda psi: [_by_backend(host, axes, psi)], [state], [zeros + unit])[0]
        for unit in np.eye(math.prod(host.shape)).reshape(-1, *host.shape)
    ]
    return [tf.stack(rows, axes) if host.shape else rows[0]]


def apply_backend(host: Host, state: Any, axes: int = 0) -> Any:
    """Do as `apply` in TensorFlow's own operations. Only recording leaves the device."""
    values = _by_backend(host, axes, tf.convert_to_tensor(state))
    if host.sink is not None:
        tf.numpy_function(host.record_exact, [tf.stop_gradient(values)], [])
    return values


def apply(host: Host, state: Any, axes: int = 0) -> Any:
    """Return the SRE of a TensorFlow tensor, whose first `axes` axes number a batch."""
    state = tf.convert_to_tensor(state)
    dtype, by_backend = _real_dtype(state), functools.partial(_gradient_by_backend, host, axes)
    shape, own = tuple(state.shape[:axes]) + host.shape, tuple(state.shape[axes:])

    def gradient(psi: Any) -> tuple[Any, Any]:
        slopes = _on_host(
            lambda array: host.value_and_gradient(array, axes)[1], shape + own, psi.dtype, psi
        )
        return slopes, lambda upstream: pulled_back(by_backend, [psi], [upstream])[0]

    def entropy(psi: Any) -> tuple[Any, Any]:
        def backward(upstream: Any) -> Any:
            host.check_differentiable()
            weights = tf.cast(upstream, psi.dtype)[(..., *[None] * len(own))]
            is_of_kernel = host.has_kernel_gradient
            slopes = weights * (
                tf.custom_gradient(gradient)(psi) if is_of_kernel else by_backend(psi)[0]
            )
            return tf.reduce_sum(slopes, axes) if host.shape else slopes

        return _on_host(lambda array: host.value(array, axes), shape, dtype, psi), backward

    return tf.custom_gradient(entropy)(state)
