"""What a measure asks of a state."""

import enum
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..core.factor import Goal
from ..core.reduction.pieces import check_size
from ..core.settings import Settings
from ..errors import SREError

AUTOMATIC, STATEVECTOR = "automatic", "statevector"
CLIFFORD_FRAME, MATRIX_PRODUCT_STATE = "clifford_frame", "matrix_product_state"
GAUSSIAN = "gaussian"
METHODS = (AUTOMATIC, STATEVECTOR, CLIFFORD_FRAME, MATRIX_PRODUCT_STATE, GAUSSIAN)


def kept_qubits(kept: Sequence[int] | None, num_qubits: int) -> Sequence[int]:
    """Return some qubits of a state, or all for None. One that does not exist is refused."""
    if kept is None:
        return range(num_qubits)
    if max(kept) >= num_qubits:
        raise SREError(
            f"Qubit {max(kept)} is out of range for a state of {num_qubits} qubits. "
            f"Use indices from 0 to {num_qubits - 1}."
        )
    return kept


class Need(enum.Enum):
    """What will be done with the factors."""

    SUM = enum.auto()  # every Pauli string is summed
    ESTIMATE = enum.auto()
    VECTORS = enum.auto()  # each is searched for stabilizers
    STATE = enum.auto()  # none are needed, only a reduced state or the Schmidt values of magic
    ENTANGLEMENT = enum.auto()  # none are needed, but every Schmidt value is
    LARGEST = enum.auto()  # each is searched for its largest strings
    DRAWS = enum.auto()  # strings are drawn from each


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
        purity_weight: The multiple of log tr(rho^2) that is added, as `witness.py` defines it.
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
    purity_weight: float
    saved_methods: Mapping[int, str] = {}

    def qubits(self, num_qubits: int) -> Sequence[int]:
        """Return the kept qubits of a state, or refuse one that does not exist."""
        return kept_qubits(self.kept, num_qubits)

    def is_whole(self, num_qubits: int) -> bool:
        """Tell whether all qubits of a state are kept, in any order."""
        return self.kept is None or len(self.kept) == num_qubits

    @property
    def needs_purity(self) -> bool:
        """Whether it counts how mixed a subsystem is, even if that has no magic."""
        return bool(self.purity_weight) or self.need is Need.ENTANGLEMENT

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
