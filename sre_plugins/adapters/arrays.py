"""Arrays as people hold them: lists, NumPy, SciPy's sparse arrays, JAX, torch and TensorFlow."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ..core.vectors import Array, reverse_qubits
from ..errors import SREError, warn
from ..states.source import Source


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of a library without importing the library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def state_shape(shape: Sequence[int]) -> tuple[int, bool]:
    """Return how many qubits an array of this shape describes, and whether it is a matrix."""
    shape = tuple(shape)
    is_vector = len(shape) == 1 or (len(shape) == 2 and 1 in shape)
    if not is_vector and not (len(shape) == 2 and shape[0] == shape[1]):
        raise SREError(
            f"An array of shape {shape} is neither a vector nor a square density matrix. For a "
            "batch of states pass batch=True, and flatten a tensor with one axis a qubit."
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
        "MPS(tensors), or one state of a library that the manual lists. For any other, pass its "
        "amplitudes, through from_big_endian if its qubit 0 is the highest bit."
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


def needs_gradient(tensor: Any) -> bool:
    """Tell whether torch or TensorFlow is recording derivatives through a tensor."""
    if is_instance(tensor, "torch", "Tensor"):
        torch = sys.modules["torch"]
        is_dual = torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
        return is_dual or (tensor.requires_grad and torch.is_grad_enabled())
    if is_instance(tensor, "tensorflow", "Tensor") or is_instance(tensor, "tensorflow", "Variable"):
        record = sys.modules["tensorflow.python.eager.record"]
        return bool(record.should_record_backprop([sys.modules["tensorflow"].identity(tensor)]))
    return False


def is_traced(tensor: Any) -> bool:
    """Tell whether a tensor must stay in its library, for lack of values or for its gradient."""
    if type(tensor) is np.ndarray:
        return False
    if is_instance(tensor, "torch", "Tensor"):
        torch = sys.modules["torch"]
        return bool(
            torch.compiler.is_compiling()
            or torch._C._are_functorch_transforms_active()
            or torch.jit.is_tracing()
            or needs_gradient(tensor)
        )
    if is_instance(tensor, "tensorflow", "Tensor"):
        is_recording = sys.modules["tensorflow.python.eager.record"].could_possibly_record()
        return bool(is_recording or not hasattr(tensor, "numpy"))
    return is_instance(tensor, "jax.core", "Tracer")


def warn_if_detached(tensors: Iterable[Any]) -> None:
    """Say so if reading these as NumPy arrays loses a gradient."""
    if any(type(tensor) is not np.ndarray and needs_gradient(tensor) for tensor in tensors):
        warn(
            "The state needs a gradient, but this function returns plain numbers with none. To "
            "differentiate, use sre_plugins.tensorcircuit.stabilizer_renyi_entropy; to silence "
            "this, detach the state."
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
        if isinstance(state, list | tuple) and any(map(is_traced, state)):
            raise _traced() from error
        raise _not_numbers(state) from error
    if array.dtype.kind not in "biufc" or array.ndim == 0:
        raise _not_numbers(state)
    return array


def adapt(state: Any) -> Source:
    """Return the source of a little-endian array. A sparse one stays sparse until it is needed."""
    if type(state) is not np.ndarray:
        warn_if_detached([state])
    data = state if hasattr(state, "todense") else to_array(state)
    num_qubits, is_mixed = state_shape(data.shape)
    return Source(
        num_qubits, lambda: to_array(data) if is_mixed else to_array(data).reshape(-1), is_mixed
    )


def big_endian_source(num_qubits: int, values: Callable[[], Any], is_mixed: bool) -> Source:
    """Return the source of an array whose qubit 0 is the highest bit."""

    def build() -> Array:
        array = to_array(values())
        return reverse_qubits(array if is_mixed else array.reshape(-1))

    return Source(num_qubits, build, is_mixed)


def is_list_of_states(batch: object) -> bool:
    """Tell a batch that is a list from one that is an array."""
    is_objects = isinstance(batch, np.ndarray) and batch.dtype == object and batch.ndim == 1
    return is_objects or isinstance(batch, list | tuple | Iterator)


def batch_shape(shape: Sequence[int]) -> tuple[int, bool]:
    """Return `state_shape` of the members of an array whose first axis numbers them."""
    if len(shape) < 2:
        raise SREError(
            f"With batch=True the first axis numbers the states, and an array of shape "
            f"{tuple(shape)} has no other. For one state, leave batch out."
        )
    return state_shape(shape[1:])
