"""The Bell magic."""

from typing import Literal, overload

from ..adapters import Source
from ..calls.entry import entry_point
from ..calls.keywords import SimulationKeywords, Unpack
from ..calls.options import Options, Values
from ..core.running.memory import require_memory
from ..core.running.progress import Progress
from ..core.sums import bell
from ..core.vectors import qubit_count
from ..errors import TooLargeError, not_pure
from ..states.factors import needing_a_pure_state
from ..states.request import Need
from ..states.spectrum import spectrum_of
from .dispatch import answer_of


class _Keywords(SimulationKeywords, total=False):
    base: float
    validate: bool
    progress: bool | None


def _bell_magic(source: Source, options: Options) -> float:
    request = options.request._replace(need=Need.VECTORS)
    with needing_a_pure_state(source):
        spectrum = spectrum_of(source, request)
    if not spectrum.is_pure(source.num_qubits):
        raise not_pure()
    vectors = [block.strings.dense().data for block in spectrum.blocks]
    size = max(map(qubit_count, vectors), default=0)
    if size > bell.MOST_QUBITS:
        raise TooLargeError(
            f"The Bell magic needs all 4^N strings of each factor, which is feasible up to "
            f"{bell.MOST_QUBITS} qubits, and one has {size}. Use stabilizer_renyi_entropy."
        )
    what = f"The Bell magic of {size} entangled qubits"
    require_memory(bell.BYTES_PER_STRING << 2 * size, what, "Use stabilizer_renyi_entropy.")
    total, strings = 0.0, sum(len(vector) ** 2 for vector in vectors)
    with Progress(request.settings.progress, strings, "Bell magic") as progress:
        for vector in vectors:
            total += bell.bell_magic(vector)
            progress.advance(len(vector) ** 2)
    return total / options.unit


@overload
def bell_magic(
    state: object, *, batch: Literal[False] = ..., **options: Unpack[_Keywords]
) -> float: ...
@overload
def bell_magic(state: object, *, batch: bool, **options: Unpack[_Keywords]) -> float | Values: ...
@entry_point()
def bell_magic(
    state: object, *, batch: bool = False, **options: Unpack[_Keywords]
) -> float | Values:
    """Return the additive Bell magic of a pure state (Haug and Kim, arXiv:2204.10061), exactly.

        B_a = -log sum_P Q(P) <P>^4,  with Q(P) = sum_R (1 or -1, as R commutes with P) <R>^4 / 4^N

    It adds over factors and Clifford gates leave it alone, so a Clifford+T circuit may have any
    width. Each factor may have up to 13 qubits besides its stabilizers. A T state has 1 bit.

    Args:
        state: Any pure state of qubits that `stabilizer_renyi_entropy` takes.
        batch: Whether `state` is a list of states, or an array whose first axis numbers them.
        **options: As for `stabilizer_renyi_entropy`.

    Example:
        >>> import sre_plugins as sre
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(50)
        >>> _ = circuit.h(range(50)), circuit.t(range(3)), circuit.cz(range(49), range(1, 50))
        >>> round(sre.bell_magic(circuit), 6)
        3.0
    """
    result: float | Values = answer_of(state, Options(**options), batch, _bell_magic)
    return result
