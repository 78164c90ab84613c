"""What a trace holds. `MagicTrace` documents it, and adds what can be done with it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import SREError


@dataclass(eq=False, repr=False)
class TraceFields:
    """The attributes of a trace, made arrays and checked."""

    values: NDArray[np.float64]
    steps: NDArray[Any] = None  # type: ignore[assignment]
    labels: list[str] = None  # type: ignore[assignment]
    stderr: NDArray[np.float64] | None = None
    num_qubits: int | None = None
    alpha: float | tuple[float, ...] = 2
    base: float = 2
    is_pure: bool = True
    is_witness: bool = False
    raw: tuple[Any, ...] = ()
    jobs: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        self.values = np.array(self.values, dtype=np.float64)
        self.steps = np.arange(len(self)) if self.steps is None else np.array(self.steps)
        self.labels = [""] * len(self) if self.labels is None else list(self.labels)
        self.stderr = None if self.stderr is None else np.array(self.stderr, dtype=np.float64)
        errors_fit = self.stderr is None or self.stderr.shape == self.values.shape
        if not (errors_fit and len(self.steps) == len(self.labels) == len(self)):
            raise SREError("A trace's steps, labels and stderr must have one entry for each value.")

    def __len__(self) -> int:
        return len(self.values)

    @property
    def quantity(self) -> str:
        """What the values are: "entropy" for M_alpha, or "witness" for W_2."""
        return "witness" if self.is_witness else "entropy"
