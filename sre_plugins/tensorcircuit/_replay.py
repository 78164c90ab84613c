"""Replaying a TensorCircuit circuit step by step from its list of gates.

That list omits the inputs, post-selection and bare Kraus maps, so a replay is checked against the
circuit's own state.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorcircuit as tc

from ..adapters import Source
from ..adapters.arrays import to_array
from ..adapters.tensorcircuit import native
from ..core.clifford import is_clifford
from ..core.gates import apply_gate
from ..core.vectors import squared_norm
from ..errors import SREError
from ..monitoring import BARRIER
from ..state import checked

_USE_CALLBACK = "Call an SRECallback after each step as you build the circuit."
# How many times a state's rounding two routes to it may differ by, for up to 100 gates.
_SLACK = 16


@dataclass
class Entry:
    """One item of a circuit's intermediate representation."""

    name: str
    wires: tuple[int, ...]
    record: dict[str, Any]
    may_truncate: bool

    @property
    def label(self) -> str:
        """What a trace calls it."""
        return (
            BARRIER if self.name == BARRIER else f"{self.name}({', '.join(map(str, self.wires))})"
        )

    @property
    def tensor(self) -> Any:
        """The gate as one dense tensor, or None if it is not stored as one."""
        is_dense = not (self.record.get("mpo") or self.record.get("diagonal"))
        return getattr(self.record.get("gate"), "tensor", None) if is_dense else None

    @functools.cached_property
    def matrix(self) -> Any:
        """The matrix that does exactly what the entry does, or None."""
        if self.tensor is None or self.may_truncate:
            return None
        return to_array(self.tensor).reshape(1 << len(self.wires), -1)

    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        return self.matrix is not None and is_clifford(self.matrix)


def entries(circuit: Any) -> list[Entry]:
    """Return a circuit's gates and barriers in order."""
    size = circuit._nqubits
    barriers = [extra for extra in circuit._extra_qir if extra["name"] == BARRIER]
    placed = [(barrier["pos"], 0, barrier) for barrier in barriers]
    placed += [(position, 1, gate) for position, gate in enumerate(circuit.to_qir())]
    result = []
    for _, is_gate, record in sorted(placed, key=lambda item: item[:2]):
        # A barrier's qubits may come as one list, or not at all.
        indices = np.hstack(record["index"]) if len(record["index"]) else range(size)
        name = (
            BARRIER
            if not is_gate
            else "gate"
            if record["name"] in ("", BARRIER)
            else record["name"]
        )
        may_truncate = bool(record.get("split") or getattr(circuit, "split", None))
        result.append(
            Entry(name, tuple(int(index) % size for index in indices), record, may_truncate)
        )
    return result


def _refuse_unlisted(circuit: Any) -> None:
    nodes = circuit._nodes[circuit._start_index :]
    flags = [getattr(node, "flag", None) for node in nodes]
    if "post-select" in flags:
        raise SREError(
            "TensorCircuit leaves mid_measurement out of a circuit's list of gates, so this "
            f"circuit cannot be replayed. {_USE_CALLBACK}"
        )
    channels = sum("gate" not in record for record in circuit.to_qir())
    if isinstance(circuit, tc.DMCircuit) and flags.count(None) > channels:
        raise SREError(
            "TensorCircuit leaves general_kraus and cond_measure out of a DMCircuit's list of "
            f"gates, so this circuit cannot be replayed. {_USE_CALLBACK}"
        )


class Replay:
    """The state of a circuit after some of its gates."""

    def __init__(self, circuit: Any) -> None:
        self._original = circuit
        # A tensor network is contracted anew for every state, so it is restarted at each step.
        self._restarts = isinstance(circuit, tc.Circuit | tc.DMCircuit_reference)
        parameters = dict(circuit.circuit_param)
        if self._restarts:
            _refuse_unlisted(circuit)
            if isinstance(circuit, tc.Circuit) and circuit.inputs is not None:
                parameters["inputs"] = circuit._nodes[0].tensor  # follows replace_inputs
        self._kind = next(
            kind for kind in type(circuit).__mro__ if kind.__module__.startswith("tensorcircuit")
        )
        self._circuit = self._kind(**parameters)
        if isinstance(circuit, tc.Circuit) and self._circuit._start_index != circuit._start_index:
            raise SREError(
                f"The circuit's inputs were replaced, so it cannot be replayed. {_USE_CALLBACK}"
            )
        self._contract()

    def _contract(self) -> None:
        tensor = to_array(native(self._circuit).tensor())
        self._dtype = tensor.dtype
        self._data = np.array(tensor, np.complex128, order="C")

    def apply(self, operations: list[Entry]) -> None:
        """Evolve by one step."""
        size = self._original._nqubits
        if self._restarts and all(entry.matrix is not None for entry in operations):
            for entry in operations:
                apply_gate(
                    self._data, entry.matrix, [size - 1 - wire for wire in entry.wires[::-1]]
                )
            return
        if self._restarts:
            inputs = {"dminputs" if self._original.is_dm else "inputs": self._data}
            self._circuit = self._kind(size, split=self._original.split, **inputs)
        for entry in operations:
            if entry.tensor is None or isinstance(self._circuit, tc.U1Circuit):
                self._circuit.append_from_qir([entry.record], allow_channel=True)
            else:  # the stored tensor holds the outcome that a random channel had
                gate, split = tc.Gate(entry.tensor), entry.record.get("split")
                self._circuit.apply_general_gate(gate, *entry.wires, split=split)
        self._contract()

    def state(self) -> Source:
        """Return the current state, in the circuit's precision."""
        return native(self._data.astype(self._dtype)).source()

    def verify(self) -> None:
        """Raise unless the replay has ended in the circuit's own state."""
        ours = checked(self.state().array(), validate=False)
        theirs = checked(native(self._original).source().array(), validate=False)
        overlap = (theirs.data.conj() * ours.data).sum()
        distance = squared_norm(ours.data - np.exp(1j * np.angle(overlap)) * theirs.data) ** 0.5
        growth = max(1.0, len(self._original.to_qir()) / 100) ** 0.5
        if not distance <= _SLACK * growth * max(ours.noise, theirs.noise):
            raise SREError(
                f"Replaying the circuit's gates ends {distance:.2g} away from c.state(): it has "
                "steps that TensorCircuit does not list, such as mid_measurement, or a truncation "
                f'that depends on the gates\' order (try at="gate"). {_USE_CALLBACK}'
            )
