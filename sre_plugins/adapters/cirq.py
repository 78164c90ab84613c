"""Cirq's simulation results. Qubit k is the k-th of the simulation's qubit order."""

from typing import Any

import cirq

from ..errors import SREError
from ..states.source import Source
from .arrays import big_endian_source


def adapt(state: Any) -> Source:
    """Return the source of a final result, or of one step of `simulate_moment_steps`."""
    if isinstance(state, cirq.StateVectorTrialResult):
        build, is_mixed = (lambda: state.final_state_vector), False
    elif isinstance(state, cirq.DensityMatrixTrialResult):
        build, is_mixed = (lambda: state.final_density_matrix), True
    elif isinstance(state, cirq.StateVectorStepResult):
        build, is_mixed = state.state_vector, False
    elif isinstance(state, cirq.DensityMatrixStepResult):
        build, is_mixed = state.density_matrix, True
    else:
        raise SREError(
            f"Cirq's {type(state).__name__} is not a simulated state. Pass "
            "cirq.Simulator().simulate(circuit), or from_big_endian of a state vector."
        )
    if set(dimensions := cirq.qid_shape(state)) != {2}:
        raise SREError(
            f"The state has the dimensions {dimensions}, and the SRE here is defined for qubits, "
            "not qudits. Simulate a circuit of qubits."
        )
    return big_endian_source(len(dimensions), build, is_mixed)
