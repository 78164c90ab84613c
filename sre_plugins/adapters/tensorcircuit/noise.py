"""TensorCircuit's `NoiseConf`, applied as its `DMCircuit` does."""

import functools
import math
from collections.abc import Container, Iterator
from types import SimpleNamespace
from typing import Any

import tensorcircuit as tc

from ...circuits.program import Program
from ...errors import SREError, needs_a_circuit, warn
from ...states.source import Source
from ..arrays import warn_if_detached
from .reader import read_circuit
from .states import concrete, dense_source, source_of_state, tensors_in
from .unlisted import check_instructions, unlisted_steps


class TensorCircuitNoise:
    """The `Noise` of a `NoiseConf`. Its readout errors play no part in a state."""

    def __init__(self, conf: Any) -> None:
        self._conf = conf

    def _after(self, record: dict[str, Any]) -> Iterator[Any]:
        """Yield the Kraus operators of each error of a gate."""
        if "gatef" not in record:
            return
        # Conditions ask for this name, which the diagonal gates' makers lack.
        named = (
            record
            if hasattr(record["gatef"], "n")
            else record | {"gatef": SimpleNamespace(n=record["name"])}
        )
        for description, applies_to, operators in self._conf.nc:
            if applies_to(named):
                kraus = list(operators)
                size = len(record["index"])
                if any(math.prod(getattr(k, "tensor", k).shape) != 4**size for k in kraus):
                    raise SREError(
                        f"The noise {description!r} does not fit '{record['name']}' on {size} "
                        f"qubits. Give it Kraus operators of {2**size} by {2**size}."
                    )
                yield kraus

    def _density_matrix(self, circuit: Any) -> Any:
        """Return the state by TensorCircuit's own contraction, in which it can stay traced."""
        given = {key: value for key, value in circuit.circuit_param.items() if value is not None}
        if isinstance(circuit, tc.Circuit) and circuit.inputs is not None:
            given["inputs"] = circuit._nodes[0].tensor  # follows replace_inputs
        noisy = tc.DMCircuit(**given)
        for record in circuit.to_qir():
            if "gate" not in record or record.get("mpo") or record.get("diagonal"):
                noisy.append_from_qir([record], allow_channel=True)
            else:
                noisy.apply_general_gate(tc.Gate(record["gate"].tensor), *record["index"])
            for kraus in self._after(record):
                noisy.general_kraus(kraus, *record["index"])
        return noisy.densitymatrix()

    def program(self, circuit: Any, instructions: Container[str] = ()) -> Program | None:
        """Do as `read_circuit`, after checking that the noise can be added."""
        if not isinstance(circuit, tc.Circuit | tc.DMCircuit_reference) or circuit._d != 2:
            raise needs_a_circuit("tc.Circuit or tc.DMCircuit of qubits", circuit)
        if steps := unlisted_steps(circuit):
            raise SREError(
                f"TensorCircuit leaves {steps} out of the list of gates, so noise cannot be added "
                "to this circuit. Build it as a DMCircuit with the channels in it, and leave "
                "noise_model out."
            )
        records = circuit.to_qir()
        if self._conf.nc and records and not any(any(self._after(each)) for each in records):
            warn(
                "The noise model covers none of this circuit's gates, which stay ideal. Add noise "
                f"under their names: {', '.join(sorted({str(each['name']) for each in records}))}."
            )
        return read_circuit(circuit, self._after, instructions)

    def source_of(self, circuit: Any) -> Source:
        """Return the source of a circuit's noisy state, which may be traced."""
        program = self.program(circuit := concrete(circuit))
        check_instructions(circuit)
        contract = functools.partial(self._density_matrix, circuit)
        source = dense_source(circuit._nqubits, contract, is_mixed=True, program=program)
        return source._replace(is_opaque_circuit=program is None)

    def adapt(self, state: Any) -> Source:
        """Do as `source_of`, for a function that returns plain numbers."""
        warn_if_detached(tensors_in(state))
        return self.source_of(state)


def noisy_source(state: Any, noise: Any) -> Source:
    """Do as `source_of_state`, under any noise of the options."""
    if noise is None:
        return source_of_state(state)
    source: Source = (
        noise.source_of(state) if isinstance(noise, TensorCircuitNoise) else noise.adapt(state)
    )
    return source
