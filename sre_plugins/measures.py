"""The public functions, each written once for every kind of input."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .adapters import Source, adapt
from .core.density import Density
from .core.exact import exact_entropies
from .core.reduction import check_size, tolerance_for
from .core.spectrum import all_rows
from .core.stabilizers import remove_stabilizers
from .core.vectors import Array
from .memory import require_memory
from .options import Alpha, Options, Orders, nats_per_unit, whole_number
from .state import as_vector, check_range, independent_parts, load


def refuse_if_too_large(
    source: Source, kept: Sequence[int] | None, options: Options, *, exact: bool
) -> None:
    """Apply `max_qubits` before simulating, where nothing could shrink the problem later."""
    size = source.num_qubits if kept is None else len(kept)
    if (exact and not options.reduce) or source.is_mixed or size < source.num_qubits:
        check_size(size, options.settings.max_qubits, reduced=False)


def magic_states(state: object, options: Options, *, exact: bool) -> list[Density]:
    """Return the unentangled parts of any input that are not known to be free of magic."""
    parts = independent_parts(adapt(state), options.kept, options.reduce)
    parts = [(part, kept) for part, kept in parts if not part.is_stabilizer]
    for part, kept in parts:
        refuse_if_too_large(part, kept, options, exact=exact)
    return [load(part, kept, options.validate) for part, kept in parts]


def exact_entropy(state: object, orders: Orders, options: Options) -> Any:
    """Return the exact SRE, given checked options."""
    path = None if options.checkpoint is None else os.path.expanduser(options.checkpoint)
    states = magic_states(state, options, exact=True)
    return orders.shaped(
        exact_entropies(states, orders.values, options.settings, path), options.unit
    )


def stabilizer_renyi_entropy(
    state: object,
    alpha: Alpha = 2,
    *,
    qubits: Iterable[int] | None = Options.qubits,
    base: float = Options.base,
    validate: bool = Options.validate,
    precision: str = Options.precision,
    threads: int | None = Options.threads,
    progress: bool | None = Options.progress,
    reduce: bool = Options.reduce,
    max_qubits: int = Options.max_qubits,
    executor: Any = Options.executor,
    checkpoint: str | os.PathLike[str] | None = Options.checkpoint,
) -> Any:
    """Return the exact stabilizer Rényi entropy of a state.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    The sums run over all 4^N Pauli strings; for a pure state the lower one is 2^N. A mixture of
    stabilizer states can give a positive value too, so certify mixed magic with `magic_witness`.

    Args:
        state: A little-endian vector of length 2^N, a 2^N by 2^N density matrix, or a state or
            circuit of Qiskit or TensorCircuit.
        alpha: A finite order of at least 0, or a sequence of them. 1 gives the Shannon limit.
        qubits: The qubits to keep, in the framework's own numbering; the others are traced out.
        base: The base of the logarithm.
        validate: Whether to refuse a norm or trace that the dtype's rounding does not explain.
            What passes is always renormalised.
        precision: "single" transforms in float32: about twice as fast, and good to 1e-5 bits.
        threads: The most threads to use, up to NUMBA_NUM_THREADS. With an executor, the threads
            of each task (default 1). The result does not depend on it.
        progress: Whether to show a bar. None shows one in a terminal or notebook after 2 seconds.
        reduce: Whether to exploit stabilizers, tensor factors and symmetries, once verified.
        max_qubits: The most qubits that may remain after reduction.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run on.
        checkpoint: A file to save progress in. The same call resumes from it.

    Returns:
        A float, or an array with one entry for each order if `alpha` is a sequence.

    Raises:
        SREError: If the state or an option is invalid, or the problem is too large.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> t_state = np.array([1, np.exp(1j * np.pi / 4)]) / np.sqrt(2)
        >>> round(sre.stabilizer_renyi_entropy(t_state), 6)  # log2(4/3)
        0.415037
        >>> sre.stabilizer_renyi_entropy(t_state, [0, 1]).round(6)
        array([0.584963, 0.5     ])
    """
    options = Options(
        qubits,
        base,
        validate,
        precision,
        threads,
        progress,
        reduce,
        max_qubits,
        executor,
        checkpoint,
    )
    return exact_entropy(state, Orders(alpha), options)


def magic_witness(state: object, *, qubits: Iterable[int] | None = None, base: float = 2) -> float:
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
    options = Options(qubits=qubits, base=base)
    witness = 0.0
    for part, kept in independent_parts(adapt(state), options.kept, split=True):
        if part.is_stabilizer and (kept is None or len(kept) == part.num_qubits):
            continue
        density = load(part, kept, validate=True)
        [entropy] = exact_entropies([density], (2.0,), options.settings)
        term = entropy + 2 * math.log(density.purity())
        # Rounding must not certify magic.
        witness += 0.0 if 0 < term < density.noise else term
    return witness / options.unit


def pauli_spectrum(state: object, *, qubits: Iterable[int] | None = None) -> NDArray[np.float64]:
    """Return the expectation value of every Pauli string, signs included.

        spectrum[x, z] = tr(rho P), with I, X, Z, Y on qubit k for bits (x_k, z_k) = 00, 10, 01, 11

    The array has shape (2^N, 2^N). With `qubits`, bit k stands for the qubit `qubits[k]`.

    Example:
        >>> import sre_plugins as sre
        >>> sre.pauli_spectrum([0.6, 0.8j]).round(6)  # [[I, Z], [X, Y]]
        array([[ 1.  , -0.28],
               [ 0.  ,  0.96]])
    """
    source, kept = adapt(state), Options(qubits=qubits).kept
    check_range(kept, source.num_qubits)
    size = source.num_qubits if kept is None else len(kept)
    # Room for the caller to do something with it.
    require_memory(
        16 << 2 * size, f"The Pauli spectrum of {size} qubits", "Keep fewer with qubits=."
    )
    return all_rows(load(source, kept, validate=True).data)


def stabilizer_nullity(state: object) -> int:
    """Return how many of a pure state's qubits no Clifford circuit can free of magic.

        nullity = N - log2(the number of Pauli strings with <P> = 1 or -1)

    A Pauli counts if it holds to the rounding of the state's dtype. The cost is about N rows of the
    transform, not 2^N.

    Example:
        >>> import numpy as np, sre_plugins as sre
        >>> sre.stabilizer_nullity(np.kron([0.6, 0.8], [1, 0]))
        1
    """
    parts = independent_parts(adapt(state), None, split=True)
    densities = (load(part, None, validate=True) for part, _ in parts if not part.is_stabilizer)
    return sum(
        len(remove_stabilizers(as_vector(density), tolerance_for(density.noise, (2,))).basis)
        for density in densities
    )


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
