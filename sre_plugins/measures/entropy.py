"""The exact entropy."""

from typing import Literal, overload

from ..calls.entry import USE_THE_ESTIMATOR, entry_point
from ..calls.keywords import Alpha, Alphas, ExactKeywords, Unpack
from ..calls.options import Values, exact_options
from .dispatch import entropy_of


@overload
def stabilizer_renyi_entropy(
    state: object,
    alpha: float = ...,
    *,
    batch: Literal[False] = ...,
    **options: Unpack[ExactKeywords],
) -> float: ...
@overload
def stabilizer_renyi_entropy(
    state: object, alpha: Alpha = ..., *, batch: Literal[True], **options: Unpack[ExactKeywords]
) -> Values: ...
@overload
def stabilizer_renyi_entropy(
    state: object, alpha: Alphas, *, batch: bool = ..., **options: Unpack[ExactKeywords]
) -> Values: ...
@overload
def stabilizer_renyi_entropy(
    state: object, alpha: Alpha = ..., *, batch: bool = ..., **options: Unpack[ExactKeywords]
) -> float | Values: ...
@entry_point(USE_THE_ESTIMATOR)
def stabilizer_renyi_entropy(
    state: object, alpha: Alpha = 2, *, batch: bool = False, **options: Unpack[ExactKeywords]
) -> float | Values:
    """Return the exact stabilizer Rényi entropy of a state.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    The sums run over all 4^N Pauli strings; for a pure state the lower one is 2^N. A mixture of
    stabilizer states can give a positive value too, so certify mixed magic with `magic_witness`.

    Args:
        state: A little-endian vector of length 2^N, a 2^N by 2^N density matrix, an `MPS`,
            `GaussianState` or `QuditState`, or a state or circuit of Qiskit or TensorCircuit.
        alpha: A finite order of at least 0, or a sequence of them. 1 gives the Shannon limit.
        qubits: The qubits to keep, in the framework's own numbering; the others are traced out.
        base: The base of the logarithm.
        validate: Whether to refuse a norm or trace that the dtype's rounding does not explain.
            What passes is always renormalised.
        precision: "single" transforms in float32: about twice as fast, and good to 1e-5 bits.
            The default is "double", but a long vector takes "single" for a coarse `target_error`.
        threads: The most threads to use, up to NUMBA_NUM_THREADS. With an executor, the threads
            of each task (default 1). The result does not depend on it. The default follows
            `numba.set_num_threads`, that variable, or else a cgroup's CPU quota.
        progress: Whether to show a bar. None shows one in a terminal or notebook after 2 seconds.
        reduce: Whether to exploit stabilizers, tensor factors and symmetries, once verified.
        max_qubits: The most qubits that may remain after reduction.
        executor: A `dask.distributed.Client` or a `concurrent.futures.Executor` to run on.
        checkpoint: A file to save progress in. The same call resumes from it.
        method: How a circuit is simulated: "automatic", "statevector", "clifford_frame",
            "matrix_product_state" or "gaussian". One that cannot serve is refused with the reason.
        max_bond: Permits a circuit that fits nowhere else to be truncated to a matrix product state
            of this bond. A warning then gives the discarded weight.
        cutoff: Permits such a circuit, or a given matrix product state, to lose this much weight
            in each truncation of a bond. A warning then gives the discarded weight.
        noise_model: Runs a circuit under noise: an Aer `NoiseModel` or a backend for Qiskit's, or
            a `NoiseConf` for TensorCircuit's. The state is that of their density-matrix simulators.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.

    Returns:
        A float, or an array with one entry for each order if `alpha` is a sequence. A batch
        adds a first axis.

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
    result: float | Values = entropy_of(state, exact_options(alpha=alpha, **options), batch)
    return result
