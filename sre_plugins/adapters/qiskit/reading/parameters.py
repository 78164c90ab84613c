"""One circuit at many sets of parameter values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives.containers.bindings_array import BindingsArray

from ....circuits.program import Program
from ....circuits.sweep import Angles, Sweep
from ....core.vectors import Array
from ....errors import SREError, gate_not_finite, warn
from ....states.batches import naming
from ...arrays import is_instance
from .sweeps import read_for_a_gradient, read_sweep


def _real(values: Any) -> Array:
    """Return some angles as an array. A cast would silently drop imaginary parts and masks."""
    array = np.asarray(values)
    if array.dtype.kind == "O":
        if any(each is None for each in array.flat):
            raise SREError("parameter_values is None, or holds None. Pass real numbers.")
        array = array.astype(complex)
    if np.ma.is_masked(values) or (array.dtype.kind == "c" and array.imag.any()):
        raise SREError("parameter_values has complex or masked entries. Pass real numbers.")
    return array.real


def _by_name(table: Any, parameters: Sequence[Parameter]) -> Any:
    """Return a DataFrame, a Series or a record array as a dict, if its labels name parameters."""
    if is_instance(table, "pandas", "Series"):
        labels = list(table.index)
    else:
        labels = list(
            getattr(table, "columns", getattr(getattr(table, "dtype", 0), "names", None) or ())
        )
    names = [str(each) for each in labels if isinstance(each, str | Parameter)]
    if not names or not parameters:
        return table
    missing = [each.name for each in parameters if names.count(each.name) != 1]
    if not missing:
        label_of = dict(zip(map(str, labels), labels, strict=True))
        return {each: table[label_of[each.name]] for each in parameters}
    advice = "Name the columns after the parameters, or pass to_numpy() to bind them by position."
    if any(each.name in names for each in parameters):
        raise SREError(f"parameter_values needs exactly one column for {missing[0]}. {advice}")
    warn(
        f"The names in parameter_values, such as {names[0]!r}, are no parameter's, and are "
        f"ignored. {advice}"
    )
    return table


def _with_one_key(values: Mapping[Any, Any]) -> dict[tuple[Any, ...], Any]:
    """Broadcast the values of single parameters, and of tuples and vectors of them."""
    columns, has_groups = {}, not all(isinstance(key, Parameter | str) for key in values)
    for key, given in zip(values, map(_real, values.values()), strict=True):
        if isinstance(key, Parameter | str):
            # Beside a group, a last axis of 1 runs over this one parameter, as it does in a PUB.
            has_own_axis = has_groups and np.shape(given)[-1:] == (1,)
            columns[key] = np.asarray(given)[..., 0] if has_own_axis else given
        elif len(key) == 1 and np.shape(given)[-1:] != (1,):
            columns[key[0]] = given
        else:
            columns.update(zip(key, np.moveaxis(np.asarray(given), -1, 0), strict=True))
    return {tuple(columns): np.stack(np.broadcast_arrays(*columns.values()), axis=-1)}


def _parameter_sets(circuit: QuantumCircuit, values: Any) -> tuple[Array, tuple[int, ...]]:
    """Return a row for each set of values, which are read as in a PUB, and the sets' shape."""
    count = circuit.num_parameters
    is_a_table = (
        type(values) is np.ndarray and values.dtype.kind == "f" and values.shape[1:] == (count,)
    )
    if is_a_table:  # which may be large, and needs no copy
        return values, values.shape[:1]
    try:
        if not isinstance(values, BindingsArray | Mapping):
            values = {tuple(circuit.parameters): _real(values)}
        elif isinstance(values, Mapping):
            values = _with_one_key(values)
        bindings = BindingsArray.coerce(values)
        return bindings.as_array(circuit.parameters).reshape(bindings.size, count), bindings.shape
    except SREError:
        raise
    except (ValueError, TypeError) as error:
        raise SREError(
            f"parameter_values does not fit the circuit's {count} parameters "
            f"({error}). Pass an array whose last axis follows circuit.parameters."
        ) from None


class BoundCircuits(Sweep):
    """The `Sweep` of a circuit's `parameter_values`."""

    def __init__(self, circuit: QuantumCircuit, parameter_values: Any) -> None:
        self._circuit, self._given = circuit, _by_name(parameter_values, circuit.parameters)
        self._values, self.sets = _parameter_sets(circuit, self._given)

    @property
    def shape_of_values(self) -> tuple[int, ...]:
        """As they were given, which for one parameter may be without an axis for it."""
        is_by_name = isinstance(self._given, BindingsArray | Mapping)
        return (*self.sets, self._circuit.num_parameters) if is_by_name else np.shape(self._given)

    def __iter__(self) -> Iterator[QuantumCircuit]:
        for member, row in enumerate(self._values.astype(float, copy=False)):
            if not np.isfinite(row).all():  # Qiskit's own error would not say where
                with naming(member):
                    raise gate_not_finite()
            yield self._circuit.assign_parameters(row)

    def read(self, noise: object, *, from_zero: bool = True) -> tuple[Program, Angles] | None:
        """Do as `read_sweep`."""
        return read_sweep(self._circuit, self._values, noise, from_zero=from_zero)

    def read_for_a_gradient(self, noise: object) -> tuple[Program, Angles]:
        """Do as `read_for_a_gradient`."""
        return read_for_a_gradient(self._circuit, self._values, noise)
