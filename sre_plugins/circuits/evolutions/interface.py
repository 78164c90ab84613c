"""What every way of holding a circuit's state can do."""

from collections.abc import Sequence
from typing import Any, NoReturn, Protocol

from ...core.density import Density
from ...core.factor import Factor, Loss
from ...core.pairs import Advance, Pairs
from ...core.schmidt import Schmidt
from ...core.strings.spectrum import Spectrum
from ...gates.operations import Operation, is_mixing

# The most qubits of a Gaussian state that another method takes in, by way of its vector.
WIDEST_PREPARED_VECTOR = 20


class UnsuitedError(Exception):
    """This evolution cannot go on, or only at too high a cost.

    The message says why, as a clause such as "needs a block of 30 qubits".
    """


class NeedsTruncationError(UnsuitedError):
    """A chain could go on, if the user permitted it to lose some weight, or more of it."""


def cannot_take(operation: Operation, why: str = "") -> UnsuitedError:
    """Return the error for an operation that an evolution has no way to apply."""
    if is_mixing(operation) and not why:
        why = "it makes the state mixed"
    size = len(operation.qubits)
    cause = f"cannot take '{operation.name}' on {size} {'qubit' if size == 1 else 'qubits'}"
    return UnsuitedError(f"{cause} ({why})" if why else cause)


class Evolution(Protocol):
    """The state of a subcircuit's wires, which start in |0>. Any method may raise `UnsuitedError`.

    It is made from a `Subcircuit` and a `Meter`, which it tells of any work that grows with the
    state.
    """

    @property
    def loss(self) -> Loss:
        """What truncation had cost the state when it was last asked for."""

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

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires, the first being qubit 0."""


class OfAnOperator:
    """The part of an `Evolution` that an operator has no answer to, and is never asked."""

    loss = Loss()

    def _is_no_state(self, *_: Any, **__: Any) -> NoReturn:
        raise UnsuitedError("holds an operator, and no state")

    chance_of_one = reduced = schmidt = pairs = spectrum = _is_no_state
