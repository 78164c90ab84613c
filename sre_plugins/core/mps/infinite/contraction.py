"""The exact M_2 for each site of an infinite chain (Haug and Piroli, arXiv:2207.13076).

The sum of <P>^4 grows with each unit cell by the leading eigenvalue of the map that carries four
copies across it. Arnoldi's method finds that in far fewer steps than a long chain would need.
"""

import math
from collections.abc import Callable

import numpy as np

from ... import costs
from ...running.threads import one_blas_thread, thread_count
from ...vectors import Array
from .. import contraction
from ..chain import Chain
from ..four_copies import FourCopies
from .cell import Cell, leading

_TOLERANCE = 1e-11


def seconds(cell: Cell) -> float:
    """Return roughly how long one core takes."""
    steps = 20 + 2 * math.sqrt(cell.correlation_length)
    return steps * contraction.seconds(cell.chain)


@one_blas_thread
def second_density(chain: Chain, threads: int | None, advance: Callable[[float], None]) -> float:
    """Return M_2 for each site in nats. `advance` is told of the seconds of each step."""
    maps = [contraction.transfers(tensor, is_kept=True).swapaxes(1, 2) for tensor in chain.tensors]
    size = len(chain.tensors[0])
    # Starting from equal weights gives a light branch its chance to be the leading one.
    environment, scales = FourCopies(np.eye(size).ravel(), chain.bond**2), []

    def cross(site: int, scale: float) -> None:
        cost = costs.contracted_site(*chain.bonds_at(site))
        environment.advance(maps[site], scale, thread_count(threads, cost / contraction.PASSES))
        advance(cost)

    # A first pass finds scales that keep the eigenvalue near 1, however long the cell is.
    largest = 1.0
    for site in range(len(maps)):
        scales.append(1 / largest)
        cross(site, scales[-1])
        largest = float(abs(environment.entries()).max())

    def across_the_cell(entries: Array) -> Array:
        environment.load(entries, size**2)
        for site, scale in enumerate(scales):
            cross(site, scale)
        return environment.entries()

    growth, _ = leading(across_the_cell, environment.entries(), _TOLERANCE)
    log_growth = math.log(abs(growth)) - math.fsum(map(math.log, scales))
    return max(0.0, math.log(2) - log_growth / len(maps))
