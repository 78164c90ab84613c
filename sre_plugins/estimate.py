"""The public estimator."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .core.sampling import Goal, estimate_entropies
from .errors import SREError
from .measures import magic_states
from .options import Alpha, Options, Orders, real_number, whole_number

Seed = int | np.random.Generator | np.random.SeedSequence | None

DEFAULT_TARGET_ERROR = 0.01


@dataclass(frozen=True)
class Estimate:
    """An estimate of M_alpha: the true value lies within 2 `stderr` of it about 95% of the time.

    Attributes:
        value: A float, or an array if several orders were asked for.
        stderr: Its standard error, in the same units and shape.
        samples: How many rows were drawn. 0 means that the value is exact.

    Example:
        >>> import sre_plugins as sre
        >>> sre.estimate_stabilizer_renyi_entropy([1, 0])
        Estimate(value=0.0, stderr=0.0, samples=0)
    """

    value: Any
    stderr: Any
    samples: int

    def __float__(self) -> float:
        return float(self.value)


def random_generator(seed: Seed) -> np.random.Generator:
    """Return a generator for a seed, never NumPy's global one."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SREError(
            f"seed must be an integer >= 0, a numpy.random.Generator or None, not {seed!r}."
        ) from None


def checked_goal(orders: Orders, options: Options, target_error: Any, samples: int | None) -> Goal:
    """Check the estimator's own arguments."""
    options.refuse_checkpoint("the estimator")
    if min(orders.values) < 1:
        raise SREError(
            "The estimator needs alpha >= 1: below it, values too small to be sampled dominate. "
            "Use stabilizer_renyi_entropy."
        )
    if samples is not None:
        return Goal(math.inf, whole_number(samples, "samples", 2))
    if not 0 < (error := real_number(target_error)) < math.inf:
        raise SREError(
            f"target_error must be a positive number, such as 0.01, not {target_error!r}."
        )
    return Goal(error * options.unit, None)


def estimate(
    state: object, orders: Orders, options: Options, goal: Goal, rng: np.random.Generator
) -> Estimate:
    """Return an estimate, given checked options."""
    states = magic_states(state, options, exact=False)
    values, errors, count = estimate_entropies(states, orders.values, goal, rng, options.settings)
    return Estimate(orders.shaped(values, options.unit), orders.shaped(errors, options.unit), count)


def estimate_stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = 2,
    *,
    target_error: float = DEFAULT_TARGET_ERROR,
    samples: int | None = None,
    seed: Seed = None,
    **options: Any,
) -> Estimate:
    """Estimate the stabilizer Rényi entropy from a sample of the 2^N rows of Pauli strings.

        sum_P <P>^(2 alpha) = (the heaviest rows, exactly) + sum over strata of mean m(x) / q(x)

    Here m(x) is the sum over row x. Rows are ranked into strata by their share of sum_P <P>^2, and
    drawn with a probability q(x) in proportion to it. The exact sum is returned where it is
    cheaper, as it is for small and for mixed states.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        alpha: An order of at least 1, or a sequence of them.
        target_error: The standard error to reach, in the result's units.
        samples: A number of rows to draw, in place of `target_error`.
        seed: Makes the result reproducible, whatever the threads or the executor.
        **options: Those of `stabilizer_renyi_entropy`, but for `checkpoint`. A pure state above
            `max_qubits` is always sampled.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> psi = np.random.default_rng(0).normal(size=(2**16, 2)) @ [1, 1j]
        >>> result = sre.estimate_stabilizer_renyi_entropy(psi / np.linalg.norm(psi), seed=1)
        >>> round(result.value, 1), result.stderr < 0.01
        (14.0, True)
    """
    orders, checked = Orders(alpha), Options(**options)
    goal = checked_goal(orders, checked, target_error, samples)
    return estimate(state, orders, checked, goal, random_generator(seed))
