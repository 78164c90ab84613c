"""The magic for each site of an infinite chain."""

from typing import Any, TypedDict, overload

import numpy as np

from ..adapters import Source, adapt
from ..adapters.chains import adapt_unit_cell
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, Seed, Unpack
from ..calls.options import Options
from ..core.factor import Result
from ..errors import SREError
from ..estimate import Estimate
from ..states.infinite import InfiniteChain
from ..states.qudits import held_form, require_qubits
from .dispatch import result_of


class _Keywords(TypedDict, total=False):
    base: float
    cutoff: float | None
    threads: int | None
    progress: bool | None
    seed: Seed


def _adapt(chain: object) -> Source:
    if isinstance(chain, list | tuple) or (isinstance(chain, np.ndarray) and chain.ndim == 4):
        return adapt_unit_cell(list(chain))
    if hasattr(chain, "shape") or not isinstance(held_form(source := adapt(chain)), InfiniteChain):
        raise SREError(
            f"This {type(chain).__name__} is no infinite chain. Pass TeNPy's MPS with "
            "bc='infinite', or a list of a unit cell's tensors. For a finite state, divide "
            "stabilizer_renyi_entropy by its length."
        )
    return source


def _density(source: Source, options: Options) -> Result:
    require_qubits(source, "The density")
    assert isinstance(source.form, InfiniteChain)
    return source.form.density(options.request, options.rng)


@overload
def magic_density(chain: object, alpha: float = ..., **options: Unpack[_Keywords]) -> float: ...
@overload
def magic_density(
    chain: object, alpha: float = ..., *, target_error: float, **options: Unpack[_Keywords]
) -> Estimate[float]: ...
@overload
def magic_density(
    chain: object,
    alpha: Alpha = ...,
    *,
    batch: bool = ...,
    target_error: float | None = ...,
    samples: int | None = ...,
    **options: Unpack[_Keywords],
) -> Any: ...
@entry_point()
def magic_density(
    chain: object,
    alpha: Alpha = 2,
    *,
    batch: bool = False,
    target_error: float | None = None,
    samples: int | None = None,
    **options: Unpack[_Keywords],
) -> Any:
    """Return the stabilizer Rényi entropy for each site of an infinite chain.

        m_alpha = the limit of M_alpha(N sites) / N

    It is exact for alpha = 2 and bonds up to 10. Otherwise ask for an estimate.

    Args:
        chain: TeNPy's `MPS` with `bc="infinite"`, or a list with the (left, 2, right) tensor of
            each site of a unit cell, in any gauge.
        alpha: An order, or a sequence of them. An estimate needs at least 1.
        target_error: With this or `samples`, the result is an `Estimate` of this standard error.
        samples: How many Pauli strings to follow along the chain, in place of `target_error`.
        batch: Whether `chain` is a list of chains.
        **options: As for the estimator. `cutoff` lets each bond lose so much weight, which can
            bring it down to where the value is exact. A warning then gives the loss for each site.

    Raises:
        SREError: For a cat state, which is a superposition of several infinite chains.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> site = np.zeros((2, 2, 2), complex)  # T on every qubit of a cluster state
        >>> site[:, 0, 0], site[:, 1, 1] = 1, np.exp(1j * np.pi / 4) * np.array([1, -1])
        >>> round(sre.magic_density([site]), 6)  # log2(4/3)
        0.415037
    """
    checked = Options(alpha=alpha, target_error=target_error, samples=samples, **options)
    if isinstance(chain, np.ndarray) and chain.ndim == 5:  # a stack of cells
        chain = list(chain)
    return result_of(chain, checked, batch, _density, _adapt)
