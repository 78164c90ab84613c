"""What a measure asks of a state."""

import enum
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core.factor import Goal
from ..core.reduction.pieces import check_size
from ..core.settings import Settings

AUTOMATIC, STATEVECTOR = "automatic", "statevector"
CLIFFORD_FRAME, MATRIX_PRODUCT_STATE = "clifford_frame", "matrix_product_state"
GAUSSIAN = "gaussian"
METHODS = (AUTOMATIC, STATEVECTOR, CLIFFORD_FRAME, MATRIX_PRODUCT_STATE, GAUSSIAN)


class Need(enum.Enum):
    """What will be done with the factors."""

    SUM = enum.auto()  # every Pauli string is summed
    ESTIMATE = enum.auto()
    VECTORS = enum.auto()  # each is searched for stabilizers
    STATE = enum.auto()  # none are needed, only a reduced state or Schmidt values


class Truncation(NamedTuple):
    """How the user permits a matrix product state to be truncated."""

    max_bond: int | None = None
    cutoff: float = 0.0

    @property
    def is_permitted(self) -> bool:
        """Whether any weight may be discarded."""
        return self.max_bond is not None or self.cutoff > 0


class Request(NamedTuple):
    """The checked options, and what is wanted of a state.

    Attributes:
        alphas: The orders that will be computed.
        kept: The qubits to keep, or None for all.
        goal: When an estimate stops, or None for an exact value.
        is_witness: Whether 2 log tr(rho^2) is added, so that a mixed factor without magic counts.
        saved_methods: What a checkpoint has decided for each part of a circuit, by its first wire.
    """

    need: Need
    alphas: tuple[float, ...]
    kept: Sequence[int] | None
    validate: bool
    method: str
    truncation: Truncation
    settings: Settings
    goal: Goal | None
    is_witness: bool
    saved_methods: Mapping[int, str] = {}

    @property
    def could_be_estimated(self) -> bool:
        """Whether the estimator is an alternative, given a state that it can sample."""
        return self.need is Need.SUM and min(self.alphas) >= 1

    def check_dense_size(self, size: int, *, is_pure: bool) -> None:
        """Refuse a dense state that is too large to sum, unless a search or sampling may serve."""
        if self.need is Need.SUM and is_pure and not self.settings.reduce:
            check_size(size, self.settings.max_qubits, can_sample=self.could_be_estimated)
        elif self.need in (Need.SUM, Need.ESTIMATE) and not is_pure:
            check_size(size, self.settings.max_qubits)
