"""TensorCircuit's circuits and tensors. They are big-endian: qubit 0 is the highest bit."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import tensorcircuit as tc
from tensorcircuit.abstractcircuit import AbstractCircuit
from tensorcircuit.quantum import QuOperator

from ...circuits.final_state import FinalState
from ...circuits.program import Program
from ...core.running.memory import require_room_for_state
from ...core.vectors import Array
from ...errors import SREError
from ...gates.operations import keeps_norm
from ...states.chains import chain_source
from ...states.qudits import held_form, with_levels
from ...states.source import BackendTensor, Source
from ...states.sparse import bits_of, is_sparse, sparse_source
from .. import adapt as adapt_any
from .. import has_adapter
from ..arrays import (
    big_endian_source,
    from_qubit_axes,
    is_instance,
    is_traced,
    is_wide_and_sparse,
    packages_of,
    sparse_vector,
    state_shape,
    to_array,
    warn_if_detached,
)
from ..qudits import common_dimension, warn_if_sites_are_unstated
from ..stim import tableau_program
from ..tensors import reshaped, stacked
from .fermions import held_tensor, read_fermions
from .reader import read_circuit
from .unlisted import check_instructions, unlisted_steps

# A wider MPSCircuit or U1Circuit crosses a tracing backend as it is held, and then has no gradient.
_LONGEST_TRACED_VECTOR = 24


def dense_source(
    count: int,
    contract: Callable[[], Any],
    *,
    is_mixed: bool = False,
    levels: int = 2,
    program: Program | None = None,
) -> Source:
    """Return the source of a big-endian tensor.

    Args:
        contract: Returns the tensor.
        program: The same state as our own operations, if it is a circuit that they can express.
    """
    keeps = program is not None and all(map(keeps_norm, program.leaves))

    def get() -> Any:
        require_room_for_state(count, mixed=is_mixed, levels=levels)
        tensor = contract()
        if levels == 2 and state_shape(tensor.shape) != (count, is_mixed):
            raise SREError(
                f"This circuit of {count} qubits gives a tensor of shape {tuple(tensor.shape)}, "
                "not a state. Give it a state vector as inputs=."
            )
        return tensor

    def read(values: Array) -> Source:
        return big_endian_source(count, lambda: values, is_mixed, levels)._replace(keeps_norm=keeps)

    source = big_endian_source(count, get, is_mixed, levels)
    return source._replace(
        form=source.form if program is None else FinalState(program),
        keeps_norm=keeps,
        tensor=BackendTensor(get, read, "qudits" if levels > 2 else ""),
    )


def _packed(count: int, tensor: Any, read: Callable[[Array], Source], kind: str) -> Source:
    """Return the source of a state that one tensor describes, and that is no dense array."""
    if not is_traced(tensor):
        return read(to_array(tensor))
    backend = BackendTensor(lambda: tensor, read, kind)
    return Source(count, lambda: read(to_array(tensor)).array(), tensor=backend)


def _from_chain(circuit: Any, levels: int) -> Source:
    tensors = list(circuit.get_tensors())
    dense = dense_source(len(tensors), circuit.wavefunction, levels=levels)
    if not any(map(is_traced, tensors)):
        return chain_source(list(map(to_array, tensors)), levels=levels)._replace(build=dense.build)
    if len(tensors) <= _LONGEST_TRACED_VECTOR:
        return dense
    shapes = [tuple(tensor.shape) for tensor in tensors]

    def read(values: Array) -> Source:
        parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
        return chain_source(list(map(np.reshape, parts, shapes)), levels=levels)

    flat = tc.backend.concat([tc.backend.reshape(tensor, [-1]) for tensor in tensors])
    return with_levels(_packed(len(tensors), flat, read, "a long matrix product state"), levels)


def _from_tnalg(state: Any) -> Source:
    from tensorcircuit.tnalg import interop

    levels, whole = (
        common_dimension(state.spec.physical_dims),
        {"allow_dense": True, "max_elements": 1 << 62},
    )
    if any(map(is_traced, tensors_in(state))):
        return _from_chain(interop.to_mpscircuit(state, **whole), levels)
    # An MPSCircuit would round them to the dtype that is set.
    return chain_source(list(map(to_array, interop._export_tensors(state, **whole))), levels=levels)


def _from_sector(circuit: Any) -> Source:
    """Read a `U1Circuit`, whose state() holds only the strings with its number of particles."""
    size, amplitudes, strings = circuit._nqubits, circuit.state(), circuit._basis_np
    dense = dense_source(size, circuit.to_dense)
    if not is_sparse(len(strings), size):
        return dense

    def read(values: Array) -> Source:
        return sparse_source(bits_of(strings, size)[:, ::-1], values)

    if size > _LONGEST_TRACED_VECTOR:
        return _packed(size, amplitudes, read, "a wide U1Circuit")
    return dense if is_traced(amplitudes) else dense._replace(form=read(to_array(amplitudes)).form)


def _stabilizer_vector(circuit: Any) -> Array:
    # The tableau ends at the highest qubit that a gate has touched.
    vector = np.asarray(circuit.state())
    full = np.zeros(1 << circuit._nqubits, vector.dtype)
    full[:: len(full) // len(vector)] = vector
    return full


def _is_symbolic(circuit: object) -> bool:
    return is_instance(circuit, "tensorcircuit", "SymbolCircuit")


def _is_tnalgs(state: object) -> bool:
    return is_instance(state, "tensorcircuit.tnalg", "MPSState")


def concrete(circuit: Any) -> Any:
    """Return a numerical circuit in place of a symbolic one, unless that would lose a step."""
    if not _is_symbolic(circuit):
        return circuit
    if symbols := sorted(map(str, circuit.free_symbols())):
        raise SREError(
            f"The circuit has unbound parameters {symbols}. Bind them with to_circuit()."
        )
    return circuit if unlisted_steps(circuit) else circuit.to_circuit()


def inner_circuit(circuit: Any) -> Any:
    """Return the `Circuit` that a `QuditCircuit` wraps, and any other as it is."""
    return circuit._circ if isinstance(circuit, tc.QuditCircuit) else circuit


def _from_circuit(circuit: Any) -> Source:
    circuit = inner_circuit(circuit)
    size, levels = circuit._nqubits, getattr(circuit, "_d", 2)
    if isinstance(circuit, tc.AnalogCircuit):
        for digital in getattr(circuit, "digital_circuits", []):
            check_instructions(digital, is_last=digital is circuit.digital_circuits[-1])
        return dense_source(size, circuit.state)
    check_instructions(circuit)
    # Told without importing stim, which that class depends on.
    if is_instance(circuit, "tensorcircuit", "StabilizerCircuit"):
        program = tableau_program(circuit.current_tableau, size)
        source = dense_source(size, lambda: _stabilizer_vector(circuit), program=program)
        return source._replace(is_stabilizer=True)
    if not isinstance(circuit, tc.Circuit | tc.MPSCircuit | tc.U1Circuit | tc.DMCircuit_reference):
        raise SREError(f"A {type(circuit).__name__} has no state vector. Build it as a tc.Circuit.")
    if isinstance(circuit, tc.U1Circuit):
        return _from_sector(circuit)
    if isinstance(circuit, tc.MPSCircuit):
        return _from_chain(circuit, levels)
    if _is_symbolic(circuit := concrete(circuit)):
        return dense_source(size, lambda: to_array(circuit.wavefunction()))
    is_mixed = isinstance(circuit, tc.DMCircuit_reference)
    # With reuse, a density matrix would be cached on the caller's circuit.
    contract = (lambda: circuit.densitymatrix(reuse=False)) if is_mixed else circuit.wavefunction
    operations = read_circuit(circuit) if levels == 2 else None
    return dense_source(size, contract, is_mixed=is_mixed, levels=levels, program=operations)


def _from_network(network: Any) -> Source:
    out, into = list(network.out_space), list(network.in_space)
    if not (out or into) or (out and into and out != into):
        raise SREError(f"A QuOperator from {into} to {out} is not a state. Pass a QuVector.")

    def contract() -> Any:
        matrix = network.copy().eval_matrix()  # evaluating contracts a network in place
        return matrix if out else tc.backend.conj(matrix)

    sites = out or into
    warn_if_sites_are_unstated(sites, lambda own: f"a network with the edges {own}")
    return dense_source(
        len(sites), contract, is_mixed=bool(out and into), levels=common_dimension(sites)
    )


def tensors_in(state: Any) -> list[Any]:
    """Return the tensors that a state is made of, which are where a gradient would flow."""
    if isinstance(state, list | tuple):
        return [tensor for part in state for tensor in tensors_in(part)]
    state = inner_circuit(state)
    if isinstance(state, tc.MPSCircuit):
        return list(state.get_tensors())
    if isinstance(state, tc.FGSSimulator):
        return [state.alpha]
    if _is_tnalgs(state):
        return list(state.tree_flatten()[0])
    if isinstance(state, tc.U1Circuit):
        return [state.state()]
    if nodes := getattr(state, "_nodes", None) or getattr(state, "nodes", None):
        return [getattr(node, "_tensor", None) for node in nodes]
    return [getattr(state, "tensor", state)]


def _as_tensor(state: Any) -> Any:
    if isinstance(state, tc.Gate):  # a node has one axis for each qubit, as the built-in reads it
        tensor = state.tensor
        if len(tensor.shape) > 2 and set(tensor.shape) == {2} and not is_traced(tensor):
            return reshaped(tensor, from_qubit_axes(to_array(tensor)).shape)
        return reshaped(tensor, [-1])
    if hasattr(state, "shape"):
        return state
    return stacked(state) if any(map(is_traced, tensors_in(state))) else to_array(state)


def source_of_state(state: Any) -> Source:
    """Return the source of any of TensorCircuit's states, or of a bare big-endian tensor."""
    if isinstance(state, AbstractCircuit | tc.QuditCircuit | tc.AnalogCircuit):
        source = _from_circuit(state)
        return source._replace(is_opaque_circuit=held_form(source) is None)
    if isinstance(state, QuOperator):
        return _from_network(state)
    if isinstance(state, tc.FGSSimulator):
        return _packed(state.L, held_tensor(state), read_fermions, "a Gaussian state")
    if _is_tnalgs(state):
        return _from_tnalg(state)
    packages = packages_of(type(state))
    if "qiskit" in packages:
        raise SREError("This is a Qiskit object, which is little-endian. Use sre_plugins.qiskit.")
    is_a_bare_tensor = isinstance(state, np.ndarray) and "pyscf" not in packages
    if has_adapter(state) and "tensorcircuit" not in packages and not is_a_bare_tensor:
        return adapt_any(state)
    if is_wide_and_sparse(state):
        return sparse_vector(state, is_big_endian=True)
    tensor = _as_tensor(state)
    count, is_mixed = state_shape(tensor.shape)
    return dense_source(count, lambda: tensor, is_mixed=is_mixed)


def adapt(state: Any) -> Source:
    """Do as `source_of_state`, for a function that returns plain numbers."""
    warn_if_detached(tensors_in(state))
    return source_of_state(state)
