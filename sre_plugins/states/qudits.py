"""The form of a state whose sites have more than two levels."""

import math
from collections.abc import Sequence
from typing import NoReturn

from ..core.density import Density
from ..core.pairs import Advance, Pairs
from ..core.qudits.factor import QuditFactor
from ..core.reduction.pieces import over_the_limit
from ..core.running.memory import require_room_for_state
from ..core.schmidt import Schmidt
from ..errors import SREError
from .factors import load, pairs_of_array, schmidt_of_array
from .plans import Decision
from .request import STATEVECTOR, Need, Request
from .source import Form, Source


def not_for_qudits(what: str) -> SREError:
    """Return the error for something that only qubits have."""
    return SREError(
        f"{what} is not offered for qudits. They take stabilizer_renyi_entropy, mutual_magic, "
        "entanglement_entropy and mana, all computed exactly."
    )


class QuditForm(Form):
    """The `Form` of qudits.

    Attributes:
        held: The form that holds them, such as a chain, or None for a dense array.
        source: Their source.
    """

    def __init__(self, source: Source, levels: int) -> None:
        self.held, self.levels = source.form, levels
        self.method = STATEVECTOR if self.held is None else self.held.method
        self.source = source._replace(form=self)

    def qubits(self, kept: Sequence[int] | None, num_qubits: int) -> Sequence[int]:
        """Do as the form that holds them."""
        return (self.held.qubits if self.held else super().qubits)(kept, num_qubits)

    def factor(self, request: Request) -> QuditFactor:
        """Return the kept sites."""
        count, levels = len(self.source.qubits(request.kept)), self.levels
        require_room_for_state(count, mixed=count < self.source.num_qubits, levels=levels)
        if (size := count * math.log2(levels)) > request.settings.max_qubits:
            cause = f"{count} qudits of dimension {levels} are as large as {size:.1f} qubits"
            raise over_the_limit(cause, math.ceil(size), request.settings.max_qubits)
        return QuditFactor(self.reduced(request))

    def decide(self, request: Request) -> Decision:
        """Return the kept sites in one piece. Even an estimate gets their exact sum."""
        if request.purity_weight or request.need is Need.VECTORS:
            raise not_for_qudits("The witness" if request.purity_weight else "The nullity")
        return Decision.of([self.factor(request)], request, STATEVECTOR)

    def reduced(self, request: Request) -> Density:
        """Return the state of the kept sites."""
        return load(self.source, request) if self.held is None else self.held.reduced(request)

    def schmidt(self, request: Request) -> list[Schmidt]:
        """Return the Schmidt values."""
        if self.held is not None:
            return self.held.schmidt(request)
        return schmidt_of_array(self.source, request)

    def pairs(self, request: Request, advance: Advance) -> list[Pairs]:
        """Return those of the kept sites."""
        if self.held is not None:
            return self.held.pairs(request, advance)
        return pairs_of_array(self.source, request, advance)

    def start(self, wires: Sequence[int], spare: int, request: Request) -> NoReturn:
        """Refuse, since our circuits are of qubits."""
        raise SREError("initial_state is made of qudits, and the circuit of qubits. Match them.")


def with_levels(source: Source, levels: int) -> Source:
    """Return a source whose sites have some dimension."""
    return source if levels == 2 else QuditForm(source, levels).source


def require_qubits(source: Source, what: str) -> None:
    """Refuse qudits, for something that only qubits have."""
    if isinstance(source.form, QuditForm):
        raise not_for_qudits(what)


def held_form(source: Source) -> Form | None:
    """Return the form that holds a state's sites, whatever their dimension."""
    return source.form.held if isinstance(source.form, QuditForm) else source.form
