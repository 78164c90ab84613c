"""States of qudits: their checks, and their form."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NoReturn

from ..core.factor import Factorisation
from ..core.qudits.factor import QuditFactor, not_for_qudits
from ..core.reduction.pieces import over_the_limit
from ..core.running.memory import require_memory
from ..core.vectors import Array
from ..errors import SREError
from .request import Need, Request
from .source import Source
from .validation import check_range, checked


def common_dimension(dimensions: Sequence[int]) -> int:
    """Return the dimension that all subsystems share."""
    if len(set(dimensions)) != 1 or dimensions[0] < 2:
        raise SREError(
            f"The subsystems have the dimensions {list(dimensions)}, and mixed dimensions are not "
            "offered. Keep those of one dimension of at least 2, by a partial trace."
        )
    return int(dimensions[0])


@dataclass
class QuditForm:
    """The `Form` of a little-endian vector or density matrix of qudits."""

    source: Source
    is_a_reduction: ClassVar[bool] = False

    def factor(self, request: Request) -> QuditFactor:
        """Return the kept qudits."""
        source, levels = self.source, self.source.levels
        check_range(request.kept, source.num_qubits)
        kept = range(source.num_qubits) if request.kept is None else request.kept
        if levels ** len(kept) > 1 << request.max_qubits:
            needed = len(kept) * math.log2(levels)
            raise over_the_limit(
                f"{len(kept)} qudits of dimension {levels} are as large as {needed:.1f} qubits",
                math.ceil(needed),
                request.max_qubits,
            )
        if len(kept) < source.num_qubits:
            what = f"A density matrix of {len(kept)} qudits"
            require_memory(32 * levels ** (2 * len(kept)), what, "Keep fewer.")
        state = checked(source.array(), request.validate)
        return QuditFactor(state.data, levels, source.num_qubits, state.precision).subsystem(kept)

    def factors(self, request: Request) -> Factorisation:
        """Return the kept qudits in one piece."""
        if request.needs_purity:
            raise not_for_qudits("The witness")
        if request.need is not Need.SUM:
            raise not_for_qudits(
                "The estimator" if request.need is Need.ESTIMATE else "The nullity"
            )
        return Factorisation([self.factor(request)])

    def reduced(self, request: Request) -> NoReturn:
        """Refuse."""
        raise not_for_qudits("The Pauli spectrum")

    def schmidt(self, request: Request) -> NoReturn:
        """Refuse."""
        raise not_for_qudits("Non-local magic")


def dense_source(count: int, levels: int, build: Callable[[], Array], is_mixed: bool) -> Source:
    """Return the source of a little-endian state of qubits or of qudits."""
    source = Source(count, build, is_mixed, levels=levels)
    return source if levels == 2 else source._replace(form=QuditForm(source))
