"""Stim's tableaux and circuits, each as the state that it makes of |0...0>."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..circuits.final_state import source_of
from ..circuits.program import Program
from ..core.vectors import Array
from ..errors import SREError
from ..gates.matrices import Matrix
from ..gates.operations import Operation, Tableau, Unitary
from ..states.source import Source

# All that Stim's synthesis uses. Its own matrices are complex64.
_GATES = {
    "H": Matrix(np.array([[1, 1], [1, -1]]) / np.sqrt(2)),
    "S": Matrix(np.diag([1, 1j])),
    "CX": Matrix(np.eye(4)[[0, 3, 2, 1]]),
}


def _gates(tableau: Any) -> list[Operation]:
    found: list[Operation] = []
    for instruction in tableau.to_circuit("elimination"):
        matrix = _GATES[instruction.name]
        qubits = np.reshape([t.value for t in instruction.targets_copy()], (-1, matrix.num_qubits))
        found += [Unitary(instruction.name, tuple(own), matrix) for own in qubits.tolist()]
    return found


def _table(tableau: Any) -> Array:
    xx, xz, zx, zz, x_signs, z_signs = tableau.to_numpy()
    return np.block([[xx, xz, x_signs[:, None]], [zx, zz, z_signs[:, None]]])


def tableau_program(read: Callable[[], Any], num_qubits: int) -> Program:
    """Return the program that applies a tableau. It is read only if a measure needs it."""

    def tableau() -> Any:
        own = read()
        return own + type(own)(num_qubits - len(own))  # Stim omits idle qubits at the end

    wires, gates = list(range(num_qubits)), functools.cache(lambda: _gates(tableau()))
    return Program(
        [Tableau("tableau", tuple(wires), lambda: _table(tableau()), gates)], wires, wires
    )


def adapt(state: Any) -> Source:
    """Return the source of a `Tableau`, a `TableauSimulator`, or a `Circuit` of unitary gates."""
    import stim

    if isinstance(state, stim.TableauSimulator):
        state = state.current_inverse_tableau().inverse()
    elif isinstance(state, stim.Circuit):
        try:
            state = state.to_tableau()
        except ValueError:
            raise SREError(
                "This Stim circuit has measurements, resets or noise, so it has no single final "
                "state. Run it in a stim.TableauSimulator, and pass that."
            ) from None
    if not isinstance(state, stim.Tableau) or not len(state):
        raise SREError(
            f"This {type(state).__name__} of Stim's is not a state of one qubit or more. Pass a "
            "Tableau, a TableauSimulator or a Circuit."
        )
    return source_of(tableau_program(lambda: state, len(state)))._replace(is_stabilizer=True)
