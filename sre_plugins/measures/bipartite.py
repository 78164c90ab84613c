"""Measures of the magic that two sets of qubits share."""

import functools
from collections.abc import Iterable
from typing import Any, Literal, overload

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, Alphas, CommonKeywords, Seed, Unpack
from ..calls.options import Options, Values, qubit_list
from ..core.factor import Result, Sampling
from ..errors import SREError
from ..estimate import Estimate
from ..states.factors import decide, reduced_state
from ..states.plans import Decision, measure
from ..states.qudits import require_qubits
from ..states.request import STATEVECTOR
from ..states.schmidt import schmidt_state
from .dispatch import result_of

# Up to this many qubits, their state is built once and serves all three entropies.
_LARGEST_JOINT_STATE = 10


def _has_an_error(decision: Decision) -> bool:
    return decision.loss.error > 0 or any(isinstance(each, Sampling) for each in decision.sums)


def _mutual(
    first: tuple[int, ...], second: tuple[int, ...], source: Source, options: Options
) -> Result:
    both, request = first + second, options.request
    is_small = len(both) <= _LARGEST_JOINT_STATE and source.levels == 2
    if is_small and request.goal is None and not source.is_stabilizer:
        joint = reduced_state(source, request._replace(kept=both))
        places = range(len(both)), range(len(first)), range(len(first), len(both))
        decisions = [Decision.of([joint.subsystem(own)], request, STATEVECTOR) for own in places]
    else:
        decisions = [decide(source, request._replace(kept=own)) for own in (both, first, second)]
    if request.goal:
        request = request._replace(goal=request.goal.shared(sum(map(_has_an_error, decisions))))
    whole, one, other = (measure(decision, request, options.rng) for decision in decisions)
    parts = one.plus(other)
    return whole.plus(parts._replace(values=-parts.values))


def _nonlocal(source: Source, options: Options) -> Result:
    request = options.request
    require_qubits(source, "Non-local magic")
    roots = schmidt_state(source, request)
    return measure(Decision.of([roots], request, STATEVECTOR), request)


@overload
def mutual_magic(
    state: object,
    a: Iterable[int],
    b: Iterable[int],
    alpha: float = ...,
    *,
    batch: Literal[False] = ...,
    **options: Unpack[CommonKeywords],
) -> float: ...
@overload
def mutual_magic(
    state: object,
    a: Iterable[int],
    b: Iterable[int],
    alpha: Alphas,
    *,
    batch: bool = ...,
    **options: Unpack[CommonKeywords],
) -> Values: ...
@overload
def mutual_magic(
    state: object,
    a: Iterable[int],
    b: Iterable[int],
    alpha: Alpha = ...,
    *,
    batch: bool = ...,
    target_error: float,
    seed: Seed = ...,
    **options: Unpack[CommonKeywords],
) -> Estimate[Any]: ...
@overload
def mutual_magic(
    state: object,
    a: Iterable[int],
    b: Iterable[int],
    alpha: Alpha = ...,
    *,
    batch: bool = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    seed: Seed = ...,
    **options: Unpack[CommonKeywords],
) -> Any: ...
@entry_point()
def mutual_magic(
    state: object,
    a: Iterable[int],
    b: Iterable[int],
    alpha: Alpha = 2,
    *,
    batch: bool = False,
    target_error: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    **options: Unpack[CommonKeywords],
) -> Any:
    """Return the magic of two sets of qubits beyond that of each alone. It can be negative.

        L_alpha = M_alpha(a and b) - M_alpha(a) - M_alpha(b)

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        a: Some qubits.
        b: Some others.
        alpha: A finite order of at least 0, or a sequence of them.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        target_error: With this or `samples`, the result is an `Estimate` of this standard error.
        samples: The draws that the three entropies share, in place of `target_error`.
        seed: Makes an estimate reproducible.
        **options: Those of `stabilizer_renyi_entropy`, but for `qubits` and `checkpoint`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> pair = np.array([1, 0, 0, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
        >>> round(sre.mutual_magic(pair, [0], [1]), 6)  # all of its magic
        0.415037
    """
    checked = Options(alpha=alpha, target_error=target_error, samples=samples, seed=seed, **options)
    first, second = qubit_list(a), qubit_list(b)
    if shared := sorted(set(first) & set(second)):
        raise SREError(f"a and b share the qubits {shared}. Make them disjoint.")
    return result_of(state, checked, batch, functools.partial(_mutual, first, second))


@overload
def nonlocal_magic(
    state: object,
    qubits: Iterable[int],
    alpha: float = ...,
    *,
    batch: Literal[False] = ...,
    **options: Unpack[CommonKeywords],
) -> float: ...
@overload
def nonlocal_magic(
    state: object,
    qubits: Iterable[int],
    alpha: Alphas,
    *,
    batch: bool = ...,
    **options: Unpack[CommonKeywords],
) -> Values: ...
@overload
def nonlocal_magic(
    state: object,
    qubits: Iterable[int],
    alpha: Alpha = ...,
    *,
    batch: bool,
    **options: Unpack[CommonKeywords],
) -> Any: ...
@entry_point()
def nonlocal_magic(
    state: object,
    qubits: Iterable[int],
    alpha: Alpha = 2,
    *,
    batch: bool = False,
    **options: Unpack[CommonKeywords],
) -> float | Values:
    """Return an upper bound on the magic that no unitaries on the two sides of a cut can remove.

        bound = M_alpha(sum_k sqrt(w_k) |k>), with the Schmidt weights w in falling order

    Such unitaries reach this value, and we do not know that none reach less.

    Args:
        state: A pure state, in any form that `stabilizer_renyi_entropy` takes.
        qubits: The qubits on one side of the cut.
        alpha: A finite order of at least 0, or a sequence of them.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: Those of `stabilizer_renyi_entropy`, but for `checkpoint`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> round(sre.nonlocal_magic([np.cos(np.pi / 8), 0, 0, np.sin(np.pi / 8)], [0]), 6)
        0.415037
    """
    checked = Options(alpha=alpha, qubits=qubit_list(qubits), **options)
    result: float | Values = result_of(state, checked, batch, _nonlocal)
    return result
