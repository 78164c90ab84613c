"""Cutting a circuit into the steps of a trace."""

from collections.abc import Hashable, Iterable

from ..errors import SREError
from ..gates.operations import Barrier, Operation, Unitary

_NAMES_IN_LABEL = 4


class Step:
    """The operations between two points of a trace."""

    def __init__(self, operations: list[Operation], label: str | None = None) -> None:
        self.operations = operations
        names = list({operation.name: None for operation in operations})
        if len(names) > _NAMES_IN_LABEL:
            names[_NAMES_IN_LABEL:] = ["..."]
        self.label = label or ", ".join(names)


def _layers(operations: Iterable[Operation]) -> list[Step]:
    layers: list[list[Operation]] = []
    depths: dict[Hashable, int] = {}
    for operation in operations:
        wires, depth = operation.qubits if type(operation) is Unitary else operation.wires, 0
        for wire in wires:
            if (reached := depths.get(wire, 0)) > depth:
                depth = reached
        if type(operation) is not Barrier:  # a barrier only lines its wires up
            if depth == len(layers):
                layers.append([])
            layers[depth].append(operation)
            depth += 1
        for wire in wires:
            depths[wire] = depth
    return [Step(layer) for layer in layers]


def _segments(operations: Iterable[Operation]) -> list[Step]:
    steps: list[Step] = []
    gates: list[Operation] = []
    for operation in operations:
        if isinstance(operation, Barrier):
            steps.append(Step(gates, operation.label))
            gates = []
        else:
            gates.append(operation)
    steps.append(Step(gates, "final"))
    while steps and not steps[-1].operations:  # closing barriers add no point
        steps.pop()
    return steps


def check_cut(at: str) -> None:
    """Raise unless `at` names a way to cut."""
    if at not in ("layer", "gate", "barrier"):
        raise SREError(f'at must be "layer", "gate" or "barrier", not {at!r}.')


def cut_into_steps(operations: Iterable[Operation], at: str) -> list[Step]:
    """Group operations by as-soon-as-possible layer, by gate, or between barriers."""
    if at == "gate":
        return [Step([each], each.label) for each in operations if not isinstance(each, Barrier)]
    return _layers(operations) if at == "layer" else _segments(operations)


def labels(steps: Iterable[Step]) -> list[str]:
    """Return what a trace calls its points."""
    return ["initial", *(step.label for step in steps)]
