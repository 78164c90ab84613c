"""The witness of magic in mixed states (Haug and Tarabunga, npj Quantum Inf. 12, 40).

    W_2 = M_2 + 2 log tr(rho^2)

All other code knows it only as a `purity_weight`: the multiple of log tr(rho^2) that is added to
an entropy, which is 2 here and 0 otherwise.
"""

import numpy as np

from ..core.factor import Loss
from ..core.vectors import Array
from .request import Request

WITNESS_WEIGHT = 2.0


def with_purity(
    entropy: float | Array, log_purity: float | Array, noise: float, request: Request
) -> Array:
    """Return what a request asks for, given the exact entropy. Rounding must not certify magic."""
    if not request.purity_weight:
        return np.asarray(entropy)
    witness = entropy + request.purity_weight * log_purity
    return np.where((witness > 0) & (witness < noise), 0.0, witness)


def loss_with_purity(loss: Loss, request: Request) -> Loss:
    """Allow for the purity too, which a wrong trace scales as it does the entropy's sums."""
    return loss._replace(trace_drift=(1 + request.purity_weight) * loss.trace_drift)
