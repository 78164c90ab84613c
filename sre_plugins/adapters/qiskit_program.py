"""Reading a Qiskit circuit into a flat list of the actions that change its state."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, IfElseOp, Reset
from qiskit.circuit.library import Initialize, PauliEvolutionGate, StatePreparation
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford
from qiskit.transpiler.passes import HighLevelSynthesis

from ..core.clifford import is_clifford
from ..core.vectors import Array
from ..errors import SREError
from .qiskit_conditions import condition_bits

# Wider gates are applied through their definitions, since their matrices are large.
_WIDEST_MATRIX = 8
_NOISE = ("kraus", "superop", "quantum_channel")
_TRAJECTORY = "To follow one random trajectory, use sre_plugins.qiskit.monitor with seed=."


@dataclass(eq=False)
class Action:
    """One instruction, on wires of the outer circuit.

    Attributes:
        matrix: Its unitary, if it has a small one.
        parts: What it consists of, if it is applied through its definition.
        prepares: Whether it writes the state in its parameters onto wires that are in |0>.
        branches: For a conditional, what to do if the condition holds and if it does not.
        condition_bits: The outer circuit's bit for each bit that the condition names.
    """

    operation: Any
    qubits: tuple[int, ...]
    clbits: tuple[Hashable, ...] = ()
    matrix: Array | None = None
    parts: list["Action"] | None = None
    prepares: bool = False
    branches: list[list["Action"]] = field(default_factory=list)
    condition_bits: dict[Hashable, Hashable] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The instruction's name."""
        return str(self.operation.name)

    @property
    def label(self) -> str:
        """What a trace calls it."""
        if self.name == "barrier":
            return str(self.operation.label or self.name)
        return f"{self.name}({', '.join(map(str, self.qubits))})"

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """Its qubits and classical bits."""
        return (*self.qubits, *self.clbits, *self.condition_bits.values())

    @property
    def is_noise(self) -> bool:
        """Whether it needs a density matrix."""
        return self.name in _NOISE or any(a.is_noise for branch in self.branches for a in branch)

    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        if self.matrix is not None:
            return is_clifford(self.matrix)
        return self.parts is not None and all(part.is_clifford() for part in self.parts)


@dataclass
class Program:
    """A circuit, ready to simulate.

    Attributes:
        wires: The wires to simulate. First come those that end up holding qubit 0, 1, ... of the
            circuit as it was before transpiling, then any ancillas that are used.
        starts: The wires on which those qubits start.
        is_routed: Whether those qubits may change wires on the way.
    """

    actions: list[Action]
    wires: list[int]
    starts: list[int]
    phase: float
    is_routed: bool

    @property
    def num_qubits(self) -> int:
        """How many qubits the circuit had before transpiling."""
        return len(self.starts)

    def gates(self) -> list[Action]:
        """Return the actions without the barriers."""
        return [action for action in self.actions if action.name != "barrier"]


def _small_matrix(operation: Any) -> Array | None:
    is_stored = operation.name == "unitary"
    if hasattr(operation, "to_matrix") and (operation.num_qubits <= _WIDEST_MATRIX or is_stored):
        try:
            return np.asarray(operation.to_matrix(), np.complex128)
        except QiskitError:
            pass
    return None


def _definition(operation: Any) -> QuantumCircuit:
    if isinstance(operation, Clifford):
        return operation.to_circuit()
    if getattr(operation, "definition", None) is not None:
        return operation.definition
    holder = QuantumCircuit(operation.num_qubits, operation.num_clbits)
    holder.append(operation, holder.qubits, holder.clbits)
    synthesised = HighLevelSynthesis(qubits_initially_zero=False)(holder)
    if operation.name in synthesised.count_ops():
        raise SREError(
            f"The circuit's '{operation.name}' instruction has no matrix or definition that can be "
            "simulated here. Define it, or pass the state that your simulator gives."
        )
    return synthesised


def _lists_amplitudes(operation: Any) -> bool:
    """Tell a preparation by amplitudes, whose synthesis is slow and less accurate than they are."""
    if not isinstance(operation, Initialize | StatePreparation) or operation.name.endswith("_dg"):
        return False
    return len(operation.params) > 1 and not isinstance(operation.params[0], str)


class _Reader:
    """Flattens instructions, tracking the global phase and the wires that are no longer |0>."""

    def __init__(self, used: set[int]) -> None:
        self.used = used
        self.phase = 0.0

    def read(
        self, circuit: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[Hashable]
    ) -> list[Action]:
        self.phase += float(circuit.global_phase)
        wire = dict(zip(circuit.qubits, qubits, strict=True))
        bit = dict(zip(circuit.clbits, clbits, strict=True))
        actions: list[Action] = []
        for item in circuit.data:
            action = Action(
                item.operation,
                tuple(wire[q] for q in item.qubits),
                tuple(bit[c] for c in item.clbits),
            )
            actions += self._expand(action, bit)
        return actions

    def _expand(self, action: Action, bit: dict[Hashable, Hashable]) -> Iterator[Action]:
        operation, name = action.operation, action.name
        if name == "delay" or name.startswith("save_"):
            return
        if name == "reset":
            if action.qubits[0] in self.used:
                yield action
            return
        if name == "barrier":
            yield action
            return
        if isinstance(operation, Initialize) and _lists_amplitudes(operation):
            yield from self._initialize(action)
        elif isinstance(operation, IfElseOp):
            action.condition_bits = {own: bit[own] for own in condition_bits(operation.condition)}
            action.branches = [self.read(b, action.qubits, action.clbits) for b in operation.blocks]
            yield action
        elif name in ("for_loop", "box"):
            for body in _unrolled(operation):
                yield from self.read(body, action.qubits, action.clbits)
            return
        elif name in ("while_loop", "switch_case", "break_loop", "continue_loop", "store"):
            raise SREError(
                f"The circuit's classical control flow ('{name}') gives it no single final state. "
                "Rewrite it with if_test, which sre_plugins.qiskit.monitor can follow with seed=."
            )
        elif name == "measure" or name in _NOISE:
            yield action
        else:
            yield from self._gate(action)
            return
        self.used.update(action.qubits if name != "measure" else ())

    def _initialize(self, action: Action) -> Iterator[Action]:
        for qubit in sorted(self.used.intersection(action.qubits)):
            yield Action(Reset(), (qubit,))
        action.prepares = True
        yield action

    def _gate(self, action: Action) -> Iterator[Action]:
        operation = action.operation
        if _lists_amplitudes(operation) and self.used.isdisjoint(action.qubits):
            action.prepares = True
        elif (matrix := _small_matrix(operation)) is not None:
            action.matrix = matrix
        elif not isinstance(operation, PauliEvolutionGate):  # its definition is a Trotter formula
            parts = self.read(_definition(operation), action.qubits, action.clbits)
            if not isinstance(operation, Gate | Clifford | AnnotatedOperation):
                yield from parts  # a sub-circuit, which may hold barriers, measurements or noise
                return
            action.parts = [part for part in parts if part.name != "barrier"]
        if action.qubits:
            self.used.update(action.qubits if action.name != "id" else ())
            yield action
        elif action.matrix is not None:
            self.phase += float(np.angle(action.matrix[0, 0]))


def _unrolled(operation: Any) -> Iterator[QuantumCircuit]:
    if operation.name == "box":
        yield operation.blocks[0]
        return
    values, parameter, body = operation.params
    for value in values:
        yield (
            body if parameter is None else body.assign_parameters({parameter: value}, strict=False)
        )


def _without_final_measurements(actions: list[Action], *, barriers_count: bool) -> list[Action]:
    """Drop the measurements that nothing follows on their qubit or depends on.

    With `barriers_count`, one stays if a barrier separates it from later gates on any qubit.
    """
    kept: list[Action] = []
    needed: set[Hashable] = set()
    for action in reversed(actions):
        if action.name == "barrier":
            if barriers_count and not needed.isdisjoint(action.qubits):
                needed.update(action.qubits)
        elif action.name == "measure" and needed.isdisjoint(action.wires):
            continue
        else:
            needed.update(action.wires)
        kept.append(action)
    return kept[::-1]


def _refuse_dynamic(actions: list[Action]) -> None:
    for action in reversed(actions):
        if action.branches:
            cause = "a classical condition (if_test)"
        elif action.name == "measure":
            cause = f"a mid-circuit measurement of qubit {action.qubits[0]}"
        elif action.name == "reset":
            cause = f"a reset of qubit {action.qubits[0]}, which is in use"
        else:
            continue
        raise SREError(f"The circuit has {cause}, so it has no single final state. {_TRAJECTORY}")


def read_circuit(
    circuit: QuantumCircuit, *, dynamic: bool = False, from_zero: bool = True
) -> Program:
    """Read a circuit, refusing one that has no single final state unless it may be `dynamic`."""
    counters = _loop_parameters(circuit) if circuit.parameters else set()
    unbound = [parameter.name for parameter in circuit.parameters if parameter not in counters]
    if unbound:
        names = ", ".join(unbound[:5]) + ", ..." * (len(unbound) > 5)
        raise SREError(
            f"The circuit has unbound parameters ({names}). Bind them with assign_parameters."
        )
    starts = ends = list(range(circuit.num_qubits))
    if circuit.layout is not None:
        starts = circuit.layout.initial_index_layout(filter_ancillas=True)
        ends = circuit.layout.final_index_layout()
    reader = _Reader(set() if from_zero else set(starts))
    actions = reader.read(circuit, range(circuit.num_qubits), circuit.clbits)
    actions = _without_final_measurements(actions, barriers_count=dynamic)
    if not dynamic:
        _refuse_dynamic(actions)
    active = {wire for action in actions if action.name != "barrier" for wire in action.qubits}
    wires = ends + sorted(active.union(starts).difference(ends))
    is_routed = circuit.layout is not None and circuit.layout.final_layout is not None
    return Program(actions, wires, starts, reader.phase, is_routed)


def _loop_parameters(circuit: QuantumCircuit) -> set[Any]:
    """Return the loop counters, which Qiskit lists among the parameters."""
    found = set()
    for item in circuit.data:
        if item.is_control_flow():
            if item.name == "for_loop":
                found.add(item.operation.params[1])
            found.update(*map(_loop_parameters, item.operation.blocks))
    return found
