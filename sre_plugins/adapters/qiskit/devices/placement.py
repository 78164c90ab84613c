"""Putting all circuits of a job on the same physical qubits."""

import copy
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import FullAncillaAllocation, SetLayout, VF2PostLayout

from ....errors import warn


def _passes(task: Any) -> Iterator[Any]:
    if hasattr(task, "tasks"):
        for each in task.tasks:
            yield from _passes(each)
    else:
        yield task


def coupling_map_of(pass_manager: Any) -> Any:
    """Return that of the device for which a pass manager was made, or None."""
    flow = pass_manager.to_flow_controller() if isinstance(pass_manager, PassManager) else None
    maps = (each.coupling_map for each in _passes(flow) if isinstance(each, FullAncillaAllocation))
    return next(maps, None)


def _pinned(task: Any, layout: list[int]) -> Any:
    """Return a pass or a flow of passes that starts from a layout, and never looks for a better."""
    if isinstance(task, SetLayout):
        return SetLayout(layout)
    if not hasattr(task, "tasks"):
        return task
    own = copy.copy(task)
    own.tasks = tuple(
        _pinned(each, layout) for each in task.tasks if not isinstance(each, VF2PostLayout)
    )
    return own


def _with_a_second_copy(physical: list[int], width: int, coupling: Any) -> list[int]:
    """Give any further wires the free qubits that lie nearest to their partners and each other."""
    if coupling is None:
        free = (qubit for qubit in itertools.count() if qubit not in physical)
        return [*physical, *itertools.islice(free, width - len(physical))]
    placed, distances = list(physical), coupling.distance_matrix
    for partner in physical[: width - len(physical)]:
        near = [partner, *placed[len(physical) :][-1:]]
        others = [qubit for qubit in range(coupling.size()) if qubit not in placed]
        placed += sorted(others, key=lambda qubit: distances[qubit, near].sum())[:1]
    return placed


def _layout_of(circuit: QuantumCircuit) -> list[int] | None:
    return (
        None
        if circuit.layout is None
        else list(circuit.layout.initial_index_layout(filter_ancillas=True))
    )


def on_one_layout(
    circuits: Sequence[QuantumCircuit], physical: list[int] | None, pass_manager: Any
) -> list[QuantumCircuit]:
    """Transpile circuits of one width. The last chooses the layout, unless the user has.

    Args:
        physical: The qubits on which the first wires must stay.
    """
    width = circuits[-1].num_qubits
    if pass_manager is None:
        if physical is None:
            return list(circuits)
        return [_spread(each, _with_a_second_copy(physical, width, None)) for each in circuits]
    flow = pass_manager.to_flow_controller() if isinstance(pass_manager, PassManager) else None
    if physical is None:
        last = pass_manager.run(circuits[-1])
        if len(circuits) == 1:
            return [last]
        layout = _layout_of(last)
    else:
        layout = _with_a_second_copy(physical, width, coupling_map_of(pass_manager))
    manager = PassManager(_pinned(flow, layout)) if flow and layout else pass_manager
    done = [manager.run(each) for each in circuits]
    if layout and any(_layout_of(each) not in (layout, None) for each in done):
        warn(
            "This pass manager moves the circuits to other physical qubits. For one layout, make "
            "it with generate_preset_pass_manager."
        )
    return done


def _spread(circuit: QuantumCircuit, layout: list[int]) -> QuantumCircuit:
    wide = QuantumCircuit(max(layout) + 1, metadata=circuit.metadata)
    wide.add_register(*circuit.cregs)
    wide.compose(circuit, layout, circuit.clbits, inplace=True)
    return wide
