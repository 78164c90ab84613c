"""Which error Aer's simulator gives an instruction, under a noise model or a backend."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Protocol

from qiskit.circuit import Delay, Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.transpiler import Target

from ...errors import SREError
from ..arrays import is_instance
from .reader import Wires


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
        self._basis = set(model.basis_gates)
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
        standard = get_standard_gate_name_mapping()
        noisy = (standard.get(name) for name in [*self._local, *self._general] if name != "id")
        return min((gate.num_qubits for gate in noisy if isinstance(gate, Gate)), default=math.inf)

    def misses(self, name: str, wires: Wires) -> bool:
        if name not in self._basis:
            return len(wires) >= self._narrowest_noisy_gate
        is_of_a_device = bool(self.delay_passes)  # whose errors cover every coupled pair
        return is_of_a_device and len(wires) > 1 and wires not in self._local.get(name, [wires])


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
