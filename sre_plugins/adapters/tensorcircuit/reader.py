"""Reading a TensorCircuit circuit into a program, where its list of gates tells the whole story."""

from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any

import numpy as np
import tensorcircuit as tc

from ...circuits.modifiers import exponential
from ...circuits.program import Program
from ...core.paulis import Pauli
from ...core.rounding import SINGLE, Precision
from ...core.vectors import Array, reverse_qubits
from ...gates import operations as ops
from ...gates.matrices import Matrix, pauli_matrix
from ...gates.operations import Operation
from ..arrays import is_traced, to_array
from .unlisted import unlisted_steps

_WIDEST_NETWORK = 10  # a wider gate that is stored as a network is not turned into a matrix
_PAULI_Z = Matrix(pauli_matrix(Pauli(0, 1), 1))


# Yields the Kraus operators of each error that follows a gate, given its record.
ErrorsAfter = Callable[[dict[str, Any]], Iterable[Any]]


class _NeedsContractionError(Exception):
    """Only TensorCircuit itself can give this circuit's state."""


# The hardware instructions that a trajectory can carry out.
MEASURING = frozenset(["measure", "reset", "mr"])


def records(
    circuit: Any, instructions: Container[str] = ()
) -> Iterator[tuple[str, tuple[int, ...], dict[str, Any] | None]]:
    """Yield the name, the wires and the record of each gate in order.

    Barriers, and any other of some instructions, come with None for a record.
    """
    size = circuit._nqubits
    extras: dict[int, list[Any]] = {}
    for extra in circuit._extra_qir:
        if extra["name"] == "barrier" or extra["name"] in instructions:
            extras.setdefault(extra["pos"], []).append(extra)
    for position, record in enumerate([*circuit.to_qir(), None]):
        for extra in extras.get(position, ()):
            # The qubits may come as one list, or a barrier's not at all.
            indices = np.hstack(extra["index"]) if len(extra["index"]) else range(size)
            yield extra["name"], tuple(int(index) % size for index in indices), None
        if record is not None:
            wires = tuple(int(index) % size for index in record["index"])
            yield record["name"] or "gate", wires, record


def instruction(name: str, wires: tuple[int, ...]) -> list[Operation]:
    """Return what a barrier, or one of `MEASURING`, does. Nothing reads a measurement's bit."""
    if name == "barrier":
        return [ops.Barrier(name, wires)]
    found: list[Operation] = []
    for wire in wires:
        if name != "reset":
            found.append(ops.Measurement("measure", (wire,), (), (object(),)))
        if name != "measure":
            found.append(ops.Reset("reset", (wire,)))
    return found


def _values(tensor: Any) -> Array:
    if is_traced(tensor):
        raise _NeedsContractionError
    return to_array(tensor)


class _Reader:
    def __init__(self, precision: Precision, errors_after: ErrorsAfter) -> None:
        self._precision, self._errors_after = precision, errors_after
        self._mixtures: dict[tuple[Matrix, ...], ops.Mixture] = {}
        self._matrices: dict[tuple[str, bytes], Matrix] = {}

    def _matrix(self, tensor: Any, num_qubits: int) -> Matrix:
        array = _values(tensor)
        if array.size != 1 << 2 * num_qubits:
            raise _NeedsContractionError
        key = array.dtype.char, array.tobytes()
        if key not in self._matrices:
            square = reverse_qubits(array.reshape(1 << num_qubits, -1))
            self._matrices[key] = Matrix.of(square, num_qubits, self._precision)
        return self._matrices[key]

    def _channel(self, name: str, wires: tuple[int, ...], kraus: Iterable[Any]) -> Operation:
        matrices = tuple(self._matrix(getattr(k, "tensor", k), len(wires)) for k in kraus)
        if matrices not in self._mixtures:
            arrays = (matrix.array for matrix in matrices)
            self._mixtures[matrices] = ops.Channel.from_kraus(name, wires, arrays).mixture
        return ops.Channel(name, wires, self._mixtures[matrices])

    def operation(self, name: str, wires: tuple[int, ...], record: dict[str, Any]) -> Operation:
        gate = self._ideal(name, wires, record)
        errors = [self._channel("noise", wires, kraus) for kraus in self._errors_after(record)]
        return ops.Group(name, wires, [gate, *errors]) if errors else gate

    def _ideal(self, name: str, wires: tuple[int, ...], record: dict[str, Any]) -> Operation:
        if record.get("split"):
            raise _NeedsContractionError
        if "gate" not in record:  # a channel of a DMCircuit; a Circuit stores the outcome's gate
            return self._channel(name, wires, record["channel_f"](**record["channel_parameters"]))
        if record.get("mpo") or record.get("diagonal"):
            return self._network(name, wires, record)
        return ops.Unitary(name, wires, self._matrix(record["gate"].tensor, len(wires)))

    def _network(self, name: str, wires: tuple[int, ...], record: dict[str, Any]) -> Operation:
        """Read a gate that is stored as a network: by its parameters, if it is a known one."""
        gate, parameters = record["gate"], record.get("parameters", {})
        maker = getattr(record.get("gatef"), "f", record.get("gatef"))
        if maker is tc.gates.multicontrol_gate:
            given = parameters.get("ctrl", 1)
            values = tuple(round(value.real) for value in _values(np.atleast_1d(given)).tolist())
            unitary = parameters["unitary"]
            matrix = self._matrix(getattr(unitary, "tensor", unitary), len(wires) - len(values))
            return ops.Unitary(name, wires, matrix, values)
        if maker is getattr(tc.gates, "cmz_gate", ()):
            return ops.Unitary(name, wires, _PAULI_Z, (1,) * (len(wires) - 1))
        if maker is getattr(tc.gates, "rzm_gate", ()):
            if is_traced(parameters["theta"]) or complex(parameters["theta"]).imag:
                raise _NeedsContractionError
            angle = complex(parameters["theta"]).real
            turns = round(angle / (np.pi / 2))
            if self._precision == SINGLE and np.float32(angle) == np.float32(turns * np.pi / 2):
                angle = turns * np.pi / 2
            term = angle / 2, Pauli(0, (1 << len(wires)) - 1)
            return ops.Group(name, wires, exponential(name, wires, [term]))
        # A diagonal network is wired into the circuit itself, so it cannot be contracted alone.
        if len(wires) > _WIDEST_NETWORK or not (record.get("mpo") or isinstance(gate, tc.Gate)):
            raise _NeedsContractionError
        tensor = gate.tensor if isinstance(gate, tc.Gate) else gate.copy().eval_matrix()
        if record.get("diagonal"):
            tensor = np.diag(_values(tensor).reshape(-1))
        return ops.Unitary(name, wires, self._matrix(tensor, len(wires)))


def _preparation(circuit: Any) -> list[Operation]:
    """Read the inputs from the network itself, since they can be replaced after the fact."""
    size = circuit._nqubits
    arrays = [_values(node.tensor) for node in circuit._nodes[: circuit._start_index]]
    given = {key for key, value in circuit.circuit_param.items() if value is not None}
    if given <= {"nqubits", "dim"} and all(array.tolist() == [1, 0] for array in arrays):
        return []
    if given & {"inputs", "mps_inputs", "tensors"} == {"tensors"} and not circuit.is_dm:
        tensors = [_values(tensor) for tensor in circuit.circuit_param["tensors"]]
        if len(tensors) == size and all(tensor.ndim == 3 for tensor in tensors):
            return [ops.ChainPreparation("inputs", tuple(range(size)), tensors)]
    copies = 2 if circuit.is_dm and "inputs" in given else 1  # a DMCircuit holds a ket and a bra
    if given & {"inputs", "dminputs"} and len(arrays) == copies:
        shape = (1 << size,) * (1 if "inputs" in given else 2)
        if arrays[0].size == np.prod(shape):
            state = reverse_qubits(arrays[0].reshape(shape))
            return [ops.Preparation("inputs", tuple(range(size)), state)]
    raise _NeedsContractionError


def read_circuit(
    circuit: Any, errors_after: ErrorsAfter = lambda record: (), instructions: Container[str] = ()
) -> Program | None:
    """Return a program, or None for traced values, truncation and steps that are not listed."""
    makes_state = {
        getattr(type(circuit), method, None) for method in ("wavefunction", "densitymatrix")
    }
    is_plain = not makes_state.isdisjoint({tc.Circuit.wavefunction, tc.DMCircuit.densitymatrix})
    if not (is_plain and isinstance(circuit, tc.Circuit | tc.DMCircuit)):
        return None
    if circuit.split or unlisted_steps(circuit):
        return None
    try:
        tensors = [_values(circuit._nodes[0].tensor), _values(circuit._nodes[-1].tensor)]
        precision = Precision.of(*(tensor.dtype for tensor in tensors))
        reader, preparation = _Reader(precision, errors_after), _preparation(circuit)
        found: list[Operation] = []
        for name, wires, record in records(circuit, instructions):
            found += (
                instruction(name, wires)
                if record is None
                else [reader.operation(name, wires, record)]
            )
    except _NeedsContractionError:
        return None
    qubits = list(range(circuit._nqubits))
    return Program(found, qubits, qubits, preparation, precision=precision)
