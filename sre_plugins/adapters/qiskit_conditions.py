"""Evaluating the condition of an `if_test` on measured bits."""

import operator
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from qiskit.circuit import ClassicalRegister, Clbit
from qiskit.circuit.classical import expr, types

from ..errors import SREError

_OPERATORS: dict[str, Callable[..., Any]] = {
    "BIT_NOT": operator.invert,
    "LOGIC_NOT": operator.not_,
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
}


def _unsupported(part: object) -> SREError:
    return SREError(
        f"A condition uses {part}, which cannot be followed here. Write it with classical bits and "
        "registers, comparisons and bitwise or logical operators."
    )


def _bits_of(target: Any) -> list[Hashable]:
    if not isinstance(target, Clbit | ClassicalRegister):
        raise _unsupported("a classical variable")
    return [target] if isinstance(target, Clbit) else list(target)


def condition_bits(condition: Any) -> Iterable[Hashable]:
    """Return the classical bits that a condition reads."""
    if isinstance(condition, tuple):
        return _bits_of(condition[0])
    return [bit for variable in expr.iter_vars(condition) for bit in _bits_of(variable.var)]


def evaluate(node: Any, read: Callable[[Hashable], int]) -> int:
    """Return the value of a condition or of a part of one."""
    if isinstance(node, tuple):
        return int(evaluate(expr.lift(node[0]), read) == node[1])
    if not isinstance(node.type, types.Bool | types.Uint):
        raise _unsupported(f"a value of type {node.type}")
    if isinstance(node, expr.Var):
        value = sum(read(bit) << k for k, bit in enumerate(_bits_of(node.var)))
    elif isinstance(node, expr.Value):
        value = node.value
    elif isinstance(node, expr.Cast):
        value = evaluate(node.operand, read)
        value = bool(value) if isinstance(node.type, types.Bool) else value
    elif isinstance(node, expr.Index):
        value = evaluate(node.target, read) >> evaluate(node.index, read)
    elif node.op.name in _OPERATORS:
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        value = _OPERATORS[node.op.name](*(evaluate(operand, read) for operand in operands))
    else:
        raise _unsupported(f"the operator {node.op.name}")
    return int(value) & ((1 << getattr(node.type, "width", 1)) - 1)
