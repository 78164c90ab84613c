"""Fusing gates, undoing swaps, and finding the Clifford gates that end a circuit.

- The gates in a row on one pair of wires are fused into one matrix U.
- If SWAP U entangles less than U, a routing swap is in it. Then SWAP U is applied, and the two
  wires trade qubits.
- Clifford gates that nothing follows are left out.

How much a gate entangles is read from its operator Schmidt values s_k, with sum s_k^2 = 1 (Nielsen
et al., quant-ph/0208077). It multiplies a bond by at most their number.
"""

import enum
import functools
import math
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import DOUBLE, SINGLE, Precision
from ...core.vectors import Array
from ...gates.matrices import Matrix
from ...gates.operations import Operation, Rotation, Tableau, Unitary, keeps_norm
from ..evolutions.amplitudes import matrix_of

# The amplitude by which a fused gate may miss being Clifford, or having fewer Schmidt values.
_ROUNDING = {DOUBLE: 2 * DOUBLE.noise, SINGLE: 1e-6}
_SWAP = [0, 2, 1, 3]


class Entangling(NamedTuple):
    """The log2 of the number of operator Schmidt values, and their entropy of order 1/2 in bits."""

    log_rank: float
    entropy: float


def _realigned(array: Array) -> Array:
    """Return a gate with the high qubit's two indices as rows, and the low one's as columns."""
    return array.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4)


def _unitary(array: Array, precision: Precision) -> Matrix:
    matrix = Matrix(array, precision)
    matrix.is_unitary, matrix.rounding = True, _ROUNDING[precision]
    return matrix


@functools.lru_cache(maxsize=4096)
def entangling(matrix: Matrix) -> Entangling:
    """Return how much a gate on two qubits can entangle them."""
    values = np.linalg.svd(_realigned(matrix.array), compute_uv=False) / 2
    values = values[values > _ROUNDING[matrix.precision]]
    return Entangling(math.log2(max(1, len(values))), 2 * math.log2(max(1, values.sum())))


@functools.lru_cache(maxsize=4096)
def unswapped(matrix: Matrix) -> Matrix:
    """Return SWAP times a gate."""
    return _unitary(matrix.array[_SWAP], matrix.precision)


def _least_log_rank(matrix: Matrix) -> float:
    return min(entangling(matrix).log_rank, entangling(unswapped(matrix)).log_rank)


@functools.lru_cache(maxsize=4096)
def tensor_factors(matrix: Matrix) -> tuple[Matrix, Matrix]:
    """Return the gates on the low and on the high qubit, of a gate that does not entangle."""
    high, values, low = np.linalg.svd(_realigned(matrix.array))
    scale, precision = math.sqrt(values[0]), matrix.precision
    return (
        _unitary(scale * low[0].reshape(2, 2), precision),
        _unitary(scale * high[:, 0].reshape(2, 2), precision),
    )


class _Place(enum.Enum):
    """Where in a pair a gate acts."""

    LOW = enum.auto()
    HIGH = enum.auto()
    BOTH = enum.auto()
    BOTH_REVERSED = enum.auto()


@functools.lru_cache(maxsize=4096)
def _product(gates: tuple[Matrix, ...], precision: Precision) -> Matrix:
    return _unitary(functools.reduce(np.dot, [gate.array for gate in reversed(gates)]), precision)


@functools.lru_cache(maxsize=4096)
def _product_on_pair(gates: tuple[tuple[Matrix, _Place], ...], precision: Precision) -> Matrix:
    product: Array = np.eye(4)
    for matrix, place in gates:
        if place is _Place.BOTH:
            product = matrix.array @ product
        elif place is _Place.BOTH_REVERSED:
            product = (matrix.array @ product[_SWAP])[_SWAP]
        else:
            shape = (2, 2, 4) if place is _Place.LOW else (2, 8)
            product = (matrix.array @ product.reshape(shape)).reshape(4, 4)
    return _unitary(product, precision)


@dataclass(eq=False, slots=True)
class _Run:
    """Gates in a row on one pair. It begins and ends with a gate on both wires.

    Attributes:
        head: How many gates lead up to the last one on both wires that is no final Clifford.
    """

    wires: tuple[int, ...]
    head: int = 0
    gates: list[tuple[Matrix, _Place]] = field(default_factory=list)


class Fuser:
    """Takes operations one at a time, and fuses the unitary gates on one or two wires.

    Args:
        final: The Clifford gates that end the circuit. They join a run only if that costs nothing.

    Attributes:
        finished: The operations that nothing more can join, in order. The caller may take them.
    """

    def __init__(self, precision: Precision, final: Container[Operation]) -> None:
        self.finished: list[Operation] = []
        self._precision, self._final = precision, final
        self._runs: dict[int, _Run] = {}
        self._singles: dict[int, list[Matrix]] = {}  # each wire's gates since its last run

    def add(self, operation: Operation) -> None:
        """Take the next operation."""
        wires = operation.qubits
        if (matrix := _small_unitary(operation)) is None:
            self.finish(wires)
            self.finished.append(operation)
        elif len(wires) == 1:
            self._singles.setdefault(wires[0], []).append(matrix)
        else:
            run = self._runs.get(wires[0])
            if run is None or run is not self._runs.get(wires[1]):
                self.finish(wires)
                run = self._runs[wires[0]] = self._runs[wires[1]] = _Run(wires)
            for wire, place in zip(run.wires, (_Place.LOW, _Place.HIGH), strict=True):
                run.gates += [(single, place) for single in self._singles.pop(wire, ())]
            run.gates.append((matrix, _Place.BOTH if wires == run.wires else _Place.BOTH_REVERSED))
            if operation not in self._final:
                run.head = len(run.gates)

    def finish(self, wires: Iterable[int]) -> None:
        """Let nothing more join the gates so far on some wires."""
        for wire in wires:
            if run := self._runs.get(wire):
                self.finished += self._fused_run(run)
                for own in run.wires:
                    del self._runs[own]
            if wire in self._singles:
                self.finished.append(self._fused_singles(wire, self._singles.pop(wire)))

    def unfinished(self) -> list[Operation]:
        """Return the gates that follow the finished ones, as they stand."""
        runs = (gate for run in dict.fromkeys(self._runs.values()) for gate in self._fused_run(run))
        return [*runs, *(self._fused_singles(*each) for each in self._singles.items())]

    def _fused_run(self, run: _Run) -> list[Unitary]:
        def fused(gates: Iterable[tuple[Matrix, _Place]]) -> Unitary:
            return Unitary("fused", run.wires, _product_on_pair(tuple(gates), self._precision))

        whole = fused(run.gates)
        if run.head in (0, len(run.gates)):
            return [whole]
        head, rest = fused(run.gates[: run.head]), run.gates[run.head :]
        if _least_log_rank(head.matrix) >= _least_log_rank(whole.matrix):
            return [whole]
        wire_at, between = dict(zip((_Place.LOW, _Place.HIGH), run.wires, strict=True)), []
        for matrix, place in rest:
            if place not in wire_at:
                break
            between.append(Unitary("fused", (wire_at[place],), matrix))
        return [head, *between, fused(rest[len(between) :])]

    def _fused_singles(self, wire: int, singles: list[Matrix]) -> Unitary:
        matrix = singles[0] if len(singles) == 1 else _product(tuple(singles), self._precision)
        return Unitary("fused", (wire,), matrix)


def _small_unitary(operation: Operation) -> Matrix | None:
    if len(operation.qubits) > 2:
        return None
    if type(operation) is Unitary and not operation.controls:
        return operation.matrix if operation.matrix.is_unitary else None
    if isinstance(operation, Unitary | Rotation | Tableau) and keeps_norm(operation):
        return Matrix.of(matrix_of([operation], operation.qubits), len(operation.qubits))
    return None


def is_pair_gate(operation: Operation) -> bool:
    """Tell whether one of a `Fuser`'s results is a fused gate on two qubits."""
    if len(operation.qubits) != 2 or type(operation) is not Unitary:
        return False
    return not operation.controls and operation.matrix.is_unitary


# Tells whether a fused gate is taken to hold a routing swap.
SwapRule = Callable[[Matrix], bool]


def never(matrix: Matrix) -> bool:
    """The `SwapRule` for a circuit that was not routed."""
    return False


def if_rank_falls(matrix: Matrix) -> bool:
    """The `SwapRule` that keeps exact bonds small."""
    return entangling(unswapped(matrix)).log_rank < entangling(matrix).log_rank


def if_entropy_falls(matrix: Matrix) -> bool:
    """The `SwapRule` that keeps truncated bonds small. A tie must not hang on rounding."""
    return entangling(unswapped(matrix)).entropy < entangling(matrix).entropy - 1e-3


def on_qubits(
    fused: Iterable[Operation], qubit_on: dict[int, int], holds_swap: SwapRule
) -> list[Operation]:
    """Return a `Fuser`'s results without their swaps, on qubits in place of wires.

    Args:
        qubit_on: The qubit that each wire carries. It is brought up to date.
    """
    found: list[Operation] = []
    for operation in fused:
        qubits = tuple([qubit_on[wire] for wire in operation.qubits])
        if type(operation) is not Unitary or _small_unitary(operation) is None:
            found.append(replace(operation, qubits=qubits))
            continue
        matrix = operation.matrix
        if len(qubits) == 2 and holds_swap(matrix):
            matrix = unswapped(matrix)
            qubit_on.update(zip(operation.qubits, reversed(qubits), strict=True))
        if len(qubits) == 2 and not entangling(matrix).log_rank:
            factors = zip(qubits, tensor_factors(matrix), strict=True)
            found += [Unitary(operation.name, (qubit,), own) for qubit, own in factors]
        elif qubits == operation.qubits and matrix is operation.matrix:
            found.append(operation)  # copies of a long circuit would set off the garbage collector
        else:
            found.append(Unitary(operation.name, qubits, matrix))
    return found


def _is_diagonal(operation: Operation) -> bool:
    return isinstance(operation, Unitary) and operation.matrix.is_diagonal


def final_cliffords(
    operations: Sequence[Operation], is_harmless: Callable[[Sequence[int]], bool]
) -> set[Operation]:
    """Return the Clifford gates that could come last.

    Args:
        is_harmless: Tells whether a last Clifford gate on some qubits may be left out.
    """
    final: set[Operation] = set()
    blocked: set[int] = set()
    diagonal: set[int] = set()  # the qubits that only diagonal gates follow, which commute
    for operation in reversed(operations):
        qubits = operation.qubits
        if blocked.issuperset(qubits):
            continue
        can_pass = blocked.isdisjoint(qubits) and (
            diagonal.isdisjoint(qubits) or _is_diagonal(operation)
        )
        if can_pass and is_harmless(qubits) and operation.is_clifford:
            final.add(operation)
        elif _is_diagonal(operation):
            diagonal.update(qubits)
        else:
            blocked.update(qubits)
    return final


def on_one_side_of(kept: set[int]) -> Callable[[Sequence[int]], bool]:
    """Return the test that a gate must pass to change neither side's entropy."""
    return lambda qubits: kept.isdisjoint(qubits) or kept.issuperset(qubits)
