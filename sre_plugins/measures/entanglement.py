"""The entanglement entropy."""

from collections.abc import Iterable
from typing import Any, Literal, overload

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SimulationKeywords, Unpack
from ..calls.options import Options, Orders, Values
from ..core.factor import Result
from ..states.schmidt import entanglement
from .dispatch import result_of


class _Keywords(SimulationKeywords, total=False):
    base: float
    validate: bool
    progress: bool | None


def _entanglement(source: Source, options: Options) -> Result:
    return Result.exact(entanglement(source, options.request).tolist())


@overload
def entanglement_entropy(
    state: object,
    qubits: Iterable[int] | None,
    alpha: float = ...,
    *,
    batch: Literal[False] = ...,
    **options: Unpack[_Keywords],
) -> float: ...
@overload
def entanglement_entropy(
    state: object,
    qubits: Iterable[int] | None,
    alpha: Alpha = ...,
    *,
    batch: bool = ...,
    **options: Unpack[_Keywords],
) -> Any: ...
@entry_point()
def entanglement_entropy(
    state: object,
    qubits: Iterable[int] | None,
    alpha: Alpha = 1,
    *,
    batch: bool = False,
    **options: Unpack[_Keywords],
) -> float | Values:
    """Return the Rényi entropy of some qubits: in a pure state, their entanglement with the rest.

        S_alpha = log tr(rho^alpha) / (1 - alpha), for the state rho of those qubits

    In a mixed state it counts their share of the noise too, so it is no measure of entanglement.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        qubits: Those on one side of the cut, or None for all.
        alpha: An order from 0 to `math.inf`, or a sequence of them. 1 is von Neumann's entropy.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> pairs = QuantumCircuit(100)
        >>> _ = pairs.h(range(50)), pairs.cx(range(50), range(50, 100))
        >>> round(sre.entanglement_entropy(pairs, range(50)), 6)
        50.0
    """
    checked = Options(qubits=qubits, **options)
    checked.orders = Orders(alpha, may_be_infinite=True)
    checked.request = checked.request._replace(alphas=checked.orders.values)
    result: float | Values = result_of(state, checked, batch, _entanglement)
    return result
