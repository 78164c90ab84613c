"""Compressing a chain without losing a branch that decides its entropy.

A direction of a bond with the Schmidt weight w changes no expectation value by more than about
sqrt(w). But if it is a branch, which stays apart from the rest over L sites, it can add w^4 to the
sum of <P>^4 while the rest adds as little as 2^-L. So before directions are dropped, we follow the
weight that stays among them,

    X(next bond) = (their own Schmidt weights) + 2^(1/4) P T(X) P,

where T carries a density matrix across a site and P projects onto the dropped directions. Rounding
and short-range correlations die out under T. A branch does not, and X grows. In a chain of Pauli
values the branch adds w^2, and the gain is 2^(1/2).
"""

import math
from collections.abc import Sequence

import numpy as np

from ...errors import warn
from ..factor import Loss
from ..rounding import Precision
from ..running.threads import one_blas_thread
from ..vectors import Array
from .chain import Chain, kept_count

# A smaller amplitude is the rounding of the decompositions themselves.
_LEAST_AMPLITUDE = 1e-14
# No shorter chain has enough magic for a weight within rounding to matter.
_SHORTEST_CHAIN_AT_RISK = 64
PURE_GAIN, MIXED_GAIN = 2**0.25, 2**0.5
# The trace of X that marks a branch: its fourth power is still negligible.
_BRANCH_TRACE = 1e-3
# A branch is lighter near its ends, and cutting those changes it. So it must clear the tolerance.
_MARGIN = 100


def _drops_a_branch(chain: Chain, tolerance: float, gain: float) -> bool:
    threshold = max(_BRANCH_TRACE, tolerance**2 / _BRANCH_TRACE)
    kept = [kept_count(values, tolerance) for values in chain.schmidt]
    staying = np.zeros((0, 0))
    for site, tensor in enumerate(chain.tensors[:-1]):
        dropped = tensor[kept[site] :, :, kept[site + 1] :]
        carried = np.tensordot(dropped.conj(), np.tensordot(staying, dropped, 1), ((0, 1), (0, 1)))
        staying = np.diag(chain.schmidt[site + 1][kept[site + 1] :] ** 2) + gain * carried
        if staying.trace().real > threshold:
            return True
    return False


@one_blas_thread
def compressed(
    tensors: Sequence[Array], precision: Precision, cutoff: float = 0.0, gain: float = PURE_GAIN
) -> Chain:
    """Return tensors in canonical form, without what is only rounding.

    Args:
        cutoff: The weight that may be discarded at each bond besides.
    """
    rounding = precision.tolerance()
    tolerance = max(rounding, math.sqrt(cutoff))
    if len(tensors) < _SHORTEST_CHAIN_AT_RISK and tolerance == rounding:
        return Chain.of(tensors, precision, tolerance)._replace(loss=Loss())
    whole = Chain.of(tensors, precision, _LEAST_AMPLITUDE)._replace(loss=Loss())
    if all(kept_count(values, tolerance) == len(values) for values in whole.schmidt):
        return whole
    if tolerance > rounding:
        if _drops_a_branch(whole, 3 * tolerance, gain):
            warn(
                "cutoff cuts into a light branch that stays apart over many sites, as in a cat "
                "state. Such a branch can decide the entropy, however light: lower cutoff."
            )
        chain = Chain.of(whole.tensors, precision, tolerance)
        is_rounding = -chain.loss.log_fidelity <= len(tensors) * rounding**2
        return chain._replace(loss=Loss()) if is_rounding else chain
    while tolerance > _LEAST_AMPLITUDE and _drops_a_branch(whole, _MARGIN * tolerance, gain):
        tolerance /= 10
    if tolerance <= _LEAST_AMPLITUDE:
        return whole
    return Chain.of(whole.tensors, precision, tolerance)._replace(loss=Loss())
