"""Reading a circuit once with its parameters, so that every set of values can share the program."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction, Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.exceptions import QiskitError

from ...circuits.matrices import Matrix, pauli_matrix
from ...circuits.operations import Group, Operation, Rotation, SweptRotation, Unitary
from ...circuits.program import Program
from ...circuits.sweep import Angles
from ...core.paulis import Pauli
from ...core.vectors import Array
from . import gates
from .noise import NoisyReader, QiskitNoise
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
_MOST_EXPANDED_PARAMETERS = 8

# Takes a row of parameter values for each member, and returns a value for each or one for all.
_Formula = Callable[[Array], Any]


def _is_unbound(value: Any) -> bool:
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def _formula(expression: Any, place_of: Mapping[Parameter, int]) -> _Formula:
    """Return what evaluates an expression. Where it is linear in a parameter, NumPy can."""
    if not _is_unbound(expression):
        number = float(expression)
        return lambda values: number
    if isinstance(expression, Parameter):
        place = place_of[expression]
        return lambda values: values[:, place]
    parameters = sorted(expression.parameters, key=place_of.__getitem__)
    places = [place_of[each] for each in parameters]
    has_functions = re.search(r"\w\(|/|\*\*", str(expression))
    if not has_functions and len(parameters) <= _MOST_EXPANDED_PARAMETERS:
        slope = expression.gradient(parameters[0])
        is_in_slope = _is_unbound(slope) and parameters[0] in slope.parameters
        if not is_in_slope or slope.gradient(parameters[0]) == 0:
            start = _formula(expression.assign(parameters[0], 0), place_of)
            rise = _formula(slope.assign(parameters[0], 0) if is_in_slope else slope, place_of)
            return lambda values: start(values) + rise(values) * values[:, places[0]]

    def value_at(row: list[float]) -> float:
        try:
            return float(expression.bind(dict(zip(parameters, row, strict=True))))
        except (ArithmeticError, TypeError, RuntimeError, QiskitError):  # such as 1 / 0 or log(-1)
            return np.nan

    return lambda values: np.array([value_at(row) for row in values[:, places].tolist()])


class _SweepReader(Reader):
    """It gives each expression a column of the angles. Parameters in any other place raise."""

    def __init__(self, used: set[int]) -> None:
        super().__init__(used)
        self.columns: dict[ParameterExpression, int] = {}

    def _column(self, expression: ParameterExpression) -> int:
        return self.columns.setdefault(expression, len(self.columns))

    def _add_phase(self, phase: Any) -> None:
        """No entropy depends on it. What is to be controlled is read by a plain `Reader`."""

    def _standard_gate(self, item: Any, name: str, wires: Wires) -> Operation:
        if not item.is_parameterized():
            return super()._standard_gate(item, name, wires)
        if name not in _ROTATIONS:
            ideal = _SweepReader(self.used)  # a noise model does not look into a standard gate
            ideal.columns = self.columns
            return Group(name, wires, ideal.read(item.operation.definition, wires, ()))
        parts: list[Operation] = []
        for place, axis in _ROTATIONS[name]:
            if _is_unbound(angle := item.params[place]):
                parts.append(SweptRotation(name, wires, axis, self._column(angle), 0.5))
            else:
                parts.append(Rotation(name, wires, [(float(angle) / 2, axis)]))
        return Group(name, wires, parts)

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        if not wires:
            return []
        if not (isinstance(operation, PauliEvolutionGate) and _is_unbound(operation.time)):
            return super()._gate(operation, wires, bits)
        column = self._column(operation.time)
        parts = [
            part for each in gates.evolution(operation, wires, 1.0) for part in _timed(each, column)
        ]
        return self._use(Group(operation.name, wires, parts))


class _NoisySweepReader(NoisyReader, _SweepReader):
    """It puts each error where it would be in the bound circuit."""

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        is_plain = type(operation) in (Gate, Instruction, PauliEvolutionGate)
        if not is_plain and any(map(_is_unbound, getattr(operation, "params", ()))):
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
        raise TypeError("This evolution is too wide to be diagonalised.")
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
    reader = _SweepReader(set()) if noise is None else _NoisySweepReader(noise, circuit)
    place_of = {each: k for k, each in enumerate(circuit.parameters)}
    try:
        program = read_with(reader, circuit, dynamic=False, from_zero=from_zero)
        formulas = [_formula(expression, place_of) for expression in reader.columns]
    except (ValueError, TypeError, KeyError, QiskitError):  # binding will raise any true error
        return None
    if isinstance(reader, NoisyReader):
        reader.warn_of_missed_gates()

    def angles_of(members: slice) -> Array:
        own = np.asarray(values[members], float)
        angles = np.empty((len(own), len(formulas)))
        for column, formula in enumerate(formulas):
            angles[:, column] = formula(own)
        return angles

    return program, Angles(len(values), angles_of)
