"""The quantity, in the manner of `qiskit.quantum_info.entropy`."""

import functools
from collections.abc import Iterable
from typing import Any, Literal, cast, overload

from ..calls.entry import USE_THE_ESTIMATOR, entry_point
from ..calls.keywords import Alpha, EstimateKeywords, QiskitKeywords, Unpack
from ..calls.options import Options, Values, exact_options
from ..core.vectors import Function
from ..errors import warn
from ..measures.dispatch import entropy_of
from ._arguments import with_qargs
from ._errors import qiskit_errors


def _warning_of_qubits_as_orders(function: Function) -> Function:
    """Catch the habit of `partial_trace(state, [0])`, which here would mean the order 0."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        match arguments:
            case (_, [*orders]) if (
                keywords.get("qargs") is None
                and all(type(each) is int for each in orders)
                and 0 in orders
            ):
                warn(
                    f"The second argument is alpha, so {orders} means the Rényi orders, with 0 "
                    f"among them. For qubits, write qargs={orders}; for orders, alpha={orders}."
                )
        return function(*arguments, **keywords)

    return cast(Function, call)


@overload
def stabilizer_renyi_entropy(
    state: object,
    alpha: float = ...,
    qargs: Iterable[Any] | None = ...,
    base: float = ...,
    validate: bool = ...,
    *,
    batch: Literal[False] = ...,
    parameter_values: None = ...,
    **options: Unpack[QiskitKeywords],
) -> float: ...
@overload
def stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = ...,
    qargs: Iterable[Any] | None = ...,
    base: float = ...,
    validate: bool = ...,
    *,
    batch: bool = ...,
    parameter_values: Any = ...,
    **options: Unpack[QiskitKeywords],
) -> Values: ...
@_warning_of_qubits_as_orders
@qiskit_errors()
@entry_point(USE_THE_ESTIMATOR)
def stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = 2,
    qargs: Iterable[Any] | None = None,
    base: float = Options.base,
    validate: bool = Options.validate,
    *,
    batch: bool = False,
    parameter_values: Any = None,
    **options: Unpack[QiskitKeywords],
) -> float | Values:
    """Return the stabilizer Rényi entropy of a quantum state.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    Args:
        state: A `Statevector`, `DensityMatrix`, `StabilizerState`, `Clifford`, `QuantumCircuit` or
            array. A circuit starts from |0...0>, and its final measurements are ignored.
        alpha: A finite order of at least 0, or a sequence of them.
        qargs: The qubits to keep, as numbers or as a circuit's own qubits and registers. For a
            transpiled circuit, they are the original circuit's.
        base: The base of the logarithm.
        validate: Whether to refuse an unnormalised state rather than rescale it.
        batch: Whether `state` is a list of states or circuits. The result then has a first axis.
        parameter_values: Values for a circuit's parameters, as in a primitive's PUB: an array whose
            last axis follows `circuit.parameters`, or a dict. The result has its leading axes.
        **options: Those of `sre_plugins.stabilizer_renyi_entropy`.

    Returns:
        A float, or an array with one entry for each order if `alpha` is a sequence.

    Raises:
        QiskitError: If the input is invalid or too large. It is an `SREError` too.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> from sre_plugins import qiskit as sq
        >>> round(sq.stabilizer_renyi_entropy(Statevector([0.5, 0.5, 0.5, 0.5j])), 6)  # log2(16/7)
        1.192645
    """
    named = {"alpha": alpha, "base": base, "validate": validate}
    checked = exact_options(**with_qargs(qargs, {**named, **options}, state))
    result: float | Values = entropy_of(state, checked, batch, parameter_values)
    return result


@overload
def magic_witness(
    state: object, qargs: Iterable[Any] | None = ..., **options: Unpack[EstimateKeywords]
) -> float: ...
@overload
def magic_witness(
    state: object,
    qargs: Iterable[Any] | None = ...,
    *,
    batch: bool = ...,
    parameter_values: Any = ...,
    **options: Unpack[EstimateKeywords],
) -> Values: ...
@overload
def magic_witness(
    state: object,
    qargs: Iterable[Any] | None = ...,
    *,
    batch: bool = ...,
    parameter_values: Any = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    **options: Unpack[EstimateKeywords],
) -> Any: ...
@qiskit_errors()
@entry_point()
def magic_witness(
    state: object,
    qargs: Iterable[Any] | None = None,
    *,
    batch: bool = False,
    parameter_values: Any = None,
    target_error: float | None = None,
    samples: int | None = None,
    **options: Unpack[EstimateKeywords],
) -> Any:
    """Return a witness that certifies magic in a mixed state when it is positive.

        W_2 = M_2 + 2 log tr(rho^2)

    Args:
        state: As for `stabilizer_renyi_entropy`, and so are `qargs` and `parameter_values`.
        batch: As for `sre_plugins.magic_witness`, and so are `target_error` and `samples`.
        **options: Those of `sre_plugins.magic_witness`.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from sre_plugins import qiskit as sq
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cx(0, 1)
        >>> round(sq.magic_witness(circuit, [0]), 6)  # half of a Bell pair
        -2.0
    """
    named = {"witness": True, "target_error": target_error, "samples": samples}
    checked = Options(**with_qargs(qargs, {**named, **options}, state))
    return entropy_of(state, checked, batch, parameter_values)
