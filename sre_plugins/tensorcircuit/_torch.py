"""The SRE as a torch function that `torch.func` can differentiate and map."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from ..adapters.arrays import to_array
from ..adapters.internals.torch import Vmap, active_vmaps, is_in_backward_pass, mapped_by
from ..core.rounding import Precision
from ..core.vectors import Array
from ._host import VALUE, Host
from ._stack import maps_directions


class _Gradient(torch.autograd.Function):
    """The gradient is a function of its own, so that it too sees plain tensors under `vmap`."""

    @staticmethod
    def forward(state: Any, host: Host, axes: int) -> Any:
        return torch.as_tensor(
            host.value_and_gradient(to_array(state), axes)[1], device=state.device
        )

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Nothing is needed to refuse a second derivative."""

    @staticmethod
    def backward(ctx: Any, *_: Any) -> Any:
        Host.refuse_second_derivative()

    jvp = backward

    @staticmethod
    def vmap(info: Any, dims: Any, state: Any, host: Host, axes: int) -> tuple[Any, int]:
        return _Gradient.apply(state.movedim(dims[0], 0), host, axes + 1), 0


class _Entropy(torch.autograd.Function):
    @staticmethod
    def forward(state: Any, host: Host, axes: int) -> Any:
        dtype = torch.promote_types(state.dtype, torch.float32).to_real()
        return torch.as_tensor(host.value(to_array(state), axes), dtype=dtype, device=state.device)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, Host, int], output: Any) -> None:
        state, ctx.host, ctx.axes = inputs
        ctx.save_for_backward(state)
        ctx.save_for_forward(state)

    @staticmethod
    def _gradient(ctx: Any) -> tuple[Any, Any]:
        """Return the state and the gradient, with one flat row for each member and order."""
        ctx.host.check_differentiable()
        [state] = ctx.saved_tensors
        members, size = math.prod(state.shape[: ctx.axes]), math.prod(state.shape[ctx.axes :])
        rows = _Gradient.apply(state, ctx.host, ctx.axes)
        return state, rows.reshape(members, math.prod(ctx.host.shape), size)

    @staticmethod
    def backward(ctx: Any, *upstream: Any) -> tuple[Any, None, None]:
        state, rows = _Entropy._gradient(ctx)
        slopes = (upstream[0].reshape(*rows.shape[:2], 1) * rows).sum(1)
        return slopes.reshape(state.shape), None, None

    @staticmethod
    def jvp(ctx: Any, *changes: Any) -> Any:
        state, rows = _Entropy._gradient(ctx)
        slopes = (rows.conj() * changes[0].reshape(len(rows), 1, rows.shape[2])).real.sum(2)
        return slopes.reshape(state.shape[: ctx.axes] + ctx.host.shape)

    @staticmethod
    def vmap(info: Any, dims: Any, state: Any, host: Host, axes: int) -> tuple[Any, int]:
        return _Entropy.apply(state.movedim(dims[0], 0), host, axes + 1), 0


def _vmaps_over_states() -> list[Vmap]:
    return [
        each
        for each in active_vmaps()
        if not maps_directions("_flat_vmap", "vmap_level", each.level)
    ]


def _forward_only(host: Host) -> Host:
    """Record nothing while a checkpointed block is run again for the backward pass."""
    return replace(host, sink=None) if host.sink is not None and is_in_backward_pass() else host


@torch.compiler.disable
def constant(host: Host, result: Array, precision: Precision) -> Any:
    """Return a result that is known already, and record it for each member of any batch."""
    if (host := _forward_only(host)).sink is not None:
        for _ in range(math.prod(vmap.size for vmap in _vmaps_over_states())):
            host.record(result)
    return torch.as_tensor(np.array(result[VALUE], precision.real))


@torch.compiler.disable
def apply(host: Host, state: Any, axes: int = 0) -> Any:
    """Return the SRE of a torch tensor, whose first `axes` axes number a batch."""
    if (host := _forward_only(host)).sink is not None:
        # torch skips a function's vmap rule for a state that the batch shares.
        for vmap in _vmaps_over_states():
            state = mapped_by(state, vmap)
    return _Entropy.apply(state, host, axes)
