"""Explicit SIMD for Numba, written as ordinary Python arithmetic.

A function marked `@emitted` runs once, while Numba compiles its caller. Its arguments are `Value`
and `Memory` objects whose operators emit LLVM instructions. So Python loops and lists unroll into
straight code on registers, and only `loop`, `when` and `cases` become control flow. This compiles
far faster than making Numba infer a type for every vector operation.
"""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .cpu import REGISTER_BYTES

_WORD = ir.IntType(32)
_VARIABLE_PERMUTES = {64: "llvm.x86.avx512.permvar.sf.512", 32: "llvm.x86.avx2.permps"}


def _operator(on_integers: str, on_floats: str = "") -> Callable[[Value, Value | float], Value]:
    def apply(self: Value, other: Value | float) -> Value:
        name = on_integers if isinstance(self.element, ir.IntType) else on_floats
        return self._new(getattr(self.builder, name)(self.ir, self.like(other).ir))

    return apply


def _words(values: Iterable[int]) -> ir.Constant:
    numbers = list(values)
    return ir.Constant(ir.VectorType(_WORD, len(numbers)), numbers)


class Value:
    """A scalar or a vector in the code being emitted."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self.ir = value
        self.lanes: int = getattr(value.type, "count", 1)
        self.element = getattr(value.type, "element", value.type)
        self.bits = 32 if self.element in (ir.FloatType(), _WORD) else 64

    __add__ = __radd__ = _operator("add", "fadd")
    __sub__ = _operator("sub", "fsub")
    __mul__ = __rmul__ = _operator("mul", "fmul")
    __truediv__ = _operator("", "fdiv")
    __floordiv__ = _operator("sdiv")
    __and__ = _operator("and_")
    __xor__ = _operator("xor")
    __lshift__ = _operator("shl")
    __rshift__ = _operator("ashr")

    def __neg__(self) -> Value:
        return self._new(self.builder.fneg(self.ir))

    def _new(self, value: ir.Value) -> Value:
        return Value(self.builder, value)

    def _call(self, name: str, *arguments: ir.Value) -> Value:
        kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        return self._new(self.builder.call(function, arguments))

    def like(self, other: Value | float | list[float]) -> Value:
        """Return a number, a list of lane values or a run-time scalar in this value's type."""
        if not isinstance(other, Value):
            spread = isinstance(self.ir.type, ir.VectorType) and not isinstance(other, list)
            return self._new(ir.Constant(self.ir.type, [other] * self.lanes if spread else other))
        if other.ir.type == self.ir.type:
            return other
        scalar = other.ir
        if other.bits > self.bits:
            narrow = self.builder.trunc if self.element == _WORD else self.builder.fptrunc
            scalar = narrow(scalar, self.element)
        first = self.builder.insert_element(self.like(0).ir, scalar, _WORD(0))
        return self._new(first).shuffle([0] * self.lanes)

    def times_plus(self, factor: Value | float | list[float], addend: Value | float) -> Value:
        """Return self * factor + addend, in one instruction where the CPU has it."""
        name = f"llvm.fmuladd.v{self.lanes}f{self.bits}"
        return self._call(name, self.ir, self.like(factor).ir, self.like(addend).ir)

    def pinned(self) -> Value:
        """Make LLVM compute this value here. Put off, it would keep its inputs in registers."""
        if REGISTER_BYTES == 16:  # the "v" register class is x86's
            return self
        kind = ir.FunctionType(self.ir.type, [self.ir.type])
        return self._new(self.builder.asm(kind, "", "=v,0", [self.ir], side_effect=True))

    def opaque(self) -> Value:
        """Hide how an integer was computed. LLVM would work that into every address made of it."""
        kind = ir.FunctionType(self.ir.type, [self.ir.type])
        return self._new(self.builder.asm(kind, "", "=r,0", [self.ir], side_effect=False))

    def at_most(self, limit: int) -> Value:
        """Return the smaller of an integer and a limit."""
        return self._call("llvm.smin.i64", self.ir, self.like(limit).ir)

    def if_above(
        self, limit: Value | float, then: Value | float, otherwise: Value | float
    ) -> Value:
        """Choose lane by lane, on self > limit."""
        above = self.builder.fcmp_ordered(">", self.ir, self.like(limit).ir)
        return self._new(self.builder.select(above, self.like(then).ir, self.like(otherwise).ir))

    def as_integers(self) -> Value:
        """Reinterpret the bits of each lane."""
        kind = ir.VectorType(ir.IntType(self.bits), self.lanes)
        return self._new(self.builder.bitcast(self.ir, kind))

    def as_floats(self) -> Value:
        """Reinterpret the bits of each lane."""
        element = ir.FloatType() if self.bits == 32 else ir.DoubleType()
        return self._new(self.builder.bitcast(self.ir, ir.VectorType(element, self.lanes)))

    def shuffle(self, order: Iterable[int]) -> Value:
        """Rearrange the lanes in an order that is known while compiling."""
        return self._new(self.builder.shuffle_vector(self.ir, self.ir, _words(order)))

    def trade_lanes(self, other: Value, distance: int) -> tuple[Value, Value]:
        """Regroup two vectors, so that lanes which lay `distance` apart now face each other."""
        sources = [lane + self.lanes if lane & distance else lane for lane in range(self.lanes)]
        staying, moving = (
            self._new(self.builder.shuffle_vector(self.ir, other.ir, _words(order)))
            for order in (sources, [source ^ distance for source in sources])
        )
        return staying, moving

    def swap_lanes(self, distance: int) -> Value:
        """Move lane i to i ^ distance."""
        return self.shuffle(lane ^ distance for lane in range(self.lanes))

    def sum_of_lanes(self) -> Value:
        """Return the sum as a float64."""
        vector = self
        for bit in reversed(range(self.lanes.bit_length() - 1)):
            vector += vector.swap_lanes(1 << bit)
        scalar = self.builder.extract_element(vector.ir, _WORD(0))
        return self._new(self.builder.fpext(scalar, ir.DoubleType()) if self.bits == 32 else scalar)

    def xor_lanes(self, mask: Value) -> Value:
        """Move lane i to i ^ mask, for a run-time mask below the number of lanes."""
        if REGISTER_BYTES in _VARIABLE_PERMUTES:
            order = self._new(_words(range(REGISTER_BYTES // 4)))
            order ^= mask * (self.bits // 32)
            words = self.builder.bitcast(self.ir, order.as_floats().ir.type)
            moved = self._call(_VARIABLE_PERMUTES[REGISTER_BYTES], words, order.ir)
            return self._new(self.builder.bitcast(moved.ir, self.ir.type))
        result = self
        for bit in range(self.lanes.bit_length() - 1):
            is_set = self.builder.trunc((mask >> bit).ir, ir.IntType(1))
            swapped = result.swap_lanes(1 << bit)
            result = self._new(self.builder.select(is_set, swapped.ir, result.ir))
        return result


class Memory:
    """A contiguous array of floats, read and written in whole registers."""

    def __init__(self, builder: ir.IRBuilder, data: ir.Value, bits: int) -> None:
        self.builder = builder
        self._data = data
        self.element = ir.FloatType() if bits == 32 else ir.DoubleType()
        self.lanes = REGISTER_BYTES * 8 // bits

    def with_lanes(self, lanes: int) -> Memory:
        """Return the same memory, to be read and written in vectors of another length."""
        other = copy.copy(self)
        other.lanes = lanes
        return other

    def _pointer(self, index: Value, kind: ir.Type) -> ir.Value:
        return self.builder.bitcast(self.builder.gep(self._data, [index.ir]), kind.as_pointer())

    def load(self, index: Value, registers: int = 1) -> Value:
        """Read one vector; LLVM interleaves the work on one that spans several registers."""
        kind = ir.VectorType(self.element, self.lanes * registers)
        return Value(self.builder, self.builder.load(self._pointer(index, kind), align=4))

    def store(self, index: Value, vector: Value) -> None:
        """Write one vector."""
        self.builder.store(vector.ir, self._pointer(index, vector.ir.type), align=4)

    def broadcast(self, index: Value, registers: int = 1) -> Value:
        """Read one number into every lane."""
        kind = ir.VectorType(self.element, self.lanes * registers)
        scalar = Value(self.builder, self.builder.load(self._pointer(index, self.element)))
        return Value(self.builder, ir.Constant(kind, None)).like(scalar)

    def stream(self, index: Value, vector: Value) -> None:
        """Write one aligned vector past the caches, which saves reading the line first."""
        store = self.builder.store(
            vector.ir, self._pointer(index, vector.ir.type), align=REGISTER_BYTES
        )
        store.set_metadata("nontemporal", self.builder.module.add_metadata([_WORD(1)]))

    def prefetch(self, index: Value) -> None:
        """Ask for a cache line to be brought into L2. Any index is safe."""
        pointer = self._pointer(index, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _WORD, _WORD, _WORD])
        function = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        self.builder.call(function, [pointer, _WORD(0), _WORD(2), _WORD(1)])


class Sum:
    """A running total of vectors, kept in float64 unless `in_double` is false."""

    def __init__(self, memory: Memory, registers: int = 1, *, in_double: bool = True) -> None:
        self._builder = memory.builder
        element = ir.DoubleType() if in_double else memory.element
        self._kind = ir.VectorType(element, memory.lanes * registers)
        self._slot = cgutils.alloca_once_value(self._builder, ir.Constant(self._kind, None))

    def add(self, vector: Value) -> None:
        """Add every lane."""
        wide = vector.ir if vector.bits == 64 else self._builder.fpext(vector.ir, self._kind)
        self._builder.store(self._builder.fadd(self._builder.load(self._slot), wide), self._slot)

    def add_product(self, first: Value, second: Value) -> None:
        """Add the product of two vectors of the total's own precision."""
        self._builder.store(first.times_plus(second, self.vector()).ir, self._slot)

    def add_products(self, pairs: Sequence[tuple[Value, Value]]) -> None:
        """Add several products. Those of a lower precision are first added up in that."""
        (first, second), *others = pairs
        if first.ir.type == self._kind:
            for pair in pairs:
                self.add_product(*pair)
        else:
            self.add(
                functools.reduce(
                    lambda total, pair: pair[0].times_plus(pair[1], total), others, first * second
                )
            )

    def vector(self) -> Value:
        """Return each lane's total."""
        return Value(self._builder, self._builder.load(self._slot))

    def total(self) -> Value:
        """Return the scalar total."""
        return self.vector().sum_of_lanes()


def loop(start: Value | int, stop: Value, step: Value | int) -> Iterator[Value]:
    """Emit the body of the `for` statement as a run-time loop."""
    bounds = stop.like(start).ir, stop.ir, stop.like(step).ir
    with cgutils.for_range_slice(stop.builder, *bounds) as (index, _):
        yield Value(stop.builder, index)


def when(number: Value) -> AbstractContextManager[None]:
    """Emit the body of the `with` statement so that it runs only if an integer is not zero."""
    is_set = number.builder.icmp_signed("!=", number.ir, number.like(0).ir)
    return cast(AbstractContextManager[None], number.builder.if_then(is_set))


def cases(selector: Value, options: Iterable[int]) -> Iterator[int]:
    """Emit the body of the `for` statement once for each option; `selector` picks one to run."""
    builder = selector.builder
    for option in options:
        with builder.if_then(builder.icmp_signed("==", selector.ir, selector.like(option).ir)):
            yield option


def emitted(function: Callable[..., Value | None]) -> Callable[..., Any]:
    """Make a code-emitting function callable from Numba. One annotated `-> Value` gives a float."""
    signature = inspect.signature(function)
    returns = types.void if signature.return_annotation in (None, "None") else types.float64

    def generate(context: Any, builder: ir.IRBuilder, typed: Any, values: Any) -> ir.Value:
        arguments = [
            Memory(builder, context.make_array(kind)(context, builder, v).data, kind.dtype.bitwidth)
            if isinstance(kind, types.Array)
            else Value(builder, v)
            for kind, v in zip(typed.args, values, strict=True)
        ]
        result = function(*arguments)
        return context.get_dummy_value() if result is None else result.ir

    def infer(_context: Any, *kinds: types.Type) -> Any:
        return returns(
            *(types.int64 if isinstance(k, types.Integer) else k for k in kinds)
        ), generate

    # Numba reads the parameter names from here, and expects its typing context first.
    first = inspect.Parameter("context", inspect.Parameter.POSITIONAL_OR_KEYWORD)
    infer.__signature__ = inspect.Signature([first, *signature.parameters.values()])  # type: ignore[attr-defined]
    infer.__name__ = function.__name__
    return intrinsic(infer)  # type: ignore[no-any-return]
