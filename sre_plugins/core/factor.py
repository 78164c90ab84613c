"""What every kind of state gives the measures.

A state is measured as independent factors, whose entropies add up. A factor is a dense state, or
any other kind that implements `Factor` beside its own numerics. The dense kernel serves whatever
can be made dense; a kind's own methods compete with it by cost.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from ..errors import warn
from .rounding import Precision
from .settings import Settings
from .vectors import Array

if TYPE_CHECKING:
    from .density import Density


class Loss(NamedTuple):
    """What truncation has cost a state.

    Attributes:
        log_fidelity: The log of the weight that is left.
        norm: The sum of the norms that were discarded. Each truncation can shift the entropy in the
            same direction, at every bond and in every step, so their squares would not do.
        largest: The most weight that one truncation has discarded.
        has_faint_branch: Whether a very mixed branch was at stake, for which `norm` allows.
    """

    log_fidelity: float = 0.0
    norm: float = 0.0
    largest: float = 0.0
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
            self.has_faint_branch or other.has_faint_branch,
        )

    @property
    def error(self) -> float:
        """The standard error in nats: as many bits as the norm. This is calibrated, not proven."""
        return self.norm * math.log(2)

    def report(self) -> None:
        """Warn if any weight was discarded."""
        if self.has_faint_branch:
            warn(
                "Noise has made one branch of the state far more mixed than the rest, and the bond "
                "was too large to keep all of it. That can shift the result by up to about "
                f"{2 * self.norm:.2g} bits. Keep fewer qubits, or truncate less."
            )
        elif discarded := -math.expm1(self.log_fidelity):
            warn(
                f"max_bond or cutoff truncated the state, with a discarded weight of "
                f"{discarded:.3g}. That can shift the result by up to about "
                f"{2 * self.norm:.2g} bits. Truncate less to lower this."
            )


class Goal(NamedTuple):
    """When an estimator stops: after `samples` draws if given, else at a standard error in nats.

    Attributes:
        is_witness: Whether W_2 = M_2 + 2 log tr(rho^2) is estimated in place of the entropy.
    """

    error: float
    samples: int | None
    is_witness: bool = False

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

    def dense(self) -> "Density":
        """Return it as a vector or a density matrix of qubits."""

    def log_purity(self) -> float:
        """Return the log of tr(rho^2)."""

    def describe(self) -> str:
        """Say what it is and where its exact methods end, for a refusal."""
