"""Saying what a call would do, without measuring the state."""

import collections
from dataclasses import dataclass
from typing import Any

from ..adapters import Source, arrays, members_of
from ..adapters.programs import read_program, sweep_of
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, EstimateKeywords, Unpack
from ..calls.options import Options, flag
from ..circuits.series import Series
from ..circuits.steps import check_cut
from ..circuits.sweep import Sweep
from ..errors import NoFinalStateError, SREError
from ..states.batches import are_measured_together
from ..states.factors import decide
from . import forecast
from .dispatch import of_each, taped_sweep
from .forecast import Forecast


@dataclass(frozen=True, repr=False)
class Explanation:
    """What a call would do.

    Attributes:
        methods: How the state would be held, by the names of `method=`. A circuit can need several,
            or none if it has only Clifford gates. A sparse state has "sparse".
        seconds: The time that the call would take on this machine, once compiled.
        memory: The bytes that it would need at most.
        steps: How each independent factor would be measured.
    """

    methods: tuple[str, ...]
    seconds: float
    memory: int
    steps: tuple[str, ...]

    def __repr__(self) -> str:
        counted = [f"{count} x {step}" for step, count in collections.Counter(self.steps).items()]
        lines = [
            f"method:  {', '.join(self.methods) or 'none is needed'}",
            f"factors: {'; '.join(counted) or 'none with magic'}",
            f"time:    about {_in_units(self.seconds, _TIME_UNITS)}",
            f"memory:  about {_in_units(self.memory, _MEMORY_UNITS)}",
        ]
        return "\n".join(lines)


_TIME_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "s": 1, "ms": 1e-3}
_MEMORY_UNITS = {"GB": 1e9, "MB": 1e6, "kB": 1e3}


def _in_units(amount: float, units: dict[str, float]) -> str:
    name = next((name for name, size in units.items() if amount >= 2 * size), list(units)[-1])
    return f"{float(f'{amount / units[name]:.2g}'):g} {name}"


def _of_source(source: Source, options: Options) -> Forecast:
    return forecast.of_decision(decide(source, options.request), options.request)


def _of_batch(batch: object, options: Options) -> Forecast:
    request = options.request
    if isinstance(batch, Sweep) and (found := taped_sweep(batch, options)):
        return forecast.of_tapes(found[0], len(batch), request)
    if members_of(batch) is None and not (request.goal or request.purity_weight or options.noise):
        states = arrays.batch_array(batch)
        if are_measured_together(states, request):
            return forecast.of_small_states(states, request)
    return forecast.in_turn(of_each(batch, options, _of_source))


def _of_circuit(circuit: object, at: str | None, is_seeded: bool, options: Options) -> Forecast:
    """Forecast one call, or a monitor if one is asked for or nothing else takes the circuit."""
    refusal = SREError("at= forecasts a monitor, which needs a list of known gates. Leave it out.")
    if at is None:
        try:
            return _of_source(options.adapt(circuit), options)
        except NoFinalStateError as error:
            if not is_seeded:
                raise
            at, refusal = "layer", error
    check_cut(at)
    if (program := read_program(circuit, options.noise)) is None:
        raise refusal
    rng = options.rng if is_seeded else None
    return forecast.of_series(Series(program, options.request, at, rng=rng))


@entry_point()
def explain(
    state: object,
    alpha: Alpha = 2,
    *,
    target_error: float | None = None,
    samples: int | None = None,
    witness: bool = False,
    batch: bool = False,
    parameter_values: Any = None,
    at: str | None = None,
    **options: Unpack[EstimateKeywords],
) -> Explanation:
    """Say which methods a call would use, and forecast its time and its memory.

    The call is that of `stabilizer_renyi_entropy`, or with `target_error` or `samples` that of the
    estimator. A circuit is simulated, as the call would do it, but no state is measured.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        alpha: A finite order of at least 0, or a sequence of them.
        target_error: As for the estimator, and so is `samples`.
        witness: Whether the call is that of `magic_witness`.
        batch: Whether `state` is a batch.
        parameter_values: Those of a Qiskit circuit's sweep.
        at: Forecasts the circuit's monitor with these steps. With `seed`, a circuit that has
            random outcomes is forecast that way in any case, by layers.
        **options: The others of the call.

    Returns:
        An object that prints as a short table, with the attributes `methods`, `seconds` and
        `memory`. The time is that on this machine's own threads, and is good to a factor of three.

    Raises:
        SREError: If the call would be refused.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> cat = QuantumCircuit(100)
        >>> _ = cat.ry(0.5, 0), cat.cx(0, range(1, 100))
        >>> plan = sre.explain(cat)
        >>> plan.methods, plan.seconds < 1
        (('clifford_frame',), True)
    """
    checked = Options(
        alpha=alpha, target_error=target_error, samples=samples, witness=witness, **options
    )
    if parameter_values is None and not flag(batch, "batch"):
        return Explanation(*_of_circuit(state, at, options.get("seed") is not None, checked))
    if at is not None:
        raise SREError("at= forecasts the monitor of one circuit. Pass one, with its values bound.")
    members = state if parameter_values is None else sweep_of(state, parameter_values)
    return Explanation(*_of_batch(members, checked))
