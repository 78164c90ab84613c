"""Magic along a Qiskit circuit."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, overload

from qiskit import QuantumCircuit
from qiskit.result import Result

from ..adapters import Source, adapt
from ..adapters.arrays import refuse_text
from ..adapters.operators import terms_of, unitary_program
from ..adapters.programs import read_program, sweep_of
from ..adapters.qiskit.snapshots import saved_states
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SeriesKeywords, Unpack
from ..calls.options import Options, flag
from ..circuits.program import Program
from ..circuits.series import Series
from ..circuits.steps import check_cut
from ..core.vectors import quietly
from ..errors import SREError
from ..measures.experiment import BELL
from ..monitoring.follow import Monitor, check_fits_an_observable
from ..monitoring.functions import Function, Traces
from ..monitoring.recorder import Recorder
from ..monitoring.trace import MagicTrace
from ..states.batches import naming
from ._arguments import with_qargs
from ._device_monitor import monitor_on_device
from ._errors import qiskit_errors
from ._experiment import DEFAULT_SHOTS


@dataclass
class _Follower:
    """Follows circuits with the options of one call."""

    at: str
    initial: Source | None
    monitor: Monitor
    final_measurements: bool | None

    @quietly
    def _series(self, program: Program) -> Series:
        return Series(
            program,
            self.monitor.request,
            self.at,
            initial=self.initial,
            rng=self.monitor.rng,
            final_measurements=self.final_measurements,
        )

    def one(self, circuit: object) -> Traces:
        noise = self.monitor.recorder.options.noise
        program = quietly(read_program)(circuit, noise, from_zero=self.initial is None)
        assert program is not None
        return self.monitor.follow(self._series(program))

    def each(self, circuit: QuantumCircuit, parameter_values: Any) -> Sequence[Traces]:
        sweep, monitor = sweep_of(circuit, parameter_values), self.monitor
        # With a seed, a measurement before a barrier counts, and the sweep's reader would drop it.
        if not monitor.has_functions and (monitor.rng is None or not circuit.num_clbits):
            read = sweep.read(monitor.recorder.options.noise, from_zero=self.initial is None)
            if read and (taped := monitor.taped(self._series(read[0]), read[1])):
                return taped
        traces: list[Traces] = []
        try:
            with monitor.recorder.progress(len(sweep)) as progress:
                for member, bound in enumerate(sweep):
                    with naming(member):
                        traces.append(self.one(bound))
                    progress.advance(1)
        except BaseException as error:
            vars(error)["traces"] = traces
            raise
        return traces


@overload
def monitor(
    circuit: Any,
    *,
    measure: Mapping[Any, Function],
    at: str = ...,
    initial_state: object = ...,
    final_measurements: bool | None = ...,
    **options: Unpack[SeriesKeywords],
) -> dict[Any, MagicTrace]: ...
@overload
def monitor(
    circuit: Any,
    *,
    measure: Mapping[Any, Function],
    at: str = ...,
    initial_state: object = ...,
    final_measurements: bool | None = ...,
    parameter_values: Any,
    **options: Unpack[SeriesKeywords],
) -> list[dict[Any, MagicTrace]]: ...
@overload
def monitor(
    circuit: Any,
    *,
    measure: Function | None = ...,
    observable: object = ...,
    at: str = ...,
    initial_state: object = ...,
    alpha: Alpha = ...,
    qargs: Iterable[Any] | None = ...,
    final_measurements: bool | None = ...,
    sampler: Any = ...,
    shots: int | None = ...,
    protocol: str | None = ...,
    pass_manager: Any = ...,
    twirls: int | None = ...,
    **options: Unpack[SeriesKeywords],
) -> MagicTrace: ...
@overload
def monitor(
    circuit: Any,
    *,
    measure: Function | None = ...,
    observable: object = ...,
    at: str = ...,
    initial_state: object = ...,
    alpha: Alpha = ...,
    qargs: Iterable[Any] | None = ...,
    final_measurements: bool | None = ...,
    parameter_values: Any,
    **options: Unpack[SeriesKeywords],
) -> list[MagicTrace]: ...
@qiskit_errors()
@entry_point()
def monitor(
    circuit: Any,
    *,
    measure: Function | Mapping[Any, Function] | None = None,
    observable: object = None,
    at: str = "layer",
    initial_state: object = None,
    alpha: Alpha = 2,
    qargs: Iterable[Any] | None = None,
    final_measurements: bool | None = None,
    parameter_values: Any = None,
    sampler: Any = None,
    shots: int | None = None,
    protocol: str | None = None,
    pass_manager: Any = None,
    twirls: int | None = None,
    **options: Unpack[SeriesKeywords],
) -> Any:
    """Return the magic, or any quantity, of the initial state and after each step of a circuit.

        values[k] = M_alpha(U_k ... U_1 |initial>)

    The state is evolved once, and only the current one is held. Final measurements are ignored.

    Args:
        circuit: A `QuantumCircuit`, or an Aer job or result with saved states.
        measure: A function of the step's state, which every measure takes, that returns a number,
            an `Estimate` or an array. A dict of functions gives a dict of traces, from one run.
        observable: An operator O, as `sre_plugins.operator_stabilizer_entropy` takes it. The trace
            is then of its entropy from O to U^dagger O U, so the circuit's last step comes first.
        at: What a step is: "layer" (as soon as possible), "gate", or "barrier" (up to the next).
        initial_state: Any state that `stabilizer_renyi_entropy` takes; |0...0> by default.
        seed: Follows one random trajectory through mid-circuit measurements, resets and
            control flow, which are refused without it. It seeds the estimator too.
        final_measurements: With a seed, whether to carry out the last measurements too. Those that
            a barrier follows are carried out in any case. None warns if it leaves out any that
            may be a last round of the others.
        qargs: The qubits to keep. For a transpiled circuit, they are the original circuit's.
        parameter_values: Sets of values, as for `stabilizer_renyi_entropy`. The result is then a
            flat list with one trace for each set, which `MagicTrace.mean` can average.
        sampler: Measures each point from shots, as `MagicExperiment.run` does, all in one job.
        shots: With a sampler, those of each point; 100,000 by default.
        protocol: With a sampler, "bell" (the default) or "pauli".
        pass_manager: With a sampler, transpiles the circuits first.
        twirls: With a sampler, as for `MagicExperiment`. `seed` then draws them.
        alpha: A finite order of at least 0, or a sequence of them.
        **options: Those of `sre_plugins.stabilizer_renyi_entropy`. With
            `target_error` or `samples`, the values are estimated and the trace has `stderr`.
            With `witness=True`, they are those of `sre_plugins.magic_witness`.

    Raises:
        QiskitError: If the input is invalid or too large. It is an `SREError` too. Any exception
            from a step, Ctrl-C too, names it, and has the points so far as its attribute `trace`.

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
    recorder = Recorder(Options(**with_qargs(qargs, {"alpha": alpha, **options}, circuit)))
    own = Monitor(recorder, measure, {**options, "qargs": qargs})
    is_seeded = own.rng is not None
    check_cut(at)
    refuse_text(circuit)
    if observable is not None:
        for_states = {"measure": measure, "initial_state": initial_state, "qargs": qargs}
        for_shots = {"final_measurements": final_measurements, "sampler": sampler, "shots": shots}
        check_fits_an_observable({**for_states, **for_shots, **options})
        terms = terms_of(observable)
        if parameter_values is None:
            return own.of_an_observable(unitary_program(circuit), terms, at)
        bound = sweep_of(circuit, parameter_values)
        return [own.of_an_observable(unitary_program(each), terms, at) for each in bound]
    is_simulated = is_seeded and sampler is None and isinstance(circuit, QuantumCircuit)
    if (
        final_measurements is not None
        and flag(final_measurements, "final_measurements")
        and not is_simulated
    ):
        raise SREError(
            "final_measurements=True draws their outcomes. Pass a QuantumCircuit and seed=, and "
            "no sampler."
        )
    if sampler is not None:
        if measure is not None:
            raise SREError("A sampler gives shots, and no state to measure. Leave measure out.")
        if parameter_values is not None:
            raise SREError(
                "A sampler follows one circuit. Bind it, and leave parameter_values out."
            )
        if unused := sorted(options.keys() - {"seed", "base", "qubits", "witness"}):
            raise SREError(f"With a sampler nothing is simulated. Leave out {', '.join(unused)}.")
        return monitor_on_device(
            circuit,
            at,
            initial_state,
            recorder,
            sampler=sampler,
            shots=DEFAULT_SHOTS if shots is None else shots,
            protocol=BELL if protocol is None else protocol,
            pass_manager=pass_manager,
            twirls=twirls,
            seed=options["seed"] if is_seeded else 0,
        )
    if any(option is not None for option in (shots, protocol, pass_manager, twirls)):
        raise SREError(
            "shots, protocol, pass_manager and twirls need sampler=. Pass one, or leave them out."
        )
    if parameter_values is not None or isinstance(circuit, QuantumCircuit):
        initial = None if initial_state is None else adapt(initial_state)
        follower = _Follower(at, initial, own, final_measurements)
        if parameter_values is None:
            return follower.one(circuit)
        return follower.each(circuit, parameter_values)
    if not isinstance(circuit, Result) and not hasattr(circuit, "circuits"):
        raise SREError(
            "monitor takes a QuantumCircuit or an Aer job or result, not a "
            f"{type(circuit).__name__}. For one state, use stabilizer_renyi_entropy."
        )
    if initial_state is not None or at != "layer" or recorder.options.noise is not None:
        raise SREError(
            "An Aer run's snapshots are fixed. Leave out at, initial_state and noise_model."
        )
    snapshots = saved_states(circuit)
    return own.of_states(
        (adapt(state) for _, state in snapshots), [label for label, _ in snapshots]
    )
