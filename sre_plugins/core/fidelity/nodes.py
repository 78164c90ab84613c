"""The compiled search below one node. It keeps its own stack, so that it can pause.

Most children have nothing to add, and a sieve shows that without building their tables. For any
level t, the n largest entries add up to at most n t + sum max(entry - t, 0). That is one pass of
vector instructions over a *sketch* of the parent: its values in single precision, with 0 for a
string that is struck out.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..kernel.bits import count_ones, insert_zero, top_bit
from ..kernel.compiler.jit import helper, kernel
from ..kernel.compiler.simd import Memory, Value, emitted
from ..kernel.transform import aligned_zeros
from ..vectors import Array

STRUCK = -1e30
# Entries below this share of the mean that is needed are not listed, and count as that large.
_LISTED_SHARE = 0.5
# The share of that mean at which the sieve is tightest for the children that nearly pass.
_SIEVE_SHARE = 0.85
# The sieve takes the strings of the three lowest qubits at once.
_BLOCK = 64
_SKETCH_ROUNDING = 1e-5
_LOW_BITS = 0x5555555555555555
# The columns of `Stack.counts` and of `Stack.sums`, whose row is a node's number of qubits.
_CHOICE, _IN_HEAP, _LISTED, _NEXT = range(4)
_WINDOW, _FLOOR = range(2)


@helper
def _quarter_turns(first: int, second: int) -> int:
    """Return the power of i in the product of two strings. It is odd if they anticommute."""
    z, other_z = first >> 1 & _LOW_BITS, second >> 1 & _LOW_BITS
    x, other_x = first & _LOW_BITS ^ z, second & _LOW_BITS ^ other_z
    turns = count_ones(x & z) + count_ones(other_x & other_z) + 2 * count_ones(z & other_x)
    return (turns - count_ones((x ^ other_x) & (z ^ other_z))) & 3


@functools.cache
def _block_signs() -> Array:
    """Return Re i^k of each product within a block, for [second, further turns, first]."""
    of_letters = np.array([[0, 0, 0, 0], [0, 0, 3, 1], [0, 1, 0, 3], [0, 3, 1, 0]])
    digits = np.arange(_BLOCK)[:, None] >> np.array([0, 2, 4]) & 3
    turns = of_letters[digits[:, None], digits].sum(axis=-1)
    signs = aligned_zeros(4 * _BLOCK**2, np.float32)
    signs[:] = np.array([1, 0, -1, 0])[(turns[:, None] + np.arange(4)[:, None]) % 4].ravel()
    return signs


class Stack(NamedTuple):
    """One node for each number of qubits m. Its arrays start at 4^m, or for a table at twice that.

    Attributes:
        entries: The numbers of a node's large entries: first a heap, and then, backwards, those
            that have left it in falling order.
        sums: The sum of its next 2^m - 1 entries, and the value below which none is listed.
        turns: Room for the phases of half a string's digits, twice.
        excess: Room for the sieve's sum in each lane.
        best: The best sum so far, and the margin by which another must exceed it.
        path: The choice at each m that gave it.
    """

    tables: Array
    sketches: Array
    entries: Array
    counts: Array
    sums: Array
    turns: Array
    signs: Array
    excess: Array
    best: Array
    path: Array

    @staticmethod
    def of(table: Array) -> "Stack":
        """Return one with a copy of a table at its top."""
        size = len(table).bit_length() // 2 - 1
        tables = np.zeros(2 * len(table))
        tables[len(table) :] = table
        return Stack(
            tables,
            aligned_zeros(len(table), np.float32),
            np.zeros(2 * len(table), np.int32),
            np.zeros((size + 1, 4), np.int64),
            np.zeros((size + 1, 2)),
            np.zeros((2, 2 << size), np.int8),
            _block_signs(),
            aligned_zeros(32, np.float32),
            np.zeros(2),
            np.zeros(size + 1, np.int64),
        )

    def table(self, size: int) -> Array:
        """Return that of the node with some number of qubits."""
        return self.tables[2 << 2 * size : 4 << 2 * size]


def pivot_of(string: int) -> tuple[int, int]:
    """Return the place of a string's highest letter, and there a letter that anticommutes with it.

    The child's strings have no digit at that place. Those that would anticommute get this letter.
    """
    place = 1
    while string >= 4 * place:
        place *= 4
    return place, place * (3 if string < 2 * place else 1)


_pivot_of = helper(pivot_of)


@kernel
def choose(stack: Stack, size: int, choice: int) -> None:
    """Fill the child's table, for the entry `choice` as a further generator."""
    table, child = stack.tables[2 << 2 * size :], stack.tables[2 << 2 * size - 2 :]
    string, sign = choice >> 1, 2 * (choice & 1)
    stack.counts[size, _CHOICE] = choice
    place, mend = _pivot_of(string)
    shift = 2 * (size // 2)
    mask, low, high = (1 << shift) - 1, stack.turns[0], stack.turns[1]
    for k in range(1 << shift):
        low[k] = _quarter_turns(k, string & mask)
    for k in range(1 << 2 * size - shift):
        high[k] = _quarter_turns(k, string >> shift)
    mend_turns = _quarter_turns(mend, string)
    for own in range(1 << 2 * size - 2):
        wide = own & place - 1 | (own & -place) << 2
        turns = low[np.uint64(wide & mask)] + high[np.uint64(wide >> shift)]
        is_odd = -(turns & 1)
        wide |= mend & is_odd
        is_negative = (turns + (mend_turns & is_odd) + sign) >> 1 & 1
        first, second = 2 * wide, 2 * (wide ^ string) + is_negative
        child[np.uint64(2 * own)] = table[np.uint64(first)] + table[np.uint64(second)]
        child[np.uint64(2 * own + 1)] = table[np.uint64(first + 1)] + table[np.uint64(second ^ 1)]


@emitted
def _add_excess(
    sketch: Memory, own: Value, string: Value, signs: Memory, start: Value, t: Value, out: Memory
) -> None:
    """Add max(|entry| - t, 0) of the child's entries that come from one block."""
    lanes, zero = sketch.lanes, own.like(0)
    total = out.load(zero)
    level = total.like(t)
    for k in range(0, _BLOCK, lanes):
        partner = sketch.load((own + k) ^ (string & -lanes)).xor_lanes(string & (lanes - 1))
        sign = signs.load(start + k)  # 0 where the two anticommute
        entry = partner.times_plus(sign, sketch.load(own + k)) * sign
        size = entry.if_above(-entry, entry, -entry)
        total += size.if_above(level, size, level) - level
    out.store(zero, total)


@helper
def _is_sieved_out(stack: Stack, size: int, choice: int) -> bool:
    """Tell whether a child surely cannot beat the best. Its own entry is 0 in the sketch."""
    string, table = choice >> 1, stack.tables[2 << 2 * size :]
    sketch, others = stack.sketches[1 << 2 * size :], (1 << size - 1) - 1
    missing = stack.best[0] * (1 - _SKETCH_ROUNDING) - table[0] - table[choice]
    if string < _BLOCK or missing <= 0:
        return False
    level, pivot, low = _SIEVE_SHARE * missing / others, top_bit(string), string & _BLOCK - 1
    for lane in range(stack.excess.size):
        stack.excess[lane] = 0
    for index in range(0, 1 << 2 * size - 1, _BLOCK):
        own = insert_zero(index, pivot)
        turns = (_quarter_turns(own, string - low) + 2 * (choice & 1)) & 3
        _add_excess(
            sketch, own, string, stack.signs, (4 * low + turns) * _BLOCK, level, stack.excess
        )
    bound = others * level
    for lane in range(stack.excess.size // 2):
        bound += stack.excess[lane]
    return bool(bound <= missing)


@helper
def _sift(table: Array, heap: Array, length: int, at: int) -> None:
    entry = heap[at]
    while 2 * at + 1 < length:
        child = 2 * at + 1
        if child + 1 < length and table[heap[child + 1]] > table[heap[child]]:
            child += 1
        if table[heap[child]] <= table[entry]:
            break
        heap[at], at = heap[child], child
    heap[at] = entry


@helper
def _popped(stack: Stack, size: int) -> float:
    """Take the largest entry from a node's heap, and return its value."""
    table, heap = stack.tables[2 << 2 * size :], stack.entries[2 << 2 * size :]
    length = stack.counts[size, _IN_HEAP] - 1
    if length < 0:
        return float(stack.sums[size, _FLOOR])
    heap[0], heap[length] = heap[length], heap[0]
    _sift(table, heap, length, 0 * length)
    stack.counts[size, _IN_HEAP] = length
    return float(table[heap[length]])


@helper
def _open(stack: Stack, size: int) -> None:
    """List the large entries of a node whose table is filled, and make its sketch."""
    table, heap = stack.tables[2 << 2 * size :], stack.entries[2 << 2 * size :]
    sketch, others = stack.sketches[1 << 2 * size :], (1 << size) - 1
    needed = (stack.best[0] + stack.best[1] - table[0]) / others
    floor, length = min(needed, _LISTED_SHARE * needed), 0
    for entry in range(2, 2 << 2 * size):
        heap[np.uint64(length)] = entry
        length += table[np.uint64(entry)] > floor
    for at in range(length // 2 - 1, -1, -1):
        _sift(table, heap, length, at)
    stack.counts[size, _IN_HEAP] = stack.counts[size, _LISTED] = length
    stack.counts[size, _NEXT], stack.sums[size, _FLOOR], window = 0, floor, 0.0
    for _ in range(others):
        window += _popped(stack, size)
    stack.sums[size, _WINDOW] = window
    for string in range(1 << 2 * size if table[0] + window > stack.best[0] else 0):
        sketch[string] = max(table[2 * string], 0.0) - max(table[2 * string + 1], 0.0)
    sketch[0] = 0


@helper
def _next_choice(stack: Stack, size: int) -> int:
    """Return the next entry of a node that is worth a child, or 0."""
    table, heap = stack.tables[2 << 2 * size :], stack.entries[2 << 2 * size :]
    counts = stack.counts[size]
    while counts[_NEXT] < counts[_LISTED]:
        if table[0] + stack.sums[size, _WINDOW] <= stack.best[0] + stack.best[1]:
            break
        counts[_NEXT] += 1
        choice = heap[counts[_LISTED] - counts[_NEXT]]
        stack.sums[size, _WINDOW] += _popped(stack, size) - table[choice]
        stack.sketches[(1 << 2 * size) + (choice >> 1)] = -max(table[choice ^ 1], 0.0)
        if not _is_sieved_out(stack, size, choice):
            return int(choice)
        table[choice] = STRUCK
    return 0


@kernel
def search_below(stack: Stack, top: int, size: int, work: int) -> int:
    """Search the child of the node with `top` qubits, and return where to go on, or `top`.

    Args:
        size: What the last call returned, or `top` to start at a child that has just been filled.
        work: It pauses after the tables of about so many strings.
    """
    is_new = size == top
    size -= is_new
    while size < top:
        if is_new and size > 0:
            _open(stack, size)
            work -= 1 << 2 * size
        elif is_new and stack.tables[2] > stack.best[0] + stack.best[1]:
            stack.best[0] = stack.tables[2]
            for level in range(stack.path.size):
                stack.path[level] = stack.counts[level, _CHOICE]
        if work < 0:
            break
        choice = _next_choice(stack, size) if size > 0 else 0
        is_new = choice > 0
        if is_new:
            choose(stack, size, choice)
            stack.tables[(2 << 2 * size) + choice] = STRUCK
        size += -1 if is_new else 1
    return size
