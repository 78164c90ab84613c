"""TensorCircuit's circuits and tensors. They are big-endian: qubit 0 is the highest bit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorcircuit as tc
from tensorcircuit.abstractcircuit import AbstractCircuit
from tensorcircuit.quantum import QuOperator

from ..core.vectors import Array, qubit_count, xor_span
from ..errors import SREError
from ..memory import require_room_for_state
from .arrays import is_instance, state_shape, to_array
from .source import Source


def reverse_qubits(array: Array) -> Array:
    """Turn a big-endian vector or matrix into a little-endian one, or back."""
    order = xor_span(1 << qubit for qubit in reversed(range(qubit_count(array))))
    return array[order] if array.ndim == 1 else array[np.ix_(order, order)]


@dataclass(frozen=True)
class Native:
    """A state that stays a big-endian backend tensor, so that it can be traced."""

    num_qubits: int
    is_mixed: bool
    contract: Callable[[], Any]
    is_stabilizer: bool = False

    def tensor(self) -> Any:
        """Contract the state, if it fits in memory."""
        require_room_for_state(self.num_qubits, mixed=self.is_mixed)
        tensor = self.contract()
        if state_shape(tensor.shape) != (self.num_qubits, self.is_mixed):
            raise SREError(
                f"This circuit of {self.num_qubits} qubits gives a tensor of shape "
                f"{tuple(tensor.shape)}, not a state. Give it a state vector as inputs=."
            )
        return tensor

    def source(self) -> Source:
        """Return the little-endian NumPy view of the state."""

        def build() -> Array:
            array = to_array(self.tensor())
            return reverse_qubits(array if self.is_mixed else array.reshape(-1))

        return Source(self.num_qubits, build, self.is_mixed, self.is_stabilizer)


def _check_qubits(dimensions: list[int]) -> None:
    if set(dimensions) - {2}:
        raise SREError(
            f"The state is made of qudits of dimension {max(set(dimensions) - {2})}, and "
            "the SRE here is defined for qubits. To read its amplitudes as qubits anyway, pass the "
            "bare vector."
        )


def _check_instructions(circuit: Any) -> None:
    """Refuse the hardware instructions that `state()` would silently leave out."""
    extras = [extra for extra in getattr(circuit, "_extra_qir", []) if extra["name"] != "barrier"]
    touched = (
        [{index % circuit._nqubits for index in gate["index"]} for gate in circuit._qir]
        if extras
        else []
    )
    for extra in extras:
        before, after = touched[: extra["pos"]], touched[extra["pos"] :]
        # A final measurement, a reset of a fresh qubit and a detector change nothing.
        affected = {"measure": after, "reset": before, "detector": []}.get(extra["name"])
        if extra["name"] == "reset" and _has_inputs(circuit):
            affected = None
        qubits = {index % circuit._nqubits for index in extra["index"]} if affected else set()
        if affected is None or any(qubits & gate for gate in affected):
            raise SREError(
                f"The circuit has a {extra['name']} instruction in mid-circuit, which c.state() "
                "leaves out, so it has no single final state. Use cond_measure, mid_measurement or "
                "a noise channel, or pass c.state() to ignore the instruction."
            )


def _has_inputs(circuit: Any) -> bool:
    given = {key for key, value in circuit.circuit_param.items() if value is not None}
    return bool(given - {"nqubits", "split", "dim", "center_position"})


def _stabilizer_vector(circuit: Any) -> Array:
    # The tableau ends at the highest qubit that a gate has touched.
    vector = np.asarray(circuit.state())
    full = np.zeros(1 << circuit._nqubits, vector.dtype)
    full[:: len(full) // len(vector)] = vector
    return full


def is_stabilizer_circuit(circuit: object) -> bool:
    """Tell without needing stim, which that class depends on."""
    return is_instance(circuit, "tensorcircuit", "StabilizerCircuit")


def concrete(circuit: Any) -> Any:
    """Return a numerical circuit in place of a symbolic one."""
    if not is_instance(circuit, "tensorcircuit", "SymbolCircuit"):
        return circuit
    if symbols := sorted(map(str, circuit.free_symbols())):
        raise SREError(
            f"The circuit has unbound parameters {symbols}. Bind them with to_circuit()."
        )
    return circuit.to_circuit()


def _from_circuit(circuit: Any) -> Native:
    _check_qubits([getattr(circuit, "_d", 2)])
    size = circuit._nqubits
    if isinstance(circuit, tc.QuditCircuit | tc.AnalogCircuit):
        return Native(size, False, circuit.state)
    if is_stabilizer_circuit(circuit):
        _check_instructions(circuit)
        return Native(size, False, lambda: _stabilizer_vector(circuit), is_stabilizer=True)
    if not isinstance(circuit, tc.Circuit | tc.MPSCircuit | tc.U1Circuit | tc.DMCircuit_reference):
        raise SREError(f"A {type(circuit).__name__} has no state vector. Build it as a tc.Circuit.")
    _check_instructions(circuit)
    if isinstance(circuit, tc.DMCircuit_reference):
        # With reuse, the result would be cached on the caller's circuit.
        return Native(size, True, lambda: circuit.densitymatrix(reuse=False))
    if isinstance(circuit, tc.U1Circuit):  # its state() holds one sector only
        return Native(size, False, circuit.to_dense)
    return Native(size, False, concrete(circuit).wavefunction)


def _from_network(network: Any) -> Native:
    out, into = list(network.out_space), list(network.in_space)
    _check_qubits(out + into)
    if not (out or into) or (out and into and out != into):
        raise SREError(f"A QuOperator from {into} to {out} is not a state. Pass a QuVector.")

    def contract() -> Any:
        matrix = network.copy().eval_matrix()  # evaluating contracts a network in place
        return matrix if out else tc.backend.conj(matrix)

    return Native(len(out or into), bool(out and into), contract)


def native(state: Any) -> Native:
    """Wrap any of TensorCircuit's states, or a bare big-endian tensor."""
    if isinstance(state, AbstractCircuit | tc.QuditCircuit | tc.AnalogCircuit):
        return _from_circuit(state)
    if isinstance(state, QuOperator):
        return _from_network(state)
    if type(state).__module__.startswith("qiskit"):
        raise SREError("This is a Qiskit object, which is little-endian. Use sre_plugins.qiskit.")
    tensor = (
        state if hasattr(state, "shape") and not isinstance(state, tc.Gate) else to_array(state)
    )
    return Native(*state_shape(tensor.shape), lambda: tensor)


def adapt(state: Any) -> Source:
    """Return the source of one of TensorCircuit's states."""
    return native(state).source()
