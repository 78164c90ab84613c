"""Reading a Qiskit circuit with the errors of a noise model. A gate and its error are one group."""

from dataclasses import replace
from typing import Any

import qiskit.circuit as native
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from ....circuits.final_measurements import with_one_final_state
from ....circuits.final_state import source_of
from ....circuits.modifiers import moved
from ....circuits.program import Program
from ....errors import SREError, needs_a_circuit, warn
from ....gates import operations as ops
from ....gates.operations import Operation
from ....states.source import Source
from ..reading import aer, conditions
from ..reading.reader import (
    Clbits,
    Reader,
    Wires,
    check_is_bound,
    layout_of,
    on_own_qubits,
    read_with,
)
from .models import (
    errors_of,
    has_aers_open_controls,
    label_in_aer,
    runs_whole_in_aer,
    seconds_of,
)

_NAMES_SHOWN = 6


class QiskitNoise:
    """The `Noise` of an Aer `NoiseModel` or a backend. Each of its errors is read only once."""

    def __init__(self, model: Any) -> None:
        self.errors = errors_of(model)
        self._read: dict[int, tuple[Any, Operation]] = {}  # with the error, to keep its id
        self._relaxations: dict[tuple[Any, ...], list[Operation]] = {}

    def after(self, label: str, wires: Wires) -> list[Operation]:
        """Return the error of an instruction."""
        if (error := self.errors.error(label, wires)) is None:
            return []
        if error.num_qubits != len(wires):
            raise SREError(
                f"The noise model's error for '{label}' acts on {error.num_qubits} qubits, and "
                f"this '{label}' on {len(wires)}. Give gates of each size a label of their own."
            )
        if id(error) not in self._read:
            read = aer.read_error(error, on_own_qubits)
            if isinstance(read, ops.Channel) and len(read.mixture.terms) == 1:
                [(_, parts)] = read.mixture.terms  # a coherent error leaves a pure state pure
                read = ops.Group(read.name, read.qubits, parts)
            self._read[id(error)] = error, read
        _, read = self._read[id(error)]
        return moved([read], wires)

    def relaxation(self, delay: native.Delay, wire: int) -> list[Operation]:
        """Return what the model's passes add to a delay."""
        if not self.errors.delay_passes:
            return []
        duration, unit = delay.duration, delay.unit
        if unit == "expr":
            duration, unit = seconds_of(duration, self.errors.delay_passes[0]._dt), "s"
        if (key := (wire, duration, unit)) not in self._relaxations:
            circuit = QuantumCircuit(wire + 1)
            try:
                circuit.delay(duration, wire, unit)
                for each in self.errors.delay_passes:
                    circuit = each(circuit)
            except (QiskitError, IndexError, TypeError) as error:
                raise SREError(
                    f"The noise model cannot relax a delay of {duration} {unit} on qubit {wire} "
                    f"({error}). Give it in seconds, on a qubit of the device."
                ) from None
            self._relaxations[key] = on_own_qubits(circuit)
        return moved(self._relaxations[key], range(wire + 1))

    def program(self, circuit: QuantumCircuit, *, from_zero: bool = True) -> Program:
        """Do as `read_circuit`, and warn if the model does not fit the circuit."""
        check_is_bound(circuit)
        reader = NoisyReader(self, circuit)
        program = read_with(reader, circuit, from_zero=from_zero)
        reader.warn_of_missed_gates()
        return program

    def adapt(self, state: Any) -> Source:
        """Return the source of a circuit's noisy state."""
        if not isinstance(state, QuantumCircuit):
            raise needs_a_circuit("QuantumCircuit", state)
        return source_of(with_one_final_state(self.program(state)))


def _busy_wires(circuit: QuantumCircuit) -> set[int]:
    """Return the wires that matter. A scheduled circuit has delays on all of a device's others."""
    working = (item for item in circuit.data if item.name not in ("delay", "barrier"))
    qubits = {qubit for item in working for qubit in item.qubits}
    return {circuit.find_bit(qubit).index for qubit in qubits}.union(layout_of(circuit).starts)


class NoisyReader(Reader):
    """A gate that has no error of its own gets those of the gates that define it."""

    def __init__(self, noise: QiskitNoise, circuit: QuantumCircuit) -> None:
        super().__init__(set())
        self._noise, self._busy_wires = noise, _busy_wires(circuit)
        self._missed: dict[str, Wires] = {}  # the first wires of each kind of gate
        self._ignored: dict[str, str] = {}  # why Aer does not apply each of some errors
        self._gates_seen = 0

    def warn_of_missed_gates(self) -> None:
        """Name the gates so far that the model does not cover, and the errors that found none."""
        for label, why in self._ignored.items():
            warn(f"As in Aer, the noise model's error for '{label}' is left out: {why}.")
        names = [f"{name}{list(wires)}" for name, wires in self._missed.items()]
        if len(names) > _NAMES_SHOWN:
            names = [*names[:_NAMES_SHOWN], "..."]
        if names:
            warn(
                f"The noise model does not cover this circuit's {', '.join(names)}, which stay "
                "ideal: the circuit does not seem to be transpiled for it. "
                + self._noise.errors.remedy
            )

    def _noisy(self, name: str, wires: Wires, parts: list[Operation]) -> list[Operation]:
        return self._use(ops.Group(name, wires, parts)) if parts else []

    def _note_ideal(self, name: str, wires: Wires) -> None:
        if name not in self._missed and self._noise.errors.misses(name, wires):
            self._missed[name] = wires

    def _standard_gate(self, item: Any, name: str, wires: Wires) -> Operation:
        gate = super()._standard_gate(item, name, wires)
        self._gates_seen += 1
        if errors := self._noise.after(item.label or name, wires):
            return self._noisy(name, wires, [gate, *errors])[0]
        self._note_ideal(name, wires)
        return gate

    def _gate(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        name, self._gates_seen = operation.name, self._gates_seen + 1
        label, why = label_in_aer(operation)
        for own in {name, getattr(operation, "label", None) or name} - {label}:
            if why and self._noise.errors.error(own, wires) is not None:
                self._ignored[own] = why
        if has_aers_open_controls(operation):
            return self._noisy(name, wires, self._with_closed_controls(operation, wires))
        errors = [] if label is None else self._noise.after(label, wires)
        if errors or runs_whole_in_aer(operation):
            ideal = Reader(self.used).instruction(operation, wires, bits, {})
            if ideal and isinstance(ideal[0], ops.Measurement):  # its error comes first
                return [replace(ideal[0], errors=errors), *ideal[1:]]
            if not errors:
                self._note_ideal(name, wires)
            return self._noisy(name, wires, [*ideal, *errors])
        seen, found = self._gates_seen, super()._gate(operation, wires, bits)
        is_gate = isinstance(operation, native.Gate) or not isinstance(
            operation, native.Instruction
        )
        if is_gate and wires and self._gates_seen == seen:  # it was not read by its definition
            self._note_ideal(name, wires)
        return found

    def _with_closed_controls(self, gate: Any, wires: Wires) -> list[Operation]:
        closed, circuit = gate.to_mutable(), QuantumCircuit(len(wires))
        closed.ctrl_state = None
        flipped = [k for k in range(gate.num_ctrl_qubits) if not gate.ctrl_state >> k & 1]
        circuit.x(flipped)
        circuit.append(closed, circuit.qubits)
        circuit.x(flipped)
        return self.read(circuit, wires, ())

    def _product_measurement(self, operation: Any, wires: Wires, bits: Clbits) -> list[Operation]:
        if not (errors := self._noise.after(operation.name, wires)):
            return super()._product_measurement(operation, wires, bits)
        self.used.update(wires)
        [ideal] = Reader(self.used)._product_measurement(operation, wires, bits)
        assert isinstance(ideal, ops.Group)
        return [replace(ideal, parts=[*errors, *ideal.parts])]

    def _replace_state(self, preparation: Operation) -> list[Operation]:
        name, wires = preparation.name, preparation.qubits
        errors = self._noise.after(name, wires)
        if not errors and not name.startswith("set_"):  # those are the simulator's own
            self._note_ideal(name, wires)
        found = super()._replace_state(preparation)
        return self._noisy(name, wires, [*found, *errors]) if errors else found

    def instruction(
        self, operation: Any, wires: Wires, bits: Clbits, names: conditions.Names
    ) -> list[Operation]:
        """Read one instruction with its error."""
        found = super().instruction(operation, wires, bits, names)
        if isinstance(operation, native.Measure):
            errors = self._noise.after("measure", wires)
            return [ops.Measurement("measure", wires, (), bits, errors)]
        if isinstance(operation, native.Reset):
            return self._noisy("reset", wires, [*found, *self._noise.after("reset", wires)])
        if isinstance(operation, native.Delay) and wires[0] in self._busy_wires:
            errors = self._noise.after("delay", wires) + self._noise.relaxation(operation, wires[0])
            return self._use(ops.Delay("delay", wires, errors)) if errors else []
        return found
