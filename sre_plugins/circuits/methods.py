"""The methods that can run a circuit, their limits, and one of them at work."""

import collections
import importlib.util
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..core import costs
from ..core.factor import Loss
from ..core.reduction.pieces import check_size
from ..core.running.memory import fits_in_memory, require_room_for_state, state_bytes
from ..errors import TooLargeError
from ..gates.operations import Operation
from ..states.request import (
    AUTOMATIC,
    CLIFFORD_FRAME,
    GAUSSIAN,
    MATRIX_PRODUCT_STATE,
    STATEVECTOR,
    Need,
)
from .evolutions.chain.evolution import ChainEvolution, WrittenChain
from .evolutions.chain.faint_branches import KeepingBranches, UngaugedEvolution
from .evolutions.chain.layout import layout_of
from .evolutions.chain.noisy import Discarding, NoisyChainEvolution
from .evolutions.chain.tensors import SMALL_BOND
from .evolutions.dense import Dense, passes_over_a_vector
from .evolutions.gaussian.evolution import GaussianEvolution
from .evolutions.gaussian.layout import gaussian_layout
from .evolutions.gaussian.modes import Modes
from .evolutions.heisenberg.chain import OperatorChain
from .evolutions.heisenberg.matrix import OperatorMatrix, seconds_for_a_gate
from .evolutions.interface import Evolution, UnsuitedError
from .evolutions.meter import Meter, OverrunError, PausedError
from .simplify.fusion import never
from .simplify.simplified import Simplified
from .subcircuit import Subcircuit

# Unless max_qubits asks for more. Each further qubit doubles the wait for a refusal.
_LARGEST_SUMMED_BLOCK, _LARGEST_SAMPLED_BLOCK = 24, 25
# Each doubling makes a hopeless circuit wait eight times as long.
_LARGEST_BOND = 256
# Under noise a bond is about the square of a pure one, and each of its directions costs less.
_SMALL_NOISY_BOND, _LARGEST_NOISY_BOND = 160, 768
# A vector above max_qubits is refused in the end, unless it happens to have stabilizers or factors.
# The automatic choice builds and searches one only if that takes less than this.
_SECONDS_TO_SEARCH_A_WIDE_VECTOR = 5.0
_WIDEST_OPERATOR_MATRIX = 13


class Method(NamedTuple):
    """One way to hold a part's state.

    Attributes:
        name: The value of `method=` that it belongs to.
        variant: Its own name, which a checkpoint stores.
        start: Makes the evolution.
        seconds: Returns the cost of some operations, as far as that is known beforehand. The
            evolution reports the rest to its meter.
        memory: Returns the bytes that the first operation will allocate.
    """

    name: str
    variant: str
    start: Callable[[Subcircuit, Meter], Evolution]
    seconds: Callable[[Subcircuit, Sequence[Operation]], float]
    memory: Callable[[Subcircuit], int] = lambda subcircuit: 0


def _amplitudes(subcircuit: Subcircuit) -> float:
    return 2.0 ** min(64, len(subcircuit.wires) * (2 if subcircuit.is_mixed else 1))


def _vector_bytes(subcircuit: Subcircuit) -> int:
    return state_bytes(len(subcircuit.wires), mixed=subcircuit.is_mixed)


def _vector_seconds(subcircuit: Subcircuit, operations: Sequence[Operation]) -> float:
    passes = sum(map(passes_over_a_vector, operations))
    return costs.PLAIN_GATE * len(operations) + costs.VECTOR_GATE * _amplitudes(subcircuit) * passes


def _matrix_seconds(subcircuit: Subcircuit, operations: Sequence[Operation]) -> float:
    passes = sum(passes_over_a_vector(each) for each in operations if len(each.qubits) > 1)
    return costs.PLAIN_GATE * len(operations) + passes * seconds_for_a_gate(len(subcircuit.wires))


def _plain_seconds(subcircuit: Subcircuit, operations: Sequence[Operation]) -> float:
    return costs.PLAIN_GATE * len(operations)


def _simplified_seconds(subcircuit: Subcircuit, operations: Sequence[Operation]) -> float:
    return costs.SIMPLIFIED_GATE * len(operations)


def _start_vector(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    request, size = subcircuit.request, len(subcircuit.wires)
    require_room_for_state(size, mixed=subcircuit.is_mixed)
    is_whole = request.kept is None or len(subcircuit.measured) == size  # ancillas may be clean
    request.check_dense_size(len(subcircuit.measured), is_pure=is_whole and not subcircuit.is_mixed)
    if (
        request.method == AUTOMATIC
        and request.need is Need.SUM
        and size > request.settings.max_qubits
    ):
        seconds = (
            _vector_seconds(subcircuit, subcircuit.operations) + costs.VECTOR_SEARCH * 2.0**size
        )
        if seconds > _SECONDS_TO_SEARCH_A_WIDE_VECTOR:
            check_size(
                len(subcircuit.measured),
                request.settings.max_qubits,
                can_sample=request.could_be_estimated,
            )
    meter.spend_or_pause(costs.BUILT_BYTE * _amplitudes(subcircuit))
    return Dense(
        subcircuit.wires,
        subcircuit.precision,
        mixed=subcircuit.is_mixed,
        validate=subcircuit.must_validate,
    )


def _require_stim() -> None:
    """Raise unless the library that holds a tableau is installed."""
    if importlib.util.find_spec("stim") is None:
        raise UnsuitedError('needs stim: run pip install ".[all]" in a clone of sre_plugins')


def _start_frame(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    _require_stim()
    from .evolutions.frame.frame import FrameEvolution

    usual = _LARGEST_SUMMED_BLOCK if subcircuit.request.need is Need.SUM else _LARGEST_SAMPLED_BLOCK
    fitting = next(
        n for n in itertools.count(20) if not fits_in_memory(state_bytes(n + 1, mixed=False))
    )
    return FrameEvolution(
        subcircuit, meter, min(max(usual, subcircuit.request.settings.max_qubits), fitting)
    )


def new_chain(
    subcircuit: Subcircuit, meter: Meter, *, log_bond: float = math.inf, is_rival: bool = False
) -> ChainEvolution:
    """Return a chain in |0...0>, with the largest bond that is worth its while.

    Args:
        log_bond: The log2 of the largest bond that the gates could make.
        is_rival: Whether a chain in another order has the better chance.
    """
    request = subcircuit.request
    is_summed_whole = request.need in (Need.SUM, Need.VECTORS) and request.kept is None
    is_asked_for = request.method != AUTOMATIC or request.truncation.is_permitted
    kind, small, largest = ChainEvolution, SMALL_BOND, _LARGEST_BOND
    log_bond = min(log_bond, len(subcircuit.wires) // 2)
    if subcircuit.is_mixed:
        kind = OperatorChain if subcircuit.holds_an_operator else NoisyChainEvolution
        small, largest = _SMALL_NOISY_BOND, _LARGEST_NOISY_BOND
        log_bond *= 2
    is_a_vector_smaller = _amplitudes(subcircuit) <= 4 * len(subcircuit.wires) * small**2
    stays_small = (
        is_summed_whole or is_rival or (request.need is Need.STATE and is_a_vector_smaller)
    )
    bond = small if stays_small and not is_asked_for else largest
    return kind(subcircuit, meter, request.truncation.max_bond or bond, log_bond > math.log2(bond))


def _start_chain(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    meter.spend_or_pause(_simplified_seconds(subcircuit, subcircuit.operations))
    layout, log_bond = layout_of(subcircuit)
    chain = new_chain(subcircuit, meter, log_bond=log_bond)
    if isinstance(chain, NoisyChainEvolution):
        return KeepingBranches(
            Discarding(chain, layout, subcircuit, meter),
            lambda: Discarding(UngaugedEvolution(subcircuit, meter), layout, subcircuit, meter),
            subcircuit,
        )
    return Simplified(chain, layout, subcircuit.precision, meter)


def _start_written_chain(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    meter.spend_or_pause(_simplified_seconds(subcircuit, subcircuit.operations))
    layout, _ = layout_of(subcircuit)
    if subcircuit.is_mixed or (
        layout.holds_swap is never and list(layout.site_of) == sorted(subcircuit.wires)
    ):
        raise UnsuitedError("has no other order of the qubits to try")
    return WrittenChain(new_chain(subcircuit, meter, is_rival=True), subcircuit.wires)


def _start_gaussian(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    meter.spend_or_pause(_simplified_seconds(subcircuit, subcircuit.operations))
    layout, axes = gaussian_layout(subcircuit, meter)
    return Simplified(
        GaussianEvolution(Modes(axes, subcircuit.precision), meter),
        layout,
        subcircuit.precision,
        meter,
    )


def _start_operator_matrix(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    if (size := len(subcircuit.wires)) > _WIDEST_OPERATOR_MATRIX:
        raise UnsuitedError(f"takes a light cone of {_WIDEST_OPERATOR_MATRIX} qubits, not {size}")
    require_room_for_state(size, mixed=True)
    meter.spend_or_pause(2 * costs.LISTED_SHARE * _amplitudes(subcircuit))
    return OperatorMatrix(subcircuit)


def _start_operator_strings(subcircuit: Subcircuit, meter: Meter) -> Evolution:
    _require_stim()
    from .evolutions.heisenberg.strings import OperatorStrings

    return OperatorStrings(subcircuit, meter)


VECTOR = Method(STATEVECTOR, "vector", _start_vector, _vector_seconds, _vector_bytes)
FRAME = Method(CLIFFORD_FRAME, "frame", _start_frame, _plain_seconds)
CHAIN = Method(MATRIX_PRODUCT_STATE, "chain", _start_chain, _simplified_seconds)
METHODS = (
    VECTOR,
    FRAME,
    Method(GAUSSIAN, "gaussian", _start_gaussian, _simplified_seconds),
    CHAIN,
    Method(MATRIX_PRODUCT_STATE, "written chain", _start_written_chain, _simplified_seconds),
)

OPERATOR_METHODS = (
    Method(STATEVECTOR, "matrix", _start_operator_matrix, _matrix_seconds, _vector_bytes),
    Method(CLIFFORD_FRAME, "strings", _start_operator_strings, _plain_seconds),
    CHAIN,
)


class Contender:
    """One method at work on one part.

    Attributes:
        failure: Why it has given up for good, if it has.
    """

    def __init__(self, method: Method, subcircuit: Subcircuit, meter: Meter) -> None:
        self.method, self.meter, self._subcircuit = method, meter, subcircuit
        self.failure: UnsuitedError | TooLargeError | None = None
        self._evolution: Evolution | None = None
        self._backlog = collections.deque[Operation]()
        self._seen = 0  # how much of the history has joined the backlog

    @property
    def loss(self) -> Loss:
        """What truncation had cost its state when that was last asked for."""
        return Loss() if self._evolution is None else self._evolution.loss

    def evolved(self, history: Sequence[Operation]) -> Evolution:
        """Return the state after some operations, of which it may have seen the first."""
        if self._evolution is None:
            self._evolution, self._seen = self.method.start(self._subcircuit, self.meter), 0
            self._backlog.clear()
        if (news := history[self._seen :]) or not history:
            method, subcircuit = self.method, self._subcircuit
            self.meter.spend_or_pause(method.seconds(subcircuit, news), method.memory(subcircuit))
            self._backlog += news
            self._seen = len(history)
        for operation in self.meter.each_of(self._backlog):
            self._evolution.apply(operation)
        return self._evolution

    def pause(self, pause: PausedError) -> None:
        """Wait for the next turn."""
        if isinstance(pause, OverrunError):
            self._evolution = self.meter.size = None

    def fail(self, error: UnsuitedError | TooLargeError) -> UnsuitedError | TooLargeError:
        """Give up, and return the error. A state that is too large to measure may shrink later."""
        error = error.with_traceback(None)
        if isinstance(error, UnsuitedError) or self._evolution is None or self._backlog:
            self.failure, self._evolution = error, None
        return error
