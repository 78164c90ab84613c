"""Independent sets x, drawn in proportion to Pf(G_x)^2 (Collura et al., arXiv:2412.05367).

They form a determinantal point process with the kernel K = G (1 + G)^-1. Operator k is in the set
with the chance K[k, k], and conditioning on that choice is one step of Gaussian elimination. This
is right for alpha = 1. At higher orders, the strings that matter are too rare to be drawn.
"""

import math

import numpy as np

from ..kernel.compiler.jit import kernel
from ..vectors import Array
from .covariance import log_square_sum


@kernel
def _draw(start: Array, work: Array, uniforms: Array, is_inside: Array, log_chances: Array) -> None:
    size = len(start)
    for draw in range(len(log_chances)):
        for row in range(size):
            for column in range(size):
                work[row, column] = start[row, column]
        for k in range(size):
            is_inside[draw, k] = uniforms[draw, k] < work[k, k]
            pivot = work[k, k] if is_inside[draw, k] else work[k, k] - 1
            log_chances[draw] += math.log(abs(pivot))
            source = work[k, k + 1 :]
            for row in range(k + 1, size):
                factor, target = work[row, k] / pivot, work[row, k + 1 :]
                for column in range(len(source)):
                    target[column] -= factor * source[column]


def draw_sets(matrix: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return a row of booleans for each of some independent sets, and its log Pf^2."""
    identity, uniforms = np.eye(len(matrix)), rng.random((count, len(matrix)))
    start, logs = identity - np.linalg.inv(identity + matrix), np.zeros(count)
    is_inside = np.empty(uniforms.shape, bool)
    _draw(start, np.empty_like(start), uniforms, is_inside, logs)
    return is_inside, logs + log_square_sum(matrix)


def draw_log_squares(matrix: Array, count: int, rng: np.random.Generator) -> Array:
    """Return only log Pf^2."""
    return draw_sets(matrix, count, rng)[1]
