"""What both frameworks' monitors share: cutting a circuit into steps, and following the state."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, Protocol, TypeVar

from .core.progress import Progress
from .errors import SREError
from .recorder import Point, Recorder
from .trace import MagicTrace

BARRIER = "barrier"
_NAMES_IN_LABEL = 4


class Operation(Protocol):
    """One instruction of a circuit."""

    @property
    def name(self) -> str:
        """The gate's name, or BARRIER."""

    @property
    def label(self) -> str:
        """What to call a step that is this operation alone."""

    @property
    def wires(self) -> Sequence[Hashable]:
        """The qubits and classical bits that order it among the others."""

    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""


Op = TypeVar("Op", bound=Operation)


class Step(Generic[Op]):
    """The operations between two points of a trace."""

    def __init__(self, operations: list[Op], label: str | None = None) -> None:
        self.operations = operations
        names = list(dict.fromkeys(operation.name for operation in operations))
        summary = ", ".join(names[:_NAMES_IN_LABEL]) + ", ..." * (len(names) > _NAMES_IN_LABEL)
        self.label = label or summary

    def is_clifford(self) -> bool:
        """Whether it leaves the magic of the whole state as it is."""
        return all(operation.is_clifford() for operation in self.operations)


def _layers(operations: Iterable[Op]) -> list[Step[Op]]:
    layers: list[list[Op]] = []
    depths: dict[Hashable, int] = {}
    for operation in operations:
        depth = max((depths.get(wire, 0) for wire in operation.wires), default=0)
        if operation.name != BARRIER:  # a barrier only lines its wires up
            if depth == len(layers):
                layers.append([])
            layers[depth].append(operation)
            depth += 1
        depths.update(dict.fromkeys(operation.wires, depth))
    return [Step(layer) for layer in layers]


def _segments(operations: Iterable[Op]) -> list[Step[Op]]:
    steps: list[Step[Op]] = []
    gates: list[Op] = []
    for operation in operations:
        if operation.name == BARRIER:
            steps.append(Step(gates, operation.label))
            gates = []
        else:
            gates.append(operation)
    steps.append(Step(gates, "final"))
    while steps and not steps[-1].operations:  # closing barriers add no point
        steps.pop()
    return steps


def check_options(at: str, recorder: Recorder) -> None:
    """Raise unless a monitor can work as asked."""
    recorder.options.refuse_checkpoint("a monitor")
    if at not in ("layer", "gate", "barrier"):
        raise SREError(f'at must be "layer", "gate" or "barrier", not {at!r}.')


def cut_into_steps(operations: Iterable[Op], at: str) -> list[Step[Op]]:
    """Group operations by as-soon-as-possible layer, by gate, or between barriers."""
    if at == "gate":
        return [Step([each], each.label) for each in operations if each.name != BARRIER]
    return _layers(operations) if at == "layer" else _segments(operations)


class Evolution(Protocol[Op]):
    """A state that a monitor moves forward."""

    def apply(self, operations: list[Op]) -> None:
        """Evolve by one step."""

    def state(self) -> object:
        """Return the current state, in any form that the measures take."""


def monitor_progress(recorder: Recorder, points: int) -> Progress:
    """Return one bar for a whole trace. Single points then show their own only if they are slow."""
    show = recorder.options.settings.progress
    if show:
        recorder.change(progress=None)
    return Progress(show, points, "SRE monitor")


def stabilizer_trace(recorder: Recorder, num_qubits: int, steps: Sequence[Step[Op]]) -> MagicTrace:
    """Return the trace of a state that is known to stay a stabilizer state."""
    return recorder.trace([recorder.zero(num_qubits)] * (len(steps) + 1), _labels(steps))


def _labels(steps: Sequence[Step[Op]]) -> list[str]:
    return ["initial", *(step.label for step in steps)]


def follow(
    recorder: Recorder, first: Point, steps: Sequence[Step[Op]], evolution: Evolution[Op]
) -> MagicTrace:
    """Evolve from the point `first`, measuring after each step that can change the value."""
    is_whole = recorder.options.kept is None
    points = [first]
    with monitor_progress(recorder, len(steps)) as progress:
        for step in steps:
            evolution.apply(step.operations)
            if step.operations and not (is_whole and step.is_clifford()):
                # The evolution may leave idle wires out, or hold ancillas.
                points.append(
                    recorder.measure(evolution.state())._replace(num_qubits=first.num_qubits)
                )
            else:
                points.append(points[-1])
            progress.advance(1)
    return recorder.trace(points, _labels(steps))
