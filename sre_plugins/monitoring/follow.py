"""Following a circuit step by step, for both frameworks' monitors."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..adapters.steps import StepState, expire
from ..circuits.program import Program
from ..circuits.series import Series
from ..circuits.sweep import Angles
from ..core.operators.terms import Terms
from ..core.running.memory import fits_in_memory, state_bytes
from ..core.vectors import quietly
from ..errors import SREError, warn
from ..states.request import Need
from ..states.source import Source
from .functions import Functions, Traces
from .mishaps import keeping_the_trace, warning_of_a_long_point
from .recorder import Point, Recorder
from .trace import MagicTrace

# Before it spends so long on one point, a monitor makes sure that no later one will be refused.
_SECONDS_BEFORE_A_DRY_RUN = 0.2
_OF_AN_OBSERVABLE = {
    *("base", "method", "max_bond", "cutoff", "target_error", "samples", "seed"),
    *("threads", "progress", "executor"),
}


def _warn_of_several_seeds(seed: Any) -> None:
    if isinstance(seed, list | tuple | range | np.ndarray) and np.size(seed) > 1:
        warn(
            "NumPy reads a list of numbers as one seed, so this gives one trajectory. To average "
            "several, use MagicTrace.mean([monitor(circuit, seed=seed) for seed in seeds]). If you "
            "mean one seed, pass numpy.random.SeedSequence(numbers)."
        )


def check_fits_an_observable(given: Mapping[str, Any]) -> None:
    """Refuse the options that only a state has."""
    named = (name for name, value in given.items() if value is not None)
    if unused := sorted(set(named) - _OF_AN_OBSERVABLE):
        raise SREError(f"observable= follows an operator. Leave out {', '.join(unused)}.")


class Monitor:
    """Turns the states of a circuit into traces: of the entropy, or of the user's functions.

    Args:
        measure: The option of that name.
        given: The other options, as the user gave them.

    Attributes:
        rng: What draws a trajectory, or None without a seed.
    """

    def __init__(self, recorder: Recorder, measure: object, given: Mapping[str, Any]) -> None:
        self.recorder, self._functions, self.request = recorder, None, recorder.request
        self.rng = None if given.get("seed") is None else recorder.options.rng
        self._step = 0  # the one that is being worked on
        _warn_of_several_seeds(given.get("seed"))
        if measure is not None:
            names = [name for name, value in given.items() if value is not None]
            names += ["alpha"] * (
                recorder.options.orders.is_sequence or self.request.alphas != (2,)
            )
            self._functions = Functions(measure, names)
            self.request = self.request._replace(need=Need.STATE)

    @property
    def has_functions(self) -> bool:
        """Whether the user's functions say what is measured."""
        return self._functions is not None

    def _run(
        self, points: Iterable[Any], labels: Sequence[str], trace_of: Callable[[list[Any]], Traces]
    ) -> Traces:
        """Collect points under one bar, so that a failure loses none of them."""
        found: list[Any] = []
        self._step = 0
        with (
            keeping_the_trace(labels, lambda: self._step, lambda: trace_of(found)),
            warning_of_a_long_point(labels, lambda: self._step),
            self.recorder.progress(len(labels)) as progress,
        ):
            for point in points:
                found.append(point)
                self._step = len(found)
                progress.advance(1)
        return trace_of(found)

    def _entropy_trace(
        self,
        points: Iterable[Point],
        labels: Sequence[str],
        outcomes: Sequence[tuple[int, int, int]] = (),
    ) -> Traces:
        def trace_of(found: list[Point]) -> MagicTrace:
            trace = self.recorder.trace(found, labels[: len(found)])
            trace.outcomes = [each for each in outcomes if each[0] < len(found)]
            return trace

        return quietly(self._run)(points, labels, trace_of)

    def _entropies_of(self, states: Iterable[Source]) -> Iterator[Point]:
        last = None
        for source in states:
            if source is not last:
                last, point = source, self.recorder.measure(source)
            yield point

    def of_states(
        self,
        states: Iterable[Source],
        labels: Sequence[str],
        outcomes: Sequence[tuple[int, int, int]] = (),
        *,
        are_lasting: bool = True,
    ) -> Traces:
        """Return the traces of some states, which `are_lasting` if the next leaves them right."""
        if (functions := self._functions) is None:
            return self._entropy_trace(self._entropies_of(states), labels, outcomes)
        shared: dict[str, Any] = {}

        def points() -> Iterator[Any]:
            first, next_state = None, functools.partial(quietly(next), iter(states), None)
            for step, source in enumerate(iter(next_state, None)):
                shared.update(num_qubits=source.num_qubits, is_pure=not source.is_mixed)
                state = StepState(source, step)
                try:
                    point = functions.point(state, first)
                finally:
                    if not are_lasting:
                        expire(state)
                first = first or point
                yield point

        def trace_of(found: list[Any]) -> Traces:
            own = [each for each in outcomes if each[0] < len(found)]
            return functions.traces(found, labels=labels[: len(found)], outcomes=own, **shared)

        return self._run(points(), labels, trace_of)

    @quietly
    def taped(self, series: Series, angles: Angles) -> list[MagicTrace] | None:
        """Return a trace for each set of angles, or None if each point is measured on its own."""
        if self.has_functions or (taped := series.taped()) is None:
            return None
        labels, finished, recorder = series.labels, 0, self.recorder
        values = np.zeros((angles.members, len(labels), len(self.request.alphas)))

        def traces() -> list[MagicTrace]:
            return recorder.exact_traces(
                values[:, :finished], labels[:finished], series.num_qubits, not series.is_mixed
            )

        keeping = keeping_the_trace(labels, lambda: finished, lambda: traces()[0])
        with (
            keeping if angles.members == 1 else contextlib.nullcontext(),
            recorder.progress(1) as progress,
        ):
            for count in series.fill(values, taped, angles, progress.advance):
                finished = count
        return traces()

    def _dry_run(self, series: Series) -> None:
        """Decide how every point is measured, which raises any refusal, but measure none."""
        step, self._step = self._step, 0
        for _ in series.decisions():
            self._step += 1
        self._step = step

    def _entropies(self, series: Series) -> Iterator[Point]:
        """Yield the points, measuring again only what each step has changed."""
        may_be_refused = not fits_in_memory(state_bytes(series.num_wires, mixed=False))
        for decision in series.decisions():
            slowest = max((each.seconds for each in decision.sums), default=0.0)
            if may_be_refused and slowest > _SECONDS_BEFORE_A_DRY_RUN:
                may_be_refused = False
                self._dry_run(series)
            yield self.recorder.measure_next(decision, series.num_qubits, not series.is_mixed)

    def of_an_observable(self, program: Program, terms: Terms, at: str) -> Traces:
        """Return the trace of an operator's entropy, from O to U^dagger O U."""
        series = quietly(Series)(program, self.request, at, observable=terms)
        self.recorder.name = "operator entropy"
        return self.follow(series)

    def follow(self, series: Series) -> Traces:
        """Return the traces of a circuit."""
        if traces := self.taped(series, Angles()):
            return traces[0]
        try:
            if self.has_functions:
                return self.of_states(series.states(), series.labels, series.outcomes)
            return self._entropy_trace(self._entropies(series), series.labels, series.outcomes)
        finally:
            series.finish()
