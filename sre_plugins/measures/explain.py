"""Saying what a call would do, without measuring the state."""

import functools
import timeit
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..calls.entry import entry_point
from ..calls.keywords import Alpha, EstimateKeywords, Unpack
from ..calls.options import Options
from ..core import costs
from ..core.density import Density
from ..core.factor import ExactSum, Sampling
from ..core.mps.lapack import svd
from ..core.rounding import DOUBLE
from ..core.running.threads import one_blas_thread, thread_count
from ..core.sums.exact import plan_workloads
from ..core.vectors import normalised
from ..states.factors import decide
from ..states.plans import FactorPlan

_TIMED_QUBITS, _TIMED_BOND = 12, 32


@dataclass(frozen=True, repr=False)
class Explanation:
    """What a call would do.

    Attributes:
        methods: How the state would be held, by the names of `method=`. A circuit can need several,
            or none if it has only Clifford gates. A sparse state has "sparse".
        seconds: The time that the call would take on this machine, once compiled.
        memory: The bytes that it would need at most.
        steps: How each independent factor would be measured.
    """

    methods: tuple[str, ...]
    seconds: float
    memory: int
    steps: tuple[str, ...]

    def __repr__(self) -> str:
        counted = [f"{self.steps.count(step)} x {step}" for step in dict.fromkeys(self.steps)]
        lines = [
            f"method:  {', '.join(self.methods) or 'none is needed'}",
            f"factors: {'; '.join(counted) or 'none with magic'}",
            f"time:    about {_in_units(self.seconds, _TIME_UNITS)}",
            f"memory:  about {_in_units(self.memory, _MEMORY_UNITS)}",
        ]
        return "\n".join(lines)


_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "s": 1, "ms": 1e-3}
_MEMORY_UNITS = {"GB": 1e9, "MB": 1e6, "kB": 1e3}


def _in_units(amount: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if amount >= 2 * size), list(units)[-1])
    return f"{float(f'{amount / units[name]:.2g}'):g} {name}"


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


def _step(plan: FactorPlan) -> str:
    size = plan.factor.num_qubits
    is_sampled = any(isinstance(method, Sampling) for method in plan.sums)
    how = "sampled" if is_sampled else "summed exactly"
    return f"{size} {'qubit' if size == 1 else 'qubits'}, {how}"


@entry_point()
def explain(
    state: object,
    alpha: Alpha = 2,
    *,
    target_error: float | None = None,
    samples: int | None = None,
    witness: bool = False,
    **options: Unpack[EstimateKeywords],
) -> Explanation:
    """Say which methods a call would use, and forecast its time and its memory.

    The call is that of `stabilizer_renyi_entropy`, or with `target_error` or `samples` that of the
    estimator. A circuit is simulated, as the call would do it, but no state is measured.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        alpha: A finite order of at least 0, or a sequence of them.
        target_error: As for the estimator, and so is `samples`.
        witness: Whether the call is that of `magic_witness`.
        **options: The others of the call.

    Returns:
        An object that prints as a short table, with the attributes `methods`, `seconds` and
        `memory`. The time is that on this machine's own threads, and is good to a factor of three.

    Raises:
        SREError: If the call would be refused.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> cat = QuantumCircuit(100)
        >>> _ = cat.ry(0.5, 0), cat.cx(0, range(1, 100))
        >>> plan = sre.explain(cat)
        >>> plan.methods, plan.seconds < 1
        (('clifford_frame',), True)
    """
    checked = Options(
        alpha=alpha, target_error=target_error, samples=samples, witness=witness, **options
    )
    request = checked.request
    decision, settings = decide(checked.adapt(state), request), request.settings
    share, methods = request.goal and decision.share_of(request.goal), decision.sums

    def seconds_of(method: ExactSum | Sampling, *, is_kernel: bool) -> float:
        seconds = (
            method.forecast(share, settings)
            if isinstance(method, Sampling) and share
            else method.seconds
        )
        speed_up = thread_count(settings.threads, seconds) ** (0.7 if is_kernel else 0.3)
        return float(seconds / speed_up * (_slowness().kernel if is_kernel else _slowness().other))

    before = sum(choice.seconds for choice in decision.choices)
    if not any(choice.variant for choice in decision.choices):  # a circuit's have this in them
        before += sum(each.seconds_to_plan for each in decision.plans)
    measuring = sum(
        costs.FACTOR + seconds_of(method, is_kernel=not each.own_sum)
        for each in decision.plans
        for method in each.sums
    )
    held = max((choice.memory for choice in decision.choices), default=0)
    return Explanation(
        methods=tuple(dict.fromkeys(choice.method for choice in decision.choices)),
        seconds=costs.FACTOR + before * _slowness().other + measuring,
        memory=held + max((method.memory for method in methods), default=0),
        steps=tuple(map(_step, decision.plans)),
    )
