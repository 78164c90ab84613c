"""Qiskit's classical expressions, as functions of a trajectory's bits."""

import operator
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from qiskit.circuit import CASE_DEFAULT, ClassicalRegister, Clbit, SwitchCaseOp
from qiskit.circuit.classical import expr, types

from ....errors import SREError
from ....gates.operations import Assignment, Bits

Names = Mapping[Hashable, Hashable]  # the outer circuit's bit for each of a block's

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
    "NEGATE": operator.neg,
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": lambda a, b: a / b if isinstance(a, float) else a // b,
}


def _unsupported(part: object) -> SREError:
    return SREError(
        f"A classical expression uses {part}, which cannot be followed here. Write it with bits, "
        "registers and variables, and logical, bitwise or arithmetic operators."
    )


def _keys(variable: Any, names: Names) -> list[Hashable]:
    """Return where a variable is held: bit by bit, or under one key if it stands alone."""
    if isinstance(variable.var, ClassicalRegister):
        return [names[bit] for bit in variable.var]
    return [names[variable.var] if isinstance(variable.var, Clbit) else variable.var]


def _keys_read(node: Any, names: Names) -> tuple[Hashable, ...]:
    """Return the bits and variables that an expression reads."""
    return tuple(key for variable in expr.iter_vars(node) for key in _keys(variable, names))


def _evaluate(node: Any, names: Names, bits: Bits) -> Any:
    if isinstance(node, expr.Var):
        first, *others = (bits.get(key, 0) for key in _keys(node, names))
        value = first + sum(bit << k for k, bit in enumerate(others, 1))
    elif isinstance(node, expr.Value):
        value = node.value
    elif isinstance(node, expr.Cast):
        value = _evaluate(node.operand, names, bits)
        value = bool(value) if isinstance(node.type, types.Bool) else value
    elif isinstance(node, expr.Index):
        value = _evaluate(node.target, names, bits) >> _evaluate(node.index, names, bits)
    elif isinstance(node, expr.Unary | expr.Binary) and node.op.name in _OPERATORS:
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        try:
            value = _OPERATORS[node.op.name](*(_evaluate(each, names, bits) for each in operands))
        except ZeroDivisionError:
            raise SREError(
                "A classical expression divides by zero. Guard it with if_test."
            ) from None
    else:
        raise _unsupported(node)
    if isinstance(node.type, types.Float):
        return float(value)
    if not isinstance(node.type, types.Bool | types.Uint):
        raise _unsupported(f"a value of type {node.type}")
    return int(value) & ((1 << getattr(node.type, "width", 1)) - 1)


def chooser(
    operation: Any, names: Names
) -> tuple[Callable[[Bits], int | None], tuple[Hashable, ...]]:
    """Return which block of an `if_test`, `while_loop` or `switch` runs, and what that reads."""
    cases: list[Any]
    if isinstance(operation, SwitchCaseOp):
        target, cases = operation.target, [values for values, _ in operation.cases_specifier()]
    else:
        condition = operation.condition
        target, value = condition if isinstance(condition, tuple) else (condition, 1)
        cases = [(value,), (CASE_DEFAULT,)][: len(operation.blocks)]
    target = expr.lift(target)

    def choose(bits: Bits) -> int | None:
        value = _evaluate(target, names, bits)
        return next((k for k, own in enumerate(cases) if value in own or CASE_DEFAULT in own), None)

    return choose, _keys_read(target, names)


def assignment(target: Any, value: Any, names: Names) -> Assignment:
    """Return the operation that stores an expression in a variable, or in one bit of it."""
    is_indexed = isinstance(target, expr.Index)
    variable = target.target if is_indexed else target
    if not isinstance(variable, expr.Var):
        raise _unsupported(target)
    keys = _keys(variable, names)

    def update(bits: Bits, _: float) -> None:
        result = _evaluate(value, names, bits)
        if is_indexed:
            place = _evaluate(target.index, names, bits)
            result = _evaluate(variable, names, bits) & ~(1 << place) | result << place
        is_register = isinstance(variable.var, ClassicalRegister)
        bits.update({key: result >> k & 1 if is_register else result for k, key in enumerate(keys)})

    reads = _keys_read(value, names) + (_keys_read(target, names) if is_indexed else ())
    return Assignment("store", (), reads, tuple(keys), update)
