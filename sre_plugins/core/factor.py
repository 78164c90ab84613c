"""What every kind of state gives the measures.

A state is measured as independent factors, whose entropies add up. A factor is a dense state, or
any other kind that implements `Factor` beside its own numerics. The dense kernel serves whatever
can be made dense; a kind's own methods compete with it by cost.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..errors import warn
from .density import Density
from .rounding import Precision
from .settings import Settings
from .vectors import Array


class Loss(NamedTuple):
    """What truncation has cost a state, and the standard error that is allowed for it.

    Truncation k drops the share w_k of the squared norm. Each can shift the entropy in the same
    direction, at every bond and in every step, so their norms add and not their squares:

        error = log(2) sum_k sqrt(w_k) + 2 |log trace|,  in nats.

    The first term, one bit for each unit of norm, is calibrated and not proven. The second is what
    rescaling a truncated mixed state to a trace of 1 changes.

    Attributes:
        log_fidelity: The sum of log(1 - w_k), which a warning reports as the discarded weight.
        norm: The sum of sqrt(w_k).
        largest: The largest w_k, from which a refusal advises a cutoff.
        trace_drift: The size of log trace.
        has_faint_branch: Whether a very mixed branch was at stake, for which `norm` then allows.
    """

    log_fidelity: float = 0.0
    norm: float = 0.0
    largest: float = 0.0
    trace_drift: float = 0.0
    has_faint_branch: bool = False

    def after_discarding(self, weight: float) -> "Loss":
        """Return the loss after one more truncation."""
        return self.plus(Loss(math.log1p(-weight), math.sqrt(weight), weight))

    def plus(self, other: "Loss") -> "Loss":
        """Return the loss of two sets of truncations."""
        return Loss(
            self.log_fidelity + other.log_fidelity,
            self.norm + other.norm,
            max(self.largest, other.largest),
            self.trace_drift + other.trace_drift,
            self.has_faint_branch or other.has_faint_branch,
        )

    @property
    def error(self) -> float:
        """The standard error in nats."""
        return self.norm * math.log(2) + 2 * self.trace_drift

    def report(self) -> None:
        """Warn if any weight was discarded."""
        if self.has_faint_branch:
            warn(
                "Noise has made one branch of the state far more mixed than the rest, and the bond "
                "was too large to keep all of it. That can shift the result by up to about "
                f"{2 * self.error / math.log(2):.2g} bits. Keep fewer qubits, or truncate less."
            )
        elif discarded := -math.expm1(self.log_fidelity):
            warn(
                f"max_bond or cutoff truncated the state, with a discarded weight of "
                f"{discarded:.3g}. That can shift the result by up to about "
                f"{2 * self.error / math.log(2):.2g} bits. Truncate less to lower this."
            )


class Goal(NamedTuple):
    """When an estimator stops: after `samples` draws if given, else at a standard error in nats.

    Attributes:
        purity_weight: The multiple of log tr(rho^2) that is added to the entropy. The purity of
            a chain's subsystem is sampled too, so an estimator adds it itself.
    """

    error: float
    samples: int | None
    purity_weight: float = 0.0

    def beside(self, loss: Loss) -> "Goal":
        """Return the goal that leaves room for a truncation's error, as far as that is possible."""
        if loss.error < 0.9 * self.error:
            return self._replace(error=math.sqrt(self.error**2 - loss.error**2))
        return self._replace(error=loss.error / 2)

    def shared(self, count: int) -> "Goal":
        """Return the goal of each of several independent estimates that are added up."""
        count = max(1, count)
        samples = None if self.samples is None else max(2, self.samples // count)
        return self._replace(error=self.error / math.sqrt(count), samples=samples)


class Result(NamedTuple):
    """Entropies and their standard errors in nats, one for each order, and the number of draws."""

    values: Array
    errors: Array
    samples: int

    @staticmethod
    def exact(values: Sequence[float]) -> "Result":
        """Return a result with no error."""
        return Result(np.array(values), np.zeros(len(values)), 0)

    def allowing_for(self, loss: Loss) -> "Result":
        """Return the result with a truncation's error added to its own."""
        return self._replace(errors=np.hypot(self.errors, loss.error))

    def plus(self, other: "Result") -> "Result":
        """Return the sum of two independent results."""
        errors = np.hypot(self.errors, other.errors)
        return Result(self.values + other.values, errors, self.samples + other.samples)


class ExactSum(NamedTuple):
    """An exact method, ready to run on one factor.

    Attributes:
        seconds: Its cost, from `costs.py`.
        memory: About the bytes that it needs.
        run: Returns M_alpha in nats for each order. Its second argument is told of seconds done.
    """

    seconds: float
    memory: int
    run: Callable[[Settings, Callable[[float], None]], Sequence[float]]


class Sampling(NamedTuple):
    """An estimator, ready to run on one factor.

    Attributes:
        seconds: Its usual cost. The true one depends on how widely the draws scatter.
        memory: About the bytes that it needs.
        forecast: Returns a better figure than `seconds`, from a few trial draws.
    """

    seconds: float
    memory: int
    run: Callable[[Goal, np.random.Generator, Settings], Result]
    forecast: Callable[[Goal, Settings], float]


class Factor(Protocol):
    """A normalised state whose entropy adds to those of the other factors."""

    @property
    def precision(self) -> Precision:
        """That of the numbers it came from."""

    @property
    def num_qubits(self) -> int:
        """How many qubits are measured."""

    @property
    def is_pure(self) -> bool:
        """Whether its dense form is a vector."""

    def own_sum(self, alphas: tuple[float, ...]) -> ExactSum | None:
        """Return its exact method for these orders, if it has one besides the dense kernel."""

    def own_sampling(self, alphas: tuple[float, ...], goal: Goal) -> Sampling | None:
        """Return its estimator for these orders, if it has one besides that of a vector."""

    def seconds_to_be_dense(self) -> float:
        """Return the cost of `dense`, which is infinite if that would fail."""

    def dense(self) -> Density:
        """Return it as a vector or a density matrix of qubits."""

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""

    def describe(self) -> str:
        """Say what it is and where its exact methods end, for a refusal."""
