"""Which error Aer's simulator gives an instruction, under a noise model or a backend."""

import functools
import math
import operator
from collections.abc import Mapping
from typing import Any, Protocol

from qiskit.circuit import ControlledGate, Delay, Duration, Gate
from qiskit.circuit.classical import expr
from qiskit.circuit.library import Initialize, get_standard_gate_name_mapping
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from ....errors import SREError
from ...arrays import is_instance
from ..reading.reader import Wires

_ARITHMETIC = {
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.truediv,
}
_standard_gates = functools.cache(get_standard_gate_name_mapping)


def runs_whole_in_aer(operation: Any) -> bool:
    """Tell a gate that Aer never decomposes, whatever the model's basis."""
    return operation.name in ("pauli", "diagonal", "multiplexer") and isinstance(operation, Gate)


def has_aers_open_controls(operation: Any) -> bool:
    """Tell a gate with controls on 0 that Aer runs with closed ones, between X gates."""
    closed, has_any, _ = operation.name.rpartition("_o")
    is_known = closed.startswith("mc") or closed in _standard_gates()
    return bool(has_any) and is_known and isinstance(operation, ControlledGate)


def label_in_aer(operation: Any) -> tuple[str | None, str]:
    """Return under what Aer looks for an instruction's error, if at all, and why if that is odd."""
    name, label = operation.name, getattr(operation, "label", None)
    if name == "pauli" and runs_whole_in_aer(operation):
        return operation.params[0], f"a Pauli gate has that of its string, '{operation.params[0]}'"
    if runs_whole_in_aer(operation):
        return name, f"a {name} gate has that of its name, whatever its label"
    if name in ("kraus", "superop"):
        return None, "a channel gets no further noise"
    if isinstance(operation, Initialize):
        return None, "a state given by a label or a number gets the errors of its resets and gates"
    if has_aers_open_controls(operation):
        return label, "a gate with open controls gets the errors of X gates and of the closed gate"
    return label or name, ""


def seconds_of(duration: Any, dt: float | None) -> float:
    """Return the value of an expression of constant durations and numbers."""
    if isinstance(duration, expr.Cast):
        return seconds_of(duration.operand, dt)
    if isinstance(duration, expr.Binary) and duration.op.name in _ARITHMETIC:
        left, right = seconds_of(duration.left, dt), seconds_of(duration.right, dt)
        return float(_ARITHMETIC[duration.op.name](left, right))
    if isinstance(duration, expr.Value):
        value = duration.value
        if not isinstance(value, Duration):
            return float(value)
        if unit := dt if value.unit() == "dt" else apply_prefix(1.0, value.unit()):
            return float(value.value() * unit)
    raise SREError(
        "A delay's length is left open, as by a stretch, so the noise model cannot relax it. Give "
        "the delay a length in seconds."
    )


class Errors(Protocol):
    """The quantum errors of a model. Readout errors play no part in a state."""

    @property
    def delay_passes(self) -> list[Any]:
        """The transpiler passes that add noise to delays."""

    @property
    def remedy(self) -> str:
        """What to do about gates that it `misses`."""

    def error(self, label: str, wires: Wires) -> Any:
        """Return Aer's error for an instruction's label or else its name, or None."""

    def misses(self, name: str, wires: Wires) -> bool:
        """Tell whether a gate has no error only because the circuit was not transpiled."""


class _OfModel:
    remedy = (
        "Transpile it for the device, or with basis_gates=noise_model.basis_gates. If these gates "
        "are meant to be ideal, name them in noise_model.add_basis_gates."
    )

    def __init__(self, model: Any) -> None:
        self._local: Mapping[str, Mapping[Wires, Any]] = model._local_quantum_errors
        self._general: Mapping[str, Any] = model._default_quantum_errors
        self._basis, self._has_local_readout = (
            set(model.basis_gates),
            bool(model._local_readout_errors),
        )
        self.delay_passes: list[Any] = model._custom_noise_passes
        if any(getattr(each, "_ops", ()) != (Delay,) for each in self.delay_passes):
            raise SREError(
                "This noise model holds a transpiler pass for more than delays. Take the pass out, "
                "and run it on the circuit."
            )

    def error(self, label: str, wires: Wires) -> Any:
        local = self._local.get(label, {}).get(wires)
        return self._general.get(label) if local is None else local

    @functools.cached_property
    def _narrowest_noisy_gate(self) -> float:
        standard = _standard_gates()
        noisy = (standard.get(name) for name in [*self._local, *self._general] if name != "id")
        return min((gate.num_qubits for gate in noisy if isinstance(gate, Gate)), default=math.inf)

    @functools.cached_property
    def _is_of_a_device(self) -> bool:
        """Whether it is like those of `from_backend`, whose errors cover every coupled pair."""
        return bool(self.delay_passes) or (self._has_local_readout and not self._general)

    def misses(self, name: str, wires: Wires) -> bool:
        if name not in self._basis:
            return len(wires) >= self._narrowest_noisy_gate
        return (
            len(wires) > 1 and self._is_of_a_device and wires not in self._local.get(name, [wires])
        )


class _OfDevice:
    """The errors of `NoiseModel.from_backend`. That takes seconds, so each is made when needed."""

    remedy = "Pass transpile(circuit, backend)."

    def __init__(self, target: Target) -> None:
        self._target = target
        self._errors: dict[tuple[str, Wires], Any] = {}

    def error(self, label: str, wires: Wires) -> Any:
        if (label, wires) not in self._errors:
            self._errors[label, wires] = self._new_error(label, wires)
        return self._errors[label, wires]

    def _new_error(self, label: str, wires: Wires) -> Any:
        from qiskit_aer.noise.device import basic_device_gate_errors

        target = self._target
        if (properties := (target.get(label) or {}).get(wires)) is None:
            return None
        one_gate = Target(qubit_properties=target.qubit_properties)
        one_gate.add_instruction(target.operation_from_name(label), {wires: properties}, label)
        relaxes = bool(target.qubit_properties)
        found = basic_device_gate_errors(target=one_gate, thermal_relaxation=relaxes)
        return next((error for _, _, error in found if not error.ideal()), None)

    @functools.cached_property
    def delay_passes(self) -> list[Any]:
        from qiskit_aer.noise import RelaxationNoisePass

        if not (qubits := self._target.qubit_properties):
            return []
        t1s = [qubit.t1 or math.inf for qubit in qubits]
        t2s = [min(qubit.t2 or math.inf, 2 * t1) for qubit, t1 in zip(qubits, t1s, strict=True)]
        return [RelaxationNoisePass(t1s, t2s, self._target.dt, Delay)]

    def misses(self, name: str, wires: Wires) -> bool:
        return not self._target.instruction_supported(name, wires)


def errors_of(model: Any) -> Errors:
    """Return the errors of a `NoiseModel` or a `BackendV2`."""
    if is_instance(model, "qiskit_aer.noise", "NoiseModel"):
        return _OfModel(model)
    if is_instance(model, "qiskit_aer.backends.aerbackend", "AerBackend"):
        if model.options.noise_model is None:
            raise SREError(
                "This simulator has no noise model. Give it one, or leave noise_model out."
            )
        return _OfModel(model.options.noise_model)
    return _OfDevice(model.target)
