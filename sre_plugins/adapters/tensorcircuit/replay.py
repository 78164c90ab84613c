"""Replaying a circuit step by step in TensorCircuit itself, where our operations cannot express it.

Its list of gates may omit steps, so a replay is checked against the circuit's own state.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import tensorcircuit as tc

from ...circuits.final_state import FinalState
from ...core.rounding import Precision
from ...core.vectors import squared_norm
from ...errors import SREError
from ...gates.matrices import Matrix
from ...gates.operations import Barrier, Operation
from ...states.chains import ChainForm
from ...states.qudits import held_form
from ...states.source import Source
from ...states.sparse import SparseForm
from ...states.validation import checked
from ..arrays import to_array
from .reader import records
from .states import source_of_state
from .unlisted import unlisted_steps

_USE_CALLBACK = "Call an SRECallback after each step as you build the circuit."
# How many times a state's rounding two routes to it may differ by, for up to 100 gates.
_SLACK = 16


@dataclass(eq=False, slots=True)
class Entry(Operation):
    """One item of a circuit's list of gates, as TensorCircuit recorded it."""

    record: dict[str, Any]
    may_truncate: bool

    @property
    def tensor(self) -> Any:
        """The gate as one dense tensor, or None if it is not stored as one."""
        is_dense = not (self.record.get("mpo") or self.record.get("diagonal"))
        return getattr(self.record.get("gate"), "tensor", None) if is_dense else None

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        if (
            self.tensor is None
            or self.may_truncate
            or math.prod(self.tensor.shape) != 4 ** len(self.qubits)
        ):
            return False
        array, size = to_array(self.tensor), len(self.qubits)
        return Matrix.of(array.reshape(1 << size, -1), size, Precision.of(array.dtype)).is_clifford


def entries(circuit: Any) -> list[Operation]:
    """Return a circuit's gates and barriers in order."""
    splits = bool(getattr(circuit, "split", None))
    return [
        Barrier(name, wires)
        if record is None
        else Entry(name, wires, record, splits or bool(record.get("split")))
        for name, wires, record in records(circuit)
    ]


def _cannot_replay(cause: str) -> SREError:
    return SREError(f"{cause}, so this circuit cannot be replayed. {_USE_CALLBACK}")


def _distance(first: Source, second: Source) -> tuple[float, float]:
    """Return the norm between two states, up to their phases, and the rounding of that figure."""
    one, other = held_form(first), held_form(second)
    if isinstance(one, ChainForm) and isinstance(other, ChainForm):
        overlap = np.ones((1, 1))
        for a, b in zip(one.chain.tensors, other.chain.tensors, strict=True):
            overlap = np.tensordot(a.conj(), np.tensordot(overlap, b, 1), ((0, 1), (0, 1)))
        # The root of an overlap's rounding is as close as this can tell.
        rounding = max(1e-7, other.chain.precision.noise)
        return (2 * abs(1 - abs(overlap.item()))) ** 0.5, rounding
    # Two states of one sector list the same strings.
    arrays = (
        s.form.amplitudes if isinstance(s.form, SparseForm) else s.array() for s in (first, second)
    )
    ours, theirs = (checked(array, validate=False) for array in arrays)
    phase = np.exp(1j * np.angle((theirs.data.conj() * ours.data).sum()))
    rounding = max(ours.precision.noise, theirs.precision.noise)
    return squared_norm(ours.data - phase * theirs.data) ** 0.5, rounding


class Replay:
    """The state of a circuit after some of its gates."""

    def __init__(self, circuit: Any) -> None:
        self._original = circuit
        # A tensor network is contracted anew for every state, so it is restarted at each step.
        self._restarts = isinstance(circuit, tc.Circuit | tc.DMCircuit_reference)
        parameters = dict(circuit.circuit_param)
        if steps := unlisted_steps(circuit):
            raise _cannot_replay(f"TensorCircuit leaves {steps} out of the list of gates")
        if parameters.get("mpo_dminputs") is not None:
            raise _cannot_replay("TensorCircuit keeps no copy of mpo_dminputs")
        if isinstance(circuit, tc.Circuit) and circuit.inputs is not None:
            parameters["inputs"] = circuit._nodes[0].tensor  # follows replace_inputs
        self._kind = next(
            kind for kind in type(circuit).__mro__ if kind.__module__.startswith("tensorcircuit")
        )
        self._circuit = self._kind(**parameters)
        if isinstance(circuit, tc.Circuit) and self._circuit._start_index != circuit._start_index:
            raise _cannot_replay("The inputs were replaced")

    def run(self, operations: Sequence[Operation]) -> None:
        """Evolve by one step."""
        original = self._original
        if self._restarts:
            held = source_of_state(self._circuit).tensor
            assert held is not None
            inputs = {"dminputs" if original.is_dm else "inputs": held.get()}
            self._circuit = self._kind(
                original._nqubits, dim=original._d, split=original.split, **inputs
            )
        for entry in operations:
            assert isinstance(entry, Entry)
            if entry.tensor is None or isinstance(self._circuit, tc.U1Circuit):
                self._circuit.append_from_qir([entry.record], allow_channel=True)
            else:  # the stored tensor holds the outcome that a random channel had
                gate, split = tc.Gate(entry.tensor), entry.record.get("split")
                self._circuit.apply_general_gate(gate, *entry.qubits, split=split)

    def state(self) -> Source:
        """Return the current state."""
        source = source_of_state(self._circuit)
        # Only TensorCircuit's own contraction shows what its list of gates omits.
        if isinstance(source.form, FinalState):
            return source._replace(form=None, is_opaque_circuit=True)
        return source

    def verify(self) -> None:
        """Raise unless the replay has ended in the circuit's own state."""
        distance, noise = _distance(self.state(), source_of_state(self._original))
        growth = max(1.0, len(self._original.to_qir()) / 100) ** 0.5
        if not distance <= _SLACK * growth * noise:
            raise SREError(
                f"Replaying the circuit's gates ends {distance:.2g} away from c.state(): it has "
                "steps that TensorCircuit does not list, such as mid_measurement, or a truncation "
                f'that depends on the gates\' order (try at="gate"). {_USE_CALLBACK}'
            )
