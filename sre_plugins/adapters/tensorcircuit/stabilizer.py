"""A `StabilizerCircuit`'s list of gates as a program, checked against its own tableau."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import stim

from ...circuits.program import Program
from ...core.rounding import SINGLE
from ...core.vectors import reverse_qubits
from ...errors import SREError
from ...gates.matrices import Matrix
from ...gates.operations import Operation, Unitary
from ..arrays import to_array
from ..stim import tableau_program
from .reader import instruction, records


def _stabilizers(simulator: Any, num_qubits: int) -> Any:
    padded = simulator.copy()
    padded.set_num_qubits(num_qubits)
    return padded.canonical_stabilizers()


def read_stabilizer_circuit(circuit: Any, instructions: Container[str] = ()) -> Program:
    """Return the program, or raise if the circuit has steps that TensorCircuit does not list."""
    size, given = circuit._nqubits, circuit.circuit_param
    replay = type(circuit)(size, given["inputs"], given["tableau_inputs"]).current_simulator()
    initial = replay.current_inverse_tableau().inverse()
    operations: list[Operation] = []
    for name, wires, record in records(circuit, instructions):
        if record is None:
            operations += instruction(name, wires)
            continue
        replay.do(stim.CircuitInstruction(circuit.gate_map[name.lower()], wires))
        array = reverse_qubits(to_array(record["gate"].tensor).reshape(1 << len(wires), -1))
        operations.append(Unitary(name, wires, Matrix.of(array, len(wires), SINGLE)))
    if _stabilizers(replay, size) != _stabilizers(circuit.current_simulator(), size):
        raise SREError(
            "TensorCircuit leaves measurements, noise and tableau gates out of the list of a "
            "StabilizerCircuit's gates, so this one cannot be replayed. Call an SRECallback after "
            "each step as you build the circuit."
        )
    start = tableau_program(lambda: initial, size)
    return replace(start, operations=operations, preparation=start.operations, precision=SINGLE)
