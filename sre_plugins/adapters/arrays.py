"""Arrays as people hold them: lists, NumPy, SciPy's sparse arrays, JAX, torch and TensorFlow."""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from .source import Source


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of a library without importing the library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def state_shape(shape: Sequence[int]) -> tuple[int, bool]:
    """Return how many qubits an array of this shape describes, and whether it is a matrix."""
    shape = tuple(shape)
    is_vector = len(shape) == 1 or (len(shape) == 2 and 1 in shape)
    if not is_vector and not (len(shape) == 2 and shape[0] == shape[1]):
        raise SREError(
            f"An array of shape {shape} is neither a vector nor a square density matrix. Pass a "
            "batch of states one at a time, and flatten a tensor with one axis a qubit."
        )
    length = int(np.prod(shape)) if is_vector and len(shape) == 2 else int(shape[0])
    if length < 2 or length & (length - 1):
        raise SREError(
            f"The state has dimension {length}, which is not a power of two of at least 2. Only "
            "qubits are supported: embed a symmetry sector in the full space of 2^N amplitudes."
        )
    return length.bit_length() - 1, not is_vector


def _not_numbers(state: object) -> SREError:
    return SREError(
        f"Cannot read a quantum state from this {type(state).__name__}. Pass an array of numbers, "
        "or one state or circuit of Qiskit or TensorCircuit."
    )


def _from_torch(tensor: Any) -> Any:
    tensor = tensor.detach().to_dense().cpu().resolve_conj().resolve_neg()
    try:
        return (tensor.float() if str(tensor.dtype) == "torch.bfloat16" else tensor).numpy()
    except RuntimeError as error:
        raise _traced() from error


def _traced() -> SREError:
    return SREError(
        "The state is being traced by jit, vmap or grad, so it has no values yet. There, use "
        "stabilizer_renyi_entropy or SRECallback from sre_plugins.tensorcircuit."
    )


def to_array(state: Any) -> Array:
    """Return a NumPy array of numbers, sharing memory where that is possible."""
    if type(state) is np.ndarray and state.dtype.kind in "fc":
        return state
    if is_instance(state, "jax.core", "Tracer"):
        raise _traced()
    if np.ma.is_masked(state):
        raise SREError("The state has masked entries. Give them values first, with .filled(0).")
    values = state
    if is_instance(state, "torch", "Tensor"):
        values = _from_torch(state)
    elif hasattr(state, "todense"):
        values = state.todense()
    try:
        array = np.asarray(values)
        if array.dtype.kind in "OV" and array.ndim:  # fractions, SymPy numbers, bfloat16
            array = array.astype(np.complex128)
    except (TypeError, ValueError, RuntimeError) as error:
        raise _not_numbers(state) from error
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise _not_numbers(state)
    return array


def adapt(state: Any) -> Source:
    """Return the source of a little-endian array. A sparse one stays sparse until it is needed."""
    data = state if hasattr(state, "todense") else to_array(state)
    num_qubits, is_mixed = state_shape(data.shape)
    return Source(
        num_qubits, lambda: to_array(data) if is_mixed else to_array(data).reshape(-1), is_mixed
    )
