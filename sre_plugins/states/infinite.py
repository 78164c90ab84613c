"""Infinite chains: their density of magic, and finite windows of them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..core.factor import Result
from ..core.mps.contraction import LARGEST_BOND
from ..core.mps.infinite import contraction, estimator
from ..core.mps.infinite.cell import Cell, canonical_cell, finite_window
from ..core.rounding import Precision
from ..core.running.progress import Progress
from ..core.vectors import Array
from ..errors import Remedy, SREError, TooLargeError
from .chains import ChainForm, chain_source, check_tensors
from .plans import measure
from .request import Request
from .source import Source

_LONGEST_WINDOW = 100_000


def _no_finite_value() -> NoReturn:
    raise SREError(
        "An infinite chain has no finite SRE and no vector.",
        remedies=[
            "use sre_plugins.magic_density",
            Remedy("keep a few sites with qubits=", {"qubits": ...}),
        ],
    )


@dataclass
class InfiniteChain:
    """The tensors of a unit cell, in any gauge."""

    tensors: Sequence[Array]
    levels: int = 2

    def __post_init__(self) -> None:
        check_tensors(self.tensors, self.levels, is_unit_cell=True)

    @functools.cached_property
    def cell(self) -> Cell:
        """Its canonical form."""
        return canonical_cell(self.tensors, Precision.of(*(each.dtype for each in self.tensors)))

    def source(self) -> Source:
        """Return a source that stands for it, until some sites are chosen."""
        return Source(len(self.tensors), _no_finite_value, levels=self.levels, infinite=self)

    def window(self, kept: Sequence[int] | None) -> Source:
        """Return a finite chain in which the kept qubits have the same state."""
        if kept is None:
            _no_finite_value()
        if max(kept) >= _LONGEST_WINDOW:
            raise SREError(
                f"Site {max(kept):,} is too far out. Shift the sites by whole unit cells."
            )
        tensors, before = finite_window(self.cell.chain, max(kept) + 1)
        sites = [*range(before, len(tensors)), *range(before)]
        return chain_source(tensors, sites, levels=self.levels)

    def density(self, request: Request, rng: np.random.Generator | None) -> Result:
        """Return M_alpha for each site, in nats."""
        chain, goal = self.cell.chain, request.goal
        tensors, period = list(chain.tensors), len(chain.tensors)
        if (cut := next((k for k in range(period) if len(tensors[k]) == 1), None)) is not None:
            # It is a product of finite chains.
            form = ChainForm(tensors[cut:] + tensors[:cut], range(period))
            whole = request._replace(goal=goal and goal._replace(error=goal.error * period))
            values, errors, samples = measure(form.decide(whole), whole, rng)
            return Result(values / period, errors / period, samples)
        results = [self._of_order(alpha, request, rng) for alpha in request.alphas]
        return Result(
            np.concatenate([each.values for each in results]),
            np.concatenate([each.errors for each in results]),
            sum(each.samples for each in results),
        )

    def _of_order(self, alpha: float, request: Request, rng: np.random.Generator | None) -> Result:
        cell, goal, settings = self.cell, request.goal, request.settings
        can_be_exact, seconds = (
            alpha == 2 and cell.chain.bond <= LARGEST_BOND,
            contraction.seconds(cell),
        )
        if goal and rng and not (can_be_exact and seconds < estimator.seconds(cell, alpha, goal)):
            return estimator.estimated_density(cell, alpha, goal, rng, settings)
        if not can_be_exact:
            raise TooLargeError(
                f"The density is exact only for alpha = 2 and bonds up to {LARGEST_BOND}. Here "
                f"alpha is {alpha:g}, and the bond is {cell.chain.bond}.",
                remedies=[
                    Remedy("pass target_error=0.001") if alpha >= 1 else "use a higher order"
                ],
            )
        with Progress(settings.progress, seconds) as progress:
            return Result.exact(
                [contraction.second_density(cell.chain, settings.threads, progress.advance)]
            )
