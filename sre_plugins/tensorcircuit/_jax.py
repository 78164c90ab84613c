"""The SRE as a JAX function: a host callback with an analytic derivative."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._host import Host


def _on_host(function: Any, shape: tuple[int, ...], dtype: Any, state: Any) -> Any:
    def call(values: Any) -> Any:
        return np.asarray(function(np.asarray(values)), dtype)

    if not isinstance(state, jax.core.Tracer):  # errors then keep their class
        return jnp.asarray(call(state))
    return jax.pure_callback(
        call, jax.ShapeDtypeStruct(shape, dtype), state, vmap_method="sequential"
    )


def apply(host: Host, state: Any) -> Any:
    """Return the SRE of a JAX array or tracer."""
    dtype = jnp.finfo(jnp.result_type(state.dtype, jnp.float32)).dtype
    if not isinstance(state, jax.core.Tracer):
        if host.sink is not None:
            jax.effects_barrier()
        # Inside someone's jit, a constant state is still recorded on every execution.
        if host.sink is None or not isinstance(jnp.zeros(()) + 0, jax.core.Tracer):
            return jnp.asarray(host.value(np.asarray(state)), dtype)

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
        # A pure callback may be dropped, merged or reordered; an ordered effect may not.
        jax.debug.callback(host.record, jax.lax.stop_gradient(result), ordered=True)
    return result[0]
