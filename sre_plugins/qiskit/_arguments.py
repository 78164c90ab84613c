"""Arguments as Qiskit's users write them: qubits and registers."""

from collections.abc import Iterable
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Qubit

from ..adapters.qiskit.reading.reader import layout_of
from ..errors import SREError


def _numbers_in(circuit: QuantumCircuit) -> dict[Qubit, int]:
    """Return the number of each qubit, which in a transpiled circuit is the one it had before."""
    ends = layout_of(circuit).ends
    numbers = {circuit.qubits[wire]: number for number, wire in enumerate(ends)}
    if circuit.layout is None:
        return numbers
    # Where a register has kept its name and size, its qubits mean the original ones.
    originals = circuit.layout.input_qubit_mapping.items()
    return numbers | {qubit: number for qubit, number in originals if number < len(ends)}


def qubit_numbers(qargs: Any, circuit: object) -> Any:
    """Return `qargs` with each `Qubit` and register replaced by its numbers in a circuit."""
    if isinstance(qargs, Qubit | QuantumRegister):
        qargs = [qargs]
    if not isinstance(qargs, Iterable) or hasattr(qargs, "ndim"):
        return qargs
    flat = [
        qubit for each in qargs for qubit in (each if isinstance(each, QuantumRegister) else [each])
    ]
    if not any(isinstance(each, Qubit) for each in flat):
        return flat
    if not isinstance(circuit, QuantumCircuit):
        raise SREError(
            "A Qubit or a register names qubits only in one circuit. Pass their numbers."
        )
    number_of = _numbers_in(circuit)
    if missing := [each for each in flat if isinstance(each, Qubit) and each not in number_of]:
        raise SREError(
            f"The circuit does not hold {missing[0]}. Pass its own qubits, or their numbers."
        )
    return [number_of[each] if isinstance(each, Qubit) else each for each in flat]


def with_qargs(qargs: Any, options: dict[str, Any], state: object) -> dict[str, Any]:
    """Return the options with Qiskit's name for the kept qubits translated."""
    if qargs is not None and options.get("qubits") is not None:
        raise SREError("qargs and qubits mean the same. Pass only one of them.")
    kept = options.get("qubits") if qargs is None else qargs
    return options if kept is None else options | {"qubits": qubit_numbers(kept, state)}
