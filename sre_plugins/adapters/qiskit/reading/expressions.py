"""The angles of a sweep: Qiskit's parameter expressions, evaluated for many sets of values at once.

An expression is never expanded, differentiated or even compared, since Qiskit's symbolic algebra
drops tiny coefficients and can take forever. We replay in NumPy the steps by which Qiskit saves it.
Those are private, so Qiskit's own binding checks them, and takes over wherever they fail.
Derivatives follow the same steps backwards, by the chain rule.
"""

import contextlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.exceptions import QiskitError

from ....core.vectors import Array
from ....errors import SREError

_BINARY = {"ADD": np.add, "SUB": np.subtract, "MUL": np.multiply, "DIV": np.divide, "POW": np.power}
_REFLECTED = {"RSUB": "SUB", "RDIV": "DIV", "RPOW": "POW"}
_UNARY = {
    **{"SIN": np.sin, "COS": np.cos, "TAN": np.tan, "EXP": np.exp, "LOG": np.log, "ABS": np.abs},
    **{"ASIN": np.arcsin, "ACOS": np.arccos, "ATAN": np.arctan, "SIGN": np.sign, "CONJ": np.conj},
}
# The derivatives of each step by its operands. NaN marks a kink.
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "ADD": lambda a, b: (1, 1),
    "SUB": lambda a, b: (1, -1),
    "MUL": lambda a, b: (b, a),
    "DIV": lambda a, b: (1 / b, -a / b**2),
    "POW": lambda a, b: (b * a ** (b - 1), np.where(a == 0, 0, np.log(a) * a**b)),
    "SIN": lambda a: (np.cos(a),),
    "COS": lambda a: (-np.sin(a),),
    "TAN": lambda a: (np.cos(a) ** -2,),
    "EXP": lambda a: (np.exp(a),),
    "LOG": lambda a: (1 / a,),
    "ABS": lambda a: (a / abs(a),),
    "ASIN": lambda a: ((1 - a**2) ** -0.5,),
    "ACOS": lambda a: (-((1 - a**2) ** -0.5),),
    "ATAN": lambda a: (1 / (1 + a**2),),
    "SIGN": lambda a: (0 / a,),
    "CONJ": lambda a: (1,),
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


class _Node(NamedTuple):
    """The values of a part of an expression: a step on some operands, a parameter or a number."""

    values: Any
    source: Any = None
    operands: tuple["_Node", ...] = ()


def _replayed(steps: Sequence[_Step], value_of: Mapping[Parameter, Array]) -> _Node:
    stack: list[_Node] = []

    def node(operand: Any) -> _Node:
        if operand is None:
            return stack.pop()
        is_parameter = isinstance(operand, Parameter)
        return _Node(value_of[operand], operand) if is_parameter else _Node(np.float64(operand))

    for name, left, right in steps:
        operands = (node(left),) if name in _UNARY else (node(right), node(left))
        if name in _REFLECTED:
            name = _REFLECTED[name]
        else:
            operands = operands[::-1]
        function: Any = _UNARY.get(name) or _BINARY[name]
        stack.append(_Node(function(*(each.values for each in operands)), name, operands))
    return stack.pop()


def _derivatives(root: _Node) -> dict[Parameter, Array]:
    found: dict[Parameter, Any] = {}
    waiting: list[tuple[_Node, Any]] = [(root, np.ones_like(root.values))]
    while waiting:
        node, slope = waiting.pop()
        if node.operands:
            own = _SLOPES[node.source](*(each.values for each in node.operands))
            waiting += zip(node.operands, (slope * each for each in own), strict=True)
        elif node.source is not None:
            found[node.source] = found.get(node.source, 0) + slope
    return found


def not_differentiable(parameters: Iterable[Parameter], why: str) -> SREError:
    """Return the error for some parameters, given a clause and a remedy."""
    names = sorted(each.name for each in parameters)
    listed = ", ".join(names[:5]) + (" and others" if len(names) > 5 else "")
    return SREError(f"There is no derivative by {listed}: {why}, or bind that parameter first.")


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
        angles[:] = _replayed(steps, value_of).values
        if not all(abs(angles[k] - bound(k)) <= 1e-12 * (1 + abs(angles[k])) for k in (0, -1)):
            angles[:] = np.nan
    for member in np.flatnonzero(~np.isfinite(angles)).tolist():
        angles[member] = bound(member)
    return angles


def _checked_derivatives(
    expression: ParameterExpression, steps: Sequence[_Step], value_of: Mapping[Parameter, Array]
) -> Mapping[Parameter, Array | float]:
    if isinstance(expression, Parameter):
        return {expression: 1.0}
    found = None
    with contextlib.suppress(KeyError, IndexError), np.errstate(all="ignore"):
        root = _replayed(steps, value_of)
        if np.allclose(root.values, _evaluated(expression, steps, value_of), 1e-12, 1e-12):
            found = _derivatives(root)
    if found is None:
        raise not_differentiable(value_of, "its expression has unknown steps. Simplify that")
    if kinked := [each for each, own in found.items() if not np.isfinite(own).all()]:
        raise not_differentiable(kinked, "an angle has a kink or a pole at these values. Move them")
    return found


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

    def given(self, parameters: Sequence[Parameter]) -> "AngleFunctions":
        """Return the expressions as functions of a row of values for some parameters."""
        return AngleFunctions(self._expressions, parameters)


class AngleFunctions:
    """What turns a row of values for each member into a row of angles, and their slopes back."""

    def __init__(
        self,
        expressions: Sequence[tuple[ParameterExpression, tuple[_Step, ...]]],
        parameters: Sequence[Parameter],
    ) -> None:
        place_of, self._expressions = {each: k for k, each in enumerate(parameters)}, expressions
        # A parameter that the circuit does not list raises here.
        self._places = [{each: place_of[each] for each in own.parameters} for own, _ in expressions]

    def _each(self, values: Array) -> Iterator[tuple[Any, Sequence[_Step], dict[Parameter, Array]]]:
        for (expression, steps), own in zip(self._expressions, self._places, strict=True):
            yield expression, steps, {each: values[:, place] for each, place in own.items()}

    def angles(self, values: Array) -> Array:
        """Return a column for each expression."""
        angles = np.empty((len(values), len(self._places)))
        for column, (expression, steps, value_of) in enumerate(self._each(values)):
            is_bare = isinstance(expression, Parameter)
            own = value_of[expression] if is_bare else _evaluated(expression, steps, value_of)
            angles[:, column] = own
        return angles

    def gradients(self, values: Array, slopes: Array) -> Array:
        """Return a function's derivative by each parameter, given that by each angle."""
        gradients = np.zeros(values.shape)
        for column, (expression, steps, value_of) in enumerate(self._each(values)):
            for parameter, derivative in _checked_derivatives(expression, steps, value_of).items():
                gradients[:, self._places[column][parameter]] += derivative * slopes[:, column]
        return gradients
