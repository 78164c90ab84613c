"""Reading a circuit once with its parameters, so that every set of values can share the program."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate, Instruction, PowerModifier
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.exceptions import QiskitError

from ....circuits import modifiers
from ....circuits.final_measurements import with_one_final_state
from ....circuits.program import Program
from ....circuits.sweep import Angles
from ....core.paulis import Pauli
from ....core.vectors import Array
from ....errors import needs_a_circuit
from ....gates.matrices import Matrix, pauli_matrix
from ....gates.operations import Group, Operation, Rotation, SweptEvolution, SweptRotation, Unitary
from ..noise.reader import NoisyReader, QiskitNoise
from . import gates
from .expressions import Columns, is_unbound, not_differentiable
from .reader import Clbits, Reader, Wires, read_with

_X, _Y, _Z = Pauli(1, 0), Pauli.hermitian(1, 1), Pauli(0, 1)
# Up to its phase, each is a product of exp(-i parameter axis / 2), given by the parameter's place.
# Qiskit defines all other standard gates by these and by fixed ones.
_ROTATIONS = {
    "rx": [(0, _X)],
    "ry": [(0, _Y)],
    "rz": [(0, _Z)],
    "p": [(0, _Z)],
    "u": [(2, _Z), (0, _Y), (1, _Z)],
    "rxx": [(0, Pauli(3, 0))],
    "ryy": [(0, Pauli.hermitian(3, 3))],
    "rzz": [(0, Pauli(0, 3))],
}
_WIDEST_EIGENBASIS = 8


def _has_parameters(operation: Any) -> bool:
    return any(map(is_unbound, getattr(operation, "params", ())))


class _SweepReader(Reader):
    """It gives each expression a column of the angles. Parameters in any other place raise."""

    def __init__(self, used: set[int]) -> None:
        super().__init__(used)
        self.columns = Columns()

    def _add_phase(self, phase: Any) -> None:
        """No entropy depends on it."""

    def _unitary(self, operation: Any, wires: Sequence[int]) -> list[modifiers.Gate]:
        if not _has_parameters(operation):
            return super()._unitary(operation, wires)
        reader = _PhaseReader(set(wires))
        reader.columns, alone = self.columns, QuantumCircuit(len(wires))
        alone.append(operation, alone.qubits)
        found = reader.read(alone, wires, ())
        return list(modifiers.plain_gates([*found, *reader.swept_phases, *reader.phase_gate()]))

    def _ideal(self) -> "_SweepReader":
        """Return the reader of a standard gate's parts, which a noise model does not look into."""
        ideal = _SweepReader(self.used)
        ideal.columns = self.columns
        return ideal

    def _standard_gate(self, item: Any, name: str, wires: Wires) -> Operation:
        if not item.is_parameterized():
            return super()._standard_gate(item, name, wires)
        if name not in _ROTATIONS:
            return Group(name, wires, self._ideal().read(item.operation.definition, wires, ()))
        parts: list[Operation] = []
        for place, axis in _ROTATIONS[name]:
            if is_unbound(angle := item.params[place]):
                parts.append(SweptRotation(name, wires, axis, self.columns.of(angle), 0.5))
            else:
                parts.append(Rotation(name, wires, [(float(angle) / 2, axis)]))
        return Group(name, wires, parts)

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        if not wires:
            return []
        if _has_parameters(operation):
            if any(isinstance(each, PowerModifier) for each in getattr(operation, "modifiers", ())):
                raise TypeError("A power needs the gate's matrix.")
            if isinstance(operation, ControlledGate) and not gates.is_plainly_controlled(operation):
                parts = self.read(operation.definition, wires, ())
                return self._use(Group(operation.name, wires, parts))
        if not (isinstance(operation, PauliEvolutionGate) and is_unbound(operation.time)):
            return super()._gate(operation, wires, bits)
        column = self.columns.of(operation.time)
        parts = [
            part for each in gates.evolution(operation, wires, 1.0) for part in _timed(each, column)
        ]
        return self._use(Group(operation.name, wires, parts))


class _PhaseReader(_SweepReader):
    """It reads what is to be controlled, whose global phase then counts."""

    def __init__(self, used: set[int]) -> None:
        super().__init__(used)
        self.swept_phases: list[Operation] = []

    def _add_phase(self, phase: Any, factor: float = 1.0) -> None:
        if is_unbound(phase):
            column = self.columns.of(phase)
            self.swept_phases.append(SweptRotation("phase", (), Pauli(), column, -factor))
        else:
            self.phase += factor * float(phase)

    def _ideal(self) -> "_PhaseReader":
        return self

    def _standard_gate(self, item: Any, name: str, wires: Wires) -> Operation:
        if name in ("p", "u") and item.is_parameterized():
            for angle in item.params[-2:]:  # each is that of a phase gate, and not of an RZ
                self._add_phase(angle, 0.5)
        return super()._standard_gate(item, name, wires)

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        if not wires:
            return self.read(operation.definition, wires, bits)
        return super()._gate(operation, wires, bits)


class _NoisySweepReader(NoisyReader, _SweepReader):
    """It puts each error where it would be in the bound circuit."""

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        is_plain = type(operation) in (Gate, Instruction, PauliEvolutionGate)
        if not is_plain and _has_parameters(operation):
            raise TypeError("Once bound, this gate may be read whole, without its parts' errors.")
        return super()._gate(operation, wires, bits)


def _timed(rotation: Any, column: int) -> list[Operation]:
    """Return exp(-i t H), given exp(-i H). Terms that do not commute are diagonalised."""
    name, wires, controls = rotation.name, rotation.qubits, rotation.controls
    if len(rotation.terms) == 1:
        [(weight, axis)] = rotation.terms
        return [SweptRotation(name, wires, axis, column, weight, controls)]
    targets = wires[len(controls) :]
    if len(targets) > _WIDEST_EIGENBASIS:
        return [SweptEvolution(name, wires, rotation.terms, column, controls)]
    energies, basis = np.linalg.eigh(
        sum(c * pauli_matrix(p, len(targets)) for c, p in rotation.terms)
    )
    phases = [
        SweptRotation(
            name,
            wires,
            Pauli(),
            column,
            energy,
            (*controls, *(level >> k & 1 for k in range(len(targets)))),
        )
        for level, energy in enumerate(energies.tolist())
    ]
    return [
        Unitary(name, targets, Matrix(basis.conj().T)),
        *phases,
        Unitary(name, targets, Matrix(basis)),
    ]


_UNREADABLE = ValueError, TypeError, KeyError, AttributeError, QiskitError


def _read(
    circuit: QuantumCircuit, noise: QiskitNoise | None, from_zero: bool
) -> tuple[Program, _SweepReader]:
    reader = _SweepReader(set()) if noise is None else _NoisySweepReader(noise, circuit)
    return with_one_final_state(read_with(reader, circuit, from_zero=from_zero)), reader


def _with_angles(
    circuit: QuantumCircuit, values: Array, noise: QiskitNoise | None, from_zero: bool
) -> tuple[Program, Angles]:
    program, reader = _read(circuit, noise, from_zero)
    own = reader.columns.given(circuit.parameters)
    if isinstance(reader, NoisyReader):
        reader.warn_of_missed_gates()
    return program, Angles(
        len(values),
        lambda members: own.angles(np.asarray(values[members], float)),
        lambda members, slopes: own.gradients(np.asarray(values[members], float), slopes),
    )


def read_sweep(
    circuit: QuantumCircuit, values: Array, noise: object, *, from_zero: bool = True
) -> tuple[Program, Angles] | None:
    """Return a circuit's program and its angles, or None if it must be bound for each member.

    Args:
        values: A row for each member, in the order of `circuit.parameters`.
        noise: That of the options, or None.
    """
    is_dynamic = circuit.has_control_flow_op() or circuit.num_input_vars
    if is_dynamic or not isinstance(noise, QiskitNoise | None):
        return None
    try:
        return _with_angles(circuit, values, noise, from_zero)
    except _UNREADABLE:  # binding will raise any true error
        return None


def read_for_a_gradient(
    circuit: QuantumCircuit, values: Array, noise: object
) -> tuple[Program, Angles]:
    """Do as `read_sweep`, or say which parameter stands where it cannot be followed."""
    if not isinstance(noise, QiskitNoise | None):
        raise needs_a_circuit("TensorCircuit circuit", circuit)
    try:
        return _with_angles(circuit, values, noise, from_zero=True)
    except _UNREADABLE as error:
        for item in circuit.data:
            alone = circuit.copy_empty_like()
            alone.global_phase = 0
            alone.append(item)
            try:
                if alone.parameters:
                    _read(alone, noise, from_zero=True)
            except _UNREADABLE:
                raise not_differentiable(
                    alone.parameters, f"'{item.name}' is no product of rotations. Decompose it"
                ) from None
        raise error
