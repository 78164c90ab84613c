"""The SRE as a JAX function: a host callback with an analytic derivative."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..core.vectors import Array
from ._host import Host
from ._jax_record import record


def _on_host(function: Any, shape: tuple[int, ...], dtype: Any, state: Any) -> Any:
    if not isinstance(state, jax.core.Tracer):  # errors then keep their class
        return jnp.asarray(function(np.asarray(state)), dtype)
    own_shape = state.shape

    def call(values: Any) -> Any:
        batch = np.asarray(values).reshape(-1, *own_shape)
        # An error would abort the whole batch, and under vmap even a guarded branch is run.
        results = np.full((len(batch), *shape), np.nan, dtype)
        for k, member in enumerate(batch):
            if member.any() and np.isfinite(member).all():
                results[k] = function(member)
        return results.reshape(values.shape[: values.ndim - len(own_shape)] + shape)

    result = jax.ShapeDtypeStruct(shape, dtype)
    return jax.pure_callback(call, result, state, vmap_method="expand_dims")


def constant(host: Host, result: Array, is_single: bool) -> Any:
    """Return a result that is known already. Under a transformation, every run records it."""
    if host.sink is not None:
        record(np.zeros((), np.float32), lambda _: host.record(result))
    return jnp.asarray(result[0], jnp.float32 if is_single else None)


def apply(host: Host, state: Any) -> Any:
    """Return the SRE of a JAX array or tracer."""
    dtype = jnp.finfo(jnp.result_type(state.dtype, jnp.float32)).dtype
    # Under jit, even a constant state gets a new estimate on every run.
    if not isinstance(state, jax.core.Tracer) and (
        host.recorder.is_exact or not isinstance(jnp.zeros(()) + 0, jax.core.Tracer)
    ):
        return constant(host, host.measure(np.asarray(state)), dtype == jnp.float32)

    @jax.custom_jvp
    def measure(psi: Any) -> Any:
        return _on_host(host.measure, (2, *host.shape), dtype, psi)

    @jax.custom_jvp
    def gradient(psi: Any) -> Any:
        return _on_host(host.gradient, host.shape + psi.shape, psi.dtype, psi)

    gradient.defjvp(host.refuse_second_derivative)

    @measure.defjvp
    def _derivative(primals: tuple[Any], tangents: tuple[Any]) -> tuple[Any, Any]:
        host.check_differentiable()
        (psi,), (change,) = primals, tangents
        slope = jnp.real(jnp.conj(gradient(psi)) * change).reshape(*host.shape, -1).sum(axis=-1)
        return measure(psi), jnp.stack([slope, jnp.zeros_like(slope)]).astype(dtype)

    result = measure(state)
    if host.sink is not None:
        record(result, host.record)
    return result[0]
