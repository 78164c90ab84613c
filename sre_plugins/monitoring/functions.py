"""The functions of a monitor's `measure=`, and the traces of what they return."""

import copy
import functools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..adapters.arrays import to_array
from ..adapters.steps import StepState
from ..core.vectors import Array
from ..errors import SREError
from ..estimate import Estimate
from .trace import MagicTrace

Function = Callable[[Any], Any]
Traces = MagicTrace | dict[Any, MagicTrace]

# The options that say how the circuit is run. All others belong to a quantity.
_OF_THE_RUN = {"seed", "noise_model", "method", "max_bond", "cutoff", "validate", "progress"}


class _Value(NamedTuple):
    """What a function gave for one point. Exact numbers have no `errors`."""

    numbers: Array
    errors: Array | None

    def errors_or_zeros(self) -> Array:
        return np.zeros_like(self.numbers) if self.errors is None else self.errors


def _stacked(values: Sequence[_Value]) -> _Value:
    is_exact = all(value.errors is None for value in values)
    errors = None if is_exact else np.array([value.errors_or_zeros() for value in values])
    return _Value(np.array([value.numbers for value in values]), errors)


def _real_numbers(result: Any) -> Array:
    array = np.asarray(result) if isinstance(result, float | int | np.generic) else to_array(result)
    array = np.real_if_close(array, tol=1000)  # an expectation value may come as a complex number
    if array.dtype.kind not in "biuf":
        raise TypeError
    return array.astype(float)


def _value_of(result: Any) -> _Value:
    if isinstance(result, Estimate):
        return _Value(_real_numbers(result.value), _real_numbers(result.stderr))
    if isinstance(result, list | tuple):
        return _stacked(list(map(_value_of, result)))
    if result is None or isinstance(result, StepState | Mapping | str):
        raise TypeError
    return _Value(_real_numbers(result), None)


def _name_of(function: Function) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "value"


class Functions:
    """A checked `measure=`.

    Args:
        options: The names of the other options that the monitor was given.
    """

    def __init__(self, measure: Any, options: Collection[str]) -> None:
        self._is_single = callable(measure)
        self._by_key = {_name_of(measure): measure} if self._is_single else measure
        is_a_dict = isinstance(self._by_key, Mapping) and self._by_key
        if not is_a_dict or not all(map(callable, self._by_key.values())):
            raise SREError(
                f"measure must be a function of the state, or a dict of them, not {measure!r}. "
                "Pass one such as lambda state: sre.entanglement_entropy(state, [0])."
            )
        if unused := sorted(set(options) - _OF_THE_RUN):
            raise SREError(
                f"With measure=, the function says what is computed. Move {', '.join(unused)} into "
                "the call that it makes."
            )

    def point(self, state: StepState, first: dict[Any, _Value] | None) -> dict[Any, _Value]:
        """Return what each function gives for a state, in the shapes of the `first` point."""
        found = {}
        for key, function in self._by_key.items():
            result = function(state)
            try:
                found[key] = _value_of(result)
            except (TypeError, ValueError):
                raise SREError(
                    f"The measure {key!r} returned {result!r:.60}. Return a real number, an "
                    "Estimate or an array of them. For several quantities, pass a dict as measure."
                ) from None
            if first and (shape := found[key].numbers.shape) != first[key].numbers.shape:
                raise SREError(
                    f"The measure {key!r} returned the shape {shape}, and at first "
                    f"{first[key].numbers.shape}. Return one shape at every step."
                )
        return found

    def traces(self, points: Sequence[dict[Any, _Value]], **shared: Any) -> Traces:
        """Return a trace for each function, with some attributes that they all share."""
        found = {}
        for key in self._by_key:
            values, errors = _stacked([point[key] for point in points])
            own = {name: copy.copy(value) for name, value in shared.items()}
            found[key] = MagicTrace(values, stderr=errors, name=str(key), **own)
        return next(iter(found.values())) if self._is_single else found
