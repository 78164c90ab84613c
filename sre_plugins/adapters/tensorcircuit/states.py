"""TensorCircuit's circuits and tensors. They are big-endian: qubit 0 is the highest bit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import tensorcircuit as tc
from tensorcircuit.abstractcircuit import AbstractCircuit
from tensorcircuit.quantum import QuOperator

from ...circuits.final_state import FinalState
from ...circuits.operations import keeps_norm
from ...circuits.program import Program
from ...core.running.memory import require_room_for_state
from ...core.vectors import Array
from ...errors import SREError
from ...states.chains import chain_source
from ...states.source import Source
from .. import adapt as adapt_any
from .. import has_adapter
from ..arrays import (
    big_endian_source,
    from_qubit_axes,
    is_instance,
    is_traced,
    packages_of,
    state_shape,
    to_array,
    warn_if_detached,
)
from ..qudits import big_endian_sites, common_dimension, warn_if_sites_are_unstated
from ..stim import tableau_program
from ..tensors import reshaped, stacked
from .fermions import held_tensor, read_fermions
from .reader import read_circuit
from .unlisted import check_instructions, unlisted_steps

# A longer MPSCircuit crosses a tracing backend as its tensors, and then has no gradient.
_LONGEST_TRACED_VECTOR = 24


class Carrier(NamedTuple):
    """One backend tensor that stands for a state other than a dense one of qubits.

    Attributes:
        read: Returns the source, given the tensor's values.
        name: What kind of state it is, for a message.
        levels: The dimension of each site.
    """

    tensor: Any
    read: Callable[[Array], Source]
    name: str
    levels: int = 2


@dataclass(frozen=True)
class Native:
    """A state that stays a big-endian backend tensor, so that it can be traced.

    Attributes:
        program: The same state as our own operations, if it is a circuit that they can express.
        chain: Its tensors, if it is a matrix product state.
        carrier: If it is a Gaussian state or made of qudits, the tensor that holds it.
    """

    num_qubits: int
    is_mixed: bool
    contract: Callable[[], Any]
    program: Program | None = None
    is_stabilizer: bool = False
    chain: list[Any] | None = None
    is_circuit: bool = False
    carrier: Carrier | None = None

    def tensor(self) -> Any:
        """Contract the state, if it fits in memory."""
        if self.carrier is not None:
            return self.carrier.tensor
        require_room_for_state(self.num_qubits, mixed=self.is_mixed)
        tensor = self.contract()
        if state_shape(tensor.shape) != (self.num_qubits, self.is_mixed):
            raise SREError(
                f"This circuit of {self.num_qubits} qubits gives a tensor of shape "
                f"{tuple(tensor.shape)}, not a state. Give it a state vector as inputs=."
            )
        return tensor

    def traced_carrier(self) -> Carrier | None:
        """Return the tensor that must cross a tracing backend, if no dense vector of qubits can."""
        if self.carrier is not None:
            return self.carrier if is_traced(self.carrier.tensor) else None
        if not self.chain or self.num_qubits <= _LONGEST_TRACED_VECTOR:
            return None
        if not any(map(is_traced, self.chain)):
            return None
        shapes = [tuple(tensor.shape) for tensor in self.chain]

        def read(values: Array) -> Source:
            parts = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
            return chain_source(list(map(np.reshape, parts, shapes)))

        flat = tc.backend.concat([tc.backend.reshape(tensor, [-1]) for tensor in self.chain])
        return Carrier(flat, read, "a long matrix product state")

    def source(self) -> Source:
        """Return the little-endian NumPy view of the state."""
        if self.carrier is not None:
            return self.carrier.read(to_array(self.carrier.tensor))
        dense = big_endian_source(self.num_qubits, self.tensor, self.is_mixed)
        form = None if self.program is None else FinalState(self.program)
        if self.chain is not None and not any(map(is_traced, self.chain)):
            return chain_source(list(map(to_array, self.chain)))._replace(build=dense.build)
        return dense._replace(
            is_stabilizer=self.is_stabilizer,
            form=form,
            keeps_norm=self.program is not None and all(map(keeps_norm, self.program.leaves)),
            is_opaque_circuit=self.is_circuit and form is None,
        )


def _from_qudits(dimensions: list[int], contract: Callable[[], Any], is_mixed: bool) -> Native:
    require_room_for_state(len(dimensions), mixed=is_mixed, levels=common_dimension(dimensions))

    def read(values: Array) -> Source:
        return big_endian_sites(dimensions, lambda: values, is_mixed)

    return _carried(len(dimensions), Carrier(contract(), read, "qudits", dimensions[0]), is_mixed)


def _stabilizer_vector(circuit: Any) -> Array:
    # The tableau ends at the highest qubit that a gate has touched.
    vector = np.asarray(circuit.state())
    full = np.zeros(1 << circuit._nqubits, vector.dtype)
    full[:: len(full) // len(vector)] = vector
    return full


def _is_symbolic(circuit: object) -> bool:
    return is_instance(circuit, "tensorcircuit", "SymbolCircuit")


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


def _from_circuit(circuit: Any) -> Native:
    circuit = inner_circuit(circuit)
    size, levels = circuit._nqubits, getattr(circuit, "_d", 2)
    if levels > 2:
        check_instructions(circuit)
        if isinstance(circuit, tc.DMCircuit_reference):
            return _from_qudits([levels] * size, lambda: circuit.densitymatrix(reuse=False), True)
        return _from_qudits([levels] * size, circuit.wavefunction, False)
    if isinstance(circuit, tc.AnalogCircuit):
        for digital in getattr(circuit, "digital_circuits", []):
            check_instructions(digital, is_last=digital is circuit.digital_circuits[-1])
        return Native(size, False, circuit.state)
    # Told without importing stim, which that class depends on.
    if is_instance(circuit, "tensorcircuit", "StabilizerCircuit"):
        check_instructions(circuit)
        program = tableau_program(circuit.current_tableau, size)
        return Native(size, False, lambda: _stabilizer_vector(circuit), program, True)
    if not isinstance(circuit, tc.Circuit | tc.MPSCircuit | tc.U1Circuit | tc.DMCircuit_reference):
        raise SREError(f"A {type(circuit).__name__} has no state vector. Build it as a tc.Circuit.")
    check_instructions(circuit)
    if isinstance(circuit, tc.U1Circuit):  # its state() holds one sector only
        return Native(size, False, circuit.to_dense)
    if isinstance(circuit, tc.MPSCircuit):
        return Native(size, False, circuit.wavefunction, chain=list(circuit.get_tensors()))
    if _is_symbolic(circuit := concrete(circuit)):
        return Native(size, False, lambda: to_array(circuit.wavefunction()))
    if isinstance(circuit, tc.DMCircuit_reference):
        # With reuse, the result would be cached on the caller's circuit.
        return Native(size, True, lambda: circuit.densitymatrix(reuse=False), read_circuit(circuit))
    return Native(size, False, circuit.wavefunction, read_circuit(circuit))


def _from_network(network: Any) -> Native:
    out, into = list(network.out_space), list(network.in_space)
    if not (out or into) or (out and into and out != into):
        raise SREError(f"A QuOperator from {into} to {out} is not a state. Pass a QuVector.")

    def contract() -> Any:
        matrix = network.copy().eval_matrix()  # evaluating contracts a network in place
        return matrix if out else tc.backend.conj(matrix)

    warn_if_sites_are_unstated(out or into, lambda sites: f"a network with the edges {sites}")
    if set(out + into) != {2}:
        return _from_qudits(out or into, contract, bool(out and into))
    return Native(len(out or into), bool(out and into), contract)


def _carried(num_qubits: int, carrier: Carrier, is_mixed: bool = False) -> Native:
    return Native(num_qubits, is_mixed, lambda: carrier.tensor, carrier=carrier)


def tensors_in(state: Any) -> list[Any]:
    """Return the tensors that a state is made of, which are where a gradient would flow."""
    if isinstance(state, list | tuple):
        return [tensor for part in state for tensor in tensors_in(part)]
    state = inner_circuit(state)
    if isinstance(state, tc.MPSCircuit):
        return list(state.get_tensors())
    if isinstance(state, tc.FGSSimulator):
        return [state.alpha]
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


def native(state: Any) -> Native:
    """Wrap any of TensorCircuit's states, or a bare big-endian tensor."""
    if isinstance(state, AbstractCircuit | tc.QuditCircuit | tc.AnalogCircuit):
        return replace(_from_circuit(state), is_circuit=True)
    if isinstance(state, QuOperator):
        return _from_network(state)
    if isinstance(state, tc.FGSSimulator):
        return _carried(state.L, Carrier(held_tensor(state), read_fermions, "a Gaussian state"))
    packages = packages_of(type(state))
    if "qiskit" in packages:
        raise SREError("This is a Qiskit object, which is little-endian. Use sre_plugins.qiskit.")
    if has_adapter(state) and "tensorcircuit" not in packages and not isinstance(state, np.ndarray):
        source = adapt_any(state)
        return _carried(source.num_qubits, Carrier(np.zeros(1), lambda _: source, "this state"))
    tensor = _as_tensor(state)
    return Native(*state_shape(tensor.shape), lambda: tensor)


def adapt(state: Any) -> Source:
    """Return the source of one of TensorCircuit's states."""
    warn_if_detached(tensors_in(state))
    return native(state).source()
