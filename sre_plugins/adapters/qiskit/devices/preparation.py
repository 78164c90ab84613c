"""A user's circuit, made ready to be copied into an experiment."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, BoxOp, Delay, ForLoopOp, Gate, Instruction, Store
from qiskit.circuit.classical import expr

from ....circuits.final_measurements import final_operations
from ....errors import SREError
from ....gates import operations as ops
from ...arrays import is_instance
from ..reading.reader import Reader, check_is_bound, layout_of


def _has(circuit: QuantumCircuit, names: tuple[str, ...]) -> bool:
    return any(
        item.name.startswith(names) or any(_has(each, names) for each in _inner(item.operation))
        for item in circuit.data
    )


def _inner(operation: Any) -> list[QuantumCircuit]:
    if hasattr(operation, "blocks"):
        return list(operation.blocks)
    is_a_circuit = isinstance(operation, Instruction) and not isinstance(operation, Gate)
    has_bits = is_a_circuit and (operation.num_clbits or type(operation) is Instruction)
    return [operation.definition] if has_bits and operation.definition else []


def _opened(operation: Any) -> list[QuantumCircuit] | None:
    """Return what takes the place of a sub-circuit, or of a box or a loop for a sampler."""
    inner = _inner(operation)
    if not hasattr(operation, "blocks"):
        is_one_measurement = is_instance(
            operation, "qiskit.circuit.library", "PauliProductMeasurement"
        )
        return None if is_one_measurement else inner or None
    if inner[0].num_declared_vars or inner[0].num_input_vars or inner[0].num_declared_stretches:
        return None
    if isinstance(operation, BoxOp):
        return inner
    is_plain_loop = isinstance(operation, ForLoopOp) and not isinstance(
        operation.params[1], expr.Var
    )
    if is_plain_loop and not _has(inner[0], ("break_loop", "continue_loop")):
        values, counter, body = operation.params
        return [
            body if counter is None else body.assign_parameters({counter: each}, strict=False)
            for each in values
        ]
    return None


def flattened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Open a circuit as the simulator does, and leave out Aer's saves."""
    flat = circuit.copy_empty_like()
    for item in circuit.data:
        if not item.is_standard_gate() and (inner := _opened(item.operation)) is not None:
            for each in inner:
                flat.compose(
                    flattened(each), item.qubits, item.clbits, inplace=True, inline_captures=True
                )
        elif item.is_control_flow():
            blocks = map(flattened, item.operation.blocks)
            flat.append(item.replace(operation=item.operation.replace_blocks(list(blocks))))
        elif not item.name.startswith("save_") or isinstance(item.operation, Gate):
            flat.append(item)
    return flat


def _meaning(circuit: QuantumCircuit, item: Any) -> list[ops.Operation]:
    """Return which qubits and bits an instruction involves. A device may have gates of its own."""
    wires, operation = tuple(circuit.find_bit(qubit).index for qubit in item.qubits), item.operation
    if isinstance(operation, Barrier | Delay):
        return []
    if not (item.is_control_flow() or item.clbits or isinstance(operation, Store)):
        return [ops.Operation(item.name, wires)]
    names = {bit: bit for bit in circuit.clbits}
    try:
        return Reader(set(wires)).instruction(operation, wires, item.clbits, names)
    except SREError:
        return [ops.Classical(item.name, wires, tuple(names), ())]


def preparation(circuit: Any) -> tuple[QuantumCircuit, list[int], list[int] | None]:
    """Return a copy without final measurements and idle wires, and the wire of each qubit.

    If the circuit is transpiled, the physical qubit of each of the copy's wires comes third.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise SREError(
            f"A device needs a QuantumCircuit, not a {type(circuit).__name__}. For a state, use "
            "stabilizer_renyi_entropy."
        )
    check_is_bound(circuit)
    if not circuit.num_qubits:
        raise SREError("The circuit has no qubits. Give it at least one.")
    ends, flat = layout_of(circuit).ends, flattened(circuit)
    meanings = [_meaning(flat, item) for item in flat.data]
    everything = [operation for meaning in meanings for operation in meaning]
    final = final_operations(everything)
    items = [
        item
        for item, meaning in zip(flat.data, meanings, strict=True)
        if not (item.clbits and meaning and final.issuperset(meaning))
    ]
    acting = [item for item in items if not isinstance(item.operation, Barrier | Delay)]
    used = {flat.qubits[wire] for wire in ends}.union(*(item.qubits for item in acting))
    qubits = [qubit for qubit in flat.qubits if qubit in used]
    is_dynamic = flat.num_vars or any(
        item.clbits or item.is_control_flow() or item.name == "store" for item in acting
    )
    bare = QuantumCircuit(qubits, *([flat.clbits, *flat.cregs] if is_dynamic else []))
    for variable in flat.iter_declared_vars():
        bare.add_uninitialized_var(variable)
    for stretch in flat.iter_declared_stretches():
        bare.add_stretch(stretch)
    for item in items:
        own = [qubit for qubit in item.qubits if qubit in used]
        if own and isinstance(item.operation, Barrier):
            bare.barrier(own, label=item.operation.label)
        elif len(own) == len(item.qubits):
            bare.append(item)
    physical = None if circuit.layout is None else [flat.find_bit(qubit).index for qubit in qubits]
    return bare, [qubits.index(flat.qubits[wire]) for wire in ends], physical
