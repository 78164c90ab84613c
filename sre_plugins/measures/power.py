"""The non-stabilizing power of a gate."""

import contextlib
import math
from dataclasses import replace
from typing import Any, Literal, TypedDict, overload

import numpy as np

from ..adapters.operators import gate_of
from ..calls.entry import entry_point
from ..calls.keywords import Seed, Unpack
from ..calls.options import Options, flag
from ..circuits.evolutions.amplitudes import columns_of
from ..circuits.final_state import FinalState
from ..circuits.program import Program
from ..core.factor import Goal
from ..core.operators.power import MOST_QUBITS, exact_powers
from ..core.rounding import Precision
from ..core.running.memory import require_room_for_state
from ..core.running.progress import Progress
from ..core.vectors import Array, qubit_count, xor_span
from ..errors import Remedy, SREError, TooLargeError
from ..estimate import Estimate
from ..gates.cliffords import random_stabilizer_state
from ..gates.matrices import Matrix
from ..gates.operations import Unitary
from ..states.batches import naming
from ..states.plans import measure
from .dispatch import of_each

# As much as single precision leaves, even if the numbers have since been made double.
_LEAST_SLACK = 2e-6
_FIRST_SAMPLES, _OVERSHOOT, _MOST_GROWTH = 32, 1.1, 2
# In nats. An estimated 2^-M2 has no bias that matters at this error, and its noise is counted.
_ERROR_OF_ONE_STATE = 0.03


class _Keywords(TypedDict, total=False):
    method: str
    threads: int | None
    progress: bool | None
    max_qubits: int


def _check_are_unitary(gates: Array, precision: Precision, members: Array | None = None) -> None:
    """Refuse any other matrix of a stack, which may be some members of a batch."""
    deviations = abs(gates.conj().swapaxes(1, 2) @ gates - np.eye(gates.shape[1])).max(axis=(1, 2))
    for k in np.flatnonzero(~(deviations <= max(precision.norm_slack, _LEAST_SLACK))):
        with contextlib.nullcontext() if members is None else naming(members[k]):
            raise SREError(
                f"The gate is not unitary: U^dagger U misses the identity by {deviations[k]:.2g}. "
                "Pass a unitary, with all of its digits."
            )


def _size(gate: Program | Array) -> int:
    return gate.num_qubits if isinstance(gate, Program) else qubit_count(gate)


def _matrix(gate: Program | Array) -> Array:
    """Return a gate's matrix. A circuit's ancillas start in |0>, and must end there."""
    if not isinstance(gate, Program):
        return gate
    require_room_for_state(len(gate.wires) + gate.num_qubits, mixed=False)
    inputs = xor_span(1 << gate.wires.index(wire) for wire in gate.starts)
    matrix = columns_of(gate.leaves, gate.wires, inputs)[: len(inputs)]
    return matrix.astype(gate.precision.complex)


def _sampled(gate: Program | Array, options: Options) -> Estimate[float]:
    """Average over random stabilizer states, each of which the circuit's methods then run."""
    goal, rng = options.request.goal, options.rng
    if goal is None or rng is None:
        raise TooLargeError(
            f"The exact power needs every stabilizer state, which is feasible up to {MOST_QUBITS} "
            f"qubits, and this gate has {_size(gate)}.",
            remedies=[Remedy("estimate it with target_error=0.01", {"target_error": 0.01})],
        )
    if not isinstance(gate, Program):
        _check_are_unitary(gate[None], precision := Precision.of(gate.dtype))
        wires, matrix = list(range(qubit_count(gate))), Matrix(gate, precision)
        matrix.is_unitary = True
        gate = Program([Unitary("gate", tuple(wires), matrix)], wires, wires, precision=precision)
    if all(operation.is_clifford for operation in gate.leaves):
        return Estimate(0.0, 0.0, 0)
    request = options.under_a_bar().request._replace(goal=Goal(_ERROR_OF_ONE_STATE, None))
    values, wanted = list[float](), goal.samples or _FIRST_SAMPLES
    with Progress(options.request.settings.progress, wanted, "Power") as progress:
        while len(values) < wanted:
            start = replace(gate, preparation=[random_stabilizer_state(gate.starts, rng)])
            [entropy] = measure(FinalState(start).decide(request), request, rng).values
            values.append(-math.expm1(-entropy))
            progress.advance(1)
            if len(values) == wanted:
                mean = float(np.mean(values))
                # One state in so many may not have been seen, and may have any value from 0 to 1.
                unseen = max(mean, 1 - mean) / wanted
                error = math.hypot(np.std(values, ddof=1) / math.sqrt(wanted), unseen)
                if error > goal.error:
                    wanted = math.ceil(wanted * min(_OVERSHOOT * error / goal.error, _MOST_GROWTH))
                    progress.expect(wanted - len(values))
    return Estimate(mean, error, len(values))


def _powers(gates: list[Program | Array], options: Options) -> Estimate[Any]:
    """Return the powers of some gates. Small ones of one size are summed together."""
    (values, errors), samples = np.zeros((2, len(gates))), 0
    sizes, settings = np.array([_size(gate) for gate in gates], int), options.request.settings
    for member in np.flatnonzero(sizes > MOST_QUBITS).tolist():
        found = _sampled(gates[member], options)
        values[member], errors[member], samples = found.value, found.stderr, samples + found.samples
    [small] = np.nonzero(sizes <= MOST_QUBITS)
    with Progress(settings.progress if len(small) else False, len(small), "Power") as progress:
        for size in set(sizes[small].tolist()):
            [members] = np.nonzero(sizes == size)
            matrices = [_matrix(gates[member]) for member in members]
            stack = np.array(matrices, complex)
            _check_are_unitary(
                stack,
                Precision.of(*{each.dtype for each in matrices}),
                members if len(gates) > 1 else None,
            )
            values[members] = exact_powers(stack, settings, progress.advance)
    return Estimate(values, errors, samples)


@overload
def nonstabilizing_power(
    gate: object, *, batch: Literal[False] = ..., **options: Unpack[_Keywords]
) -> float: ...
@overload
def nonstabilizing_power(
    gate: object,
    *,
    batch: bool = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    seed: Seed = ...,
    **options: Unpack[_Keywords],
) -> Any: ...
@entry_point()
def nonstabilizing_power(
    gate: object,
    *,
    batch: bool = False,
    target_error: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    **options: Unpack[_Keywords],
) -> Any:
    """Return the mean linear stabilizer entropy that a gate gives to the stabilizer states.

        power = the mean over all stabilizer states s of 1 - 2^-M_2(U |s>)

    It is 0 for a Clifford gate, and below 1 for any other (Leone, Oliviero and Hamma,
    arXiv:2106.12587). It is exact for up to 5 qubits.

    Args:
        gate: A gate or a unitary circuit of Qiskit or TensorCircuit, or a unitary matrix.
        batch: Whether `gate` is a list of gates, or a stack of matrices.
        target_error: Gives an `Estimate` with this standard error, from random stabilizer states.
        samples: How many of those to draw, in place of `target_error`.
        seed: Makes the estimate reproducible.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit.circuit.library import CCXGate
        >>> round(sre.nonstabilizing_power(CCXGate()) * 45, 6)
        14.0
    """
    # The power has no unit, and an error in nats is not converted.
    checked = Options(target_error=target_error, samples=samples, seed=seed, base=math.e, **options)
    if is_batch := flag(batch, "batch"):
        found = _powers(of_each(gate, checked.under_a_bar(), lambda own, _: own, gate_of), checked)
    else:
        found = _powers([gate_of(gate)], checked)
    if not is_batch:
        found = Estimate(float(found.value[0]), float(found.stderr[0]), found.samples)
    return found if checked.request.goal else found.value
