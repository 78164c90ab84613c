"""The state that a monitor hands to a user's function."""

from typing import Any

import numpy as np

from ..core.vectors import Array
from ..errors import SREError
from ..states.source import Source


class StepState:
    """The state after one step, in whatever form it is held. Every measure takes it.

    Attributes:
        step: The number of its point in the trace.
        num_qubits: How many qubits it has.
    """

    def __init__(self, source: Source, step: int) -> None:
        self.step, self.num_qubits = step, source.num_qubits
        self._source: Source | None = source

    def __repr__(self) -> str:
        return f"<the state of {self.num_qubits} qubits at step {self.step}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(adapt(self).array(), dtype=dtype)

    def __deepcopy__(self, memo: object) -> "StepState":
        return self  # it never changes

    def __reduce__(self) -> Any:
        raise SREError(
            "The state of a step belongs to its run. Pickle to_numpy(state) in its place."
        )


def expire(state: StepState) -> None:
    """Refuse a state from now on, since what holds it is about to change."""
    state._source = None


def adapt(state: StepState) -> Source:
    """Return the source of a step's state."""
    if state._source is None:
        raise SREError(
            f"The state of step {state.step} is gone, since TensorCircuit runs this circuit in "
            "place. Keep to_numpy(state), or measure it within its step."
        )
    return state._source
