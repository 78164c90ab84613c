"""From an adapter's array to the checked, normalised state of the qubits that are kept."""

import math
from typing import Any

import numpy as np

from ..core.density import Density
from ..core.rounding import DOUBLE, Precision, as_saved
from ..core.running.memory import require_room_for_state
from ..core.vectors import Array, probabilities, qubit_count, squared_norm
from ..errors import SEVERAL_STATES, Remedy, SREError, not_pure, warn, zero_state

# Above this, a Cholesky test would take far longer than the entropy, and only cheap tests run.
_LARGEST_POSITIVITY_TEST = 1024
_HERMITIAN_BLOCK = 256
# With validate=False, eigenvalues down to minus this pass for the statistical noise of tomography.
TOMOGRAPHY_SLACK = 0.1
# With validate=False, a matrix may be this far from Hermitian, as finite differences leave it.
ASYMMETRY_SLACK = 1e-3


def rounding_of(dtype: np.dtype[Any]) -> float:
    """Return a dtype's epsilon, or that of float64 if it is finer."""
    return max(float(np.finfo(dtype).eps) if dtype.kind in "fc" else 0.0, DOUBLE.epsilon)


def may_be_rounded(deviation: Any) -> Any:
    """Tell whether norms that are this far from 1 could come from float32 or from a text file."""
    return (deviation > DOUBLE.noise) & (deviation < 1e-2)


def can_be_squared(size: Any) -> Any:
    """Tell whether numbers this large are safe from underflow and overflow when squared."""
    return (size > 1e-100) & (size < 1e100)


def is_empty(state: Array) -> bool:
    """Tell whether an array is zero or not finite, so that no rescaling makes it a state."""
    return not (state.any() and np.isfinite(state).all())


def _precision_of(array: Array, deviation: float) -> Precision:
    """Return a state's precision, seeing through float32 values and rounded decimals."""
    if array.ndim == 1 and not may_be_rounded(deviation):  # a matrix's trace can hide its rounding
        return Precision.of(array.dtype)
    precision, step = as_saved(array, deviation if may_be_rounded(deviation) else 0.0)
    # In a state with structure, many entries are rounded the same way, and their errors add up.
    return precision.with_noise(1.5 * step * math.sqrt(array.size))


def is_hermitian(matrices: Array, slack: float) -> bool:
    """Tell whether every entry of a matrix or a stack is within `slack` of the adjoint's."""
    for start in range(0, matrices.shape[-1], _HERMITIAN_BLOCK):
        rows = slice(start, start + _HERMITIAN_BLOCK)
        adjoint = matrices[..., start:, rows].conj().swapaxes(-1, -2)
        if not abs(matrices[..., rows, start:] - adjoint).max() <= slack:
            return False
    return True


def not_hermitian(shape: tuple[int, ...]) -> SREError:
    """Return the error for a square array that is no density matrix."""
    return SREError(
        f"A square array is read as a density matrix, and this one of shape {shape} is not "
        "Hermitian.",
        remedies=["flatten one reshaped vector", SEVERAL_STATES, "pass one state at a time"],
    )


def _is_positive(matrices: Array, slack: float) -> bool:
    """Tell whether a matrix of trace 1, or all in a stack, has no eigenvalue below -`slack`."""
    size = matrices.shape[-1]
    if size > _LARGEST_POSITIVITY_TEST:
        return bool(
            matrices.diagonal().real.min() >= -slack and squared_norm(matrices) <= 1 + 4 * slack
        )
    try:
        np.linalg.cholesky(matrices + slack * np.eye(size))
    except np.linalg.LinAlgError:
        return False
    return True


def are_density_matrices(stack: Array, slack: float) -> bool:
    """Tell whether `checked` would pass each small matrix of a stack, once its trace were 1."""
    traces = np.einsum("bii->b", stack).real
    if not (traces > 0).all():
        return False
    scaled = stack / traces[:, None, None]
    is_vector = (abs(traces - 1) > slack) & (abs(np.linalg.norm(stack, axis=(1, 2)) - 1) <= slack)
    is_sound = is_hermitian(scaled, slack / len(stack[0])) and _is_positive(scaled, slack)
    return is_sound and not is_vector.any()


def _check_positive(matrix: Array, slack: float, validate: bool) -> None:
    if _is_positive(matrix, slack):
        return
    is_slight = _is_positive(matrix, TOMOGRAPHY_SLACK)
    if validate or not is_slight:
        as_it_is = Remedy("measure it as it is with validate=False", {"validate": False})
        raise SREError(
            "The matrix has a negative eigenvalue, so it is not a density matrix.",
            remedies=[
                "project it onto the nearest state",
                *([as_it_is] if is_slight else []),
            ],
        )
    warn(
        "The matrix has small negative eigenvalues, as tomography gives. It is measured as it is, "
        "so the value is not quite that of a state. To avoid this, project it onto one."
    )


def check_size_is_one(size: float, slack: float, name: str = "state's norm") -> None:
    """Refuse a norm or a trace that rounding does not explain."""
    if abs(size - 1) > slack:
        rescale = Remedy("rescale with validate=False", {"validate": False})
        raise SREError(f"The {name} is {size:.12g}, not 1.", remedies=["normalise it", rescale])


def checked(
    array: Array, validate: bool, precision: Precision | None = None, levels: int = 2
) -> Density:
    """Return a normalised copy of a vector or a density matrix, or say what is wrong with it.

    Args:
        validate: Whether to refuse a norm or a trace that is not 1.
        precision: That of the numbers it was computed from. By default it is told from the values.
        levels: The dimension of each site.
    """
    if array.size > 1 << 20:
        require_room_for_state(qubit_count(array), mixed=array.ndim == 2)
    data = np.array(array, np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    parts = data.reshape(-1).view(np.float64)
    largest = max(float(np.maximum.reduce(parts)), -float(np.minimum.reduce(parts)))
    if not math.isfinite(largest):
        raise SREError("The state contains NaN or infinity. Check the computation that made it.")
    if largest == 0:
        raise zero_state()
    scale = 1.0
    if not can_be_squared(largest):
        scale = largest
        parts /= largest
    size = math.sqrt(squared_norm(data)) if data.ndim == 1 else float(data.trace().real)
    deviation = abs(size * scale - 1)
    precision = precision or _precision_of(array, deviation)
    slack_of_dtype = math.sqrt(rounding_of(array.dtype))
    slack = max(precision.norm_slack, slack_of_dtype)
    if data.ndim == 2:
        if not is_hermitian(data, slack_of_dtype * largest / scale):
            asymmetry = slack if validate else max(slack, ASYMMETRY_SLACK)
            if not is_hermitian(data, asymmetry * largest / scale):
                raise not_hermitian(data.shape)
            data[...] = (data + data.conj().T) / 2
        has_vector_norm = abs(math.sqrt(squared_norm(data)) * scale - 1) <= slack
        if deviation > max(slack, ASYMMETRY_SLACK) and has_vector_norm:
            raise SREError(
                f"A square array is read as a density matrix, but this one has the trace "
                f"{size * scale:.6g} and the norm of a state vector. If it is a reshaped vector, "
                "flatten it with reshape(-1); otherwise divide it by its trace."
            )
        if size <= 0:
            raise SREError(f"The matrix has trace {size * scale:.12g}. Pass a density matrix.")
    if validate:
        name = "state's norm" if data.ndim == 1 else "density matrix's trace"
        check_size_is_one(size * scale, slack, name)
    parts /= size
    if data.ndim == 2:
        _check_positive(data, slack, validate)
    return Density(data, precision, levels)


def as_vector(state: Density) -> Array:
    """Return the vector of a pure state, however it was given."""
    if state.data.ndim == 1:
        return state.data
    if 1 - (purity := state.purity()) > state.precision.tolerance():
        raise not_pure(f"the purity is {purity:.12g}")
    column = state.data[:, probabilities(state.data).sum(axis=0).argmax()]
    return np.asarray(column / math.sqrt(squared_norm(column)))
