"""Infinite chains: their density of magic, and finite windows of them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..core.density import Density
from ..core.factor import Result
from ..core.mps.contraction import LARGEST_BOND
from ..core.mps.infinite import contraction, estimator
from ..core.mps.infinite.cell import Cell, canonical_cell, finite_window, truncated_cell
from ..core.pairs import Advance, Pairs
from ..core.rounding import Precision
from ..core.running.progress import Progress
from ..core.schmidt import Schmidt
from ..core.vectors import Array
from ..errors import Remedy, SREError, TooLargeError
from .chains import ChainForm, check_tensors
from .plans import Decision, measure
from .qudits import with_levels
from .request import MATRIX_PRODUCT_STATE, Request, Truncation
from .source import Form, Source

_LONGEST_WINDOW = 100_000


def _no_finite_value() -> NoReturn:
    raise SREError(
        "An infinite chain has no finite SRE and no vector.",
        remedies=[
            "use sre_plugins.magic_density",
            "pass the tensors of a finite chain as MPS(tensors)",
            Remedy("keep a few sites with qubits=", {"qubits": ...}),
        ],
    )


@dataclass
class InfiniteChain(Form):
    """The `Form` of a unit cell's tensors, in any gauge. Only some of its sites can be measured."""

    tensors: Sequence[Array]
    levels: int = 2
    method = MATRIX_PRODUCT_STATE

    def __post_init__(self) -> None:
        check_tensors(self.tensors, self.levels, is_unit_cell=True)

    @functools.cached_property
    def cell(self) -> Cell:
        """Its canonical form."""
        return canonical_cell(self.tensors, Precision.of(*(each.dtype for each in self.tensors)))

    def source(self) -> Source:
        """Return its source, whose qubits are the sites that can be named."""
        return with_levels(Source(_LONGEST_WINDOW, _no_finite_value, form=self), self.levels)

    def qubits(self, kept: Sequence[int] | None, num_qubits: int) -> Sequence[int]:
        """Return some sites. There is no whole to measure."""
        if kept is None:
            _no_finite_value()
        if max(kept) >= num_qubits:
            raise SREError(
                f"Site {max(kept):,} is too far out. Shift the sites by whole unit cells."
            )
        return kept

    def _window(self, request: Request) -> ChainForm:
        """Return a finite chain in which the kept qubits have the same state."""
        length = max(self.qubits(request.kept, _LONGEST_WINDOW)) + 1
        tensors, before = finite_window(self.cell.chain, length)
        return ChainForm(tensors, [*range(before, len(tensors)), *range(before)])

    def decide(self, request: Request) -> Decision:
        """Return the factors of the kept sites."""
        return self._window(request).decide(request)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept sites."""
        return self._window(request).reduced(request)

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values between the kept sites and all others."""
        return self._window(request).schmidt(request)

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return those of the kept sites."""
        return self._window(request).pairs(request, advance)

    def start(self, wires: Sequence[int], spare: int, request: Request) -> NoReturn:
        """Refuse, since no circuit is that wide."""
        _no_finite_value()

    def density(self, request: Request, rng: np.random.Generator | None) -> Result:
        """Return M_alpha for each site, in nats."""
        cell = truncated_cell(self.cell, request.truncation.cutoff)
        loss = cell.chain.loss._replace(norm=cell.chain.loss.norm / len(self.tensors))
        loss.report()
        result = self._density(cell, request._replace(truncation=Truncation()), rng)
        return result.allowing_for(loss) if request.goal else result

    def _density(self, cell: Cell, request: Request, rng: np.random.Generator | None) -> Result:
        chain, goal = cell.chain, request.goal
        tensors, period = list(chain.tensors), len(chain.tensors)
        if (cut := next((k for k in range(period) if len(tensors[k]) == 1), None)) is not None:
            # It is a product of finite chains.
            form = ChainForm(tensors[cut:] + tensors[:cut], range(period))
            whole = request._replace(goal=goal and goal._replace(error=goal.error * period))
            values, errors, samples = measure(form.decide(whole), whole, rng)
            return Result(values / period, errors / period, samples)
        results = [self._of_order(cell, alpha, request, rng) for alpha in request.alphas]
        return Result(
            np.concatenate([each.values for each in results]),
            np.concatenate([each.errors for each in results]),
            sum(each.samples for each in results),
        )

    def _of_order(
        self, cell: Cell, alpha: float, request: Request, rng: np.random.Generator | None
    ) -> Result:
        goal, settings = request.goal, request.settings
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
