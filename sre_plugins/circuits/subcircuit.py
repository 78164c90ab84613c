"""One connected part of a circuit, as it is known before anything runs."""

import functools
from dataclasses import dataclass

from ..core.rounding import Precision
from ..gates.operations import Operation, OperatorPreparation, Reset, is_mixing, keeps_norm
from ..states.request import Request
from ..states.validation import check_size_is_one
from .simplify.fusion import Fuser, final_cliffords


@dataclass(eq=False)
class Subcircuit:
    """What every method is told of a part. Whatever one of them works out here, all can use.

    Attributes:
        operations: All that may come to act on it, in order, those of every branch included.
        measured: The wires whose state is wanted at the end.
        is_straight: Whether each operation runs exactly once.
    """

    wires: list[int]
    operations: list[Operation]
    measured: list[int]
    precision: Precision
    request: Request
    is_straight: bool = False

    @functools.cached_property
    def is_mixed(self) -> bool:
        """Whether it needs a density matrix."""
        return any(map(is_mixing, self.operations))

    @property
    def holds_an_operator(self) -> bool:
        """Whether it is in the Heisenberg picture, and so has no state."""
        return bool(self.operations) and type(self.operations[0]) is OperatorPreparation

    @functools.cached_property
    def keeps_norm(self) -> bool:
        """Whether its operations keep the norm or the trace, up to rounding."""
        return all(map(keeps_norm, self.operations))

    @property
    def must_validate(self) -> bool:
        """Whether a norm other than 1 is an error. Under unitary gates alone, it is rounding."""
        return self.request.validate and not self.keeps_norm

    @functools.cached_property
    def final_cliffords(self) -> set[Operation]:
        """The Clifford gates that could come last."""
        return final_cliffords(self.operations, lambda _: True)

    @functools.cached_property
    def fused(self) -> list[Operation]:
        """The operations, with each run of gates on one wire or one pair merged into one."""
        fuser = Fuser(self.precision, self.final_cliffords)
        for operation in self.operations:
            if not isinstance(operation, Reset):  # it may span other parts, and entangles nothing
                fuser.add(operation)
        return fuser.finished + fuser.unfinished()

    def check_norm(self, norm: float) -> None:
        """Refuse a norm that rounding does not explain."""
        if abs(norm - 1) > self.precision.norm_slack and self.must_validate:
            check_size_is_one(norm, self.precision.norm_slack)
