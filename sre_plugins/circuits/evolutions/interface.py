"""What every way of holding a circuit's state is given, and what it can do."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ...core.density import Density
from ...core.factor import Factor, Loss
from ...core.rounding import Precision
from ...core.schmidt import Schmidt
from ...states.request import Request
from ...states.validation import check_size_is_one
from ..operations import Operation, is_mixing, keeps_norm

# The most qubits of a Gaussian state that another method takes in, by way of its vector.
WIDEST_PREPARED_VECTOR = 20


class UnsuitedError(Exception):
    """This evolution cannot go on, or only at too high a cost.

    The message says why, as a clause such as "needs a block of 30 qubits".
    """


class BlockError(UnsuitedError):
    """The Clifford frame needs a larger block than `max_qubits` allows."""


def cannot_take(operation: Operation, why: str = "") -> UnsuitedError:
    """Return the error for an operation that an evolution has no way to apply."""
    if is_mixing(operation):
        why = "it makes the state mixed"
    size = len(operation.qubits)
    cause = f"cannot take '{operation.name}' on {size} {'qubit' if size == 1 else 'qubits'}"
    return UnsuitedError(f"{cause} ({why})" if why else cause)


@dataclass(eq=False)
class Plan:
    """One connected part of a circuit, as it is known before anything runs.

    Attributes:
        operations: All that may come to act on it, in order, those of every branch included.
        measured: The wires whose state is wanted at the end.
    """

    wires: list[int]
    operations: list[Operation]
    measured: list[int]
    precision: Precision
    request: Request

    @functools.cached_property
    def is_mixed(self) -> bool:
        """Whether it needs a density matrix."""
        return any(map(is_mixing, self.operations))

    @functools.cached_property
    def must_validate(self) -> bool:
        """Whether a norm other than 1 is an error. Under unitary gates alone, it is rounding."""
        return self.request.validate and not all(map(keeps_norm, self.operations))

    def check_norm(self, norm: float) -> None:
        """Refuse a norm that rounding does not explain."""
        if abs(norm - 1) > self.precision.norm_slack and self.must_validate:
            check_size_is_one(norm, self.precision.norm_slack)


class Evolution(Protocol):
    """The state of a plan's wires, which start in |0>. Any method may raise `UnsuitedError`.

    Attributes:
        loss: What truncation had cost the state when it was last asked for.
    """

    loss: Loss

    def apply(self, operation: Operation) -> None:
        """Evolve by a gate, a preparation, a channel or a projection, or raise `cannot_take`."""

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1."""

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return factors whose entropies add up to that of some wires, or of all for None."""

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires, the first being the lowest bit."""

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return each factor's Schmidt values between some wires and the others."""
