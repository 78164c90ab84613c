"""What an adapter hands over."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ..core.density import Density
from ..core.pairs import Advance, Pairs, pairs_by_reducing
from ..core.rounding import Precision
from ..core.running.memory import require_room_for_state
from ..core.schmidt import Schmidt
from ..core.strings.dense import DenseStrings
from ..core.strings.spectrum import Spectrum
from ..core.vectors import Array
from ..errors import SREError
from ..gates.operations import Operation
from .plans import Decision
from .request import Request, kept_qubits


class Start(NamedTuple):
    """The operations that write a state onto wires in |0>, and the precision of their numbers."""

    operations: Sequence[Operation]
    precision: Precision


class Form(abc.ABC):
    """A state that can answer without becoming one dense array of qubits. What it cannot do raises.

    Attributes:
        levels: The dimension of each site.
        method: The value of `method=` that says how it is held, or None if that option chooses.
    """

    levels = 2
    method: str | None

    def is_used(self, request: Request) -> bool:
        """Tell whether it answers a request, or leaves that to the dense array."""
        return True

    def qubits(self, kept: Sequence[int] | None, num_qubits: int) -> Sequence[int]:
        """Do as `kept_qubits`."""
        return kept_qubits(kept, num_qubits)

    @abc.abstractmethod
    def decide(self, request: Request) -> Decision:
        """Return factors whose entropies, nullities and log purities add up to the kept qubits'."""

    @abc.abstractmethod
    def reduced(self, request: Request) -> Density:
        """Return the state of the kept qubits."""

    @abc.abstractmethod
    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return each factor's values between the kept qubits and the rest.

        For a mixed state they are the roots of the kept qubits' eigenvalues. Those of a stabilizer
        state may be left out, unless the request `needs_purity`.
        """

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return the states of the kept qubits and their pairs, or only of those with magic."""
        assert request.kept is not None

        def reduced(qubits: Sequence[int]) -> Density:
            return self.reduced(request._replace(kept=qubits))

        return [pairs_by_reducing(reduced, request.kept, advance)]

    def spectrum(self, request: Request) -> Spectrum:
        """Return the strings of the kept qubits, with their own labels and signs."""
        return Spectrum.of(DenseStrings(self.reduced(request)))

    @abc.abstractmethod
    def start(self, wires: Sequence[int], spare: int, request: Request) -> Start | None:
        """Return how a circuit starts from it, or None if that is by its dense array.

        Args:
            wires: The wire of each qubit.
            spare: The first of the wires that the circuit does not use.
        """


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
        num_qubits: How many sites it has.
        build: Returns the little-endian vector or density matrix. It may share the caller's memory.
        is_stabilizer: Whether it is known to be a stabilizer state, so that it need not be built.
        form: The state as something other than a dense array of qubits. It is preferred to `build`.
        keeps_norm: Whether only unitary gates and channels made it, so any drift is rounding.
        is_opaque_circuit: Whether it is a circuit that only its own framework can run.
        tensor: The state in its backend, if it has one.
    """

    num_qubits: int
    build: Callable[[], Array]
    is_mixed: bool = False
    is_stabilizer: bool = False
    form: Form | None = None
    keeps_norm: bool = False
    is_opaque_circuit: bool = False
    tensor: BackendTensor | None = None

    @property
    def levels(self) -> int:
        """The dimension of each site."""
        return 2 if self.form is None else self.form.levels

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of its vector or density matrix."""
        return (self.levels**self.num_qubits,) * (2 if self.is_mixed else 1)

    def qubits(self, kept: Sequence[int] | None) -> Sequence[int]:
        """Return some of its qubits, or all for None, or refuse them."""
        return (kept_qubits if self.form is None else self.form.qubits)(kept, self.num_qubits)

    def array(self) -> Array:
        """Build the state, if it fits in memory."""
        self.qubits(None)
        require_room_for_state(self.num_qubits, mixed=self.is_mixed, levels=self.levels)
        array = self.build()
        if set(array.shape) != set(self.shape):  # dirty ancillas can turn a vector mixed
            raise SREError(
                f"This state of {self.num_qubits} sites has an array of shape {array.shape}. "
                f"Embed it in the full space of {self.levels}^N amplitudes."
            )
        return array
