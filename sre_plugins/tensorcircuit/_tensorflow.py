"""The SRE as a TensorFlow function."""

from typing import Any

import numpy as np
import tensorflow as tf

from ..core.rounding import Precision
from ..core.vectors import Array
from ._host import VALUE, Host


def _on_host(function: Any, shape: tuple[int, ...], dtype: Any, state: Any) -> Any:
    def call(values: Any) -> Any:
        return np.asarray(function(np.asarray(values)), dtype.as_numpy_dtype)

    if tf.executing_eagerly():  # errors then keep their class
        return tf.constant(call(state))
    return tf.ensure_shape(tf.numpy_function(call, [state], dtype), shape)


def constant(host: Host, result: Array, precision: Precision) -> Any:
    """Return a result that is known already. Inside a graph, every run still records it."""

    def recorded(_: Any) -> Any:
        host.record(result)
        return result[VALUE]

    return _on_host(recorded, host.shape, tf.as_dtype(precision.real), tf.zeros(()))


def apply(host: Host, state: Any, axes: int = 0) -> Any:
    """Return the SRE of a TensorFlow tensor, whose first `axes` axes number a batch."""
    state = tf.convert_to_tensor(state)
    dtype = tf.float64 if state.dtype.real_dtype == tf.float64 else tf.float32
    shape, own = tuple(state.shape[:axes]) + host.shape, tuple(state.shape[axes:])

    def gradient(psi: Any) -> tuple[Any, Any]:
        slopes = _on_host(
            lambda array: host.value_and_gradient(array, axes)[1], shape + own, psi.dtype, psi
        )
        return slopes, host.refuse_second_derivative

    def entropy(psi: Any) -> tuple[Any, Any]:
        def backward(upstream: Any) -> Any:
            host.check_differentiable()
            weights = tf.cast(upstream, psi.dtype)[(..., *[None] * len(own))]
            slopes = weights * tf.custom_gradient(gradient)(psi)
            return tf.reduce_sum(slopes, axes) if host.shape else slopes

        return _on_host(lambda array: host.value(array, axes), shape, dtype, psi), backward

    return tf.custom_gradient(entropy)(state)
