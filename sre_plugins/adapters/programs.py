"""Circuits of any framework, for a caller that needs more than their final state."""

from typing import Any

from ..circuits.program import Program
from ..circuits.sweep import Sweep
from ..errors import SREError, needs_a_circuit
from .arrays import is_instance


def is_qiskit_circuit(circuit: object) -> bool:
    """Tell whether it is a `QuantumCircuit`, without importing Qiskit."""
    return is_instance(circuit, "qiskit", "QuantumCircuit")


def read_program(circuit: Any, noise: object, *, from_zero: bool = True) -> Program | None:
    """Return a circuit with all its measurements, or None if it is none that we can run.

    Args:
        noise: That of the options, or None.
        from_zero: Whether it starts in |0...0>.
    """
    if is_instance(circuit, "tensorcircuit.abstractcircuit", "AbstractCircuit"):
        from .tensorcircuit import trajectories

        return trajectories.read_program(circuit, noise)
    if not is_qiskit_circuit(circuit):
        return None
    from .qiskit.noise.reader import QiskitNoise
    from .qiskit.reading.reader import read_circuit

    if noise is None:
        return read_circuit(circuit, from_zero=from_zero)
    if not isinstance(noise, QiskitNoise):
        raise needs_a_circuit("TensorCircuit circuit", circuit)
    return noise.program(circuit, from_zero=from_zero)


def sweep_of(circuit: object, parameter_values: Any) -> Sweep:
    """Return a circuit at each set of values."""
    if not is_qiskit_circuit(circuit):
        raise SREError(
            f"parameter_values needs one QuantumCircuit, not a {type(circuit).__name__}. Leave it "
            "out."
        )
    from .qiskit.reading.parameters import BoundCircuits

    return BoundCircuits(circuit, parameter_values)
