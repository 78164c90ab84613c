"""A dense state of qudits as a `Factor`."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from ...errors import SREError
from ..density import Density
from ..factor import ExactSum
from ..kernel.moments import entropies_from_moments
from ..rounding import Precision
from ..running.progress import Progress
from ..settings import Settings
from ..vectors import squared_norm
from .fourier import WIGNER
from .rows import QuditJob, row_sums


@dataclass(eq=False)
class QuditFactor:
    """A vector or a density matrix whose sites have more than two levels."""

    state: Density

    @property
    def precision(self) -> Precision:
        """That of the caller's numbers."""
        return self.state.precision

    @property
    def num_qubits(self) -> int:
        """How many qudits it has."""
        return self.state.num_qubits

    @property
    def is_pure(self) -> bool:
        """Whether it is a vector."""
        return self.state.is_pure

    def _job(self, alphas: tuple[float, ...]) -> QuditJob:
        return QuditJob(
            self.state.data, self.state.levels, self.num_qubits, alphas, self.precision.noise
        )

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum:
        """Return the sum over the Weyl operators."""
        job, square_sum = self._job(alphas), len(self.state.data) * math.exp(self.log_purity())

        def run(settings: Settings, advance: Callable[[float], None]) -> list[float]:
            return entropies_from_moments(row_sums(job, settings, advance), alphas, square_sum)

        return ExactSum(job.seconds, 4 * self.state.data.nbytes, run)

    def mana(self, settings: Settings) -> float:
        """Return the log of the Wigner function's absolute sum."""
        job = self._job((WIGNER,))
        with Progress(settings.progress, job.seconds, "mana") as progress:
            [total] = row_sums(job, settings, progress.advance)
        return max(0.0, math.log(total / len(self.state.data)))

    def own_sampling(self, alphas: tuple[float, ...], goal: object) -> None:
        """It has no estimator."""

    def seconds_to_be_dense(self) -> float:
        """It is no state of qubits."""
        return math.inf

    def dense(self) -> NoReturn:
        """Refuse, since it is no state of qubits."""
        raise SREError("A state of qudits has no dense form of qubits.")

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""
        return 0.0 if self.is_pure else math.log(squared_norm(self.state.data))

    def describe(self) -> str:
        """Say what it is."""
        return f"{self.num_qubits} qudits of dimension {self.state.levels}"
