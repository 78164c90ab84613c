"""What `_rows.py` needs of torch, and the derivatives of that code."""

import contextlib
import functools
from collections.abc import Callable, Sequence
from typing import Any

import torch

from ..core.rounding import SINGLE, Precision
from ..core.vectors import Array
from . import _rows

Function = Callable[..., Sequence[Any]]


def pulled_back(function: Function, inputs: Sequence[Any], weights: Sequence[Any]) -> list[Any]:
    """Return the gradient of a weighted sum of a function's outputs."""
    _, pull_back = torch.func.vjp(lambda *own: tuple(function(*own)), *inputs)[:2]
    return list(pull_back(tuple(weights)))


def pushed_forward(function: Function, inputs: Sequence[Any], changes: Sequence[Any]) -> list[Any]:
    """Return the change of a function's outputs. Torch cannot nest its forward mode everywhere."""
    outputs, pull_back = torch.func.vjp(lambda *own: tuple(function(*own)), *inputs)[:2]
    return pulled_back(lambda *own: pull_back(own), list(map(torch.zeros_like, outputs)), changes)


class _Sum(torch.autograd.Function):
    """A sum over chunks whose derivatives are such sums again. `torch.func` has no checkpoints."""

    generate_vmap_rule = True

    @staticmethod
    def forward(term: _rows.Term, count: int, *tensors: Any) -> tuple[Any, ...]:
        totals = tuple(term(0, *tensors))
        for number in range(1, count):
            totals = tuple(map(torch.add, totals, term(number, *tensors)))
        return totals

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.term, ctx.count, *tensors = inputs
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)

    @staticmethod
    def _derivative(ctx: Any, rule: Callable[..., Any], others: Sequence[Any]) -> Any:
        tensors, term = ctx.saved_tensors, ctx.term
        size = len(tensors)

        def derived(number: int, *both: Any) -> Any:
            return rule(functools.partial(term, number), both[:size], both[size:])

        return _Sum.apply(derived, ctx.count, *tensors, *others)

    @staticmethod
    def backward(ctx: Any, *weights: Any) -> Any:
        return None, None, *_Sum._derivative(ctx, pulled_back, weights)

    @staticmethod
    def jvp(ctx: Any, *changes: Any) -> Any:
        return _Sum._derivative(ctx, pushed_forward, changes[2:])


def _planes(tensor: Any, precision: Precision) -> tuple[Any, Any]:
    dtype = torch.float32 if precision == SINGLE else torch.float64
    imaginary = tensor.imag if tensor.is_complex() else torch.zeros_like(tensor)
    return tensor.real.to(dtype), imaginary.to(dtype)


def _constant(array: Array, like: Any) -> Any:
    dtype = like.dtype if array.dtype.kind == "f" else torch.int64
    return torch.tensor(array, dtype=dtype, device=like.device)


def _may_round_products(device: str) -> bool:
    if device not in ("cpu", "cuda"):  # the others may have no float64
        return False
    try:
        is_lowered = torch.get_float32_matmul_precision() != "highest"
    except RuntimeError:  # it has been set for each device on its own
        return True
    return bool(is_lowered or torch.is_autocast_enabled(device))


def _einsum(indices: str, first: Any, second: Any) -> Any:
    # The precision of float32 products is a global setting, which is not ours to change.
    if _may_round_products(device := first.device.type):
        return torch.einsum(indices, first.double(), second.double()).to(first.dtype)
    is_cast = torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device)
    with torch.autocast(device, enabled=False) if is_cast else contextlib.nullcontext():
        return torch.einsum(indices, first, second)


TORCH = _rows.Library(
    xp=torch,
    planes=_planes,
    constant=_constant,
    take=lambda x, indices: x.index_select(1, indices.reshape(-1)).reshape(len(x), *indices.shape),
    einsum=_einsum,
    stop_gradient=torch.detach,
    summed=lambda term, count, tensors: _Sum.apply(term, count, *tensors),
)
