"""The robustness of magic."""

from collections.abc import Iterable
from typing import Any, Literal, overload

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import SimulationKeywords, Unpack
from ..calls.options import Options, Values
from ..core.robustness.program import MOST_QUBITS, robustness
from ..core.sums.spectrum import all_rows
from ..errors import TooLargeError
from ..states.factors import reduced_state
from ..states.qudits import require_qubits
from .dispatch import answer_of


def _robustness(source: Source, options: Options) -> float:
    request = options.request
    require_qubits(source, "The robustness")
    if (size := len(source.qubits(request.kept))) > MOST_QUBITS:
        raise TooLargeError(
            f"The robustness needs every stabilizer state, which is feasible up to {MOST_QUBITS} "
            f"qubits, and here are {size}. Keep fewer with qubits=, or use magic_witness."
        )
    kept = reduced_state(source, request)
    return robustness(all_rows(kept.data), kept.precision.noise, request.settings.progress)


class _Keywords(SimulationKeywords, total=False):
    qubits: Iterable[Any] | None
    validate: bool
    progress: bool | None


@overload
def robustness_of_magic(
    state: object, *, batch: Literal[False] = ..., **options: Unpack[_Keywords]
) -> float: ...
@overload
def robustness_of_magic(
    state: object, *, batch: Literal[True], **options: Unpack[_Keywords]
) -> Values: ...
@overload
def robustness_of_magic(
    state: object, *, batch: bool, **options: Unpack[_Keywords]
) -> float | Values: ...
@entry_point()
def robustness_of_magic(
    state: object, *, batch: bool = False, **options: Unpack[_Keywords]
) -> float | Values:
    """Return the robustness of magic of up to 5 qubits, which decides whether they have any.

        R = the least sum_s |x_s| with rho = sum_s x_s |s><s|, over the stabilizer states s

    It is exactly 1 for a mixture of stabilizer states, and above 1 for every other state. The value
    is a proven lower bound, within a millionth of a proven upper one. Four qubits take about a
    second, and five about two minutes.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes. It may be wide if `qubits` is given.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> off_diagonal = 0.4 * np.exp(1j * np.pi / 4)  # its magic_witness is negative
        >>> rho = [[0.5, off_diagonal.conjugate()], [off_diagonal, 0.5]]
        >>> round(sre.robustness_of_magic(rho), 6)
        1.131371
    """
    result: float | Values = answer_of(state, Options(**options), batch, _robustness)
    return result
