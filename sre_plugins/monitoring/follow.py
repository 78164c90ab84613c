"""Following a circuit step by step, for both frameworks' monitors."""

from ..circuits.series import Series
from ..circuits.sweep import Angles
from ..core.running.memory import fits_in_memory, state_bytes
from .recorder import Recorder
from .trace import MagicTrace

# Before it spends so long on one point, a monitor makes sure that no later one will be refused.
_SECONDS_BEFORE_A_DRY_RUN = 0.2


def taped_traces(series: Series, recorder: Recorder, angles: Angles) -> list[MagicTrace] | None:
    """Return a trace for each set of angles, or None if the points must be measured one by one."""
    if (taped := series.taped()) is None:
        return None
    with recorder.progress(1) as progress:
        values = series.entropies(taped, angles, progress.advance)
    return recorder.exact_traces(values, series.labels, series.num_qubits, not series.is_mixed)


def _dry_run(series: Series) -> None:
    """Decide how every point is measured, which raises any refusal, but measure none."""
    for _ in series.decisions():
        pass


def follow(series: Series, recorder: Recorder) -> MagicTrace:
    """Return the trace of a circuit, measuring again only what each step has changed."""
    if traces := taped_traces(series, recorder, Angles()):
        return traces[0]
    may_be_refused, points = not fits_in_memory(state_bytes(series.num_wires, mixed=False)), []
    with recorder.progress(len(series.labels)) as progress:
        for source, decision in series.decisions():
            slowest = max((each.seconds for each in decision.sums), default=0.0)
            if may_be_refused and slowest > _SECONDS_BEFORE_A_DRY_RUN:
                may_be_refused = False
                _dry_run(series)
            points.append(recorder.measure_next(decision, source))
            progress.advance(1)
    series.loss.report()
    return recorder.trace(points, series.labels)
