"""Measuring a series of states alike, for the monitors and the callback."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..calls.options import Options
from ..core.factor import Result
from ..core.running.progress import Progress
from ..core.vectors import Array
from ..measures.dispatch import measure_source
from ..states.plans import Decision, FactorPlan, added_up, results_of
from ..states.source import Source
from .trace import MagicTrace


class Point(NamedTuple):
    """One measurement, and whether it is of the whole of a pure state. Qudits have no count."""

    value: Any
    stderr: Any
    num_qubits: int | None
    is_pure: bool


class Recorder:
    """Turns states into the points of a trace.

    Attributes:
        name: That of the trace, or None if it is of a state's entropy.
    """

    def __init__(self, options: Options) -> None:
        self.name: str | None = None
        self.options, self.request = options, options.request
        self.is_exact = self.request.goal is None
        self._known: dict[FactorPlan, Result] = {}  # those of the last point

    def progress(self, points: int) -> Progress:
        """Return one bar for a whole trace. Single points then show theirs only if slow."""
        show, self.options = self.request.settings.progress, self.options.under_a_bar()
        self.request = self.options.request
        return Progress(show, points, "SRE monitor")

    def size(self, num_qubits: int) -> int:
        """Return how many qubits are measured, out of `num_qubits`."""
        return len(self.request.qubits(num_qubits))

    def point(self, value: Any, stderr: Any, source: Source) -> Point:
        """Return the point of a state, given its results in the caller's units."""
        size = len(source.qubits(self.request.kept))
        is_pure = size == source.num_qubits and not source.is_mixed
        return Point(value, stderr, size if source.levels == 2 else None, is_pure)

    def _shaped(self, result: Result) -> tuple[Any, Any]:
        shaped, unit = self.options.orders.shaped, self.options.unit
        return shaped(result.values, unit), shaped(result.errors, unit)

    def measure(self, source: Source) -> Point:
        """Measure one state."""
        return self.point(*self._shaped(measure_source(source, self.options)), source)

    def measure_next(self, decision: Decision, num_qubits: int, is_pure: bool) -> Point:
        """Measure the next state of a circuit, reusing the factors that it shares with the last."""
        request = self.request
        share = decision.share_of(request)
        known = {
            each: self._known[each]
            for each in decision.plans
            if each in self._known and (not share or self._known[each].errors.max() <= share.error)
        }
        new = [each for each in decision.plans if each not in known]
        known.update(zip(new, results_of(new, request, share, self.options.rng), strict=True))
        self._known = known
        results = [known[each] for each in decision.plans]
        total, size = added_up(results, request, decision.loss), self.size(num_qubits)
        return Point(*self._shaped(total), size, is_pure and size == num_qubits)

    def trace(self, points: Sequence[Point], labels: Sequence[str]) -> MagicTrace:
        """Put points together."""
        sizes, orders = {point.num_qubits for point in points}, self.options.orders
        return MagicTrace(
            values=np.array([point.value for point in points]),
            labels=list(labels),
            stderr=None if self.is_exact else np.array([point.stderr for point in points]),
            num_qubits=sizes.pop() if len(sizes) == 1 and self.name is None else None,
            alpha=orders.values if orders.is_sequence else orders.values[0],
            base=float(self.options.base),
            is_witness=bool(self.options.witness),
            is_pure=all(point.is_pure for point in points),
            name=self.name,
        )

    def exact_traces(
        self, values: Array, labels: Sequence[str], num_qubits: int, is_pure: bool
    ) -> list[MagicTrace]:
        """Return a trace for each member, given its entropies in nats at each point and order."""
        size = self.size(num_qubits)
        blank = self.trace([Point(0.0, 0.0, size, is_pure and size == num_qubits)], [""])
        traces, steps = [], np.arange(len(labels))
        for own in self.options.orders.shaped(values, self.options.unit):
            traces.append(trace := copy.copy(blank))  # which needs no second check
            trace.values, trace.steps, trace.labels = own.copy(), steps.copy(), list(labels)
            trace.outcomes = []
        return traces
