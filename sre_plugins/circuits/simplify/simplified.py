"""Running any evolution on a simplified circuit.

A wire carries a qubit, which routing swaps move to other wires. Here the swaps are undone, and each
qubit is given a site, on which the evolution holds it. Final Clifford gates are left out.
"""

import collections
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple, Protocol

from ...core.density import Density
from ...core.factor import Factor, Loss
from ...core.pairs import Advance, Pairs
from ...core.rounding import Precision
from ...core.schmidt import Schmidt
from ...core.strings.spectrum import Spectrum
from ...gates.cliffords import images_after
from ...gates.operations import Operation
from ..evolutions.interface import Evolution
from ..evolutions.meter import Meter
from .fusion import Fuser, SwapRule, final_cliffords, on_one_side_of, on_qubits

# Tells whether a last Clifford gate on some sites leaves the answer to a question as it is.
IsHarmless = Callable[[Sequence[int]], bool]


class Layout(NamedTuple):
    """How a part's qubits are put on the sites 0, 1, ...

    Attributes:
        site_of: The site of the qubit that starts on each wire.
        final: The final Clifford gates, which are not fused with gates that matter.
    """

    holds_swap: SwapRule
    site_of: dict[int, int]
    final: Container[Operation]


class OnSites(Evolution, Protocol):
    """An evolution whose wires are the sites of a layout."""

    def in_order(self, operations: list[Operation]) -> list[Operation]:
        """Return some operations in the equivalent order that suits it best."""

    def ended_by(
        self, gates: list[Operation], optional: list[Operation], is_harmless: IsHarmless
    ) -> Evolution:
        """Return a copy after some gates, and after whichever harmless Clifford gates help it."""


class _Ending(NamedTuple):
    """The arguments of `OnSites.ended_by`."""

    gates: list[Operation]
    optional: list[Operation]
    is_harmless: IsHarmless


class Simplified:
    """The `Evolution` that simplifies the operations, and hands them on to another.

    They wait until a question needs them. The last gates, which later ones may still join or undo,
    are applied to a copy of the state, so that a monitor's questions do not change the result.
    """

    def __init__(self, state: OnSites, layout: Layout, precision: Precision, meter: Meter) -> None:
        self._state, self._meter = state, meter
        self._last_asked: Evolution = state
        self._holds_swap, self._site_on = layout.holds_swap, dict(layout.site_of)
        self._fuser = Fuser(precision, layout.final)
        self._held_back: list[Operation] = []  # on sites, as is the backlog
        self._backlog = collections.deque[Operation]()

    @property
    def loss(self) -> Loss:
        """What truncation had cost the state when it was last asked for."""
        return self._last_asked.loss

    def apply(self, operation: Operation) -> None:
        """Take one operation."""
        self._fuser.add(operation)

    def _take_finished(self) -> None:
        self._held_back += on_qubits(self._fuser.finished, self._site_on, self._holds_swap)
        self._fuser.finished.clear()

    def _run_all_but(self, final: set[Operation]) -> None:
        self._backlog += self._state.in_order([op for op in self._held_back if op not in final])
        self._held_back = [op for op in self._held_back if op in final]
        for operation in self._meter.each_of(self._backlog):
            self._state.apply(operation)

    def chance_of_one(self, wire: int) -> float:
        """Return the probability of measuring 1. Unfinished gates on other wires do not move it."""
        self._fuser.finish([wire])
        self._take_finished()
        site = self._site_on[wire]
        self._run_all_but(final_cliffords(self._held_back, lambda sites: site not in sites))
        return self._state.chance_of_one(site)

    def _ending(
        self, wires: Sequence[int], harmless_for: Callable[[set[int]], IsHarmless]
    ) -> tuple[_Ending, list[int]]:
        """Run all but the last gates, and return those and the sites of some wires."""
        self._take_finished()
        site_on = dict(self._site_on)
        unfinished = on_qubits(self._fuser.unfinished(), site_on, self._holds_swap)
        sites = [site_on[wire] for wire in wires]
        is_harmless = harmless_for(set(sites))
        final = final_cliffords(self._held_back + unfinished, is_harmless)
        self._run_all_but(final)
        gates = [op for op in unfinished if op not in final]
        optional = self._held_back + [op for op in unfinished if op in final]
        return _Ending(gates, optional, is_harmless), sites

    def _ended(
        self, wires: Sequence[int], harmless_for: Callable[[set[int]], IsHarmless]
    ) -> tuple[Evolution, list[int]]:
        """Return the state up to harmless Clifford gates, and the sites of some wires."""
        ending, sites = self._ending(wires, harmless_for)
        self._last_asked = self._state.ended_by(*ending)
        return self._last_asked, sites

    def factors(self, wires: Sequence[int] | None) -> Sequence[Factor]:
        """Return factors whose entropies add up to that of some wires, or of all for None."""
        state, sites = self._ended(wires or list(self._site_on), on_one_side_of)
        return state.factors(sites)

    def reduced(self, wires: Sequence[int]) -> Density:
        """Return the state of some wires."""
        state, sites = self._ended(wires, lambda kept: kept.isdisjoint)
        return state.reduced(sites)

    def schmidt(self, wires: Sequence[int]) -> list[Schmidt]:
        """Return each factor's Schmidt values between some wires and the others."""
        state, sites = self._ended(wires, on_one_side_of)
        return state.schmidt(sites)

    def pairs(self, wires: Sequence[int], advance: Advance) -> Pairs:
        """Return the states of some wires and of their pairs."""
        state, sites = self._ended(wires, lambda kept: kept.isdisjoint)
        return state.pairs(sites, advance)

    def spectrum(self, wires: Sequence[int]) -> Spectrum:
        """Return the strings of some wires. The final Clifford gates act on the strings."""
        ending, sites = self._ending(wires, on_one_side_of)
        self._last_asked = self._state.ended_by(*ending._replace(optional=[]))
        return self._last_asked.spectrum(sites).mapped(images_after(ending.optional, sites))
