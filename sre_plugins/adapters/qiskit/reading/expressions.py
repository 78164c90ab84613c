"""The angles of a sweep: Qiskit's parameter expressions, evaluated for many sets of values at once.

An expression is never expanded, differentiated or even compared, since Qiskit's symbolic algebra
drops tiny coefficients and can take forever. We replay in NumPy the steps by which Qiskit saves it.
Those are private, so Qiskit's own binding checks them, and takes over wherever they fail.
"""

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.exceptions import QiskitError

from ....core.vectors import Array

_BINARY = {"ADD": np.add, "SUB": np.subtract, "MUL": np.multiply, "DIV": np.divide, "POW": np.power}
_REFLECTED = {"RSUB": np.subtract, "RDIV": np.divide, "RPOW": np.power}
_UNARY = {
    **{"SIN": np.sin, "COS": np.cos, "TAN": np.tan, "EXP": np.exp, "LOG": np.log, "ABS": np.abs},
    **{"ASIN": np.arcsin, "ACOS": np.arccos, "ATAN": np.arctan, "SIGN": np.sign, "CONJ": np.conj},
}


class _Step(NamedTuple):
    """One step on a stack. Each operand is a parameter, a number, or None for the stack's top."""

    name: str
    left: Any
    right: Any


def is_unbound(value: Any) -> bool:
    """Tell an expression that still has parameters."""
    return isinstance(value, ParameterExpression) and bool(value.parameters)


def _steps(expression: ParameterExpression) -> tuple[_Step, ...]:
    """Return an expression's steps, or none if this version of Qiskit does not tell them."""
    with contextlib.suppress(AttributeError, TypeError):
        found = [
            _Step(str(op.op).rpartition(".")[2], op.lhs, op.rhs) for op in expression._qpy_replay
        ]
        operands = (each for step in found for each in step[1:] if each is not None)
        if all(isinstance(each, Parameter | int | float) for each in operands):
            return tuple(found)
    return ()


def _replayed(steps: Sequence[_Step], value_of: Mapping[Parameter, Array]) -> Any:
    stack: list[Any] = []

    def value(operand: Any) -> Any:
        if operand is None:
            return stack.pop()
        return value_of[operand] if isinstance(operand, Parameter) else float(operand)

    for name, left, right in steps:
        if name in _UNARY:
            stack.append(_UNARY[name](value(left)))
            continue
        second, first = value(right), value(left)
        stack.append(
            _BINARY[name](first, second) if name in _BINARY else _REFLECTED[name](second, first)
        )
    return stack.pop()


def _evaluated(
    expression: ParameterExpression, steps: Sequence[_Step], value_of: Mapping[Parameter, Array]
) -> Array:
    parameters = list(expression.parameters)

    def bound(member: int) -> float:
        try:
            return float(
                expression.bind({each: float(value_of[each][member]) for each in parameters})
            )
        except (ArithmeticError, TypeError, RuntimeError, QiskitError):  # such as 1 / 0 or log(-1)
            return np.nan

    angles = np.full(len(value_of[parameters[0]]), np.nan)
    with contextlib.suppress(KeyError, IndexError), np.errstate(all="ignore"):
        angles[:] = _replayed(steps, value_of)
        if not all(abs(angles[k] - bound(k)) <= 1e-12 * (1 + abs(angles[k])) for k in (0, -1)):
            angles[:] = np.nan
    for member in np.flatnonzero(~np.isfinite(angles)).tolist():
        angles[member] = bound(member)
    return angles


class Columns:
    """The different expressions of a circuit, each with its column of the angles."""

    def __init__(self) -> None:
        self._column_of: dict[Hashable, int] = {}
        self._expressions: list[tuple[ParameterExpression, tuple[_Step, ...]]] = []

    def of(self, expression: ParameterExpression) -> int:
        """Return the column of an expression."""
        is_bare = isinstance(expression, Parameter)
        steps = () if is_bare else _steps(expression)
        column = self._column_of.setdefault(
            expression if is_bare else steps or object(), len(self._expressions)
        )
        if column == len(self._expressions):
            self._expressions.append((expression, steps))
        return column

    def evaluator(self, parameters: Sequence[Parameter]) -> Callable[[Array], Array]:
        """Return what turns a row of values for each member into a row of angles."""
        place_of = {each: k for k, each in enumerate(parameters)}
        # A parameter that the circuit does not list raises here.
        places = [{each: place_of[each] for each in own.parameters} for own, _ in self._expressions]

        def angles_at(values: Array) -> Array:
            angles = np.empty((len(values), len(places)))
            for column, ((expression, steps), own) in enumerate(
                zip(self._expressions, places, strict=True)
            ):
                value_of = {each: values[:, place] for each, place in own.items()}
                is_bare = isinstance(expression, Parameter)
                angles[:, column] = (
                    value_of[expression] if is_bare else _evaluated(expression, steps, value_of)
                )
            return angles

        return angles_at
