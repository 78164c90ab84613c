"""Qiskit's states and circuits. They are little-endian already."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, DensityMatrix, StabilizerState, Statevector

from ..core.vectors import Array
from ..errors import SREError
from .qiskit_program import Action, Program, read_circuit
from .qiskit_simulator import Simulator
from .source import Source

# An ancilla is clean if it has no more weight outside |0> than rounding leaves.
_CLEAN = 1e-12


def _simulate(actions: Sequence[Action], wires: Sequence[int]) -> Array:
    simulator = Simulator(wires, mixed=any(action.is_noise for action in actions))
    simulator.apply(actions)
    return simulator.state()


def _connected_parts(program: Program) -> list[tuple[list[int], Source]]:
    gates = program.gates()
    group_of = {wire: [wire] for wire in program.wires}
    for gate in gates:
        first, *others = (group_of[wire] for wire in gate.qubits)
        for other in others:
            if other is not first and group_of[other[0]] is not first:
                first += other
                group_of.update(dict.fromkeys(other, first))
    actions_of: dict[int, list[Action]] = {group[0]: [] for group in group_of.values()}
    for gate in gates:
        actions_of[group_of[gate.qubits[0]][0]].append(gate)
    position = {wire: k for k, wire in enumerate(program.wires)}
    parts = []
    for leader, actions in actions_of.items():
        wires = sorted(group_of[leader], key=position.__getitem__)
        source = Source(
            len(wires),
            functools.partial(_simulate, actions, wires),
            is_mixed=any(action.is_noise for action in actions),
            is_stabilizer=all(action.is_clifford() for action in actions),
        )
        parts.append(([position[wire] for wire in wires], source))
    return parts


def _whole_state(program: Program) -> Array:
    state = _simulate(program.gates(), program.wires)
    if state.ndim == 1:
        state = state * np.exp(1j * program.phase)
    # Ancillas are the highest qubits, so if they end in |0> the state is the leading block.
    block = state[(slice(1 << program.num_qubits),) * state.ndim]
    return block if np.linalg.norm(state[len(block) :]) < _CLEAN else state


def _from_circuit(circuit: QuantumCircuit) -> Source:
    program = read_circuit(circuit)
    if not program.num_qubits:
        raise SREError("The circuit has no qubits. Give it at least one.")
    return Source(
        program.num_qubits,
        functools.partial(_whole_state, program),
        is_mixed=any(action.is_noise for action in program.actions),
        split=functools.partial(_connected_parts, program),
    )


def adapt(state: Any) -> Source:
    """Return the source of a Qiskit state or circuit."""
    if isinstance(state, QuantumCircuit):
        return _from_circuit(state)
    if isinstance(state, StabilizerState | Clifford):
        tableau = state.clifford if isinstance(state, StabilizerState) else state
        return Source(
            state.num_qubits,
            lambda: _from_circuit(tableau.to_circuit()).array(),
            is_stabilizer=True,
        )
    if not isinstance(state, Statevector | DensityMatrix):
        raise SREError(
            f"Qiskit's {type(state).__name__} is not a state. Pass a Statevector, DensityMatrix, "
            "StabilizerState, Clifford or QuantumCircuit; from an Aer result, pass a saved state."
        )
    if set(state.dims()) != {2}:
        raise SREError(
            f"The state has subsystems of dimensions {state.dims()}, and the SRE here is defined "
            "for qubits, not qudits. To read its amplitudes as qubits anyway, pass state.data."
        )
    return Source(
        state.num_qubits, lambda: np.asarray(state.data), isinstance(state, DensityMatrix)
    )
