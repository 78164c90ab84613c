"""The SRE as a JAX function: a host callback with an analytic derivative, or JAX's own code."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..core.rounding import SINGLE, Precision
from ..core.vectors import Array
from ..errors import warn
from . import _rows
from ._host import VALUE, Host

_RENAMED = ImportError, AttributeError, TypeError


def _call_by_public_means(compute: Any, shapes: Any, state: Any, axes: int) -> list[Any]:
    call = functools.partial(compute, axes=axes)
    return list(jax.pure_callback(call, shapes(state, axes), state, vmap_method="sequential"))


def _record_by_public_means(result: Any, sink: Callable[[Any], None]) -> None:
    warn(
        "With this version of JAX, a callback may record too few or too many points under vmap, "
        "grad or checkpoint. Its return values are right: collect those, or upgrade sre_plugins."
    )
    jax.debug.callback(sink, jax.lax.stop_gradient(result), ordered=True)


try:
    from ._jax_call import call_host
except _RENAMED:
    call_host = _call_by_public_means
try:
    from ._jax_record import record
except _RENAMED:
    record = _record_by_public_means


def _real_dtype(state: Any) -> Any:
    is_double = jax.dtypes.canonicalize_dtype(state.dtype) in (np.float64, np.complex128)
    return np.dtype(np.float64 if is_double else np.float32)


def _summed(term: _rows.Term, count: int, tensors: Sequence[Any]) -> list[Any]:
    chunk = jax.checkpoint(lambda number: term(number, *tensors))
    return [each.sum(0) for each in jax.lax.map(chunk, jnp.arange(count, dtype=jnp.int32))]


_JAX = _rows.Library(
    xp=jnp,
    planes=lambda x, precision: (x.real.astype(precision.real), x.imag.astype(precision.real)),
    constant=lambda array, like: jnp.asarray(
        array, like.dtype if array.dtype.kind == "f" else None
    ),
    take=lambda x, indices: jnp.take(x, indices, axis=1, mode="clip"),
    einsum=functools.partial(jnp.einsum, precision=jax.lax.Precision.HIGHEST),
    stop_gradient=jax.lax.stop_gradient,
    summed=_summed,
)
_compiled = jax.jit(functools.partial(_rows.entropies, _JAX), static_argnums=0)


def is_on_accelerator(state: Any) -> bool:
    """Tell where an array lies. A traced one is taken to lie on the default device."""
    if isinstance(state, jax.Array) and not isinstance(state, jax.core.Tracer):
        return any(device.platform != "cpu" for device in state.devices())
    default = jax.config.jax_default_device or jax.default_backend()
    return bool(getattr(default, "platform", default) != "cpu")


def _by_backend(host: Host, axes: int, state: Any) -> Any:
    dtype = _real_dtype(state)
    task = host.task(state.shape[:axes], Precision.of(dtype), is_on_accelerator(state))
    return _compiled(task, state).astype(dtype)


def apply_backend(host: Host, state: Any, axes: int = 0) -> Any:
    """Do as `apply` in JAX's own operations. Only recording leaves the device."""
    values = _by_backend(host, axes, jnp.asarray(state))
    if host.sink is not None:
        record(values, host.record_exact)
    return values


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _measure(host: Host, axes: int, state: Any) -> Any:
    dtype = _real_dtype(state)

    def compute(array: Any, axes: int) -> list[Array]:
        return [host.measure(np.asarray(array), axes).astype(dtype)]

    def shapes(array: Any, axes: int) -> list[Any]:
        return [jax.ShapeDtypeStruct((*array.shape[:axes], 2, *host.shape), dtype)]

    return call_host(compute, shapes, state, axes)[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _value_and_gradient(host: Host, axes: int, state: Any) -> Any:
    dtype = _real_dtype(state)

    def compute(array: Any, axes: int) -> list[Array]:
        values, gradients = host.value_and_gradient(np.asarray(array), axes)
        return [np.asarray(values, dtype), gradients]

    def shapes(array: Any, axes: int) -> list[Any]:
        shape = array.shape[:axes] + host.shape
        gradient = jax.ShapeDtypeStruct(shape + array.shape[axes:], array.dtype)
        return [jax.ShapeDtypeStruct(shape, dtype), gradient]

    return tuple(call_host(compute, shapes, state, axes))


@_value_and_gradient.defjvp
def _second_derivative(host: Host, axes: int, primals: tuple[Any], tangents: tuple[Any]) -> Any:
    def by_backend(state: Any) -> tuple[Any, Any]:
        values, pull_back = jax.vjp(functools.partial(_by_backend, host, axes), state)
        units = np.eye(math.prod(host.shape), dtype=values.dtype).reshape(-1, *host.shape)
        rows = [jnp.conj(pull_back(jnp.broadcast_to(unit, values.shape))[0]) for unit in units]
        return values, jnp.stack(rows, axes) if host.shape else rows[0]

    return _value_and_gradient(host, axes, *primals), jax.jvp(by_backend, primals, tangents)[1]


@_measure.defjvp
def _derivative(host: Host, axes: int, primals: tuple[Any], tangents: tuple[Any]) -> Any:
    host.check_differentiable()
    (state,), (change,) = primals, tangents
    if host.has_kernel_gradient:
        value, gradient = _value_and_gradient(host, axes, state)
        change = jnp.expand_dims(change, range(axes, value.ndim))
        slope = jnp.real(jnp.conj(gradient) * change).sum(range(value.ndim, gradient.ndim))
    else:
        value, slope = jax.jvp(functools.partial(_by_backend, host, axes), primals, tangents)
    return tuple(
        jnp.stack([each, jnp.zeros_like(each)], axes).astype(value.dtype) for each in (value, slope)
    )


def constant(host: Host, result: Array, precision: Precision) -> Any:
    """Return a result that is known already. Under a transformation, every run records it."""
    if host.sink is not None:
        record(np.zeros((), np.float32), lambda _: host.record(result))
    return jnp.asarray(result[VALUE], jnp.float32 if precision == SINGLE else None)


def apply(host: Host, state: Any, axes: int = 0) -> Any:
    """Return the SRE of a JAX array or tracer, whose first `axes` axes number a batch."""
    if isinstance(state, jax.core.Tracer):
        # An error would abort the whole batch, and under vmap even a guarded branch is run.
        host = replace(host, spares_empty=True)
    elif axes:
        return jnp.asarray(host.value(np.asarray(state), axes), _real_dtype(state))
    # Under jit, even a constant state gets a new estimate on every run.
    elif host.recorder.is_exact or not isinstance(jnp.zeros(()) + 0, jax.core.Tracer):
        return constant(host, host.measure(np.asarray(state)), Precision.of(_real_dtype(state)))
    result = _measure(host, axes, jnp.asarray(state))
    if host.sink is not None:
        record(result, host.record)
    return jax.lax.index_in_dim(result, VALUE, axes, keepdims=False)
