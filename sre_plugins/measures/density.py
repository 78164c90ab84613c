"""The magic for each site of an infinite chain."""

from typing import Any, overload

import numpy as np

from ..adapters import adapt, arrays
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, Seed
from ..calls.options import Options
from ..errors import SREError
from ..estimate import Estimate
from ..states.infinite import InfiniteChain
from .dispatch import as_returned


def _infinite_chain(chain: object) -> InfiniteChain:
    if isinstance(chain, np.ndarray) and chain.ndim == 4:
        chain = list(chain)
    if isinstance(chain, list | tuple):
        arrays.warn_if_detached(chain)
        return InfiniteChain([arrays.to_array(tensor) for tensor in chain])
    source = None if hasattr(chain, "shape") else adapt(chain)
    if source is None or source.infinite is None:
        raise SREError(
            f"This {type(chain).__name__} is no infinite chain. Pass TeNPy's MPS with "
            "bc='infinite', or a list of a unit cell's tensors. For a finite state, divide "
            "stabilizer_renyi_entropy by its length."
        )
    source.require_qubits("The density")
    return source.infinite


@overload
def magic_density(chain: object, alpha: float = ..., *, base: float = ...) -> float: ...
@overload
def magic_density(
    chain: object, alpha: float = ..., *, target_error: float, seed: Seed = ..., base: float = ...
) -> Estimate[float]: ...
@overload
def magic_density(
    chain: object,
    alpha: Alpha = ...,
    *,
    target_error: float | None = ...,
    samples: int | None = ...,
    seed: Seed = ...,
    base: float = ...,
) -> Any: ...
@entry_point()
def magic_density(
    chain: object,
    alpha: Alpha = 2,
    *,
    target_error: float | None = None,
    samples: int | None = None,
    seed: Seed = None,
    base: float = 2,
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
        seed: Makes an estimate reproducible.
        base: The base of the logarithm.

    Raises:
        SREError: For a cat state, which is a superposition of several infinite chains.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> site = np.zeros((2, 2, 2), complex)  # T on every qubit of a cluster state
        >>> site[:, 0, 0], site[:, 1, 1] = 1, np.exp(1j * np.pi / 4) * np.array([1, -1])
        >>> round(sre.magic_density([site]), 6)  # log2(4/3)
        0.415037
    """
    checked = Options(alpha=alpha, target_error=target_error, samples=samples, seed=seed, base=base)
    return as_returned(_infinite_chain(chain).density(checked.request, checked.rng), checked)
