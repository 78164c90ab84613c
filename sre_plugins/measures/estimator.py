"""The public estimator."""

from typing import Any, Literal, overload

from ..calls.entry import entry_point
from ..calls.keywords import Alpha, Alphas, EstimateKeywords, Unpack
from ..calls.options import Options, Values
from ..errors import SREError
from ..estimate import Estimate
from .dispatch import entropy_of


@overload
def estimate_stabilizer_renyi_entropy(
    state: object,
    alpha: float = ...,
    *,
    batch: Literal[False] = ...,
    target_error: float = ...,
    samples: int | None = ...,
    **options: Unpack[EstimateKeywords],
) -> Estimate[float]: ...
@overload
def estimate_stabilizer_renyi_entropy(
    state: object,
    alpha: Alphas,
    *,
    batch: bool = ...,
    target_error: float = ...,
    samples: int | None = ...,
    **options: Unpack[EstimateKeywords],
) -> Estimate[Values]: ...
@overload
def estimate_stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = ...,
    *,
    batch: bool,
    target_error: float = ...,
    samples: int | None = ...,
    **options: Unpack[EstimateKeywords],
) -> Estimate[Any]: ...
@entry_point()
def estimate_stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = 2,
    *,
    batch: bool = False,
    target_error: float = 0.01,
    samples: int | None = None,
    **options: Unpack[EstimateKeywords],
) -> Estimate[Any]:
    """Estimate the stabilizer Rényi entropy from a sample of the 2^N rows of Pauli strings.

        sum_P <P>^(2 alpha) = (the heaviest rows, exactly) + sum over strata of mean m(x) / q(x)

    Here m(x) is the sum over row x. Rows are ranked into strata by their share of sum_P <P>^2, and
    drawn with a probability q(x) in proportion to it. The exact sum is returned where it is
    cheaper, as it is for small and for mixed states.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        alpha: An order of at least 1, or a sequence of them.
        batch: Whether `state` is a list of states, each of which gets that error.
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
    checked = Options(alpha=alpha, target_error=target_error, samples=samples, **options)
    if checked.request.goal is None:
        raise SREError("target_error must be a positive number, such as 0.01, not None.")
    estimate: Estimate[Any] = entropy_of(state, checked, batch)
    return estimate
