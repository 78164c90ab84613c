"""The quantity, in the manner of `qiskit.quantum_info.entropy`."""

from collections.abc import Iterable
from typing import Any

from .. import measures
from ..errors import SREError
from ..options import Alpha, Options
from ._errors import qiskit_errors


def with_qargs(qargs: Iterable[int] | None, options: dict[str, Any]) -> dict[str, Any]:
    """Return the options with Qiskit's name for the kept qubits translated."""
    if qargs is not None and options.get("qubits") is not None:
        raise SREError("qargs and qubits mean the same. Pass only one of them.")
    return options if qargs is None else options | {"qubits": qargs}


def stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = 2,
    qargs: Iterable[int] | None = None,
    base: float = Options.base,
    validate: bool = Options.validate,
    **options: Any,
) -> Any:
    """Return the stabilizer Rényi entropy of a quantum state.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    Args:
        state: A `Statevector`, `DensityMatrix`, `StabilizerState`, `Clifford`, `QuantumCircuit` or
            array. A circuit starts from |0...0>, and its final measurements are ignored.
        alpha: A finite order of at least 0, or a sequence of them.
        qargs: The qubits to keep. For a transpiled circuit, they are the original circuit's.
        base: The base of the logarithm.
        validate: Whether to refuse an unnormalised state rather than rescale it.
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
    with qiskit_errors():
        options = with_qargs(qargs, options)
        return measures.stabilizer_renyi_entropy(
            state, alpha, base=base, validate=validate, **options
        )
