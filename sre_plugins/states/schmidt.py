"""The Schmidt values of a cut: their entropy, and the state that has them as its amplitudes."""

import math

import numpy as np

from ..core.density import Density
from ..core.rounding import DOUBLE
from ..core.schmidt import Schmidt
from ..core.vectors import Array, normalised, squared_norm
from ..errors import SREError, warn
from .factors import check_request, load, needing_a_pure_state, schmidt_of_array
from .request import Need, Request
from .source import Source
from .validation import as_vector

_MOST_VALUES, _ALWAYS_KEPT = 1 << 24, 1 << 10
_NEGLIGIBLE_WEIGHT, _NOTICEABLE_ENTROPY = 1e-12, 1e-6


def _of_each_factor(source: Source, request: Request) -> list[Schmidt]:
    return (
        schmidt_of_array(source, request) if source.form is None else source.form.schmidt(request)
    )


def _of_a_pure_state(source: Source, request: Request) -> list[Schmidt]:
    """Return the factors that may have magic, or refuse a mixed state."""
    check_request(source, request)
    if source.is_stabilizer:
        return []
    if not source.is_mixed:
        return [each for each in _of_each_factor(source, request) if not each.is_bell_pair]
    with needing_a_pure_state(source):  # a density matrix may still be that of a pure state
        state = load(source, request._replace(kept=None))
    return [Schmidt.of_vector(as_vector(state), source.qubits(request.kept), state.precision)]


def _warn_of_missing_values(resolution: float) -> None:
    warn(
        f"Schmidt values below {resolution:.0e} cannot be told from rounding for this cut, and "
        "are left out. Orders below 1 magnify any that are real: use alpha >= 1."
    )


def entanglement(source: Source, request: Request) -> Array:
    """Return S_alpha of the kept qubits in nats, for each order."""
    check_request(source, request)
    factors = _of_each_factor(source, request._replace(need=Need.ENTANGLEMENT))
    resolution, lowest = max((each.resolution for each in factors), default=0), min(request.alphas)
    if resolution and lowest < 1 and resolution ** (2 * lowest) > _NOTICEABLE_ENTROPY:
        _warn_of_missing_values(resolution)
    return np.array(
        [max(0.0, sum(each.entropy(alpha) for each in factors)) for alpha in request.alphas]
    )


def schmidt_state(source: Source, request: Request) -> Density:
    """Return the Schmidt values in falling order, padded to a power of two.

    Stabilizer factors are left out. Their values are all equal, and would only add qubits in |+>.
    """
    factors = _of_a_pure_state(source, request._replace(need=Need.STATE))
    precision = factors[0].precision if factors else DOUBLE
    values, rounding = np.ones(1), precision.noise / 8
    is_low_order = min(request.alphas) < 1
    least = (
        rounding if is_low_order else max(rounding, math.sqrt(_NEGLIGIBLE_WEIGHT / _MOST_VALUES))
    )
    for factor in factors:
        own = factor.values[factor.values > least]
        if len(values) * len(own) > _MOST_VALUES:
            raise SREError(
                f"The cut has more than {_MOST_VALUES:,} Schmidt weights. Choose a smaller side."
            )
        values = np.outer(values, own).ravel()
        values = values[values > least]
    resolution = max((factor.resolution for factor in factors), default=0.0)
    if resolution > rounding and is_low_order:
        _warn_of_missing_values(resolution)
    vector = np.zeros(max(2, 1 << (len(values) - 1).bit_length()))
    vector[: len(values)] = np.sort(values)[::-1]
    # A qubit that is nearly |0> changes an order from 1 up by about its weight in |1>.
    while not is_low_order and len(vector) > _ALWAYS_KEPT:
        if squared_norm(vector[len(vector) // 2 :]) > _NEGLIGIBLE_WEIGHT:
            break
        vector = vector[: len(vector) // 2]
    return Density(normalised(vector), precision)
