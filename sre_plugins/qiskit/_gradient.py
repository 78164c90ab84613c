"""The gradient for a circuit's parameters."""

from collections.abc import Iterable
from typing import Any, TypedDict

from qiskit import QuantumCircuit

from ..adapters.qiskit.reading.parameters import BoundCircuits
from ..calls.entry import entry_point
from ..calls.keywords import Unpack
from ..calls.options import Options, Values
from ..circuits.gradient import values_and_gradients
from ..circuits.series import differentiable_parts
from ..core.running.progress import Progress
from ..errors import SREError
from ._arguments import with_qargs
from ._errors import qiskit_errors


class _Keywords(TypedDict, total=False):
    qubits: Iterable[Any] | None
    base: float
    noise_model: Any
    max_qubits: int
    threads: int | None
    progress: bool | None


@qiskit_errors()
@entry_point()
def value_and_gradient(
    circuit: QuantumCircuit,
    parameter_values: Any,
    *,
    alpha: float = 2,
    qargs: Iterable[Any] | None = None,
    witness: bool = False,
    **options: Unpack[_Keywords],
) -> tuple[Any, Values]:
    """Return the entropy of a circuit's state, and its derivative by each parameter.

    Both come from one run forwards and one backwards, however many parameters there are. The
    parameter-shift rule does not hold for this entropy, which is no expectation value.

    Args:
        circuit: It starts from |0...0>, and its final measurements are ignored.
        parameter_values: One set of values or an array of them, as for `stabilizer_renyi_entropy`.
        alpha: One order of at least 1.
        qargs: The qubits to keep. For a transpiled circuit, they are the original circuit's.
        witness: Whether to take `magic_witness` in place of the entropy.
        **options: As for `sre_plugins.stabilizer_renyi_entropy`.

    Returns:
        A float, or an array with one for each set; and an array in the shape of the values. For
        values that are given by name, its last axis follows `circuit.parameters`.

    Raises:
        QiskitError: If a parameter has no derivative. It is an `SREError` too.

    Example:
        >>> from functools import partial
        >>> from qiskit.circuit.library import efficient_su2
        >>> from scipy.optimize import minimize
        >>> from sre_plugins import qiskit as sq
        >>> ansatz = efficient_su2(2, reps=1)
        >>> found = minimize(partial(sq.value_and_gradient, ansatz), [0.3] * 8, jac=True)
        >>> round(found.fun, 6)
        0.0
    """
    if not isinstance(circuit, QuantumCircuit):
        raise SREError(
            f"A gradient needs a QuantumCircuit, not a {type(circuit).__name__}. Pass one."
        )
    checked = Options(**with_qargs(qargs, {"alpha": alpha, "witness": witness, **options}, circuit))
    request = checked.request
    if checked.orders.is_sequence or request.alphas[0] < 1:
        raise SREError(f"A gradient needs one order of at least 1, not {alpha!r}. Change alpha.")
    sweep = BoundCircuits(circuit, parameter_values)
    program, angles = sweep.read_for_a_gradient(checked.noise)
    parts = differentiable_parts(program, request)
    with Progress(request.settings.progress, len(sweep), "SRE gradient") as progress:
        values, gradients = values_and_gradients(
            parts, angles, program.precision, request, progress.advance
        )
    value = values.reshape(sweep.sets) / checked.unit
    gradient = gradients.reshape(sweep.shape_of_values) / checked.unit
    return value if sweep.sets else float(value), gradient
