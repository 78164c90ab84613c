"""The operations that every framework's circuit is read into. None changes once it is made.

The first of an operation's qubits is the lowest bit of its matrix or its Pauli strings.
"""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..core.gaussian.register import Register
from ..core.operators.terms import Terms
from ..core.paulis import Pauli
from ..core.rounding import DOUBLE, SINGLE, Precision
from ..core.vectors import Array
from .matrices import Matrix

Bits = dict[Hashable, int]  # classical bits and variables; one that was never written is 0


@dataclass(eq=False, slots=True)
class Operation:
    """One instruction. Its name is only for labels: what it does follows from its type."""

    name: str
    qubits: tuple[int, ...]

    @property
    def label(self) -> str:
        """What a trace calls it."""
        return f"{self.name}({', '.join(map(str, self.qubits))})"

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """The qubits and classical bits that order it among the others."""
        return self.qubits

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        return False


@dataclass(eq=False, slots=True)
class Unitary(Operation):
    """A matrix, which need not be unitary if it is the outcome of a channel.

    Attributes:
        controls: The values that the first qubits must hold for it to act on the others.
    """

    matrix: Matrix
    controls: tuple[int, ...] = ()

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        return not self.controls and self.matrix.is_clifford


def quarter_turns(angle: float, rounding: float = DOUBLE.noise) -> int | None:
    """Return how many times pi / 2 an angle is, modulo 4, or None if it is no such multiple."""
    turns = round(angle / (math.pi / 2))
    return turns % 4 if abs(angle - turns * math.pi / 2) <= rounding else None


@dataclass(eq=False, slots=True)
class Rotation(Operation):
    """The exact exp(-i sum_k c_k P_k), with `controls` as for a `Unitary`."""

    terms: Sequence[tuple[float, Pauli]]
    controls: tuple[int, ...] = ()

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        if self.controls or len(self.terms) > 1:
            return False
        return not self.qubits or quarter_turns(2 * self.terms[0][0]) is not None


@dataclass(eq=False, slots=True)
class SweptRotation(Operation):
    """exp(-i factor angle axis), where each member of a sweep has its own angle in some column."""

    axis: Pauli
    column: int
    factor: float
    controls: tuple[int, ...] = ()


@dataclass(eq=False, slots=True)
class SweptEvolution(Operation):
    """A `Rotation` on many qubits, whose time is each member's angle in some column."""

    terms: Sequence[tuple[float, Pauli]]
    column: int
    controls: tuple[int, ...] = ()


@dataclass(eq=False, slots=True)
class Tableau(Operation):
    """A Clifford unitary of any width.

    Attributes:
        table: Returns the images of X_0, X_1, ..., Z_0, Z_1, ..., as rows of bits (x, z, sign).
        gates: Synthesises it, on the qubits 0, 1, ...
    """

    table: Callable[[], Array]
    gates: Callable[[], Sequence[Operation]]

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        return True


@dataclass(eq=False, slots=True)
class Preparation(Operation):
    """Writes a vector or a density matrix onto qubits that are in |0>."""

    state: Array


@dataclass(eq=False, slots=True)
class ChainPreparation(Operation):
    """Writes a matrix product state onto qubits that are in |0> and in rising order."""

    tensors: Sequence[Array]


@dataclass(eq=False, slots=True)
class GaussianPreparation(Operation):
    """Writes a state of free fermions onto qubits that are in |0>. The first holds mode 0."""

    state: Register

    def as_dense(self) -> Preparation:
        """Return the same with a vector or a density matrix, if that fits in memory."""
        dense = self.state.reduced(range(len(self.qubits)))
        return Preparation(self.name, self.qubits, dense.data)


@dataclass(eq=False, slots=True)
class OperatorPreparation(Operation):
    """Writes an operator onto qubits that hold the identity. Gates then act on both its sides."""

    terms: Terms


@dataclass(eq=False)
class Mixture:
    """The weighted sum of what some lists of operations on the qubits 0, 1, ... do to a state.

    All uses of one error share this object, so that what is learnt of it is learnt once.
    """

    num_qubits: int
    terms: Sequence[tuple[float, Sequence[Operation]]]

    @functools.cached_property
    def keeps_trace(self) -> bool:
        """Whether it keeps the trace of any state, up to rounding."""
        terms = [(weight, list(leaves(operations))) for weight, operations in self.terms]
        slack = SINGLE.norm_slack / 100  # Kraus operators are often typed in, or single precision
        if all(keeps_norm(operation) for _, operations in terms for operation in operations):
            return abs(sum(weight for weight, _ in terms) - 1) <= slack
        own, total = tuple(range(self.num_qubits)), -np.eye(1 << self.num_qubits, dtype=complex)
        for weight, operations in terms:
            match operations:
                case [Unitary(qubits=qubits, matrix=kraus, controls=())] if qubits == own:
                    total += weight * kraus.array.conj().T @ kraus.array
                case _:
                    return False
        return bool(abs(total).max() <= slack)


@dataclass(eq=False, slots=True)
class Channel(Operation):
    """Noise on some qubits."""

    mixture: Mixture

    @staticmethod
    def from_kraus(name: str, qubits: tuple[int, ...], operators: Iterable[Array]) -> "Channel":
        """Return the channel of some Kraus operators."""
        own = tuple(range(len(qubits)))
        matrices = (Matrix.of(np.asarray(operator), len(own)) for operator in operators)
        terms = [(1.0, [Unitary(name, own, matrix)]) for matrix in matrices]
        return Channel(name, qubits, Mixture(len(own), terms))


@dataclass(eq=False, slots=True)
class Projection(Operation):
    """What a measurement of one qubit did, once its outcome is known."""

    outcome: int


@dataclass(eq=False, slots=True)
class Reset(Operation):
    """Returns qubits to |0>."""


@dataclass(eq=False, slots=True)
class Barrier(Operation):
    """Lines its qubits up. Its name is its label."""

    @property
    def label(self) -> str:
        """What a trace calls it."""
        return self.name


@dataclass(eq=False, slots=True)
class Group(Operation):
    """One gate that consists of others."""

    parts: Sequence[Operation]

    @property
    def is_clifford(self) -> bool:
        """Whether it is known to be a Clifford unitary."""
        return all(part.is_clifford for part in self.parts)


@dataclass(eq=False, slots=True)
class Delay(Group):
    """The noise of a qubit that waits."""


@dataclass(eq=False, slots=True)
class ProductMeasurement(Group):
    """Measures a Pauli string into the bits `writes`, by Clifford gates around a `Measurement`."""

    pauli: Pauli
    writes: tuple[Hashable, ...]


@dataclass(eq=False, slots=True)
class Classical(Operation):
    """An operation that involves classical bits."""

    reads: tuple[Hashable, ...]
    writes: tuple[Hashable, ...]

    @property
    def wires(self) -> tuple[Hashable, ...]:
        """The qubits and classical bits that order it among the others."""
        return (*self.qubits, *self.reads, *self.writes)


@dataclass(eq=False, slots=True)
class Measurement(Classical):
    """Measures one qubit into one bit, after the `errors` that come and go with it."""

    errors: Sequence[Operation] = ()


@dataclass(eq=False, slots=True)
class Assignment(Classical):
    """Overwrites bits. `update` is given a random number from [0, 1) if it `is_random`."""

    update: Callable[[Bits, float], None]
    is_random: bool = False


@dataclass(eq=False, slots=True)
class Condition(Classical):
    """Runs the branch that `choose` numbers, if any. It may leave its `writes` as they are."""

    branches: Sequence[Sequence[Operation]]
    choose: Callable[[Bits], int | None]


@dataclass(eq=False, slots=True)
class Loop(Condition):
    """Runs a branch for each round. `choose` finds the round's number under the key `ROUND`."""


ROUND = object()


@dataclass(eq=False, slots=True)
class Jump(Operation):
    """Ends a round of the innermost loop, or the whole loop."""

    ends_loop: bool


def leaves(operations: Iterable[Operation]) -> Iterator[Operation]:
    """Yield what groups and all branches consist of."""
    for operation in operations:
        if type(operation) is Unitary:
            yield operation
        elif isinstance(operation, Group):
            yield from leaves(operation.parts)
        elif isinstance(operation, Condition):
            for branch in operation.branches:
                yield from leaves(branch)
        elif isinstance(operation, Measurement):
            yield from leaves(operation.errors)
            yield operation
        else:
            yield operation


def is_mixing(operation: Operation) -> bool:
    """Tell whether one of `leaves` needs a density matrix."""
    if isinstance(operation, GaussianPreparation):
        return not operation.state.is_pure
    kind = type(operation)
    is_a_matrix = isinstance(operation, Preparation) and operation.state.ndim == 2
    return kind is Channel or kind is OperatorPreparation or is_a_matrix


def keeps_norm(operation: Operation) -> bool:
    """Tell whether one of `leaves` keeps the norm or the trace of any state, up to rounding."""
    if isinstance(operation, Unitary):
        return operation.matrix.is_unitary
    if isinstance(operation, Channel):
        return operation.mixture.keeps_trace
    if isinstance(operation, Preparation):
        state = operation.state
        size = np.linalg.norm(state) if state.ndim == 1 else math.nan  # a matrix needs every check
        return bool(abs(size - 1) <= Precision.of(state.dtype).norm_slack)
    return not isinstance(operation, ChainPreparation | OperatorPreparation)
