"""The SRE as a torch function that `torch.func` can differentiate and map."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from ..adapters.arrays import to_array
from ..adapters.internals.torch import Vmap, active_vmaps, is_in_backward_pass, mapped_by
from ..core.rounding import DOUBLE, SINGLE, Precision
from ..core.vectors import Array
from . import _rows
from ._host import VALUE, Host
from ._stack import maps_directions
from ._torch_rows import TORCH, pulled_back, pushed_forward


def _real_dtype(state: Any) -> Any:
    return torch.promote_types(state.dtype, torch.float32).to_real()


def is_on_accelerator(state: Any) -> bool:
    """Tell where a tensor lies."""
    return bool(state.device.type != "cpu")


def _by_backend(host: Host, axes: int, state: Any) -> Any:
    dtype = _real_dtype(state)
    precision = DOUBLE if dtype == torch.float64 else SINGLE
    task = host.task(state.shape[:axes], precision, is_on_accelerator(state))
    return _rows.entropies(TORCH, task, state).to(dtype)


def _gradient_by_backend(host: Host, axes: int, state: Any) -> list[Any]:
    """Return the one output of `_Gradient`, in operations that have derivatives themselves."""
    values, pull_back = torch.func.vjp(functools.partial(_by_backend, host, axes), state)[:2]
    units = torch.eye(math.prod(host.shape), dtype=values.dtype, device=values.device)
    rows = [pull_back(unit.reshape(host.shape).expand_as(values))[0] for unit in units]
    return [torch.stack(rows, axes) if host.shape else rows[0]]


class _Gradient(torch.autograd.Function):
    """The gradient is a function of its own, so that it too sees plain tensors under `vmap`."""

    @staticmethod
    def forward(state: Any, host: Host, axes: int) -> Any:
        return torch.as_tensor(
            host.value_and_gradient(to_array(state), axes)[1], device=state.device
        )

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        state, host, axes = inputs
        ctx.by_backend = functools.partial(_gradient_by_backend, host, axes)
        ctx.save_for_backward(state)
        ctx.save_for_forward(state)

    @staticmethod
    def backward(ctx: Any, *upstream: Any) -> Any:
        return *pulled_back(ctx.by_backend, ctx.saved_tensors, upstream), None, None

    @staticmethod
    def jvp(ctx: Any, *changes: Any) -> Any:
        return pushed_forward(ctx.by_backend, ctx.saved_tensors, changes[:1])[0]

    @staticmethod
    def vmap(info: Any, dims: Any, state: Any, host: Host, axes: int) -> tuple[Any, int]:
        return _Gradient.apply(state.movedim(dims[0], 0), host, axes + 1), 0


class _Entropy(torch.autograd.Function):
    @staticmethod
    def forward(state: Any, host: Host, axes: int) -> Any:
        values = host.value(to_array(state), axes)
        return torch.as_tensor(values, dtype=_real_dtype(state), device=state.device)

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
        if ctx.host.has_kernel_gradient:
            rows = _Gradient.apply(state, ctx.host, ctx.axes)
        else:
            [rows] = _gradient_by_backend(ctx.host, ctx.axes, state)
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


class _Record(torch.autograd.Function):
    """Recording is a function, so that it sees plain tensors under `vmap`."""

    @staticmethod
    def forward(values: Any, host: Host) -> Any:
        host.record_exact(values.cpu().numpy())
        return torch.zeros(())

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Its input is detached, so it has no derivative."""

    @staticmethod
    def vmap(info: Any, dims: Any, values: Any, host: Host) -> tuple[Any, None]:
        return _Record.apply(values.movedim(dims[0], 0), host), None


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


def _for_each_member(tensor: Any) -> Any:
    """Torch would skip a function's vmap rule for a tensor that the batch shares."""
    for vmap in _vmaps_over_states():
        tensor = mapped_by(tensor, vmap)
    return tensor


@torch.compiler.disable
def apply(host: Host, state: Any, axes: int = 0) -> Any:
    """Return the SRE of a torch tensor, whose first `axes` axes number a batch."""
    host = _forward_only(host)
    return _Entropy.apply(state if host.sink is None else _for_each_member(state), host, axes)


@torch.compiler.disable
def apply_backend(host: Host, state: Any, axes: int = 0) -> Any:
    """Do as `apply` in torch's own operations. Only recording leaves the device."""
    values = _by_backend(host, axes, state.to_dense() if state.is_sparse else state)
    if (host := _forward_only(host)).sink is not None:
        _Record.apply(_for_each_member(values.detach()), host)
    return values
