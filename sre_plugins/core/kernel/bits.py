"""Bit tricks on basis-state indices. A pivot is a power of two that marks one bit."""

from typing import TypeVar

from .compiler.jit import helper
from .compiler.simd import Value

Index = TypeVar("Index", int, Value)


def with_zero(index: Index, pivot: Index) -> Index:
    """Insert a 0 at the pivot, moving the higher bits up."""
    return index + index - (index & (pivot - 1))


def without_bit(index: int, pivot: int) -> int:
    """Remove the pivot bit, moving the higher bits down."""
    return (index & (pivot - 1)) | ((index >> 1) & -pivot)


insert_zero = helper(with_zero)
drop_bit = helper(without_bit)


@helper
def top_bit(x: int) -> int:
    """Return the highest power of two in x, or 1 for 0."""
    pivot = 1
    while 2 * pivot <= x:
        pivot *= 2
    return pivot


@helper
def count_ones(x: int) -> int:
    """Count the set bits; LLVM turns this loop into one instruction."""
    count = 0
    while x:
        x &= x - 1
        count += 1
    return count
