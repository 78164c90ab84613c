"""The traceable function."""

import importlib
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import tensorcircuit as tc

from .. import measures
from ..adapters import Source, members_of
from ..adapters.arrays import batch_shape, check_is_matrix, has_values, is_traced, to_array
from ..adapters.tensorcircuit.noise import noisy_source
from ..adapters.tensorcircuit.states import adapt, dense_source, source_of_state
from ..adapters.tensors import copied, library_of, reshaped, stacked
from ..calls.entry import entry_point
from ..calls.keywords import Alpha, ExactKeywords, Unpack
from ..calls.options import BACKEND, Options, flag
from ..core.rounding import DOUBLE, SINGLE, Precision
from ..core.vectors import Array, quietly, reverse_qubits
from ..errors import SREError
from ..measures.dispatch import entropy_of
from ..monitoring.recorder import Point, Recorder
from ..states.batches import naming
from ..states.factors import check_dense_size, check_request, form_in_use
from ..states.request import AUTOMATIC
from . import _rows
from ._host import VALUE, Host, kernel_only

Tensor: TypeAlias = Any  # of whichever backend is set, as in TensorCircuit's own signatures

# The module here that wraps each backend.
_BRIDGES = {"jax": "._jax", "pytorch": "._torch", "tensorflow": "._tensorflow"}


def make_recorder(alpha: Alpha, options: Mapping[str, Any]) -> Recorder:
    """Check the options. As in TensorCircuit's own function, states are rescaled by default."""
    checked = Options(alpha=alpha, **{"validate": False, **options})
    if checked.engine == BACKEND and (names := kernel_only(checked)):
        raise SREError(f'engine="backend" cannot follow {names[0]}=. Leave one of the two out.')
    return Recorder(checked)


def _set_precision() -> Precision:
    return Precision.of(np.dtype(tc.dtypestr))


def _bridge(name: str) -> ModuleType:
    return importlib.import_module(_BRIDGES[name], __package__)


def _tensor_to_measure(source: Source, options: Options) -> Any:
    """Return a state's backend tensor, or None if it is better measured in another form."""
    request = options.request
    is_asked_for = (
        options.engine == BACKEND
        and request.method == AUTOMATIC
        and source.num_qubits <= request.settings.max_qubits
    )
    if source.tensor is None or source.is_stabilizer:
        return None
    if not source.tensor.kind:
        if form_in_use(source, request) and not is_asked_for:
            return None
        if source.is_opaque_circuit:
            check_request(source, request)
        check_dense_size(source, request)
    return source.tensor.get()


def _apply(host: Host, tensor: Any, axes: int = 0) -> Tensor:
    """Return the SRE of a tensor of JAX, torch or TensorFlow, by the engine that suits it."""
    bridge = _bridge(library_of(tensor) or "")
    if not host.uses_backend(bridge.is_on_accelerator(tensor)):
        return bridge.apply(host, tensor, axes)
    if has_values(tensor):
        host = host.after_checking(to_array(tensor), axes)
    return bridge.apply_backend(host, tensor, axes)


def _measure_array(host: Host, array: Array, axes: int = 0) -> Array:
    """Do as `Host.measure`, by either engine."""
    if not host.uses_backend(is_on_accelerator=False):
        return host.measure(array, axes)
    host = host.after_checking(array, axes)
    task = host.task(array.shape[:axes], Precision.of(array.dtype), is_on_accelerator=False)
    values = _rows.entropies(_rows.NUMPY, task, array).astype(float)
    return np.stack([values, np.zeros_like(values)], axes)


def evaluate(state: Any, recorder: Recorder, sink: Callable[[Point], None] | None = None) -> Tensor:
    """Return the SRE as a backend tensor, and pass its real value to `sink` once there is one."""
    source = noisy_source(state, recorder.options.noise)
    source.qubits(recorder.request.kept)
    host, tensor = Host(recorder, source, sink), _tensor_to_measure(source, recorder.options)
    if tensor is None:
        result, precision = host.measure_source(source), _set_precision()
    elif library_of(tensor):
        return _apply(host, tensor)
    elif tc.backend.name == "jax" and not recorder.is_exact:  # it is then drawn on every run
        return _bridge("jax").apply(host, to_array(tensor))
    else:
        array = to_array(tensor)
        result, precision = _measure_array(host, array), Precision.of(array.dtype)
    if tc.backend.name in _BRIDGES:
        return _bridge(tc.backend.name).constant(host, result, precision)
    host.record(result)
    return result[VALUE]


class _Member(NamedTuple):
    """A state of a batch as it was when it was drawn: a big-endian tensor, or else a source."""

    tensor: Any
    source: Source

    @staticmethod
    def of(state: Any, options: Options) -> "_Member":
        source = noisy_source(state, options.noise)
        if (tensor := _tensor_to_measure(source, options)) is None or source.tensor is None:
            return _Member(None, source)
        if kind := source.tensor.kind:
            if is_traced(tensor):
                raise SREError(f"A traced list cannot hold {kind}. Use K.vmap, with no batch=.")
            return _Member(None, source.tensor.read(np.array(to_array(tensor))))
        tensor = reshaped(tensor if is_traced(tensor) else copied(tensor), source.shape)
        return _Member(tensor, source_of_state(tensor))

    def big_endian(self) -> Any:
        return reverse_qubits(self.source.array()) if self.tensor is None else self.tensor

    @property
    def precision(self) -> Precision:
        return (
            _set_precision() if self.tensor is None else Precision.of(to_array(self.tensor).dtype)
        )


def _evaluate_list(states: Iterable[Any], recorder: Recorder) -> Tensor:
    members = []
    for number, state in enumerate(states):
        with naming(number):
            members.append(_Member.of(state, recorder.options))
    return _evaluate_members(members, recorder)


@quietly
def _evaluate_members(members: list[_Member], recorder: Recorder) -> Tensor:
    is_uniform = len({member.source.shape for member in members}) == 1
    if any(is_traced(member.tensor) for member in members):
        if not is_uniform:
            raise SREError("A traced batch must hold states of one size and kind. Split it.")
        return _evaluate_stack(stacked([member.big_endian() for member in members]), recorder)
    libraries = {library_of(member.tensor) for member in members}
    if is_uniform and len(libraries) == 1 and None not in libraries:
        return _evaluate_stack(stacked([member.tensor for member in members]), recorder)
    values = entropy_of([member.source for member in members], recorder.options, batch=True)
    is_double = any(member.precision == DOUBLE for member in members)
    return _as_result(values, DOUBLE if is_double else SINGLE)


@quietly
def _evaluate_stack(stack: Any, recorder: Recorder) -> Tensor:
    """Return the SRE of each state along a tensor's first axis."""
    library = library_of(stack)
    stack = stack if library else to_array(stack)
    count, is_mixed = batch_shape(stack.shape)
    recorder.request.qubits(count)
    host = Host(recorder, dense_source(count, lambda: stack, is_mixed=is_mixed), sink=None)
    if library:
        return _apply(host, stack, 1)
    return _as_result(_measure_array(host, stack, 1)[:, VALUE], Precision.of(stack.dtype))


def _as_result(values: Array, precision: Precision) -> Tensor:
    if tc.backend.name == "numpy":
        return values
    return tc.backend.convert_to_tensor(values.astype(precision.real))


class _Keywords(ExactKeywords, total=False):
    witness: bool
    engine: str


@entry_point("use SRECallback(target_error=0.1)", ignores="seed", validate=False)
def stabilizer_renyi_entropy(
    state: Any, alpha: Alpha = 2, *, batch: bool = False, **options: Unpack[_Keywords]
) -> Tensor:
    """Return the stabilizer Rényi entropy of a state, as a real backend tensor.

        M_alpha = log(sum_P <P>^(2 alpha) / sum_P <P>^2) / (1 - alpha)

    It works under `K.jit`, `K.vmap` and `K.scan`. It has derivatives of any order for alpha >= 1,
    on pure and mixed states and their subsystems.

    Args:
        state: A `Circuit`, `DMCircuit`, `MPSCircuit`, `U1Circuit`, `StabilizerCircuit`, `QuVector`,
            `QuditCircuit`, `FGSSimulator`, or a bare big-endian vector or density matrix.
        alpha: A finite order of at least 0, or a sequence of them. It cannot be a traced value.
        batch: Whether `state` is a list of states, or a tensor whose first axis numbers them.
        **options: Those of `sre_plugins.stabilizer_renyi_entropy`; `validate` is False by default.
            With `witness=True`, the result is that of `sre_plugins.magic_witness`.
            `engine="kernel"` measures a dense tensor on the CPU, and `engine="backend"` on its own
            device, in its backend's operations. The default takes the backend on an accelerator.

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
    if not flag(batch, "batch"):
        return evaluate(state, recorder)
    recorder.options.refuse_checkpoint("a batch")
    if (members := members_of(state)) is None and recorder.options.noise is None:
        return _evaluate_stack(state, recorder)
    return _evaluate_list([state] if members is None else members, recorder)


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
    source = adapt(state)
    array = measures.to_numpy(source)
    if source.is_mixed:
        check_is_matrix(array)
    return array
