"""The exact M_2 of a chain of Pauli values, from the contraction of four copies."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ... import costs
from ...running.threads import one_blas_thread, thread_count
from ...vectors import Array
from .. import contraction
from ..four_copies import FourCopies
from .values import PauliChain

LARGEST_BOND = contraction.LARGEST_BOND**2


def _site_seconds(tensor: Array) -> float:
    return costs.contracted_site(math.sqrt(len(tensor)), math.sqrt(tensor.shape[2]))


def seconds(tensors: Sequence[Array]) -> float:
    """Return roughly how long one core takes."""
    return sum(map(_site_seconds, tensors))


def fourth_moment(
    tensors: Sequence[Array],
    schmidt_values: Sequence[Array],
    threads: int | None,
    advance: Callable[[float], None],
) -> tuple[float, bool]:
    """Return the log of the sum of u[P]^4, and whether a direction fell far behind its weight.

    As for a pure chain, each bond is turned to the eigenbasis of the environment's marginal, so
    that a branch with small terms has entries of its own.
    """
    environment, basis = FourCopies(np.ones(1), max(map(len, tensors))), np.ones((1, 1))
    logs, is_lopsided = [], False
    for tensor, schmidt in zip(tensors, [*schmidt_values[1:], np.ones(1)], strict=True):
        maps = basis.T @ tensor.swapaxes(0, 1)
        adjoints = maps.swapaxes(1, 2)
        marginal = (adjoints @ environment.traced(maps @ adjoints) @ maps).sum(axis=0)
        levels, basis = np.linalg.eigh(marginal)
        weights = schmidt**2 @ basis**2
        is_lopsided |= bool((levels < contraction.LOPSIDED * levels[-1] * weights).any())
        cost = _site_seconds(tensor)
        count = thread_count(threads, cost / contraction.PASSES)
        environment.advance(basis.T @ adjoints, 1 / levels[-1], count)
        logs.append(math.log(levels[-1]))
        advance(cost)
    return math.fsum(logs), is_lopsided  # the last bond has one direction, whose entry is now 1


@one_blas_thread
def second_entropy(
    state: PauliChain, threads: int | None, advance: Callable[[float], None]
) -> float:
    """Return M_2 in nats. `advance` is told of each site's `seconds`."""
    chain = state.chain
    moment, is_lopsided = fourth_moment(chain.tensors, chain.schmidt, threads, advance)
    if is_lopsided:
        chain = chain.mirrored()
        other, _ = fourth_moment(chain.tensors, chain.schmidt, threads, lambda _: None)
        contraction.check_agreement(moment, other)
    return max(0.0, -2 * state.log_norm - moment)
