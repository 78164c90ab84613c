"""What `_rows.py` needs of TensorFlow."""

import functools
import types
from collections.abc import Callable, Sequence
from typing import Any

import tensorflow as tf

from ..core.rounding import Precision
from ..core.vectors import Array
from . import _rows


def pulled_back(
    function: Callable[..., Sequence[Any]], inputs: Sequence[Any], weights: Sequence[Any]
) -> list[Any]:
    """Return the gradient of a weighted sum of a function's outputs."""
    own = list(map(tf.identity, inputs))  # one tensor may stand in two places
    with tf.GradientTape() as tape:
        tape.watch(own)
        outputs = list(function(*own))
    zero = tf.UnconnectedGradients.ZERO
    return list(map(tf.convert_to_tensor, tape.gradient(outputs, own, list(weights), zero)))


def _summed(term: _rows.Term, count: int, tensors: Sequence[Any]) -> list[Any]:
    """Each derivative is such a sum again, so no loop is ever differentiated."""

    @tf.custom_gradient
    def total(*inputs: Any) -> Any:
        def add(number: Any, totals: list[Any]) -> Any:
            terms = zip(totals, term(number, *fixed), strict=True)
            return number + 1, [tf.ensure_shape(old + new, old.shape) for old, new in terms]

        def derived(number: Any, *both: Any) -> list[Any]:
            own = functools.partial(term, number)
            return pulled_back(own, both[: len(inputs)], both[len(inputs) :])

        fixed = list(map(tf.stop_gradient, inputs))
        start = tf.constant(1), list(term(0, *fixed))
        _, totals = tf.while_loop(lambda k, _: k < count, add, start, parallel_iterations=1)
        return totals, lambda *weights: _summed(derived, count, [*inputs, *weights])

    return list(tf.nest.flatten(total(*tensors)))


def _planes(tensor: Any, precision: Precision) -> tuple[Any, Any]:
    real, imaginary = tf.math.real(tensor), tf.math.imag(tensor)
    return tf.cast(real, precision.real), tf.cast(imaginary, precision.real)


def _constant(array: Array, like: Any) -> Any:
    return tf.constant(array, like.dtype if array.dtype.kind == "f" else tf.int32)


def _einsum(indices: str, first: Any, second: Any) -> Any:
    # The precision of float32 products is a global setting, which is not ours to change.
    if tf.config.experimental.tensor_float_32_execution_enabled() and has_accelerator():
        product = tf.einsum(indices, tf.cast(first, tf.float64), tf.cast(second, tf.float64))
        return tf.cast(product, first.dtype)
    return tf.einsum(indices, first, second)


def has_accelerator() -> bool:
    """Tell whether TensorFlow sees any device but CPUs."""
    return any(device.device_type != "CPU" for device in tf.config.get_visible_devices())


_AS_IN_NUMPY = types.SimpleNamespace(
    **{
        name: getattr(tf, name) for name in ("reshape", "stack", "where", "ones_like", "zeros_like")
    },
    **{name: getattr(tf.math, name) for name in ("sqrt", "exp", "expm1", "log", "log1p")},
    sum=tf.reduce_sum,
    amax=tf.reduce_max,
    swapaxes=tf.experimental.numpy.swapaxes,
    bitwise_xor=tf.bitwise.bitwise_xor,
    full_like=lambda tensor, value: tf.zeros_like(tensor) + value,
)
TENSORFLOW = _rows.Library(
    xp=_AS_IN_NUMPY,
    planes=_planes,
    constant=_constant,
    take=lambda x, indices: tf.gather(x, indices, axis=1),
    einsum=_einsum,
    stop_gradient=tf.stop_gradient,
    summed=_summed,
)
