"""Arrays as people hold them: lists, NumPy, SciPy's sparse arrays, JAX, torch and TensorFlow."""

import itertools
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..core.running.memory import require_memory
from ..core.vectors import Array, reverse_qubits
from ..errors import SEVERAL_STATES, SREError, warn, zero_state
from ..states.qudits import with_levels
from ..states.source import Source
from ..states.sparse import WIDEST_QUICK_VECTOR, bits_of, sparse_source
from ..states.validation import is_hermitian, not_hermitian
from .internals import tensorflow as tensorflow_internals
from .internals import torch as torch_internals

_HERMITIAN_SLACK = 1e-2  # of the largest entry; enough for half precision
# Their objects are plain arrays. Another library's may number their entries in their own way.
_ARRAY_LIBRARIES = {
    *("numpy", "scipy", "sparse", "torch", "jax", "jaxlib", "tensorflow", "keras", "cupy"),
    *("dask", "h5py", "zarr", "xarray", "pandas", "sympy", "mpmath", "qiskit"),
}
_LOADERS = {
    ".npy": "numpy.load(path)",
    ".npz": "numpy.load(path)[name]",
    **dict.fromkeys([".txt", ".dat"], "numpy.loadtxt(path, complex)"),
    ".csv": "numpy.loadtxt(path, complex, delimiter=',')",
    ".qasm": "qiskit.QuantumCircuit.from_qasm_file(path), or qiskit.qasm3.load(path)",
    ".qpy": "qiskit.qpy.load(open(path, 'rb'))[0]",
    ".mat": "scipy.io.loadmat(path)[name]",
    **dict.fromkeys([".h5", ".hdf5"], "h5py.File(path)[name][()], or TeNPy's hdf5_io.load(path)"),
    **dict.fromkeys([".pt", ".pth"], "torch.load(path)"),
    ".json": "MagicTrace.load(path) if it is a trace. A checkpoint goes in checkpoint=",
}
_BIG_ENDIAN = "It reads a bare tensor with qubit 0 as the highest bit."


def is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of a library without importing the library."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def packages_of(kind: type) -> list[str]:
    """Return the packages that define a class and its bases. Qiskit's singletons have none."""
    return [(parent.__module__ or "").partition(".")[0] for parent in kind.__mro__]


def state_shape(shape: Sequence[int]) -> tuple[int, bool]:
    """Return how many qubits an array of this shape describes, and whether it is a matrix."""
    shape = tuple(shape)
    is_vector = len(shape) == 1 or (len(shape) == 2 and 1 in shape)
    if not is_vector and not (len(shape) == 2 and shape[0] == shape[1]):
        raise SREError(
            f"An array of shape {shape} is neither a vector nor a square density matrix.",
            remedies=[
                SEVERAL_STATES,
                "flatten a state that has an axis for each qubit",
                "reshape one that has two for each to a square",
                "take a grid of states apart",
            ],
        )
    length = int(np.prod(shape)) if is_vector and len(shape) == 2 else int(shape[0])
    if length < 2 or length & (length - 1):
        raise SREError(
            f"The state has dimension {length}, which is not a power of two of at least 2. A "
            "bare array means qubits: embed a symmetry sector in the full space of 2^N amplitudes. "
            "For qudits, pass QuditState(array, dim), or first from_big_endian(array, dim)."
        )
    return length.bit_length() - 1, not is_vector


def refuse_text(state: object) -> None:
    """Raise for a path, a program or a label, and say how to make a state of it."""
    if not isinstance(state, str | os.PathLike):
        return
    text = str(state)
    if "OPENQASM" in text:
        raise SREError("This is the text of a circuit. Pass qiskit.qasm2.loads(text), or qasm3's.")
    if text and not text.strip("01+-rl"):
        raise SREError(f"{text!r} is a label, and no state. Pass Statevector.from_label({text!r}).")
    loading = _LOADERS.get(os.path.splitext(text)[1].lower())
    advice = loading or "numpy.load(path), numpy.loadtxt(path, complex) or qiskit.qasm2.load(path)"
    raise SREError(f"{text[:200]!r} is a path, and no state. Load it first, with {advice}.")


def _not_numbers(state: object) -> SREError:
    refuse_text(state)
    if isinstance(state, Mapping):
        return SREError(
            "Cannot read a bare dict, which may hold amplitudes or counts. Pass amplitudes as "
            "SparseState(dict). Counts in one basis do not tell the magic: use a MagicExperiment."
        )
    return SREError(
        f"Cannot read a quantum state from this {type(state).__name__}.",
        remedies=[
            *([SEVERAL_STATES] if isinstance(state, Iterable) else []),
            "pass an array of numbers (through from_big_endian if qubit 0 is its highest bit), "
            "MPS(tensors), or one state of a library that the manual lists",
        ],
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
        f"stabilizer_renyi_entropy or SRECallback from sre_plugins.tensorcircuit. {_BIG_ENDIAN}"
    )


def needs_gradient(tensor: Any) -> bool:
    """Tell whether torch or TensorFlow is recording derivatives through a tensor."""
    if is_instance(tensor, "torch", "Tensor"):
        torch = sys.modules["torch"]
        is_dual = torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
        return is_dual or (tensor.requires_grad and torch.is_grad_enabled())
    if is_instance(tensor, "tensorflow", "Tensor") or is_instance(tensor, "tensorflow", "Variable"):
        return tensorflow_internals.is_watched(tensor)
    return False


def _torch_is_tracing() -> bool:
    torch = sys.modules["torch"]
    return bool(
        torch.compiler.is_compiling() or torch_internals.is_transforming() or torch.jit.is_tracing()
    )


def is_traced(tensor: Any) -> bool:
    """Tell whether a tensor must stay in its library, for lack of values or for its gradient."""
    if type(tensor) is np.ndarray:
        return False
    if is_instance(tensor, "torch", "Tensor"):
        return _torch_is_tracing() or needs_gradient(tensor)
    if is_instance(tensor, "tensorflow", "Tensor"):
        return tensorflow_internals.is_recording() or not hasattr(tensor, "numpy")
    return is_instance(tensor, "jax.core", "Tracer")


def has_values(tensor: Any) -> bool:
    """Tell whether a tensor's values can be read now, even if a gradient flows through it."""
    if is_instance(tensor, "torch", "Tensor"):
        return not (_torch_is_tracing() or tensor.is_meta)
    if is_instance(tensor, "tensorflow", "Tensor") or is_instance(tensor, "tensorflow", "Variable"):
        return hasattr(tensor, "numpy") and bool(sys.modules["tensorflow"].executing_eagerly())
    return not is_instance(tensor, "jax.core", "Tracer")


def warn_if_detached(tensors: Iterable[Any]) -> None:
    """Say so if reading these as NumPy arrays loses a gradient."""
    if any(type(tensor) is not np.ndarray and needs_gradient(tensor) for tensor in tensors):
        warn(
            "The state needs a gradient, but this function returns plain numbers with none. To "
            "silence this, detach the state. To differentiate, use "
            f"sre_plugins.tensorcircuit.stabilizer_renyi_entropy. {_BIG_ENDIAN}"
        )


def _check_is_plain(state: Any) -> None:
    """Refuse or warn of an object that converts to an array, but means more than its entries."""
    name, packages = type(state).__name__, packages_of(type(state))
    if "pyscf" in packages and name in ("FCIvector", "SCIvector"):
        raise SREError(
            f"This {name} lists the determinants of one sector, and not all 2^N amplitudes. Pass "
            "a whole SCIvector as it is, or ffsim.StateVector(np.ravel(vector), norb, nelec)."
        )
    if "pandas" in packages and list(getattr(state, "index", ())) not in ([], [*range(len(state))]):
        warn(
            f"This {name} is read in the order of its rows, and its index is ignored. If the index "
            "names basis states, write the values into a full vector; if not, pass to_numpy()."
        )
    if _ARRAY_LIBRARIES.isdisjoint(packages) and not isinstance(state, Sequence):
        warn(
            f"A {name} is no array, and no state of a library that the manual lists. Its numbers "
            "are read as those of a bare array. If that is what they are, pass np.asarray(state)."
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
        size = math.prod(state.shape) * np.dtype(getattr(state, "dtype", complex)).itemsize
        require_memory(size, f"A dense array of shape {state.shape}", "Pass one sparse vector.")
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
    _check_is_plain(state)
    return array


def is_wide_and_sparse(array: Any) -> bool:
    """Tell a SciPy sparse vector that should not be made dense."""
    if not hasattr(array, "tocoo"):
        return False
    num_qubits, is_mixed = state_shape(array.shape)
    return num_qubits > WIDEST_QUICK_VECTOR and not is_mixed


def _indices_of(entries: Any) -> Array:
    return np.asarray(entries.row.astype(np.int64) + entries.col)  # one of the two is all zeros


def sparse_vector(vector: Any, *, is_big_endian: bool = False) -> Source:
    """Return the source of an array that `is_wide_and_sparse`."""
    num_qubits, _ = state_shape(vector.shape)
    entries = vector.tocoo(copy=True)
    entries.sum_duplicates()
    if not entries.nnz:
        raise zero_state()
    bits = bits_of(_indices_of(entries), num_qubits)
    return sparse_source(bits[:, ::-1] if is_big_endian else bits, to_array(entries.data))


def reversed_sparse_vector(vector: Any) -> Any:
    """Return a SciPy sparse vector with its qubits in the opposite order, in the same format."""
    (num_qubits, _), entries = state_shape(vector.shape), vector.tocoo()
    indices = bits_of(_indices_of(entries), num_qubits) @ (1 << np.arange(num_qubits))[::-1]
    places = tuple(indices * (length > 1) for length in vector.shape)
    return type(entries)((entries.data.copy(), places), vector.shape).asformat(vector.format)


def sparse_rows(matrix: Any) -> Iterator[Any]:
    """Yield each row of a SciPy sparse matrix."""
    from scipy.sparse import csr_array

    rows = matrix.tocsr()
    for start, stop in itertools.pairwise(rows.indptr.tolist()):
        own = rows.data[start:stop], rows.indices[start:stop], [0, stop - start]
        yield csr_array(own, (1, rows.shape[1]))


def adapt(state: Any) -> Source:
    """Return the source of a little-endian array. A wide sparse vector stays sparse."""
    if type(state) is not np.ndarray:
        warn_if_detached([state])
    data = state if hasattr(state, "todense") else to_array(state)
    num_qubits, is_mixed = state_shape(data.shape)
    if is_wide_and_sparse(data):
        return sparse_vector(data)
    return Source(
        num_qubits, lambda: to_array(data) if is_mixed else to_array(data).reshape(-1), is_mixed
    )


def big_endian_source(
    num_qubits: int, values: Callable[[], Any], is_mixed: bool, levels: int = 2
) -> Source:
    """Return the source of an array whose qubit 0 is the highest bit."""

    def build() -> Array:
        array = to_array(values())
        return reverse_qubits(array if is_mixed else array.reshape(-1), levels)

    return with_levels(Source(num_qubits, build, is_mixed), levels)


def check_is_matrix(array: Array) -> None:
    """Refuse to reorder the rows of a square array that may be a batch of vectors."""
    values = np.asarray(array, np.result_type(array.dtype, np.float32))
    if not is_hermitian(values, _HERMITIAN_SLACK * abs(values).max()):
        raise not_hermitian(array.shape)
    if len(values) > 2 and np.allclose(np.linalg.norm(values, axis=1), 1):
        warn(
            f"This array of shape {array.shape} is read as a density matrix, though each of its "
            "rows has the norm of a state. If it is a batch, convert the rows one at a time."
        )


def from_qubit_axes(tensor: Array) -> Array:
    """Return the vector or the density matrix that a tensor of shape (2, ..., 2) stands for.

    A pure state's density matrix has the norm of a vector, so it could be either. It then counts as
    a matrix only for the shape (2, 2).
    """
    vector = tensor.reshape(-1)
    if tensor.ndim % 2:
        return vector
    matrix = vector.reshape(len(tensor) ** (tensor.ndim // 2), -1)
    if abs(matrix.trace() - 1) > 1e-4 or not is_hermitian(matrix + 0.0, 1e-4):
        return vector
    if abs(np.linalg.norm(vector) - 1) > 1e-4:
        return matrix
    if tensor.ndim == 2:
        warn(
            f"This array of shape {tensor.shape} is read as one site's density matrix, but it is "
            "also a state of two, which has twice the magic. For two qubits or qudits, flatten it "
            "first; for one, pass it on as it is, since there is no order to change."
        )
        return matrix
    if np.count_nonzero(vector) > 1:  # a basis state has no magic either way
        warn(
            f"This tensor is read as a vector of {tensor.ndim} qubits, but it is also the density "
            f"matrix of {tensor.ndim // 2}, which has half the magic. To say which you mean, "
            f"reshape it to {vector.shape} or to {matrix.shape}."
        )
    return vector


def batch_shape(shape: Sequence[int]) -> tuple[int, bool]:
    """Return `state_shape` of the members of an array whose first axis numbers them."""
    if len(shape) < 2:
        raise SREError(
            f"With batch=True the first axis numbers the states, and an array of shape "
            f"{tuple(shape)} has no other. For one state, leave batch out."
        )
    return state_shape(shape[1:])


def batch_array(batch: Any) -> Array:
    """Return a stack of vectors or of density matrices."""
    warn_if_detached([batch])
    states = to_array(batch)
    size, is_mixed = batch_shape(states.shape)
    return states if is_mixed else states.reshape(len(states), 1 << size)
