"""The witness of magic in mixed states (Haug and Tarabunga, npj Quantum Inf. 12, 40)."""

from typing import Any, Literal, overload

from ..calls.entry import entry_point
from ..calls.keywords import EstimateKeywords, Unpack
from ..calls.options import Options, Values
from ..estimate import Estimate
from .dispatch import entropy_of


@overload
def magic_witness(
    state: object, *, batch: Literal[False] = ..., **options: Unpack[EstimateKeywords]
) -> float: ...
@overload
def magic_witness(
    state: object, *, batch: Literal[True], **options: Unpack[EstimateKeywords]
) -> Values: ...
@overload
def magic_witness(
    state: object, *, batch: bool = ..., target_error: float, **options: Unpack[EstimateKeywords]
) -> Estimate[Any]: ...
@overload
def magic_witness(
    state: object,
    *,
    batch: bool = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    **options: Unpack[EstimateKeywords],
) -> Any: ...
@entry_point()
def magic_witness(
    state: object,
    *,
    batch: bool = False,
    target_error: float | None = None,
    samples: int | None = None,
    **options: Unpack[EstimateKeywords],
) -> Any:
    """Return a witness that certifies magic in a mixed state when it is positive.

        W_2 = M_2 - 2 S_2, with S_2 = -log tr(rho^2)

    It equals M_2 for a pure state. A value of 0 or less proves nothing about a mixed one.

    Args:
        state: Anything that `stabilizer_renyi_entropy` takes.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        target_error: With this or `samples`, the result is an `Estimate` of this standard error.
        samples: A number of draws, in place of `target_error`.
        seed: Makes an estimate reproducible.
        **options: Those of `stabilizer_renyi_entropy`, but for `checkpoint`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> off_diagonal = 0.4 * np.exp(1j * np.pi / 4)  # a T state, Bloch vector shrunk to 0.8
        >>> round(sre.magic_witness([[0.5, off_diagonal.conjugate()], [off_diagonal, 0.5]]), 6)
        -0.127706
    """
    checked = Options(witness=True, target_error=target_error, samples=samples, **options)
    return entropy_of(state, checked, batch)
