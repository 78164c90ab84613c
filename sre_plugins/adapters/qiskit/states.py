"""Qiskit's states and circuits. They are little-endian already."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import (
    Clifford,
    DensityMatrix,
    Operator,
    Pauli,
    SparseObservable,
    SparsePauliOp,
    StabilizerState,
    Statevector,
)

from ...circuits.final_measurements import with_one_final_state
from ...circuits.final_state import source_of
from ...circuits.program import Program
from ...core.vectors import Array
from ...errors import SREError
from ...states.qudits import with_levels
from ...states.source import Source
from ..qudits import common_dimension, warn_if_sites_are_unstated
from .reading.reader import read_circuit, tableau


def _data(state: Any) -> Array:
    data = np.asarray(state.data)
    # Aer forms a density matrix in double precision even from a single-precision vector.
    is_aers = type(state).__module__.startswith("qiskit_aer")
    if is_aers and data.ndim == 2 and 1e-11 < abs(data.trace() - 1) < 1e-3:
        return data.astype(np.complex64)
    return data


def adapt(state: Any) -> Source:
    """Return the source of a Qiskit state or circuit."""
    if isinstance(state, QuantumCircuit):
        return source_of(with_one_final_state(read_circuit(state)))
    if isinstance(state, StabilizerState | Clifford):
        wires = list(range(state.num_qubits))
        gate = tableau(
            state.clifford if isinstance(state, StabilizerState) else state, tuple(wires)
        )
        return source_of(Program([gate], wires, wires))._replace(is_stabilizer=True)
    if isinstance(state, Operator | Gate | Pauli | SparsePauliOp | SparseObservable):
        raise SREError(
            f"Qiskit's {type(state).__name__} is not a state. Pass the state that it makes. "
            "Otherwise, operator_stabilizer_entropy tells how an operator spreads over Pauli "
            "strings, nonstabilizing_power how much magic a gate gives to stabilizer states on "
            "average, and \"A gate's Choi state\" in the manual's recipes how much it gives to "
            "halves of Bell pairs."
        )
    if not isinstance(state, Statevector | DensityMatrix):
        raise SREError(
            f"Qiskit's {type(state).__name__} is not a state. Pass a Statevector, DensityMatrix, "
            "StabilizerState, Clifford or QuantumCircuit; from an Aer result, pass a saved state."
        )
    name, dims = type(state).__name__, state.dims()
    warn_if_sites_are_unstated(dims, lambda sites: f"{name}(state.data, dims={sites})")
    is_mixed = isinstance(state, DensityMatrix)
    return with_levels(Source(len(dims), lambda: _data(state), is_mixed), common_dimension(dims))
