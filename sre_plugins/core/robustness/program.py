"""The robustness of magic as a linear program (Howard and Campbell, arXiv:1609.07488).

With the state's Pauli values b and the matrix A of `stabilizer_states.py`,

    R = the least sum_s |x_s| with A x = b  =  the largest b y with all |A^T y| <= 1.

So any x gives an upper bound, and any y the lower bound b y / max |A^T y|. HiGHS solves the program
on a few thousand states. Those that its y overshoots then join, until the bounds meet (Hamaguchi,
Hamada and Yoshioka, arXiv:2311.01362). Each round is slow, so the first states are chosen well, by
reweighted least squares over all of them.
"""

import math
import warnings

import numpy as np

from ...errors import SREError
from ..running.progress import Progress
from ..running.threads import one_blas_thread
from ..vectors import Array, qubit_count
from .stabilizer_states import StabilizerStates, stabilizer_states

MOST_QUBITS = 5
# The relative gap between the bounds that is aimed at, and the most that is accepted.
_GOAL, _LARGEST_GAP = 1e-8, 1e-6
_STATES_PER_ROW, _MOST_ROUNDS = 3, 20
# A power of 1 is plain reweighting. Up to 2, a larger one converges faster.
_POWER, _LEAST_WEIGHT, _STEPS_PER_QUBIT = 1.8, 1e-8, 20
_STEPS_PER_ROUND = 70  # the cost of one call of HiGHS, for the progress bar


class _Bounds:
    """The best bounds on R so far."""

    def __init__(self, states: StabilizerStates, values: Array, rounding: float) -> None:
        self.states, self.values, self.rounding = states, values, rounding
        self.lower, self.upper = 1.0, math.inf

    def overlaps_of(self, dual: Array) -> Array:
        """Take the lower bound of some y, and return |A^T y|."""
        overlaps = abs(self.states.overlaps(dual))
        self.lower = max(self.lower, float(self.values @ dual / overlaps.max()))
        return overlaps

    @property
    def gap(self) -> float:
        """The relative gap, or 0 once the state is a stabilizer mixture up to its rounding."""
        return 0.0 if self.upper - 1 <= self.rounding else self.upper / self.lower - 1


def _likely_states(bounds: _Bounds, progress: Progress, steps: int) -> Array:
    """Minimise sum_s x_s^2 / w_s again and again, moving the weights w towards |x|."""
    states = bounds.states
    weights = np.full(states.count, 1 / states.count)
    for _ in range(steps):
        overlaps = bounds.overlaps_of(np.linalg.solve(states.gram(weights), bounds.values))
        bounds.upper = min(bounds.upper, float(weights @ overlaps))  # x = w A^T y
        if bounds.gap <= _GOAL:
            break
        weights *= overlaps**_POWER
        weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT / states.count)
        progress.advance(1)
    return np.argsort(-weights)[: _STATES_PER_ROW * states.rows]


def _solve_on(chosen: Array, bounds: _Bounds) -> Array:
    """Solve the program on some states, and return those that its dual overshoots."""
    import scipy
    from scipy import optimize, sparse

    # Half the difference of two stabilizer mixtures is one string, so each has a column of cost 1.
    matrix = sparse.hstack([bounds.states.columns(chosen), sparse.identity(bounds.states.rows)])
    off = "off" if np.lib.NumpyVersion(scipy.__version__) >= "1.15.0" else False
    with warnings.catch_warnings():
        # A vertex of the dual would overshoot many states. SciPy hands this option on, and warns.
        warnings.simplefilter("ignore", optimize.OptimizeWarning)
        solution = optimize.linprog(
            np.ones(2 * matrix.shape[1]),
            A_eq=sparse.hstack([matrix, -matrix]),
            b_eq=bounds.values,
            method="highs-ipm",
            options={"run_crossover": off, "presolve": False},
        )
    if not solution.success:
        return chosen
    coefficients = np.subtract(*np.split(solution.x, 2))
    missed = bounds.values - matrix @ coefficients
    bounds.upper = min(bounds.upper, float(abs(coefficients).sum() + abs(missed).sum()))
    overlaps = bounds.overlaps_of(solution.eqlin.marginals)
    worst = np.argsort(-overlaps)[: _STATES_PER_ROW * bounds.states.rows]
    return np.asarray(worst[overlaps[worst] > 1])


@one_blas_thread
def robustness(spectrum: Array, noise: float, show_progress: bool | None) -> float:
    """Return the lower bound on R, once the upper has met it.

    Args:
        spectrum: The value of each string, indexed [x, z].
        noise: The most that rounding has added to each.
    """
    n = qubit_count(spectrum)
    bounds = _Bounds(stabilizer_states(n), spectrum.ravel(), rounding=noise * len(spectrum))
    steps = _STEPS_PER_QUBIT * n
    with Progress(show_progress, steps + _STEPS_PER_ROUND, "Robustness") as progress:
        chosen = _likely_states(bounds, progress, steps)
        for _ in range(_MOST_ROUNDS):
            if bounds.gap <= _GOAL:
                break
            progress.expect(_STEPS_PER_ROUND)
            more = np.union1d(chosen, _solve_on(chosen, bounds))
            progress.advance(_STEPS_PER_ROUND)
            if len(more) == len(chosen):
                break
            chosen = more
        progress.expect(0)
    if not bounds.gap <= _LARGEST_GAP:
        raise SREError(
            f"The robustness lies between {bounds.lower:.9g} and {bounds.upper:.9g}, and HiGHS "
            "cannot narrow that. Use these bounds, or upgrade SciPy."
        )
    return 1.0 if bounds.lower - 1 <= bounds.rounding else bounds.lower
