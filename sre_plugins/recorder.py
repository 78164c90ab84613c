"""Measuring a series of states alike, for the monitors and the callback."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .adapters import adapt
from .estimate import Seed, checked_goal, estimate, random_generator
from .measures import exact_entropy
from .options import Alpha, Options, Orders
from .trace import MagicTrace


class Point(NamedTuple):
    """One measurement."""

    value: Any
    stderr: Any
    num_qubits: int


class Recorder:
    """Checked options for many states: exact, or estimated given `target_error` or `samples`."""

    def __init__(
        self,
        alpha: Alpha = 2,
        *,
        target_error: float | None = None,
        samples: int | None = None,
        seed: Seed = None,
        **options: Any,
    ) -> None:
        self.orders, self.options = Orders(alpha), Options(**options)
        self.rng = random_generator(seed)
        self.is_exact = target_error is None and samples is None
        if not self.is_exact:
            self._goal = checked_goal(self.orders, self.options, target_error, samples)

    def change(self, **changes: Any) -> None:
        """Replace some options."""
        self.options = replace(self.options, **changes)

    def size(self, num_qubits: int) -> int:
        """Return how many qubits are measured, out of `num_qubits`."""
        return len(self.options.kept) if self.options.kept else num_qubits

    def zero(self, num_qubits: int) -> Point:
        """Return the point of a state that is known to have no magic."""
        nothing = self.orders.shaped(np.zeros(len(self.orders.values)))
        return Point(nothing, nothing, self.size(num_qubits))

    def measure(self, state: object) -> Point:
        """Measure any input."""
        source = adapt(state)
        point = self.zero(source.num_qubits)
        if self.is_exact:
            return point._replace(value=exact_entropy(source, self.orders, self.options))
        result = estimate(source, self.orders, self.options, self._goal, self.rng)
        return point._replace(value=result.value, stderr=result.stderr)

    def trace(self, points: Sequence[Point], labels: Sequence[str]) -> MagicTrace:
        """Put points together."""
        sizes = {point.num_qubits for point in points}
        return MagicTrace(
            values=np.array([point.value for point in points]),
            labels=list(labels),
            stderr=None if self.is_exact else np.array([point.stderr for point in points]),
            num_qubits=sizes.pop() if len(sizes) == 1 else None,
            alpha=self.orders.values if self.orders.is_sequence else self.orders.values[0],
            base=float(self.options.base),
        )
