"""The state whose amplitudes are the Schmidt values of a cut."""

import math

import numpy as np

from ..core.density import Density
from ..core.rounding import DOUBLE
from ..core.schmidt import Schmidt
from ..core.vectors import normalised, squared_norm
from ..errors import SREError, warn
from .factors import check_request, load, needing_a_pure_state
from .request import Request
from .source import Source
from .validation import as_vector

_MOST_VALUES, _ALWAYS_KEPT = 1 << 24, 1 << 10
_NEGLIGIBLE_WEIGHT = 1e-12


def _of_each_factor(source: Source, request: Request) -> list[Schmidt]:
    check_request(source, request)
    side = list(source.qubits(request.kept))
    if source.is_stabilizer:
        return []
    is_a_circuit = source.form is not None and source.form.method is None
    if source.form is None or (source.is_mixed and is_a_circuit):  # its channels may leave it pure
        state = load(source, request._replace(kept=None))
        return [Schmidt.of_vector(as_vector(state), side, state.precision)]
    return source.form.schmidt(request)


def schmidt_state(source: Source, request: Request) -> Density:
    """Return the Schmidt values in falling order, padded to a power of two.

    Stabilizer factors are left out. Their values are all equal, and would only add qubits in |+>.
    """
    with needing_a_pure_state(source):
        factors = _of_each_factor(source, request)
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
        warn(
            f"Schmidt values below {resolution:.0e} cannot be told from rounding for this cut, and "
            "are left out. Orders below 1 magnify any that are real: use alpha >= 1."
        )
    vector = np.zeros(max(2, 1 << (len(values) - 1).bit_length()))
    vector[: len(values)] = np.sort(values)[::-1]
    # A qubit that is nearly |0> changes an order from 1 up by about its weight in |1>.
    while not is_low_order and len(vector) > _ALWAYS_KEPT:
        if squared_norm(vector[len(vector) // 2 :]) > _NEGLIGIBLE_WEIGHT:
            break
        vector = vector[: len(vector) // 2]
    return Density(normalised(vector), precision)
