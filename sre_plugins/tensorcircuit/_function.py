"""The traceable function."""

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
import tensorcircuit as tc

from .. import measures
from ..adapters.arrays import batch_shape, is_instance, is_list_of_states, is_traced, to_array
from ..adapters.tensorcircuit.states import adapt, native, tensors_in
from ..core.vectors import Array
from ..entry import entry_point
from ..errors import SREError
from ..measures.entropy import batch_entropy
from ..monitoring.recorder import Point, Recorder
from ..options import Alpha, Options
from ..states.batches import naming
from ..states.methods import refuse_if_too_large, uses_form
from ..states.validation import check_range
from ._host import Host

Tensor: TypeAlias = Any  # of whichever backend is set, as in TensorCircuit's own signatures

# A longer MPSCircuit reaches the host as its tensors, and then has no gradient.
_LONGEST_TRACED_VECTOR = 24

# The module here that wraps each backend, and the classes of that backend's tensors.
_BRIDGES = {
    "jax": ("._jax", [("jax", "Array")]),
    "pytorch": ("._torch", [("torch", "Tensor")]),
    "tensorflow": ("._tensorflow", [("tensorflow", "Tensor"), ("tensorflow", "Variable")]),
}


def make_recorder(alpha: Alpha, options: dict[str, Any]) -> Recorder:
    """Check the options. As in TensorCircuit's own function, states are rescaled by default."""
    return Recorder(alpha, **({"validate": False} | options))


def _library(tensor: Any) -> str | None:
    for name, (_, kinds) in _BRIDGES.items():
        if any(is_instance(tensor, *kind) for kind in kinds):
            return name
    return None


def _bridge(name: str) -> ModuleType:
    return importlib.import_module(_BRIDGES[name][0], __package__)


def evaluate(state: Any, recorder: Recorder, sink: Callable[[Point], None] | None = None) -> Tensor:
    """Return the SRE as a backend tensor, and pass its real value to `sink` once there is one."""
    wrapped = native(state)
    source = wrapped.source()
    check_range(recorder.options.kept, wrapped.num_qubits)
    host = Host(recorder, wrapped.num_qubits, wrapped.is_mixed, sink)
    if source.form is None and wrapped.chain and wrapped.num_qubits > _LONGEST_TRACED_VECTOR:
        flat = tc.backend.concat([tc.backend.reshape(tensor, [-1]) for tensor in wrapped.chain])
        host.chain_shapes = [tuple(tensor.shape) for tensor in wrapped.chain]
        return _bridge(_library(flat) or tc.backend.name).apply(host, flat)
    if uses_form(source, recorder.request) or source.is_stabilizer:
        result, is_single = host.measure_source(source), tc.dtypestr == "complex64"
    else:
        refuse_if_too_large(source, recorder.request)
        tensor = wrapped.tensor()
        if library := _library(tensor):
            return _bridge(library).apply(host, tensor)
        array = to_array(tensor)
        if tc.backend.name == "jax" and sink is not None:  # an estimate is then drawn on every run
            return _bridge("jax").apply(host, array)
        result, is_single = host.measure(array), array.dtype in (np.complex64, np.float32)
    if tc.backend.name in _BRIDGES:
        return _bridge(tc.backend.name).constant(host, result, is_single)
    host.record(result)
    return _as_result(result[0])


def _evaluate_batch(batch: Any, recorder: Recorder) -> Tensor:
    """Return the SRE of each state of a list, or along a tensor's first axis."""
    if is_list_of_states(batch):
        batch, members = list(batch), []
        for member, state in enumerate(batch):
            with naming(member):
                members.append(native(state))
        if not any(is_traced(tensor) for state in batch for tensor in tensors_in(state)):
            sources = [each.source() for each in members]
            return _as_result(batch_entropy(sources, recorder.orders, recorder.options))
        if len({(each.num_qubits, each.is_mixed) for each in members}) > 1:
            raise SREError("A traced batch must hold states of one size and kind. Split it.")
        shape = [1 << members[0].num_qubits] * (1 + members[0].is_mixed)
        batch = tc.backend.stack([tc.backend.reshape(each.tensor(), shape) for each in members])
    batch = batch if _library(batch) else to_array(batch)
    host = Host(recorder, *batch_shape(batch.shape), sink=None)
    check_range(recorder.options.kept, host.num_qubits)
    if library := _library(batch):
        return _bridge(library).apply(host, batch, 1)
    return _as_result(host.value(batch, 1))


def _as_result(values: Array) -> Tensor:
    return values if tc.backend.name == "numpy" else tc.backend.convert_to_tensor(values)


@entry_point(Recorder, Options)
def stabilizer_renyi_entropy(
    state: Any, alpha: Alpha = 2, *, batch: bool = False, **options: Any
) -> Tensor:
    """Return the stabilizer Rényi entropy of a state, as a real backend tensor.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    It works under `K.jit`, `K.vmap` and `K.scan`. `K.grad` works for alpha > 1, on pure and mixed
    states and their subsystems, and is an error otherwise.

    Args:
        state: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit`, `StabilizerCircuit`, `QuVector`,
            or a bare big-endian vector or density matrix.
        alpha: A finite order of at least 0, or a sequence of them. It cannot be a traced value.
        batch: Whether `state` is a list of states, or a tensor whose first axis numbers them.
        **options: Those of `sre_plugins.stabilizer_renyi_entropy`; `validate` is False by default.

    Returns:
        A scalar, or a vector with one entry for each order if `alpha` is a sequence. A batch
        adds a first axis.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(1)
        >>> _ = c.h(0), c.t(0)
        >>> round(float(st.stabilizer_renyi_entropy(c)), 4)  # log2(4/3)
        0.415
    """
    recorder = make_recorder(alpha, options)
    if recorder.is_witness:
        raise SREError(
            "This function gives the SRE. Use SRECallback(witness=True) for the witness."
        )
    if not recorder.is_exact:
        raise SREError(
            "This function is exact, and could not return an estimate's error. Use SRECallback, or "
            "sre_plugins.estimate_stabilizer_renyi_entropy."
        )
    return (_evaluate_batch if recorder.options.check_batch(batch) else evaluate)(state, recorder)


@entry_point()
def to_numpy(state: Any) -> Array:
    """Return a state or a bare big-endian tensor as a little-endian array, for `sre_plugins.*`.

        index = sum_k 2^k (the bit of qubit k)

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(2)
        >>> c.x(0)
        >>> int(abs(c.state()).argmax()), int(abs(st.to_numpy(c.state())).argmax())
        (2, 1)
    """
    return measures.to_numpy(adapt(state))
