"""What an adapter hands over."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core.vectors import Array
from ..memory import require_room_for_state


class Source(NamedTuple):
    """A state whose size is known before it is built.

    Attributes:
        build: Returns the little-endian vector or density matrix. It may share the caller's memory.
        is_stabilizer: Whether it is known to be a stabilizer state, so that it need not be built.
        split: Returns unentangled parts, each after the numbers that its qubits have in the whole.
    """

    num_qubits: int
    build: Callable[[], Array]
    is_mixed: bool = False
    is_stabilizer: bool = False
    split: Callable[[], Sequence[tuple[list[int], "Source"]]] | None = None

    def array(self) -> Array:
        """Build the state, if it fits in memory."""
        require_room_for_state(self.num_qubits, mixed=self.is_mixed)
        return self.build()
