"""Arguments as Qiskit's users write them: qubits and registers, and arrays of parameters."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Parameter, Qubit
from qiskit.primitives.containers.bindings_array import BindingsArray

from ..adapters.qiskit.reader import layout_of
from ..calls.options import Options
from ..errors import SREError
from ..estimate import Estimate
from ..measures.dispatch import entropy_of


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


def _with_one_key(values: Mapping[Any, Any]) -> dict[tuple[Any, ...], Any]:
    """Broadcast the values of single parameters, and of tuples and vectors of them."""
    columns, has_groups = {}, not all(isinstance(key, Parameter | str) for key in values)
    for key, given in values.items():
        if isinstance(key, Parameter | str):
            # Beside a group, a last axis of 1 runs over this one parameter, as it does in a PUB.
            has_own_axis = has_groups and np.shape(given)[-1:] == (1,)
            columns[key] = np.asarray(given)[..., 0] if has_own_axis else given
        elif len(key) == 1 and np.shape(given)[-1:] != (1,):
            columns[key[0]] = given
        else:
            columns.update(zip(key, np.moveaxis(np.asarray(given), -1, 0), strict=True))
    return {tuple(columns): np.stack(np.broadcast_arrays(*columns.values()), axis=-1)}


def entropy_or_sweep(circuit: object, options: Options, batch: bool, parameter_values: Any) -> Any:
    """Measure a state, or a circuit at each set of values, which are read as in a PUB."""
    if parameter_values is None:
        return entropy_of(circuit, options, batch)
    if not isinstance(circuit, QuantumCircuit):
        raise SREError(
            f"parameter_values needs one QuantumCircuit, not a {type(circuit).__name__}. Leave it "
            "out."
        )
    try:
        if not isinstance(parameter_values, BindingsArray | Mapping):
            parameter_values = {tuple(circuit.parameters): parameter_values}
        elif isinstance(parameter_values, Mapping):
            parameter_values = _with_one_key(parameter_values)
        bindings = BindingsArray.coerce(parameter_values)
        values = bindings.as_array(circuit.parameters)
    except (ValueError, TypeError) as error:
        raise SREError(
            f"parameter_values does not fit the circuit's {circuit.num_parameters} parameters "
            f"({error}). Pass an array whose last axis follows circuit.parameters."
        ) from None
    bound = (circuit.assign_parameters(values[index]) for index in np.ndindex(bindings.shape))
    result = entropy_of(bound, options, batch=True)

    def shaped(array: Any) -> Any:
        array = array.reshape(bindings.shape + array.shape[1:])
        return array if array.ndim else float(array)

    if isinstance(result, Estimate):
        return Estimate(shaped(result.value), shaped(result.stderr), result.samples)
    return shaped(result)
