"""From a circuit U and an operator O to the program that makes U^dagger O U.

It starts by writing O, and then runs the inverse of each gate in O's light cone, the last first.
"""

from collections.abc import Sequence

from ..core.operators.terms import Terms
from ..errors import SREError
from ..gates.operations import (
    Barrier,
    Operation,
    OperatorPreparation,
    Rotation,
    Tableau,
    Unitary,
    keeps_norm,
    leaves,
)
from ..states.request import GAUSSIAN, Request
from .final_measurements import final_operations, without
from .light_cone import LightCone
from .modifiers import inverse, inverse_tableau
from .program import Program


def as_a_unitary(program: Program) -> Program:
    """Leave out the final measurements and any initial state, and refuse all else but gates."""
    final = final_operations(program.operations)
    operations = without(program, final).operations
    for operation in leaves(operations):
        is_a_gate = isinstance(operation, Unitary | Rotation | Tableau) and keeps_norm(operation)
        if not (is_a_gate or isinstance(operation, Barrier)):
            raise SREError(
                f"This measure needs a unitary circuit, and '{operation.name}' is no unitary gate. "
                "Take it out."
            )
    own = Program(operations, program.starts, program.ends, precision=program.precision)
    if not own.is_straight:
        raise SREError("This measure needs a unitary circuit. Take its control flow out.")
    return own


def _undone(operations: Sequence[Operation]) -> list[Operation]:
    found: list[Operation] = []
    for gate in reversed([gate for gate in leaves(operations) if gate.qubits]):
        if isinstance(gate, Tableau):
            found.append(inverse_tableau(gate))
        elif isinstance(gate, Unitary | Rotation):
            found += inverse([gate])
    return found


def _writing(terms: Terms, wires: Sequence[int]) -> list[Operation]:
    """Return what writes an operator on its support. A single string ties no wires together."""
    support = terms.support() or [0]
    groups = [[qubit] for qubit in support] if len(terms.x) == 1 else [support]
    return [
        OperatorPreparation(
            "operator", tuple(wires[q] for q in own), terms.placed(own, range(len(own)), len(own))
        )
        for own in groups
    ]


def heisenberg_picture(
    program: Program, steps: Sequence[Sequence[Operation]], terms: Terms, request: Request
) -> tuple[Program, list[list[Operation]]]:
    """Return the program and its steps, given one that is `as_a_unitary` and its own."""
    if terms.num_qubits != program.num_qubits:
        raise SREError(
            f"The operator has {terms.num_qubits} qubits and the circuit {program.num_qubits}. "
            "Match them. For a transpiled circuit, pass the operator without apply_layout."
        )
    if request.method == GAUSSIAN:
        raise SREError('method="gaussian" holds only states. Leave method out.')
    preparation = _writing(terms, program.ends)
    cone = LightCone(wire for operation in preparation for wire in operation.qubits)
    undone = [_undone(cone.prune(step)) for step in reversed(steps)]
    wires, operations = sorted(cone.wires), [gate for step in undone for gate in step]
    precision = max(terms.precision, program.precision, key=lambda each: each.noise)
    return Program(operations, wires, wires, preparation, precision=precision), undone
