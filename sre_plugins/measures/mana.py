"""The mana of qudits of odd dimension."""

from typing import Any

from ..adapters import Source, adapt
from ..entry import entry_point
from ..errors import SREError
from ..options import Options
from ..states.factors import qudit_factor
from ..states.request import Need
from .entropy import of_each


@entry_point(Options, without=["checkpoint"])
def mana(state: object, *, batch: bool = False, **options: Any) -> Any:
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
    checked = Options(**options)
    checked.refuse_checkpoint("mana")

    def of(source: Source) -> float:
        if source.levels % 2 == 0:
            raise SREError(
                f"Mana is defined for odd dimensions, and this state's is {source.levels}. Use "
                "stabilizer_renyi_entropy, or pass qudits as QuditState(array, dim)."
            )
        return qudit_factor(source, checked.request(Need.SUM)).mana(checked.settings) / checked.unit

    return of_each(state, of, float) if checked.check_batch(batch) else of(adapt(state))
