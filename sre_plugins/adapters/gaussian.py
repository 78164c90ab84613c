"""Fermionic Gaussian states as bare matrices."""

from typing import Any

import numpy as np

from ..core.gaussian.covariance import from_correlations
from ..core.rounding import COARSEST_STEP, SINGLE, Precision
from ..core.vectors import Array
from ..errors import SREError
from ..states.gaussian import check_square, checked_covariance, gaussian_source, saved_precision
from ..states.source import Source
from .arrays import to_array, warn_if_detached


class GaussianState:
    """A pure or mixed state of free fermions, which every function takes in place of a vector.

        covariance[a, b] = (i/2) <[g_a, g_b]>

    Mode k is qubit k, with g_2k = Z_0 ... Z_(k-1) X_k and g_(2k+1) = Z_0 ... Z_(k-1) Y_k. An
    occupied mode is |1>, so the vacuum has covariance[2k, 2k + 1] = -1.

    Args:
        covariance: A real antisymmetric matrix of size 2N for N modes. It is copied.

    Raises:
        SREError: If the matrix is not antisymmetric, not physical, of odd size or not finite.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> orbital = np.ones(3) / np.sqrt(3)  # one particle on three sites: the W state
        >>> state = sre.GaussianState.from_correlations(np.outer(orbital, orbital))
        >>> round(sre.stabilizer_renyi_entropy(state), 6)  # log2(9/5)
        0.847997
    """

    _noise = 0.0  # what rounded decimals add to that of the dtype

    def __init__(self, covariance: Any) -> None:
        warn_if_detached([covariance])
        given = to_array(covariance)
        check_square(given, "The covariance matrix")
        self._hold(given, saved_precision(given))

    def _hold(self, given: Array, precision: Precision) -> None:
        covariance, precision = checked_covariance(given, precision)
        self.covariance: Array = covariance.astype(precision.real)
        self._noise = precision.noise

    @classmethod
    def from_correlations(cls, normal: Any, anomalous: Any = None) -> "GaussianState":
        """Return the state with the given two-point functions.

        Args:
            normal: The Hermitian matrix <c_i^dagger c_j>.
            anomalous: The antisymmetric matrix <c_i c_j>, or None if it is zero.
        """
        warn_if_detached([normal, anomalous])
        normal = to_array(normal)
        anomalous = np.zeros_like(normal) if anomalous is None else to_array(anomalous)
        check_square(normal, "normal")
        check_square(anomalous, "anomalous")
        if normal.shape != anomalous.shape:
            raise SREError(
                f"normal has {len(normal)} modes and anomalous {len(anomalous)}. Match them."
            )
        precision = saved_precision(np.vstack([normal, anomalous]))
        if Precision.of(normal.dtype, anomalous.dtype) == SINGLE:
            precision = SINGLE
        normal, anomalous = normal.astype(np.complex128), anomalous.astype(np.complex128)
        slack = max(precision.norm_slack, 2 * COARSEST_STEP)
        if abs(normal - normal.conj().T).max() > slack:
            raise SREError("normal is not Hermitian. Pass <c_i^dagger c_j>.")
        if abs(anomalous + anomalous.T).max() > slack:
            raise SREError("anomalous is not antisymmetric. Pass <c_i c_j>.")
        covariance, state = from_correlations(normal, anomalous), cls.__new__(cls)
        state._hold((covariance - covariance.T) / 2, precision)
        return state

    def __repr__(self) -> str:
        return f"<GaussianState of {len(self.covariance) // 2} modes>"


def adapt(state: GaussianState) -> Source:
    """Return the source of a `GaussianState`."""
    precision = Precision.of(state.covariance.dtype).with_noise(state._noise)
    return gaussian_source(state.covariance.astype(np.float64), precision)
