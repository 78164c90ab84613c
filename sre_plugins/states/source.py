"""What an adapter hands over."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from ..core.density import Density
from ..core.running.memory import require_room_for_state
from ..core.schmidt import Schmidt
from ..core.vectors import Array
from ..errors import SREError
from .plans import Decision
from .request import Request

if TYPE_CHECKING:
    from .infinite import InfiniteChain


class Form(Protocol):
    """A state that can answer without becoming one dense array. What it cannot do raises.

    Attributes:
        is_circuit: Whether it is a circuit. With `reduce=False`, that is run as one dense array,
            whereas a chain or a Gaussian state stays what it is.
    """

    is_circuit: ClassVar[bool]

    def decide(self, request: Request) -> Decision:
        """Return factors whose entropies, nullities and log purities add up to the kept qubits'."""

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return each factor's values between the kept qubits and the rest, or omit flat ones."""


class BackendTensor(NamedTuple):
    """A state as one tensor of JAX, torch, TensorFlow or NumPy, in which it can stay traced.

    Attributes:
        get: Returns the tensor. It may contract a network.
        read: Returns the source of the state, given the tensor's values.
        kind: What the state is, for a message, unless it is a dense one of qubits.
    """

    get: Callable[[], Any]
    read: Callable[[Array], "Source"]
    kind: str = ""


class Source(NamedTuple):
    """A state whose size is known before it is built.

    Attributes:
        build: Returns the little-endian vector or density matrix. It may share the caller's memory.
        is_stabilizer: Whether it is known to be a stabilizer state, so that it need not be built.
        form: The state as something other than a dense array. It is preferred to `build`.
        keeps_norm: Whether only unitary gates and channels made it, so any drift is rounding.
        is_opaque_circuit: Whether it is a circuit that only its own framework can run.
        levels: The dimension of each site. If it is above 2, `num_qubits` counts qudits.
        tensor: The state in its backend, if it has one.
        infinite: The infinite chain that it stands for. Only a window of that can be measured.
    """

    num_qubits: int
    build: Callable[[], Array]
    is_mixed: bool = False
    is_stabilizer: bool = False
    form: Form | None = None
    keeps_norm: bool = False
    is_opaque_circuit: bool = False
    levels: int = 2
    tensor: BackendTensor | None = None
    infinite: "InfiniteChain | None" = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of its vector or density matrix."""
        return (self.levels**self.num_qubits,) * (2 if self.is_mixed else 1)

    def require_qubits(self, what: str) -> None:
        """Refuse qudits, for something that only qubits have."""
        if self.levels > 2:
            raise SREError(
                f"{what} is not offered for qudits. They take stabilizer_renyi_entropy, "
                "mutual_magic and mana, all computed exactly."
            )

    def array(self) -> Array:
        """Build the state, if it fits in memory."""
        require_room_for_state(self.num_qubits, mixed=self.is_mixed, levels=self.levels)
        array = self.build()
        if set(array.shape) != set(self.shape):  # dirty ancillas can turn a vector mixed
            raise SREError(
                f"This state of {self.num_qubits} sites has an array of shape {array.shape}. "
                f"Embed it in the full space of {self.levels}^N amplitudes."
            )
        return array
