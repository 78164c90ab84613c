"""A circuit with its `measure_instruction`, `reset_instruction` and `mr_instruction`."""

from dataclasses import replace
from typing import Any

from ...circuits.final_measurements import final_operations
from ...circuits.program import Program
from ...errors import SREError, needs_a_circuit
from ...gates.operations import Barrier, Measurement, Reset, Unitary, leaves
from ..arrays import is_instance
from .noise import TensorCircuitNoise
from .reader import MEASURING, read_circuit
from .states import concrete


def _instructions(circuit: Any) -> set[str]:
    return {extra["name"] for extra in getattr(circuit, "_extra_qir", ())} - {"barrier", "detector"}


def has_measuring_instructions(circuit: Any) -> bool:
    """Tell whether a circuit has any."""
    return not MEASURING.isdisjoint(_instructions(circuit))


def _without_fresh_resets(program: Program) -> Program:
    used, kept = {wire for op in program.preparation for wire in op.qubits}, []
    for operation in program.operations:
        if not (isinstance(operation, Reset) and used.isdisjoint(operation.qubits)):
            kept.append(operation)
            used.update(() if isinstance(operation, Barrier) else operation.qubits)
    return replace(program, operations=kept)


def _check_for_stored_outcomes(program: Program) -> None:
    """Refuse an outcome that TensorCircuit drew from a state on which no instruction had acted."""
    final, is_collapsed = final_operations(program.operations, barriers_count=True), False
    for operation in leaves(program.operations):
        if is_collapsed and isinstance(operation, Unitary) and not operation.matrix.is_unitary:
            raise SREError(
                f"'{operation.name}' is not unitary, and follows a measure or reset instruction. "
                "TensorCircuit has drawn any outcome of it as if that had not happened. Use "
                "measure_instruction in place of cond_measure, and put channels in a DMCircuit."
            )
        is_collapsed |= isinstance(operation, Measurement | Reset) and operation not in final


def read_program(circuit: Any, noise: object) -> Program | None:
    """Return the program, or None if it has other instructions or only TensorCircuit can run it."""
    if not _instructions(circuit) <= MEASURING or getattr(circuit, "_d", 2) != 2:
        return None
    program: Program | None
    if isinstance(noise, TensorCircuitNoise):
        program = noise.program(concrete(circuit), MEASURING)
    elif noise is not None:
        raise needs_a_circuit("QuantumCircuit", circuit)
    elif is_instance(circuit, "tensorcircuit", "StabilizerCircuit"):
        from .stabilizer import read_stabilizer_circuit

        program = read_stabilizer_circuit(circuit, MEASURING)
    else:
        program = read_circuit(concrete(circuit), instructions=MEASURING)
    if program is not None:
        _check_for_stored_outcomes(program := _without_fresh_resets(program))
    return program
