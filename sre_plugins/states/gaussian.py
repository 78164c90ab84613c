"""Gaussian states: their checks, and their form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.density import Density
from ..core.gaussian.register import Register
from ..core.rounding import COARSEST_STEP, DOUBLE, Precision, as_saved
from ..core.schmidt import Schmidt
from ..core.strings.gaussian import gaussian_spectrum
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array
from ..errors import SREError
from ..gates.operations import GaussianPreparation
from .plans import Decision
from .request import GAUSSIAN, Request
from .source import Form, Source, Start


def check_square(matrix: Array, name: str) -> None:
    """Raise unless a matrix is square and finite."""
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise SREError(f"{name} has the shape {matrix.shape}. Pass a square matrix.")
    if not np.isfinite(matrix).all():
        raise SREError(f"{name} contains NaN or infinity. Check the computation that made it.")


def saved_precision(matrix: Array) -> Precision:
    """Return the precision of two-point functions, seeing through float32 and rounded decimals."""
    precision, step = as_saved(matrix)
    # The errors of a row's entries add up in each singular value.
    return precision.with_noise(4 * step * math.sqrt(len(matrix)))


def checked_covariance(matrix: Array, precision: Precision) -> tuple[Array, Precision]:
    """Return the nearest physical covariance matrix, or say what is wrong with this one.

    The precision that is returned allows for any rounding that its singular values have shown.
    """
    if len(matrix) % 2:
        raise SREError(
            f"The covariance matrix has the odd size {len(matrix)}, but each mode has two Majorana "
            "operators. For <c^dagger c>, use GaussianState.from_correlations."
        )
    own, slack = np.asarray(matrix, np.complex128), max(precision.norm_slack, 2 * COARSEST_STEP)
    if abs(own.imag).max() > slack:
        raise SREError(
            "The covariance matrix is not real. Pass G[a, b] = (i/2) <[g_a, g_b]>. TensorCircuit's "
            "get_covariance_matrix() is 2 G - i, so pass the FGSSimulator itself; for "
            "<c^dagger c>, use GaussianState.from_correlations."
        )
    if abs(own.real + own.real.T).max() > slack:
        raise SREError(
            "The covariance matrix is not antisymmetric. Pass G[a, b] = (i/2) <[g_a, g_b]>; for "
            "<c^dagger c>, use GaussianState.from_correlations."
        )
    covariance = (own.real - own.real.T) / 2
    left, values, right = np.linalg.svd(covariance)
    excess = float(values[0]) - 1
    # Rounding scatters the values to both sides of 1, whereas a wrong scale moves them all one way.
    most_rounding = COARSEST_STEP * math.sqrt(len(matrix)) * (2 if values[-1] < 1 else 0)
    if excess > max(precision.norm_slack, most_rounding):
        raise SREError(
            f"The covariance matrix is not physical: its largest singular value is "
            f"{values[0]:.9g}, and a state's is at most 1. Normalise it so that g_a^2 = 1."
        )
    # No true value lies above 1, so one that is not much further below has been rounded too.
    is_one = 1 - values <= max(precision.noise, 4 * excess)
    if abs(1 - values[is_one]).max(initial=0) > DOUBLE.noise:
        covariance = left * np.where(is_one, 1, values) @ right
    return np.asarray((covariance - covariance.T) / 2), precision.with_noise(excess)


@dataclass
class GaussianForm(Form):
    """The `Form` of a checked covariance matrix."""

    register: Register
    method = GAUSSIAN

    def _kept(self, request: Request) -> list[int]:
        return list(request.qubits(len(self.register.modes)))

    def decide(self, request: Request) -> Decision:
        """Return the independent blocks of modes, or the kept qubits in one piece."""
        return Decision.of(self.register.factors(self._kept(request)), request, GAUSSIAN)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""
        return self.register.reduced(self._kept(request))

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values of each entangled pair of modes."""
        return self.register.schmidt(self._kept(request))

    def spectrum(self, request: Request) -> Spectrum:
        """Return the strings of the kept qubits."""
        return gaussian_spectrum(self.register, self._kept(request))

    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start:
        """Write the covariance matrix."""
        register = self.register
        return Start([GaussianPreparation("initial", tuple(wires), register)], register.precision)


def gaussian_source(covariance: Array, precision: Precision) -> Source:
    """Return the source of a checked covariance matrix."""
    register = Register.of(covariance, precision)
    count = len(register.modes)
    return Source(
        count,
        lambda: register.reduced(range(count)).data.astype(precision.complex, copy=False),
        not register.is_pure,
        form=GaussianForm(register),
    )
