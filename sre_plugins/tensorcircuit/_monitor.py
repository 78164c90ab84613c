"""Magic along a TensorCircuit circuit."""

from typing import Any

from tensorcircuit.abstractcircuit import AbstractCircuit

from ..adapters.tensorcircuit import concrete, native
from ..errors import SREError
from ..measures import refuse_if_too_large
from ..monitoring import check_options, cut_into_steps, follow, stabilizer_trace
from ..state import check_range
from ..trace import MagicTrace
from ._function import make_recorder
from ._replay import Replay, entries


def monitor(circuit: Any, *, at: str = "layer", **options: Any) -> MagicTrace:
    """Return the magic of the initial state and of the state after each step of a circuit.

        values[k] = M_alpha(U_k ... U_1 |inputs>)

    The state is evolved once, and only the current one is held. The result is checked against
    `circuit.state()`: a circuit that cannot be replayed, as after `mid_measurement`, is refused.

    Args:
        circuit: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit` or `StabilizerCircuit`.
        at: What a step is: "layer" (as soon as possible), "gate", or "barrier" (up to the next
            `barrier_instruction`).
        **options: `alpha` and the options of `stabilizer_renyi_entropy`. With `target_error` or
            `samples` (and `seed`), the values are estimated and the trace has `stderr`.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(2)
        >>> _ = c.h([0, 1]), c.t([0, 1]), c.cnot(0, 1)
        >>> st.monitor(c).values.round(3)
        array([0.  , 0.  , 0.83, 0.83])
    """
    recorder = make_recorder(options.pop("alpha", 2), options)
    check_options(at, recorder)
    source = native(circuit).source()
    if not isinstance(circuit, AbstractCircuit):
        raise SREError(
            f"monitor needs a circuit with a list of gates, not a {type(circuit).__name__}. For "
            "other states, use SRECallback."
        )
    circuit, kept = concrete(circuit), recorder.options.kept
    check_range(kept, source.num_qubits)
    steps = cut_into_steps(entries(circuit), at)
    if source.is_stabilizer:
        return stabilizer_trace(recorder, source.num_qubits, steps)
    refuse_if_too_large(source, kept, recorder.options, exact=recorder.is_exact)
    replay = Replay(circuit)
    trace = follow(recorder, recorder.measure(replay.state()), steps, replay)
    replay.verify()
    return trace
