"""The mana of qudits of odd dimension."""

from typing import Literal, overload

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import SubsystemKeywords, Unpack
from ..calls.options import Options, Values
from ..errors import SREError
from ..states.factors import check_request
from ..states.qudits import QuditForm
from .dispatch import answer_of


def _mana(source: Source, options: Options) -> float:
    if not isinstance(source.form, QuditForm) or source.levels % 2 == 0:
        raise SREError(
            f"Mana is defined for odd dimensions, and this state's is {source.levels}. Use "
            "stabilizer_renyi_entropy, or pass qudits as QuditState(array, dim)."
        )
    check_request(source, options.request)
    return source.form.factor(options.request).mana(options.request.settings) / options.unit


@overload
def mana(
    state: object, *, batch: Literal[False] = ..., **options: Unpack[SubsystemKeywords]
) -> float: ...
@overload
def mana(
    state: object, *, batch: Literal[True], **options: Unpack[SubsystemKeywords]
) -> Values: ...
@overload
def mana(state: object, *, batch: bool, **options: Unpack[SubsystemKeywords]) -> float | Values: ...
@entry_point()
def mana(
    state: object, *, batch: bool = False, **options: Unpack[SubsystemKeywords]
) -> float | Values:
    """Return the log of the absolute sum of the discrete Wigner function, for odd dimensions.

        mana = log(sum_(q, p) |W(q, p)|)

    It is 0 for every mixture of stabilizer states, so it certifies magic in mixed states too.

    Args:
        state: A `QuditState`, or a state of qudits of Qiskit, TensorCircuit, QuTiP or Cirq.
        batch: Whether `state` is a list of states. The result is then an array.
        **options: Those of `stabilizer_renyi_entropy`, but for `checkpoint`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> strange = sre.QuditState(np.array([0, 1, -1]) / np.sqrt(2), 3)
        >>> round(sre.mana(strange), 6)  # log2(5/3)
        0.736966
    """
    result: float | Values = answer_of(state, Options(**options), batch, _mana)
    return result
