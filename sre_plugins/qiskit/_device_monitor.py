"""Magic along a circuit on a device: one experiment for each point, all in one job."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier

from ..adapters.qiskit.devices.preparation import preparation
from ..adapters.qiskit.reading.reader import layout_of
from ..circuits.steps import Step, cut_into_steps, labels
from ..core.shots.moments import TooFewShotsError
from ..errors import SREError, warn
from ..estimate import Estimate
from ..gates import operations as ops
from ..measures.experiment import checked_twirling
from ..monitoring.recorder import Recorder
from ..monitoring.trace import MagicTrace
from ._experiment import MagicExperiment, run_together
from ._jobs import Sent


@dataclass(eq=False, slots=True)
class _Item(ops.Operation):
    """One instruction, by its position in the circuit."""

    position: int
    clbits: tuple[Hashable, ...]

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """The qubits and classical bits that order it among the others."""
        return (*self.qubits, *self.clbits)


def _steps(circuit: QuantumCircuit, at: str) -> list[Step]:
    operations: list[ops.Operation] = []
    for position, item in enumerate(circuit.data):
        wires = tuple(circuit.find_bit(qubit).index for qubit in item.qubits)
        if isinstance(item.operation, Barrier):
            operations.append(ops.Barrier(item.operation.label or "barrier", wires))
        else:
            clbits = circuit.clbits if item.is_control_flow() else item.clbits
            operations.append(_Item(item.name, wires, position, tuple(clbits)))
    return cut_into_steps(operations, at)


def _prefixes(
    circuit: QuantumCircuit, steps: list[Step], start: QuantumCircuit | None
) -> list[QuantumCircuit]:
    """Return the circuit up to each point. Its barriers stay, since they guide the transpiler."""
    found, done = [], set[int]()
    for step in [Step([]), *steps]:
        done.update(each.position for each in step.operations if isinstance(each, _Item))
        found.append(prefix := circuit.copy_empty_like())
        if start is not None:
            prefix.compose(start, inplace=True)
        for position, item in enumerate(circuit.data):
            if position in done or isinstance(item.operation, Barrier):
                prefix.append(item)
        if circuit.num_clbits:  # a measurement that comes last here is still not a final one
            prefix.id(prefix.qubits)
    return found


def monitor_on_device(
    circuit: Any,
    at: str,
    initial_state: Any,
    recorder: Recorder,
    *,
    sampler: Any,
    shots: int,
    protocol: str,
    pass_manager: Any,
    twirls: int | None,
    seed: Any,
) -> MagicTrace:
    """Return the trace of a sampler's shots. The arguments are those of `monitor`."""
    if recorder.request.alphas != (2,):
        raise SREError("A device measures only the order 2. Leave out alpha.")
    bare, wires, physical = preparation(circuit)
    if layout_of(circuit).is_routed:
        raise SREError(
            "Routing moves this circuit's qubits between wires. Pass the circuit as it was before "
            "transpiling, and a pass_manager."
        )
    start = None
    if initial_state is not None:
        if (
            not isinstance(initial_state, QuantumCircuit)
            or initial_state.num_qubits != bare.num_qubits
        ):
            raise SREError("On a device, initial_state must be a circuit of the same width.")
        start, _, _ = preparation(initial_state)
    kept = [wires[qubit] for qubit in recorder.request.qubits(len(wires))]
    steps, base = _steps(bare, at), recorder.options.base
    _, seed = checked_twirling(twirls, seed)
    experiments = [
        MagicExperiment(prefix, protocol=protocol, qargs=kept, base=base, twirls=twirls, seed=seed)
        for prefix in _prefixes(bare, steps, start)
    ]
    experiments[-1]._physical, sent, estimates, drowned = physical, Sent(), [], {}
    with sent.kept_on_errors():
        for point, result in enumerate(
            run_together(experiments, sent, sampler, shots, pass_manager)
        ):
            try:
                found = experiments[point]._protocol.analyse([experiments[point]._read(result)])
                estimates.append(found.witness if recorder.options.witness else found.entropy)
            except TooFewShotsError as error:
                estimates.append(Estimate(math.nan, math.nan, 0))
                drowned[point] = str(error)
        if drowned:
            warn(f"Too few shots make the points {list(drowned)} NaN. {drowned[max(drowned)]}")
    return MagicTrace(
        np.array([estimate.value for estimate in estimates]),
        labels=labels(steps),
        stderr=np.array([estimate.stderr for estimate in estimates]),
        num_qubits=len(kept),
        base=float(base),
        is_pure=False,
        is_witness=bool(recorder.options.witness),
        raw=sent.raw,
        jobs=sent.jobs,
    )
