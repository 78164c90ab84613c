"""The spectrum, the nullity, and the state and value to compare with."""

from collections.abc import Iterable
from typing import Any, Literal, cast, overload

import numpy as np
from numpy.typing import NDArray

from ..adapters import Source, adapt, arrays
from ..adapters.qudits import QuditState
from ..calls.entry import entry_point
from ..calls.keywords import SimulationKeywords, Unpack
from ..calls.options import Options, Orders, nats_per_unit, whole_number
from ..core.haar import haar_entropy
from ..core.reduction.stabilizers import remove_stabilizers
from ..core.running.memory import require_memory
from ..core.sums.spectrum import all_rows
from ..core.vectors import Array, reverse_qubits
from ..states.factors import decide, needing_a_pure_state, reduced_state
from ..states.qudits import require_qubits
from ..states.request import Need
from ..states.validation import as_vector
from .dispatch import answer_of

_LONGEST_MADE_DENSE = 1 << 28


def _spectrum(source: Source, options: Options) -> Array:
    size = len(source.qubits(options.request.kept))
    require_qubits(source, "The Pauli spectrum")
    # Twice the array, as room for the caller to do something with it.
    require_memory(
        16 << 2 * size, f"The Pauli spectrum of {size} qubits", "Keep fewer with qubits=."
    )
    return all_rows(reduced_state(source, options.request).data)


def _nullity(source: Source, options: Options) -> int:
    request = options.request._replace(need=Need.VECTORS)
    with needing_a_pure_state(source):
        densities = [each.dense for each in decide(source, request).plans]
    return sum(
        len(remove_stabilizers(as_vector(density), density.precision.tolerance()).basis)
        for density in densities
    )


@entry_point()
def pauli_spectrum(
    state: object,
    *,
    qubits: Iterable[int] | None = None,
    validate: bool = True,
    batch: bool = False,
    **options: Unpack[SimulationKeywords],
) -> NDArray[np.float64]:
    """Return the expectation value of every Pauli string, signs included.

        spectrum[x, z] = tr(rho P), with I, X, Z, Y on qubit k for bits (x_k, z_k) = 00, 10, 01, 11

    The array has shape (2^N, 2^N). With `qubits`, bit k stands for the qubit `qubits[k]`. The
    options are those of `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> sre.pauli_spectrum([0.6, 0.8j]).round(6)  # [[I, Z], [X, Y]]
        array([[ 1.  , -0.28],
               [ 0.  ,  0.96]])
    """
    checked = Options(qubits=qubits, validate=validate, **options)
    return cast(Array, answer_of(state, checked, batch, _spectrum))


@overload
def stabilizer_nullity(
    state: object,
    *,
    validate: bool = ...,
    batch: Literal[False] = ...,
    **options: Unpack[SimulationKeywords],
) -> int: ...
@overload
def stabilizer_nullity(
    state: object,
    *,
    validate: bool = ...,
    batch: Literal[True],
    **options: Unpack[SimulationKeywords],
) -> Array: ...
@overload
def stabilizer_nullity(
    state: object, *, validate: bool = ..., batch: bool, **options: Unpack[SimulationKeywords]
) -> int | Array: ...
@entry_point()
def stabilizer_nullity(
    state: object,
    *,
    validate: bool = True,
    batch: bool = False,
    **options: Unpack[SimulationKeywords],
) -> int | Array:
    """Return how many of a pure state's qubits no Clifford circuit can free of magic.

        nullity = N - log2(the number of Pauli strings with <P> = 1 or -1)

    A Pauli counts if it holds to the rounding of the state's dtype. This costs about N^2 2^N
    operations, far less than the entropy. The options are those of `stabilizer_renyi_entropy`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> sre.stabilizer_nullity(np.kron([0.6, 0.8], [1, 0]))
        1
    """
    return cast(
        "int | Array", answer_of(state, Options(validate=validate, **options), batch, _nullity)
    )


@entry_point()
def haar_value(num_qubits: int, *, alpha: float = 2, base: float = 2) -> float:
    """Return the M_alpha that Haar-random pure states concentrate around.

        M_2 = log(2^N + 3) - log(4)

    For any order, it is the entropy of the mean of sum_P <P>^(2 alpha) over such states.

    Example:
        >>> import sre_plugins as sre
        >>> round(sre.haar_value(10), 4)
        8.0042
    """
    n = whole_number(num_qubits, "num_qubits", 0)
    orders = Orders(alpha)
    value: float = orders.shaped(
        [haar_entropy(n, order) for order in orders.values], nats_per_unit(base)
    )
    return value


@entry_point()
def to_numpy(state: object, *, noise_model: object = None) -> Array:
    """Return a copy of a state as a little-endian NumPy vector or density matrix.

        index = sum_k 2^k (the bit of qubit k)

    The values keep their dtype and are not normalised. A bare array counts as little-endian;
    convert TensorCircuit's with `sre_plugins.tensorcircuit.to_numpy`. With `noise_model`, a circuit
    gives its noisy state.

    Example:
        >>> import sre_plugins as sre
        >>> sre.to_numpy([[0.6], [0.8]])
        array([0.6, 0.8])
    """
    source = adapt(state) if noise_model is None else Options(noise_model=noise_model).adapt(state)
    array = source.array()
    return np.array(array, dtype=array.dtype.newbyteorder("="), order="C")


@entry_point()
def from_big_endian(array: Any, dim: int = 2) -> Array:
    """Return a little-endian copy of a vector or a density matrix whose qubit 0 is the highest bit.

        result[sum_k 2^k b_k] = array[sum_k 2^(N - 1 - k) b_k]

    That is the order of Cirq, PennyLane, QuTiP and quimb. A tensor of shape (2,) * N is read as a
    vector with one axis for each qubit, or as a density matrix with two if it can only be that. If
    it could be either, a warning says how it was read. A batch is converted one state at a time.
    A SciPy sparse vector of more than 28 qubits stays sparse.

    Args:
        array: The vector, the matrix or the tensor.
        dim: The number of levels of each site. For qudits, pass the result on to `QuditState`.

    Example:
        >>> import sre_plugins as sre
        >>> sre.from_big_endian([0, 0, 1, 0])  # |10>: qubit 0 is 1
        array([0, 1, 0, 0])
    """
    dim = whole_number(dim, "dim", 2)
    if dim == 2 and arrays.is_wide_and_sparse(array) and max(array.shape) > _LONGEST_MADE_DENSE:
        return cast(Array, arrays.reversed_sparse_vector(array))
    arrays.warn_if_detached([array])
    values = arrays.to_array(array)
    if values.ndim > 1 and set(values.shape) == {dim}:
        values = arrays.from_qubit_axes(values)
    if dim > 2:
        values = QuditState(values, dim).array
    elif not arrays.state_shape(values.shape)[1]:
        values = values.reshape(-1)
    if values.ndim == 2:
        arrays.check_is_matrix(values)
    return to_numpy(QuditState(reverse_qubits(values, dim), dim))
