"""Magic along a Qiskit circuit."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.result import Result

from ..adapters import Source, adapt
from ..adapters.qiskit_program import Program, read_circuit
from ..adapters.qiskit_simulator import Simulator
from ..core.job import SINGLE_NOISE
from ..errors import SREError
from ..estimate import Seed
from ..monitoring import check_options, cut_into_steps, follow, monitor_progress, stabilizer_trace
from ..recorder import Recorder
from ..state import check_range, load
from ..trace import MagicTrace
from ._errors import qiskit_errors
from ._quantity import with_qargs
from ._snapshots import saved_states


def monitor(
    circuit: Any,
    *,
    at: str = "layer",
    initial_state: object = None,
    seed: Seed = None,
    qargs: Iterable[int] | None = None,
    **options: Any,
) -> MagicTrace:
    """Return the magic of the initial state and of the state after each step of a circuit.

        values[k] = M_alpha(U_k ... U_1 |initial>)

    The state is evolved once, and only the current one is held. Final measurements are ignored.

    Args:
        circuit: A `QuantumCircuit`, or an Aer job or result with saved states.
        at: What a step is: "layer" (as soon as possible), "gate", or "barrier" (up to the next).
        initial_state: Any state that `stabilizer_renyi_entropy` takes; |0...0> by default.
        seed: Follows one random trajectory through mid-circuit measurements, resets and
            `if_test`, which are refused without it. It seeds the estimator too.
        qargs: The qubits to keep. For a transpiled circuit, they are the original circuit's.
        **options: `alpha` and the options of `sre_plugins.stabilizer_renyi_entropy`. With
            `target_error` or `samples`, the values are estimated and the trace has `stderr`.

    Raises:
        QiskitError: If the input is invalid or too large. It is an `SREError` too.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from sre_plugins import qiskit as sq
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h([0, 1]), circuit.t([0, 1]), circuit.cx(0, 1)
        >>> sq.monitor(circuit)
        MagicTrace of 2 qubits, in bits
        step  label          M2
           0  initial  0.000000
           1  h        0.000000
           2  t        0.830075
           3  cx       0.830075
    """
    with qiskit_errors():
        recorder = Recorder(seed=seed, **with_qargs(qargs, options))
        check_options(at, recorder)
        if isinstance(circuit, QuantumCircuit):
            program = read_circuit(
                circuit, dynamic=seed is not None, from_zero=initial_state is None
            )
            initial = None if initial_state is None else adapt(initial_state)
            return _from_program(program, at, initial, recorder)
        if not isinstance(circuit, Result) and not hasattr(circuit, "circuits"):
            raise SREError(
                "monitor takes a QuantumCircuit or an Aer job or result, not a "
                f"{type(circuit).__name__}. For one state, use stabilizer_renyi_entropy."
            )
        if initial_state is not None or at != "layer":
            raise SREError("An Aer run's snapshots are fixed. Leave out at and initial_state.")
        return _from_snapshots(saved_states(circuit), recorder)


def _from_snapshots(snapshots: list[tuple[str, Any]], recorder: Recorder) -> MagicTrace:
    points = []
    with monitor_progress(recorder, len(snapshots)) as progress:
        for _, state in snapshots:
            points.append(recorder.measure(state))
            progress.advance(1)
    return recorder.trace(points, [label for label, _ in snapshots])


def _from_program(
    program: Program, at: str, initial: Source | None, recorder: Recorder
) -> MagicTrace:
    size, kept = program.num_qubits, recorder.options.kept
    check_range(kept, size)
    if initial is not None and initial.num_qubits != size:
        raise SREError(
            f"initial_state has {initial.num_qubits} qubits and the circuit {size}. Match them."
        )
    steps = cut_into_steps(program.actions, at)
    if (initial is None or initial.is_stabilizer) and all(step.is_clifford() for step in steps):
        return stabilizer_trace(recorder, size, steps)
    if kept is not None and len(kept) == size:  # every qubit, wherever routing has put it
        recorder.change(qubits=None)
        kept = None
    watched = [program.wires[qubit] for qubit in kept or ()]
    if watched and program.is_routed:
        warnings.warn(
            "Routing moves this circuit's qubits between wires. The first and last points describe "
            "the original qubits, the others the wires on which they end. To follow the qubits "
            "throughout, monitor the circuit before it is transpiled.",
            stacklevel=3,
        )
    needed = {wire for gate in program.gates() for wire in gate.qubits}.union(watched)
    needed.update(program.starts if initial is not None else ())
    wires = [wire for wire in program.wires if wire in needed]
    is_mixed = any(action.is_noise for action in program.actions)
    simulator = Simulator(
        wires,
        mixed=is_mixed or (initial is not None and initial.is_mixed),
        rng=recorder.rng.spawn(1)[0],
    )
    first = recorder.zero(size)
    if initial is not None:
        first = recorder.measure(initial)
        start = load(initial, None, recorder.options.validate)
        simulator.prepare(start.data, program.starts)
        if start.noise == SINGLE_NOISE:
            simulator.dtype = np.complex64
    if watched:
        recorder.change(qubits=[wires.index(wire) for wire in watched])
    return follow(recorder, first, steps, simulator)
