"""The estimator: sum the heaviest rows exactly and sample the others by their weight.

A row's weight p(x) = sum_z <P>^2 / d is known for every x at the price of two transforms. A random
Clifford first spreads the large expectation values over the rows, which leaves a row's moment
nearly proportional to its weight.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .density import Density
from .exact import Workload
from .job import RowJob, Rows
from .moments import entropy_from_moment, entropy_slope
from .progress import Progress
from .reduction import check_size, reduce_state, tolerance_for
from .runner import Settings, moments_by_group
from .transform import walsh_hadamard
from .vectors import Array, normalised, probabilities, qubit_count

# Rows summed exactly. They hold the rare large values that a sample could miss.
_HEAVY_ROWS = 128
# The fewest draws whose spread is trusted to decide when to stop.
_PILOT_SAMPLES = 256
# Scrambling and weighing take about as long as this many rows.
_SETUP_ROWS = 128
# Aim a little past the projected need, but grow slowly enough to correct a poor projection.
_OVERSHOOT, _MOST_GROWTH = 1.1, 8


@dataclass(frozen=True)
class Goal:
    """When to stop: after `samples` draws if given, else at a standard error in nats."""

    error: float
    samples: int | None


def scramble(vector: Array, rng: np.random.Generator) -> Array:
    """Apply a random pattern of S and CZ gates, then H on every qubit."""
    quarter_turns = np.zeros(1, np.uint8)
    for qubit in range(qubit_count(vector)):
        added = rng.integers(4, size=1, dtype=np.uint8)
        for has_cz in rng.integers(2, size=qubit, dtype=np.uint8):
            added = np.concatenate([added, added ^ (2 * has_cz)])
        quarter_turns = np.concatenate([quarter_turns, (quarter_turns + added) & 3])
    result = np.array([1, 1j, -1, -1j])[quarter_turns]
    result *= vector
    result.real, result.imag = walsh_hadamard(result.real), walsh_hadamard(result.imag)
    return normalised(result)


class _Sampler:
    """The draws made so far from one vector."""

    def __init__(
        self, job: RowJob, rng: np.random.Generator, settings: Settings, progress: Progress
    ) -> None:
        data = scramble(job.data, rng)
        self._job = RowJob(data, job.alphas, job.noise, job.single)
        self._rng, self._settings, self._progress = rng, settings, progress
        weights = walsh_hadamard(walsh_hadamard(probabilities(data)) ** 2) / len(data)
        # Row 0, with the identity, is always among the heaviest; a tie must not leave it out.
        heavy = np.sort(np.append(0, 1 + np.argpartition(-weights[1:], _HEAVY_ROWS)[:_HEAVY_ROWS]))
        self._heavy_sum = self._moments(heavy).sum(axis=0)
        weights[heavy] = 0
        self._weights = np.maximum(weights, 0, out=weights)
        self._cumulative = np.cumsum(weights)
        self._ratios = np.empty((0, len(job.alphas)))
        self._seen = math.inf, 0.0  # the least and the greatest weight drawn

    @property
    def count(self) -> int:
        return len(self._ratios)

    def _moments(self, rows: Array) -> Array:
        seconds = self._job.row_seconds
        return moments_by_group(
            self._job,
            Rows(len(rows), rows.astype(np.int64)),
            self._settings.threads,
            self._settings.executor,
            lambda done: self._progress.advance(done * seconds),
        )

    def draw(self, count: int) -> None:
        spots = self._rng.random(count) * self._cumulative[-1]
        drawn = np.searchsorted(self._cumulative[:-1], spots, side="right")
        rows, repeats = np.unique(drawn, return_inverse=True)
        # If the heavy rows hold everything, the weights that remain are rounding or zero.
        weights = np.maximum(self._weights[rows], np.finfo(float).eps / len(self._weights))
        ratios = self._moments(rows) / weights[:, None]
        self._progress.advance((count - len(rows)) * self._job.row_seconds)
        self._ratios = np.concatenate([self._ratios, ratios[repeats]])
        self._seen = min(self._seen[0], weights.min()), max(self._seen[1], weights.max())

    def result(self) -> tuple[Array, Array]:
        """Return the entropies and their standard errors, in nats."""
        mean, rest = self._ratios.mean(axis=0), self._cumulative[-1]
        spread = rest * self._ratios.std(axis=0, ddof=1) / math.sqrt(self.count)
        # Draws say nothing about rows of quite another weight, which faint magic creates.
        unlike = (self._weights < self._seen[0] / 2) | (self._weights > 2 * self._seen[1])
        spread = np.hypot(spread, mean * self._weights.sum(where=unlike))
        dimension, alphas = len(self._weights), self._job.alphas
        moments = self._heavy_sum + rest * mean
        values = [
            entropy_from_moment(m, a, dimension) for m, a in zip(moments, alphas, strict=True)
        ]
        slopes = [entropy_slope(v, a, dimension) for v, a in zip(values, alphas, strict=True)]
        rounding = 1e-6 if self._job.single else 1e-12
        return np.array(values), np.hypot(spread * slopes, rounding)


def _worth_sampling(workload: Workload, draws: float, settings: Settings) -> bool:
    data = workload.job.data
    # Scrambling a mixed state would cost as much as all of its rows.
    if data.ndim == 2 or len(data) <= 2 * _HEAVY_ROWS:
        return False
    exact_rows = workload.rows.size / (1 if data.dtype.kind == "c" else 2)
    return qubit_count(data) > settings.max_qubits or draws + _HEAVY_ROWS + _SETUP_ROWS < exact_rows


def _sample(
    workload: Workload, goal: Goal, rng: np.random.Generator, settings: Settings, progress: Progress
) -> _Sampler | None:
    """Draw until the goal is met. Give up if the exact sum turns out to be cheaper."""
    more = goal.samples or _PILOT_SAMPLES
    progress.expect((more + _HEAVY_ROWS + 1) * workload.job.row_seconds)
    sampler = _Sampler(workload.job, rng, settings, progress)
    sampler.draw(more)
    while goal.samples is None and (excess := sampler.result()[1].max() / goal.error) > 1:
        needed = sampler.count * (_OVERSHOOT * min(excess, 1e9) ** 2 - 1)
        if not _worth_sampling(workload, needed, settings):
            return None
        more = math.ceil(min(needed, _MOST_GROWTH * sampler.count))
        progress.expect(needed * workload.job.row_seconds)
        sampler.draw(more)
    return sampler


def estimate_entropies(
    states: Sequence[Density],
    alphas: tuple[float, ...],
    goal: Goal,
    rng: np.random.Generator,
    settings: Settings,
) -> tuple[Array, Array, int]:
    """Return M_alpha in nats of a product of states, its standard error and the draws made."""
    workloads = [
        Workload.plan(state, index, piece, alphas, settings.single)
        for index, state in enumerate(states)
        for piece in reduce_state(state.data, tolerance_for(state.noise, alphas), settings)
    ]
    first_draws = goal.samples or _PILOT_SAMPLES
    sampled = [w for w in workloads if _worth_sampling(w, first_draws, settings)]
    for workload in workloads:
        if workload.job.data.ndim == 2:
            check_size(qubit_count(workload.job.data), settings.max_qubits, reduced=False)
    shares = max(1, len(sampled))
    share = Goal(goal.error / math.sqrt(shares), goal.samples and max(2, goal.samples // shares))
    values, variances, count = np.zeros(len(alphas)), np.zeros(len(alphas)), 0
    with Progress(settings.progress, 0.0, "SRE estimate") as progress:
        for workload in workloads:
            sampler = (
                _sample(workload, share, rng, settings, progress) if workload in sampled else None
            )
            if sampler is None:
                progress.expect(workload.seconds)
                values += workload.run(settings, progress.advance)
            else:
                value, error = sampler.result()
                values, variances, count = (
                    values + value,
                    variances + error**2,
                    count + sampler.count,
                )
    return values, np.sqrt(variances), count
