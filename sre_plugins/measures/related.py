"""The witness, the spectrum, the nullity, and the state and value to compare with."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..adapters import adapt, arrays
from ..core.methods.spectrum import all_rows
from ..core.reduction.pieces import tolerance_for
from ..core.reduction.stabilizers import remove_stabilizers
from ..core.vectors import Array
from ..entry import entry_point
from ..errors import warn
from ..options import Options, nats_per_unit, whole_number
from ..states import methods
from ..states.memory import require_memory
from ..states.validation import as_vector, check_range


@entry_point()
def magic_witness(
    state: object,
    *,
    qubits: Iterable[int] | None = None,
    base: float = 2,
    max_bond: int | None = None,
) -> float:
    """Return a witness that certifies magic in a mixed state when it is positive.

        W_2 = M_2 - 2 S_2, with S_2 = -log tr(rho^2)

    It equals M_2 for a pure state. A value of 0 or less proves nothing about a mixed one. The
    arguments are those of `stabilizer_renyi_entropy`.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> off_diagonal = 0.4 * np.exp(1j * np.pi / 4)  # a T state, Bloch vector shrunk to 0.8
        >>> round(sre.magic_witness([[0.5, off_diagonal.conjugate()], [off_diagonal, 0.5]]), 6)
        -0.127706
    """
    options = Options(qubits=qubits, base=base, max_bond=max_bond)
    cores = methods.find_cores(adapt(state), options.request((2.0,))._replace(needs_purity=True))
    return methods.witness(cores, options.settings) / options.unit


@entry_point()
def pauli_spectrum(
    state: object, *, qubits: Iterable[int] | None = None, max_bond: int | None = None
) -> NDArray[np.float64]:
    """Return the expectation value of every Pauli string, signs included.

        spectrum[x, z] = tr(rho P), with I, X, Z, Y on qubit k for bits (x_k, z_k) = 00, 10, 01, 11

    The array has shape (2^N, 2^N). With `qubits`, bit k stands for the qubit `qubits[k]`.

    Example:
        >>> import sre_plugins as sre
        >>> sre.pauli_spectrum([0.6, 0.8j]).round(6)  # [[I, Z], [X, Y]]
        array([[ 1.  , -0.28],
               [ 0.  ,  0.96]])
    """
    source, request = adapt(state), Options(qubits=qubits, max_bond=max_bond).request()
    kept = request.kept
    check_range(kept, source.num_qubits)
    size = source.num_qubits if kept is None else len(kept)
    # Room for the caller to do something with it.
    require_memory(
        16 << 2 * size, f"The Pauli spectrum of {size} qubits", "Keep fewer with qubits=."
    )
    return all_rows(methods.reduced_state(source, request).data)


@entry_point()
def stabilizer_nullity(state: object, *, max_bond: int | None = None) -> int:
    """Return how many of a pure state's qubits no Clifford circuit can free of magic.

        nullity = N - log2(the number of Pauli strings with <P> = 1 or -1)

    A Pauli counts if it holds to the rounding of the state's dtype. The cost is about N rows of the
    transform, not 2^N.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> sre.stabilizer_nullity(np.kron([0.6, 0.8], [1, 0]))
        1
    """
    request = Options(max_bond=max_bond).request()._replace(largest_bond=1)
    why_not = "The nullity needs one; to tell whether it is 0, use stabilizer_renyi_entropy."
    densities = [methods.dense(core, why_not) for core in methods.find_cores(adapt(state), request)]
    return sum(
        len(remove_stabilizers(as_vector(density), tolerance_for(density.noise, (2,))).basis)
        for density in densities
    )


@entry_point()
def haar_value(num_qubits: int, *, base: float = 2) -> float:
    """Return the M_2 that Haar-random pure states concentrate around.

        log(2^N + 3) - log(4)

    Example:
        >>> import sre_plugins as sre
        >>> round(sre.haar_value(10), 4)
        8.0042
    """
    n = whole_number(num_qubits, "num_qubits", 0)
    return (math.log((1 << n) + 3) - math.log(4)) / nats_per_unit(base)


@entry_point()
def to_numpy(state: object) -> Array:
    """Return a copy of a state as a little-endian NumPy vector or density matrix.

        index = sum_k 2^k (the bit of qubit k)

    The values keep their dtype and are not normalised. A bare array counts as little-endian;
    convert TensorCircuit's with `sre_plugins.tensorcircuit.to_numpy`.

    Example:
        >>> import sre_plugins as sre
        >>> sre.to_numpy([[0.6], [0.8]])
        array([0.6, 0.8])
    """
    array = adapt(state).array()
    return np.array(array, dtype=array.dtype.newbyteorder("="), order="C")


@entry_point()
def from_big_endian(array: object) -> Array:
    """Return a little-endian copy of a vector or a density matrix whose qubit 0 is the highest bit.

        result[sum_k 2^k b_k] = array[sum_k 2^(N - 1 - k) b_k]

    That is the order of Cirq, PennyLane, QuTiP and quimb. A tensor of shape (2,) * N is read as a
    vector with one axis for each qubit. The shape (2, 2) is both, so it counts as a density matrix
    only if it is Hermitian with a trace of 1, and then warns if it could be either.

    Example:
        >>> import sre_plugins as sre
        >>> sre.from_big_endian([0, 0, 1, 0])  # |10>: qubit 0 is 1
        array([0, 1, 0, 0])
    """
    arrays.warn_if_detached([array])
    values = arrays.to_array(array)
    is_matrix = (
        values.shape == (2, 2)
        and abs(values.trace() - 1) < 1e-4
        and np.allclose(values, values.conj().T, atol=1e-4)
    )
    if is_matrix and abs(np.linalg.norm(values) - 1) < 1e-4:
        warn(
            "This array of shape (2, 2) is read as one qubit's density matrix, but it is also a "
            "state of two qubits, which has twice the magic. For two qubits, flatten it first; for "
            "one, leave from_big_endian out, since there is no order to change."
        )
    if set(values.shape) == {2} and not is_matrix:
        values = values.reshape(-1)
    size, is_mixed = arrays.state_shape(values.shape)
    return to_numpy(arrays.big_endian_source(size, lambda: values, is_mixed))
