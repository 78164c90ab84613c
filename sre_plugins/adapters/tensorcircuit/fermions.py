"""TensorCircuit's `FGSSimulator`.

It holds the occupied Bogoliubov modes as the columns of `alpha`, and their projector
<(c, c^dagger) (c, c^dagger)^dagger> as `cmatrix`. That is a cache, unless the user has given it.
"""

from typing import Any

import numpy as np
import tensorcircuit as tc

from ...core.gaussian.covariance import from_correlations
from ...core.rounding import Precision
from ...core.vectors import Array
from ...errors import SREError
from ...states.gaussian import check_square, gaussian_source
from ...states.source import Source
from .. import gaussian

# A long evolution lets the modes drift this many times as far as a norm may.
_DRIFT = 30


def held_tensor(simulator: Any) -> Any:
    """Return `alpha`, beside `cmatrix` if there is one. The getters would fill the cache."""
    if simulator.cmatrix is None:
        return simulator.alpha
    parts = [tc.backend.convert_to_tensor(each) for each in (simulator.alpha, simulator.cmatrix)]
    return tc.backend.concat([tc.backend.cast(each, tc.dtypestr) for each in parts], axis=1)


def read_fermions(values: Array) -> Source:
    """Return the source of the values of `held_tensor`."""
    count, precision = len(values) // 2, Precision.of(values.dtype)
    modes, given = values[:, :count].astype(np.complex128), values[:, count:]
    if given.size and not abs(modes @ modes.conj().T - given).max() <= precision.noise:
        normal, anomalous = given[count:, count:], given[:count, count:]
        return gaussian.adapt(gaussian.GaussianState.from_correlations(normal, anomalous))
    check_square(modes[:count] + modes[count:], "The simulator's alpha")
    modes, _ = np.linalg.qr(modes)  # the state is pure, however far their norms have drifted
    overlaps = modes[:count].T @ modes[count:]  # with the modes' own adjoints, which must be empty
    if (mixing := abs(overlaps + overlaps.T).max()) > _DRIFT * precision.norm_slack:
        raise SREError(
            f"The simulator's modes are mixed with their own adjoints (by {mixing:.2g}), so they "
            "describe no state. FGSSimulator(hc=...) does that to zero modes, as in a Kitaev "
            "chain. Split them with a small term between the chain's ends, such as "
            "FGSSimulator.hopping(0.01, 0, L - 1, L)."
        )
    projector = modes @ modes.conj().T
    covariance = from_correlations(projector[count:, count:], projector[:count, count:])
    left, _, right = np.linalg.svd(covariance - covariance.T)
    return gaussian_source(left @ right, precision)
