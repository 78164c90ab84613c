"""Reading a Qiskit circuit into a program. What an instruction does follows from its type."""

import cmath
import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import qiskit.circuit as native
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr
from qiskit.circuit.library import Initialize, StatePreparation
from qiskit.quantum_info import Clifford, Kraus, SuperOp

from ....circuits.evolutions.amplitudes import matrix_of
from ....circuits.modifiers import Gate, moved, plain_gates
from ....circuits.program import Program
from ....core.paulis import Pauli
from ....errors import SREError, gate_not_finite
from ....gates import operations as ops
from ....gates.matrices import Matrix
from ....gates.operations import Operation
from ...arrays import is_instance
from . import aer, conditions, gates

Wires = tuple[int, ...]
Clbits = tuple[Hashable, ...]

# Those of the standard gates without parameters, by name, with all that has been learnt of them.
_FIXED_MATRICES: dict[Any, Matrix] = {}


def _unbound(names: Sequence[str]) -> SREError:
    listed = ", ".join([*names[:5], "..."] if len(names) > 5 else names)
    return SREError(
        f"The circuit has unbound parameters ({listed}). Bind them with assign_parameters."
    )


def _lists_amplitudes(operation: Any) -> bool:
    """Tell a preparation by amplitudes, whose synthesis is slow and less accurate than they are."""
    if not isinstance(operation, Initialize | StatePreparation):
        return False
    is_inverse = getattr(operation, "_inverse", False)
    return not is_inverse and len(operation.params) > 1 and not isinstance(operation.params[0], str)


def on_own_qubits(circuit: QuantumCircuit) -> list[Operation]:
    """Read a circuit that may act on any state, with its global phase."""
    wires = range(circuit.num_qubits)
    reader = Reader(set(wires))
    return [*reader.read(circuit, wires, circuit.clbits), *reader.phase_gate()]


def tableau(clifford: Clifford, wires: Wires) -> Operation:
    """Return a `Clifford` as an operation, which is synthesised only for a dense state."""
    synthesise = functools.cache(lambda: on_own_qubits(clifford.to_circuit()))
    return ops.Tableau(clifford.name, wires, lambda: clifford.tableau, synthesise)


class Reader:
    """Flattens instructions, tracking the global phase and the wires that are no longer |0>."""

    def __init__(self, used: set[int]) -> None:
        self.used = used
        self.phase = 0.0
        self._matrices: dict[Any, Matrix] = {}
        self._errors: dict[int, Operation] = {}
        self._seen_errors: list[Any] = []  # held so that each id stays its own

    def phase_gate(self) -> list[Operation]:
        """Return the phase so far as a gate, which controls would make observable."""
        matrix = Matrix(np.array([[cmath.exp(1j * self.phase)]]))
        return [ops.Unitary("global_phase", (), matrix)] if self.phase else []

    def read(
        self, circuit: QuantumCircuit, wires: Iterable[int], clbits: Iterable[Hashable]
    ) -> list[Operation]:
        """Read a circuit whose qubits and bits stand for these of the outer one."""
        self._add_phase(circuit.global_phase)
        wire_of = dict(zip(circuit.qubits, wires, strict=True)).__getitem__
        names = dict(zip(circuit.clbits, clbits, strict=True))
        found: list[Operation] = []
        for item in circuit.data:
            qubits = tuple(map(wire_of, item.qubits))
            if item.is_standard_gate() and qubits:  # most are, and need no Python object
                name = item.name
                found.append(self._standard_gate(item, name, qubits))
                if name != "id":
                    self.used.update(qubits)
            else:
                bits = tuple(names[bit] for bit in item.clbits)
                found += self.instruction(item.operation, qubits, bits, names)
        return found

    def _add_phase(self, phase: Any) -> None:
        if getattr(phase, "parameters", None):
            raise _unbound([each.name for each in phase.parameters])
        self.phase += float(phase)

    def _standard_gate(self, item: Any, name: str, wires: Wires) -> Operation:
        parameters = item.params
        key, known = (
            ((name, *parameters), self._matrices) if parameters else (name, _FIXED_MATRICES)
        )
        if (matrix := known.get(key)) is None:
            try:
                total = float(sum(parameters))
            except TypeError:
                raise _unbound([str(parameter) for parameter in parameters]) from None
            if not math.isfinite(total):
                raise gate_not_finite()
            array = item.matrix
            matrix = known[key] = Matrix(item.operation.to_matrix() if array is None else array)
            matrix.is_unitary = True  # which saves testing it
        return ops.Unitary(name, wires, matrix)

    def instruction(
        self, operation: Any, wires: Wires, bits: Clbits, names: conditions.Names
    ) -> list[Operation]:
        """Read one instruction, given what each of its circuit's bits stands for."""
        if isinstance(operation, native.Barrier):
            return [ops.Barrier(operation.label or "barrier", wires)]
        if isinstance(operation, native.Delay):
            return []
        if isinstance(operation, native.Measure):
            return [ops.Measurement("measure", wires, (), bits)]
        if is_instance(operation, "qiskit.circuit.library", "PauliProductMeasurement"):
            return self._product_measurement(operation, wires, bits)
        if isinstance(operation, native.Reset):
            return self._resets(wires)
        if isinstance(operation, native.Store):
            return [conditions.assignment(operation.lvalue, operation.rvalue, names)]
        if isinstance(operation, native.BreakLoopOp | native.ContinueLoopOp):
            return [ops.Jump(operation.name, (), isinstance(operation, native.BreakLoopOp))]
        if isinstance(operation, native.ControlFlowOp):
            return self._control_flow(operation, wires, bits, names)
        if is_instance(
            operation, "qiskit_aer.noise.errors.base_quantum_error", "QuantumChannelInstruction"
        ):
            return self._use(self._error(operation._quantum_error, wires))
        if _lists_amplitudes(operation) and (
            isinstance(operation, Initialize) or self.used.isdisjoint(wires)
        ):
            state = np.array(operation.params, np.complex128)
            return self._replace_state(ops.Preparation(operation.name, wires, state))
        return self._gate(operation, wires, bits)

    def _product_measurement(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        z, x = (
            sum(1 << k for k in np.flatnonzero(each).tolist())
            for each in operation._to_pauli_data()[:2]
        )
        parts = self.read(operation.definition, wires, bits)
        return [ops.ProductMeasurement(operation.name, wires, parts, Pauli(x, z), bits)]

    def _use(self, operation: Operation) -> list[Operation]:
        self.used.update(operation.qubits)
        return [operation]

    def _resets(self, wires: Wires) -> list[Operation]:
        return [ops.Reset("reset", (wire,)) for wire in sorted(self.used.intersection(wires))]

    def _replace_state(self, preparation: Operation) -> list[Operation]:
        return self._resets(preparation.qubits) + self._use(preparation)

    def _error(self, error: Any, wires: Wires) -> Operation:
        if id(error) not in self._errors:
            self._errors[id(error)] = aer.read_error(error, on_own_qubits)
            self._seen_errors.append(error)
        own = self._errors[id(error)]
        return ops.Group(own.name, wires, moved([own], wires))

    def _unitary(self, operation: Any, wires: Sequence[int]) -> list[Gate]:
        """Read what a modifier acts on."""
        reader = Reader(set(wires))
        found = reader.instruction(operation, tuple(wires), (), {})
        return list(plain_gates([*found, *reader.phase_gate()]))

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        name, parts = operation.name, list[Operation]()
        if isinstance(operation, Clifford):
            return self._use(tableau(operation, wires))
        if (direct := gates.direct_gates(operation, wires, self._unitary)) is not None:
            parts += direct
        elif (matrix := gates.own_matrix(operation)) is not None:
            parts.append(ops.Unitary(name, wires, matrix))
        elif (definition := gates.definition(operation)) is not None:
            parts = self.read(definition, wires, bits)
            if not isinstance(operation, native.Gate):
                return parts  # a sub-circuit, which may hold barriers, measurements or noise
        elif (matrix := gates.own_matrix(operation, any_width=True)) is not None:
            parts.append(ops.Unitary(name, wires, matrix))
        else:
            return self._opaque(operation, wires, bits)
        parts = [part for part in parts if not isinstance(part, ops.Barrier)]
        if not wires:
            self.phase += cmath.phase(matrix_of(list(plain_gates(parts)), ())[0, 0])
            return []
        return self._use(ops.Group(name, wires, parts))

    def _opaque(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        """Read an instruction that has neither a matrix nor a definition.

        Qiskit, Aer and IBM's runtime tell these by name, and files bring them back with no type.
        """
        name, parameters = operation.name, operation.params
        if name == "delay":  # OpenQASM 2 declares it as an opaque gate
            return []
        kind, shape = name.partition("_")[0], (len(wires), len(bits))
        if not isinstance(operation, native.Gate):
            if kind == "save":
                return []
            if kind == "measure" and shape == (1, 1):
                resets = self._resets(wires) if name.startswith("measure_reset") else []
                return [ops.Measurement(name, wires, (), bits), *resets]
            if kind == "reset" and shape == (1, 0):
                return self._resets(wires)
            if name == "roerror":
                return [aer.readout_error(parameters, bits)]
            if name in ("kraus", "superop") and parameters:
                kraus = parameters if name == "kraus" else Kraus(SuperOp(parameters[0])).data
                return self._use(ops.Channel.from_kraus(name, wires, kraus))
            if name == "set_stabilizer" and parameters:
                clifford = tableau(Clifford.from_dict(parameters[0]), wires)
                return self._replace_state(replace(clifford, name=name))
            if parameters and (written := aer.preparation(name, parameters[0], wires)):
                return self._replace_state(written)
        raise SREError(
            f"The circuit's '{name}' instruction has no matrix or definition that can be "
            "simulated here. Define it, or pass the state that your simulator gives."
        )

    def _control_flow(
        self, operation: Any, wires: Wires, bits: Clbits, names: conditions.Names
    ) -> list[Operation]:
        kind: type[ops.Condition] = ops.Condition
        choose: Callable[[ops.Bits], int | None]
        if isinstance(operation, native.BoxOp):
            return self.read(operation.blocks[0], wires, bits)
        if isinstance(operation, native.ForLoopOp):
            branches = [
                [*store, *self.read(body, wires, bits)] for store, body in _rounds(operation)
            ]
            unrolled = [each for branch in branches for each in branch]
            if not any(isinstance(each, ops.Jump) for each in ops.leaves(unrolled)):
                return unrolled
            kind, reads = ops.Loop, tuple[Hashable, ...]()
            choose = lambda held: held[ops.ROUND] if held[ops.ROUND] < len(branches) else None  # noqa: E731
        else:
            if isinstance(operation, native.WhileLoopOp):
                kind = ops.Loop
                self.used.update(wires)  # by an earlier round
            branches = [self.read(block, wires, bits) for block in operation.blocks]
            choose, reads = conditions.chooser(operation, names)
        self.used.update(wires)
        inner = _classical(branches)
        reads += tuple(key for each in inner for key in each.reads)
        writes = bits + tuple(key for each in inner for key in each.writes)
        return [kind(operation.name, wires, reads, writes, branches, choose)]


def _classical(branches: list[list[Operation]]) -> list[ops.Classical]:
    return [each for branch in branches for each in branch if isinstance(each, ops.Classical)]


def _rounds(loop: Any) -> Iterator[tuple[list[Operation], QuantumCircuit]]:
    """Yield what sets a `for_loop`'s counter, and its body, for each round."""
    values, counter, body = loop.params
    for value in values:
        if isinstance(counter, expr.Var):
            yield [conditions.assignment(counter, expr.lift(value, counter.type), {})], body
        else:
            yield (
                [],
                body if counter is None else body.assign_parameters({counter: value}, strict=False),
            )


def _loop_parameters(circuit: QuantumCircuit) -> set[Any]:
    """Return the loop counters, which Qiskit lists among the parameters."""
    found = set()
    for item in circuit.data:
        if item.is_control_flow():
            if isinstance(item.operation, native.ForLoopOp):
                found.add(item.operation.params[1])
            found.update(*map(_loop_parameters, item.operation.blocks))
    return found


class Layout(NamedTuple):
    """The wires on which the original qubits start and end, and whether they move on the way."""

    starts: list[int]
    ends: list[int]
    is_routed: bool


def layout_of(circuit: QuantumCircuit) -> Layout:
    """Return where a circuit holds the qubits that it had before transpiling."""
    layout = circuit.layout
    # OpenQASM 3's importer marks physical qubits with a layout that knows no original circuit.
    if layout is None or layout._input_qubit_count is None:
        return Layout(list(range(circuit.num_qubits)), list(range(circuit.num_qubits)), False)
    starts = layout.initial_index_layout(filter_ancillas=True)
    return Layout(starts, layout.final_index_layout(), layout.final_layout is not None)


def check_is_bound(circuit: QuantumCircuit) -> None:
    """Raise if a parameter or an input variable has no value."""
    counters = _loop_parameters(circuit) if circuit.parameters else set()
    if unbound := [each.name for each in circuit.parameters if each not in counters]:
        raise _unbound(unbound)
    if inputs := [variable.name for variable in circuit.iter_input_vars()]:
        raise SREError(f"The circuit has input variables {inputs}. Give them values with add_var.")


def read_circuit(circuit: QuantumCircuit, *, from_zero: bool = True) -> Program:
    """Read a circuit with all of its measurements. Unless `from_zero`, any state may enter."""
    check_is_bound(circuit)
    return read_with(Reader(set()), circuit, from_zero=from_zero)


def read_with(reader: Reader, circuit: QuantumCircuit, *, from_zero: bool) -> Program:
    """Do as `read_circuit`, with a reader that may take parameters."""
    starts, ends, is_routed = layout_of(circuit)
    if not starts:
        raise SREError("The circuit has no qubits. Give it at least one.")
    if not from_zero:
        reader.used.update(starts)
    found = reader.read(circuit, range(circuit.num_qubits), circuit.clbits)
    return Program(found, starts, ends, phase=reader.phase, is_routed=is_routed)
