"""The estimator of a Gaussian state: independent strings near alpha = 1, and grown ones above."""

import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import warn
from .. import costs
from ..factor import Goal, Result, Sampling
from ..rounding import Precision
from ..running.threads import thread_count
from ..settings import Settings
from ..sums.runs import (
    LARGEST_POPULATION,
    Run,
    is_near_shannon,
    q_logs,
    sampling_by_runs,
)
from ..vectors import Array
from .covariance import log_square_sum
from .growth import bytes_per_member, log_sums_by_size
from .independent import draw_log_squares

_LOGGER = logging.getLogger("sre_plugins")

_FIRST_POPULATION = 128
_BYTES_PER_RUN = 1 << 29
_HIGHEST_CALIBRATED_ORDER = 2
# Shorter runs hold the GIL for most of their time.
_LEAST_SECONDS_PER_RUN = 2e-3


class Sector(NamedTuple):
    """Strings whose values are +-exp(log_scale) Pf(matrix on x), for the even sets x."""

    matrix: Array
    log_scale: float = 0.0

    @property
    def log_square_sum(self) -> float:
        """The log of the sum of their squares."""
        return 2 * self.log_scale + log_square_sum(self.matrix)


class Strings(NamedTuple):
    """All the strings of some qubits that have a value.

    Attributes:
        is_pure: Whether there is one sector, in which a set and its complement have equal values.
    """

    sectors: Sequence[Sector]
    num_qubits: int
    is_pure: bool

    @property
    def log_purity(self) -> float:
        """The log of tr(rho^2)."""
        log_sum = np.logaddexp.reduce([sector.log_square_sum for sector in self.sectors])
        return 0.0 if self.is_pure else float(log_sum) - self.num_qubits * math.log(2)

    def are_drawn_independently(self, alpha: float) -> bool:
        """Tell whether strings drawn for the order 1 serve an order better than grown ones do.

        With t = alpha - 1, they get the weights <P>^(2 t), whose logs have a variance of up to
        about t^2 N / 3. The error of grown strings is instead divided by t.
        """
        return alpha <= 1.5 and (alpha - 1) ** 2 * self.num_qubits <= 4

    def run_seconds(self, alpha: float, size: int) -> float:
        """Return roughly how long one core takes for one run."""
        each = costs.gaussian_string(self.num_qubits) * len(self.sectors)
        if self.are_drawn_independently(alpha):
            return 4 * each * size
        return each * size * (1 if self.is_pure else 2) * (1 if alpha == 2 else 5)


class _GaussianSampler(NamedTuple):
    """The `Sampler` of Gaussian states. Its two variants are alike."""

    strings: Strings
    log_purity: float
    alpha: float

    @property
    def num_qubits(self) -> int:
        return self.strings.num_qubits

    @property
    def population_range(self) -> tuple[int, int]:
        operators = max(len(sector.matrix) for sector in self.strings.sectors)
        largest = min(max(8, _BYTES_PER_RUN // bytes_per_member(operators)), LARGEST_POPULATION)
        return min(_FIRST_POPULATION, largest), largest

    def _log_moment(self, sector: Sector, size: int, rng: np.random.Generator) -> float:
        pairs, is_pure = len(sector.matrix) // 2, self.strings.is_pure
        logs = log_sums_by_size(
            sector.matrix, self.alpha, size, pairs // 2 if is_pure else pairs, rng
        )
        if is_pure:  # the sets below half of the operators stand for their complements too
            logs[: (pairs + 1) // 2] += math.log(2)
        return 2 * self.alpha * sector.log_scale + float(np.logaddexp.reduce(logs))

    def run(self, seed: int, variant: int, size: int, precision: Precision) -> Run:
        rng, log_dimension = np.random.default_rng(seed), self.num_qubits * math.log(2)
        sectors, t = self.strings.sectors, self.alpha - 1
        if not self.strings.are_drawn_independently(self.alpha):
            logs = [self._log_moment(sector, size, rng) for sector in sectors]
            return Run(self.log_purity, float(np.logaddexp.reduce(logs)) - log_dimension)
        log_squares = np.array(
            [2 * each.log_scale + draw_log_squares(each.matrix, size, rng) for each in sectors]
        )
        # What each string stands for, of sum_P <P>^2 / 2^N.
        log_shares = np.array([[each.log_square_sum] for each in sectors]) - log_dimension
        log_shares -= math.log(size)
        if is_near_shannon(self.alpha, self.num_qubits):
            terms = np.exp(log_shares - self.log_purity) * q_logs(log_squares, t)
            return Run(self.log_purity, q_log=terms.sum())
        return Run(self.log_purity, np.logaddexp.reduce(log_shares + t * log_squares, axis=None))

    def run_seconds(self, size: int) -> float:
        return _LEAST_SECONDS_PER_RUN + self.strings.run_seconds(self.alpha, size)

    def threads(self, requested: int | None, runs: int, size: int) -> int:
        seconds = self.strings.run_seconds(self.alpha, size)
        return thread_count(requested, runs * seconds) if seconds > _LEAST_SECONDS_PER_RUN else 1

    def __sizeof__(self) -> int:
        return sum(sector.matrix.nbytes for sector in self.strings.sectors)


def gaussian_sampling(strings: Strings, alphas: tuple[float, ...], goal: Goal) -> Sampling:
    """Return the estimator of some qubits, given their strings."""
    log_purity = strings.log_purity
    samplers = [_GaussianSampler(strings, log_purity, alpha) for alpha in alphas]
    sampling = sampling_by_runs(samplers, goal, bytes_per_member(2 * strings.num_qubits))

    def run(goal: Goal, rng: np.random.Generator, settings: Settings) -> Result:
        _LOGGER.info("a Gaussian state of %d modes is sampled", strings.num_qubits)
        if max(alphas) > _HIGHEST_CALIBRATED_ORDER:
            warn(
                f"For Gaussian states the error is calibrated only up to alpha = "
                f"{_HIGHEST_CALIBRATED_ORDER}. Above that the value may be too high: check it with "
                "other seeds and a smaller target_error."
            )
        return sampling.run(goal, rng, settings)

    return sampling._replace(run=run)
