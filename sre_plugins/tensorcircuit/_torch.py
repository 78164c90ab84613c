"""The SRE as a torch function that `torch.func` can differentiate and map."""

from collections.abc import Callable
from typing import Any

import torch

from ..adapters.arrays import to_array
from ._host import Host


def _map_batch(
    function: Callable[..., Any], dims: tuple[int | None, ...], state: Any, host: Host
) -> tuple[Any, int]:
    return torch.stack([function(each, host) for each in state.unbind(dims[0])]), 0


class _Gradient(torch.autograd.Function):
    """The gradient is a function of its own, so that it too sees plain tensors under `vmap`."""

    @staticmethod
    def forward(state: Any, host: Host) -> Any:
        return torch.as_tensor(host.gradient(to_array(state)), device=state.device)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Nothing is needed to refuse a second derivative."""

    @staticmethod
    def backward(ctx: Any, *_: Any) -> Any:
        Host.refuse_second_derivative()

    jvp = backward

    @staticmethod
    def vmap(info: Any, dims: tuple[int | None, ...], state: Any, host: Host) -> tuple[Any, int]:
        return _map_batch(_Gradient.apply, dims, state, host)


class _Entropy(torch.autograd.Function):
    @staticmethod
    def forward(state: Any, host: Host) -> Any:
        dtype = torch.promote_types(state.dtype, torch.float32).to_real()
        return torch.as_tensor(host.value(to_array(state)), dtype=dtype, device=state.device)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, Host], output: Any) -> None:
        state, ctx.host = inputs
        ctx.save_for_backward(state)
        ctx.save_for_forward(state)

    @staticmethod
    def _gradient(ctx: Any) -> tuple[Any, Any]:
        """Return the state and the gradient, with one flat row for each order."""
        ctx.host.check_differentiable()
        [state] = ctx.saved_tensors
        return state, _Gradient.apply(state, ctx.host).reshape(-1, state.numel())

    @staticmethod
    def backward(ctx: Any, *upstream: Any) -> tuple[Any, None]:
        state, rows = _Entropy._gradient(ctx)
        return (upstream[0].reshape(-1, 1) * rows).sum(0).reshape(state.shape), None

    @staticmethod
    def jvp(ctx: Any, *changes: Any) -> Any:
        _, rows = _Entropy._gradient(ctx)
        return (rows.conj() * changes[0].reshape(-1)).real.sum(1).reshape(ctx.host.shape)

    @staticmethod
    def vmap(info: Any, dims: tuple[int | None, ...], state: Any, host: Host) -> tuple[Any, int]:
        return _map_batch(_Entropy.apply, dims, state, host)


@torch.compiler.disable
def apply(host: Host, state: Any) -> Any:
    """Return the SRE of a torch tensor."""
    return _Entropy.apply(state, host)
