"""What a trace holds. `MagicTrace` documents it, and adds what can be done with it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
    name: str | None = None
    outcomes: list[tuple[int, int, int]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.values = np.array(self.values, dtype=np.float64)
        self.steps = np.arange(len(self)) if self.steps is None else np.array(self.steps)
        self.labels = [""] * len(self) if self.labels is None else list(self.labels)
        self.stderr = None if self.stderr is None else np.array(self.stderr, dtype=np.float64)
        errors_fit = self.stderr is None or self.stderr.shape == self.values.shape
        if not (errors_fit and len(self.steps) == len(self.labels) == len(self)):
            raise SREError("A trace's steps, labels and stderr must have one entry for each value.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"outcomes": [], **state})  # which older pickles lack

    def __len__(self) -> int:
        return len(self.values)

    @property
    def quantity(self) -> str:
        """What the values are: their `name`, or "entropy" for M_alpha, or "witness" for W_2."""
        if self.name is not None:
            return self.name
        return "witness" if self.is_witness else "entropy"

    @property
    def _has_arrays(self) -> bool:
        """Whether each point is an array over something other than the orders."""
        is_a_column = self.name is None and self.values.size == len(self)
        return self.values.ndim > 1 and not np.ndim(self.alpha) and not is_a_column

    def _curves(self) -> list["Curve"]:
        """Return one for each order, or for each entry of the points' arrays."""
        if self._has_arrays:
            entries = list(np.ndindex(self.values.shape[1:]))
            suffixes = ["".join(f"_{k}" for k in entry) for entry in entries]
            names = [f"{self.quantity}{list(entry)}" for entry in entries]
        else:
            alphas, letter = np.atleast_1d(self.alpha).tolist(), "W" if self.is_witness else "M"
            suffixes = [f"_{alpha:.15g}" if np.ndim(self.alpha) else "" for alpha in alphas]
            names = [f"{letter}{alpha:g}" for alpha in alphas]
            if self.name is not None:
                names = [f"{self.name} {own}" if len(alphas) > 1 else self.name for own in names]
        shape = len(self), len(names)
        errors = [None] * len(names) if self.stderr is None else self.stderr.reshape(shape).T
        return list(map(Curve, names, suffixes, self.values.reshape(shape).T, errors))


class Curve(NamedTuple):
    """One number for each point.

    Attributes:
        name: What a table calls it.
        suffix: What tells its columns from those of the trace's other curves.
    """

    name: str
    suffix: str
    values: NDArray[np.float64]
    errors: NDArray[np.float64] | None
