"""Magic along a TensorCircuit circuit."""

from collections.abc import Iterator, Mapping
from typing import Any, overload

from tensorcircuit.abstractcircuit import AbstractCircuit

from ..adapters.operators import terms_of, unitary_program
from ..adapters.tensorcircuit.noise import noisy_source
from ..adapters.tensorcircuit.replay import Replay, entries
from ..adapters.tensorcircuit.states import concrete, inner_circuit
from ..adapters.tensorcircuit.trajectories import has_measuring_instructions, read_program
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SeriesKeywords, Unpack
from ..calls.options import flag
from ..circuits.final_state import FinalState
from ..circuits.series import Series
from ..circuits.steps import Step, check_cut, cut_into_steps, labels
from ..errors import SREError
from ..monitoring.follow import Monitor, check_fits_an_observable
from ..monitoring.functions import Function, Traces
from ..monitoring.trace import MagicTrace
from ..states.source import Source
from ._function import make_recorder


@overload
def monitor(
    circuit: Any,
    *,
    measure: Mapping[Any, Function],
    at: str = ...,
    final_measurements: bool | None = ...,
    **options: Unpack[SeriesKeywords],
) -> dict[Any, MagicTrace]: ...
@overload
def monitor(
    circuit: Any,
    *,
    measure: Function | None = ...,
    observable: object = ...,
    at: str = ...,
    alpha: Alpha = ...,
    final_measurements: bool | None = ...,
    **options: Unpack[SeriesKeywords],
) -> MagicTrace: ...
@entry_point(validate=False)
def monitor(
    circuit: Any,
    *,
    measure: Function | Mapping[Any, Function] | None = None,
    observable: object = None,
    at: str = "layer",
    alpha: Alpha = 2,
    final_measurements: bool | None = None,
    **options: Unpack[SeriesKeywords],
) -> Traces:
    """Return the magic, or any quantity, of the initial state and after each step of a circuit.

        values[k] = M_alpha(U_k ... U_1 |inputs>)

    The state is evolved once, and only the current one is held. A circuit with steps that
    TensorCircuit does not list, such as `mid_measurement`, is refused.

    Args:
        circuit: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit`, `StabilizerCircuit` or
            `QuditCircuit`.
        measure: A function of the step's state, which every measure takes, that returns a number,
            an `Estimate` or an array. A dict of functions gives a dict of traces, from one run.
        observable: An operator O, as `sre_plugins.operator_stabilizer_entropy` takes it. The trace
            is then of its entropy from O to U^dagger O U, so the circuit's last step comes first.
            A label has qubit 0 rightmost, but a bare matrix is in TensorCircuit's order.
        at: What a step is: "layer" (as soon as possible), "gate", or "barrier" (up to the next
            `barrier_instruction`).
        alpha: A finite order of at least 0, or a sequence of them.
        seed: Follows one random trajectory through `measure_instruction`, `reset_instruction`
            and `mr_instruction`, which are refused in mid-circuit without it.
        final_measurements: As for `sre_plugins.qiskit.monitor`.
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
    own = Monitor(make_recorder(alpha, options), measure, options)
    check_cut(at)
    if observable is not None:
        check_fits_an_observable(
            {"measure": measure, "final_measurements": final_measurements, **options}
        )
        terms = terms_of(observable, is_big_endian=True)
        return own.of_an_observable(unitary_program(circuit), terms, at)
    if (
        final_measurements is not None
        and flag(final_measurements, "final_measurements")
        and not own.rng
    ):
        raise SREError("final_measurements=True draws their outcomes. Pass seed=.")
    circuit, noise = inner_circuit(circuit), own.recorder.options.noise
    is_a_trajectory = own.rng and has_measuring_instructions(circuit)
    if is_a_trajectory and (program := read_program(circuit, noise)):
        series = Series(
            program, own.request, at, rng=own.rng, final_measurements=final_measurements
        )
        return _follow(series, own, is_mixed=circuit.is_dm)
    if is_a_trajectory and final_measurements:
        raise SREError(
            "Only TensorCircuit can run this circuit, and it carries out no instruction. Use "
            "cond_measure, or leave final_measurements out."
        )
    source = noisy_source(circuit, noise)
    if not isinstance(circuit, AbstractCircuit):
        raise SREError(
            f"monitor needs a circuit with a list of gates, not a {type(circuit).__name__}. For "
            "other states, use SRECallback."
        )
    if isinstance(source.form, FinalState) and not source.is_stabilizer:
        return _follow(Series(source.form.program, own.request, at), own, is_mixed=source.is_mixed)
    if noise is not None:
        raise SREError(
            "Under noise, monitor needs gates with known values, and no split. Call an SRECallback "
            "with this noise_model after each step as you build the circuit."
        )
    is_whole = len(source.qubits(own.request.kept)) == source.num_qubits
    if source.is_stabilizer and (own.has_functions or (own.request.needs_purity and not is_whole)):
        from ..adapters.tensorcircuit.stabilizer import read_stabilizer_circuit

        return own.follow(Series(read_stabilizer_circuit(circuit), own.request, at))
    steps = cut_into_steps(entries(circuit := concrete(circuit)), at)
    if source.is_stabilizer:  # its entropy is 0 throughout
        return own.of_states([source] * (len(steps) + 1), labels(steps))
    replay = Replay(circuit)
    states = _replayed(replay, steps, skips_cliffords=is_whole and not own.has_functions)
    traces = own.of_states(states, labels(steps), are_lasting=False)
    replay.verify()
    return traces


def _follow(series: Series, own: Monitor, *, is_mixed: bool) -> Traces:
    traces = own.follow(series)
    for trace in traces.values() if isinstance(traces, dict) else [traces]:
        trace.is_pure &= not is_mixed  # a DMCircuit may have no channel
    return traces


def _replayed(replay: Replay, steps: list[Step], *, skips_cliffords: bool) -> Iterator[Source]:
    """Yield the state of each point, or the last one again where it has the same entropy."""
    yield (state := replay.state())
    for step in steps:
        replay.run(step.operations)
        if not (skips_cliffords and all(operation.is_clifford for operation in step.operations)):
            state = replay.state()
        yield state
