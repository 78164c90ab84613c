"""Forecasting the time and the memory of a call from the figures of `costs.py`."""

import functools
import timeit
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..calls.options import Options
from ..circuits.series import Series
from ..circuits.sweep import TapedParts
from ..core import costs
from ..core.density import Density
from ..core.factor import ExactSum, Goal, Sampling
from ..core.mps.lapack import svd
from ..core.rounding import DOUBLE
from ..core.running.threads import one_blas_thread, thread_count
from ..core.sums.exact import plan_workloads
from ..core.vectors import Array, normalised
from ..states.plans import Decision, FactorPlan
from ..states.request import STATEVECTOR, Request

_TIMED_QUBITS, _TIMED_BOND = 12, 32


class Forecast(NamedTuple):
    """The fields of an `Explanation`."""

    methods: tuple[str, ...]
    seconds: float
    memory: int
    steps: tuple[str, ...]


class _Slowness(NamedTuple):
    """This machine's times over the figures of `costs.py`."""

    kernel: float
    other: float


@functools.cache
@one_blas_thread
def _slowness() -> _Slowness:
    numbers = np.random.default_rng(0).normal(size=2 << _TIMED_QUBITS).view(complex)
    state, settings = Density(normalised(numbers), DOUBLE), Options(threads=1).request.settings
    matrix = numbers[: 4 * _TIMED_BOND**2].reshape(2 * _TIMED_BOND, -1)
    workloads = [plan_workloads(state, (2,), settings)[0] for _ in range(4)]
    kernel_cost = workloads[0].seconds
    kernel = timeit.repeat(
        lambda: workloads.pop().run(settings, lambda _: None), repeat=4, number=1
    )
    other = timeit.repeat(lambda: svd(matrix), repeat=4, number=1)
    return _Slowness(min(kernel) / kernel_cost, min(other) / costs.decomposition(*matrix.shape))


def _on_this_machine(seconds: float, request: Request, *, is_kernel: bool) -> float:
    speed_up = thread_count(request.settings.threads, seconds) ** (0.7 if is_kernel else 0.3)
    return float(seconds / speed_up * (_slowness().kernel if is_kernel else _slowness().other))


def _step(size: int, *, is_sampled: bool = False) -> str:
    how = "sampled" if is_sampled else "summed exactly"
    return f"{size} {'qubit' if size == 1 else 'qubits'}, {how}"


def in_turn(forecasts: Sequence[Forecast]) -> Forecast:
    """Return that of some pieces of work, one after the other."""
    return Forecast(
        tuple(dict.fromkeys(method for each in forecasts for method in each.methods)),
        sum(each.seconds for each in forecasts),
        max((each.memory for each in forecasts), default=0),
        tuple(step for each in forecasts for step in each.steps),
    )


def of_sums(plans: Iterable[FactorPlan], request: Request, share: Goal | None) -> Forecast:
    """Return that of measuring some factors, given the goal of each estimator."""
    found = []

    def seconds_of(pauli_sum: ExactSum | Sampling, plan: FactorPlan) -> float:
        seconds = pauli_sum.seconds
        if isinstance(pauli_sum, Sampling) and share:
            seconds = pauli_sum.forecast(share, request.settings)
        return costs.FACTOR + _on_this_machine(seconds, request, is_kernel=not plan.own_sum)

    for plan in plans:
        is_sampled = any(isinstance(each, Sampling) for each in plan.sums)
        seconds = sum(seconds_of(each, plan) for each in plan.sums)
        memory = max((each.memory for each in plan.sums), default=0)
        step = _step(plan.factor.num_qubits, is_sampled=is_sampled)
        found.append(Forecast((), seconds, memory, (step,)))
    return in_turn(found)


def _with_the_state(sums: Forecast, decision: Decision) -> Forecast:
    before = sum(choice.seconds for choice in decision.choices)
    if not any(choice.variant for choice in decision.choices):  # a circuit's have this in them
        before += sum(each.seconds_to_plan for each in decision.plans)
    return Forecast(
        tuple(dict.fromkeys([*sums.methods, *(choice.method for choice in decision.choices)])),
        costs.FACTOR + before * _slowness().other + sums.seconds,
        max((choice.memory for choice in decision.choices), default=0) + sums.memory,
        sums.steps,
    )


def of_decision(decision: Decision, request: Request) -> Forecast:
    """Return that of one state."""
    return _with_the_state(of_sums(decision.plans, request, decision.share_of(request)), decision)


def of_small_states(states: Array, request: Request) -> Forecast:
    """Return that of a stack of states that are measured together."""
    size = states.shape[1].bit_length() - 1
    kept = len(request.qubits(size))
    each = costs.batch_member(1 << kept, is_pure=states.ndim == 2 and kept == size, in_lanes=True)
    if states.ndim == 3 or kept < size:
        each += costs.dense_load(size, kept, is_pure=states.ndim == 2)
    seconds = costs.FACTOR + _on_this_machine(each * len(states), request, is_kernel=True)
    memory = 32 * len(states) * len(request.alphas)
    return Forecast((STATEVECTOR,), seconds, memory, (_step(kept),) * len(states))


def of_tapes(taped: TapedParts, members: int, request: Request) -> Forecast:
    """Return that of a circuit on tapes, for so many sets of angles."""
    steps = tuple(_step(part.kept) for part, points in taped.points.items() for _ in points)
    seconds = costs.FACTOR + _on_this_machine(taped.seconds(members), request, is_kernel=True)
    return Forecast((STATEVECTOR,), seconds, 32 * members * len(steps), steps * members)


def of_series(series: Series) -> Forecast:
    """Return that of a monitor, which measures a factor again only if it has changed."""
    if (taped := series.taped()) is not None:
        return of_tapes(taped, 1, series.request)
    found, last = [], Decision([], [])
    for decision in series.decisions():
        new = [plan for plan in decision.plans if plan not in last.plans]
        sums = of_sums(new, series.request, decision.share_of(series.request))
        methods = tuple(choice.method for choice in decision.choices)
        found.append(sums._replace(methods=methods, seconds=sums.seconds + costs.FACTOR))
        last = decision
    return _with_the_state(in_turn(found), last)  # its choices hold the work of the whole run
