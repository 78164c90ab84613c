"""Magic along a TensorCircuit circuit."""

from typing import Any

from tensorcircuit.abstractcircuit import AbstractCircuit

from ..adapters.tensorcircuit.noise import noisy_source
from ..adapters.tensorcircuit.replay import Replay, entries
from ..adapters.tensorcircuit.states import concrete, inner_circuit
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SeriesKeywords, Unpack
from ..circuits.final_state import FinalState
from ..circuits.series import Series
from ..circuits.steps import Step, check_cut, cut_into_steps, labels
from ..errors import SREError
from ..monitoring.follow import follow
from ..monitoring.recorder import Recorder
from ..monitoring.trace import MagicTrace
from ._function import make_recorder


@entry_point(validate=False)
def monitor(
    circuit: Any, *, at: str = "layer", alpha: Alpha = 2, **options: Unpack[SeriesKeywords]
) -> MagicTrace:
    """Return the magic of the initial state and of the state after each step of a circuit.

        values[k] = M_alpha(U_k ... U_1 |inputs>)

    The state is evolved once, and only the current one is held. A circuit with steps that
    TensorCircuit does not list, such as `mid_measurement`, is refused.

    Args:
        circuit: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit`, `StabilizerCircuit` or
            `QuditCircuit`.
        at: What a step is: "layer" (as soon as possible), "gate", or "barrier" (up to the next
            `barrier_instruction`).
        alpha: A finite order of at least 0, or a sequence of them.
        **options: Those of `stabilizer_renyi_entropy`. With `target_error` or
            `samples` (and `seed`), the values are estimated and the trace has `stderr`.
            With `witness=True`, they are those of `sre_plugins.magic_witness`.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(2)
        >>> _ = c.h([0, 1]), c.t([0, 1]), c.cnot(0, 1)
        >>> st.monitor(c).values.round(3)
        array([0.  , 0.  , 0.83, 0.83])
    """
    recorder = make_recorder(alpha, options)
    check_cut(at)
    circuit = inner_circuit(circuit)
    source = noisy_source(circuit, recorder.options.noise)
    if not isinstance(circuit, AbstractCircuit):
        raise SREError(
            f"monitor needs a circuit with a list of gates, not a {type(circuit).__name__}. For "
            "other states, use SRECallback."
        )
    if isinstance(source.form, FinalState) and not source.is_stabilizer:
        trace = follow(Series(source.form.program, recorder.request, at), recorder)
        trace.is_pure &= not source.is_mixed
        return trace
    if recorder.options.noise is not None:
        raise SREError(
            "Under noise, monitor needs gates with known values, and no split. Call an SRECallback "
            "with this noise_model after each step as you build the circuit."
        )
    circuit = concrete(circuit)
    steps = cut_into_steps(entries(circuit), at)
    is_subsystem = recorder.size(source.num_qubits) < source.num_qubits
    if source.is_stabilizer and recorder.request.needs_purity and is_subsystem:
        from ..adapters.tensorcircuit.stabilizer import read_stabilizer_circuit

        return follow(Series(read_stabilizer_circuit(circuit), recorder.request, at), recorder)
    if source.is_stabilizer:
        return recorder.trace([recorder.measure(source)] * (len(steps) + 1), labels(steps))
    return _replayed(Replay(circuit), steps, recorder)


def _replayed(replay: Replay, steps: list[Step], recorder: Recorder) -> MagicTrace:
    is_whole = recorder.request.kept is None
    with recorder.progress(len(steps)) as progress:
        points = [recorder.measure(replay.state())]
        for step in steps:
            replay.run(step.operations)
            is_same = all(is_whole and operation.is_clifford for operation in step.operations)
            points.append(points[-1] if is_same else recorder.measure(replay.state()))
            progress.advance(1)
    replay.verify()
    return recorder.trace(points, labels(steps))
