"""The traceable function."""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorcircuit as tc

from .. import measures
from ..adapters.arrays import is_instance, to_array
from ..adapters.tensorcircuit import adapt, native
from ..core.vectors import Array
from ..errors import SREError
from ..measures import refuse_if_too_large
from ..options import Alpha
from ..recorder import Point, Recorder
from ..state import check_range
from ._host import Host

# The module here that wraps each library's tensors.
_BRIDGES = {
    ("jax", "Array"): "._jax",
    ("torch", "Tensor"): "._torch",
    ("tensorflow", "Tensor"): "._tensorflow",
    ("tensorflow", "Variable"): "._tensorflow",
}


def make_recorder(alpha: Alpha, options: dict[str, Any]) -> Recorder:
    """Check the options. As in TensorCircuit's own function, states are rescaled by default."""
    return Recorder(alpha, **({"validate": False} | options))


def evaluate(state: Any, recorder: Recorder, sink: Callable[[Point], None] | None = None) -> Any:
    """Return the SRE as a backend tensor, and pass its real value to `sink` once there is one."""
    wrapped = native(state)
    check_range(recorder.options.kept, wrapped.num_qubits)
    host = Host(recorder, wrapped.num_qubits, wrapped.is_mixed, sink)
    if wrapped.is_stabilizer:
        value = np.asarray(recorder.measure(wrapped.source()).value)
        host.record([value, value])
    else:
        refuse_if_too_large(
            wrapped.source(), recorder.options.kept, recorder.options, exact=recorder.is_exact
        )
        tensor = wrapped.tensor()
        for (library, kind), bridge in _BRIDGES.items():
            if is_instance(tensor, library, kind):
                return importlib.import_module(bridge, __package__).apply(host, tensor)
        if tc.backend.name == "jax":  # a constant under jit must be recorded on every execution
            return importlib.import_module("._jax", __package__).apply(host, to_array(tensor))
        value = host.value(to_array(tensor))
    return value[()] if tc.backend.name == "numpy" else tc.backend.convert_to_tensor(value)


def stabilizer_renyi_entropy(state: Any, alpha: Alpha = 2, **options: Any) -> Any:
    """Return the stabilizer Rényi entropy of a state, as a real backend tensor.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    It works under `K.jit`, `K.vmap` and `K.scan`. `K.grad` works for the whole of a pure state with
    alpha > 1, and is an error otherwise.

    Args:
        state: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit`, `StabilizerCircuit`, `QuVector`,
            or a bare big-endian vector or density matrix.
        alpha: A finite order of at least 0, or a sequence of them. It cannot be a traced value.
        **options: Those of `sre_plugins.stabilizer_renyi_entropy`; `validate` is False by default.

    Returns:
        A scalar, or a vector with one entry for each order if `alpha` is a sequence.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> c = tc.Circuit(1)
        >>> _ = c.h(0), c.t(0)
        >>> round(float(st.stabilizer_renyi_entropy(c)), 4)  # log2(4/3)
        0.415
    """
    recorder = make_recorder(alpha, options)
    if not recorder.is_exact:
        raise SREError(
            "This function is exact, and could not return an estimate's error. Use SRECallback, or "
            "sre_plugins.estimate_stabilizer_renyi_entropy."
        )
    return evaluate(state, recorder)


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
