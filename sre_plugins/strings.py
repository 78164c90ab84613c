"""What `largest_paulis` and `sample_paulis` return."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .calls.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PRINTED, _LONGEST_SPELT_OUT, _MOST_NAMED_LETTERS, _MOST_NAMED_BARS = 40, 16, 6, 60


def _name(label: str) -> str:
    """Return a label, or for a long one only its letters other than I, each with its qubit."""
    if len(label) <= _LONGEST_SPELT_OUT:
        return label
    named = [f"{letter}{qubit}" for qubit, letter in enumerate(label[::-1]) if letter != "I"]
    if len(named) > _MOST_NAMED_LETTERS:
        named[_MOST_NAMED_LETTERS - 2 : -1] = ["…"]
    return " ".join(named) or "I"


@dataclass(frozen=True, eq=False, repr=False)
class PauliStrings:
    """Some Pauli strings of a state, with their expectation values.

    It prints as a table, and iterates over pairs of a label and a value. So
    `SparsePauliOp.from_list(strings)` and `pandas.DataFrame(strings.to_dict())` both take it.

    Attributes:
        labels: As Qiskit writes them, with qubit 0 rightmost and no sign.
        values: The expectation value <P> of each.
        is_sample: Whether they were drawn, and so may repeat. Otherwise they are the largest.

    Example:
        >>> import sre_plugins as sre
        >>> strings = sre.largest_paulis([0.6, 0, 0, 0.8], count=3)
        >>> print(strings)
        string      value  weight
        ZZ              1       2
        XX           0.96       2
        YY          -0.96       2
    """

    labels: list[str]
    values: NDArray[np.float64]
    is_sample: bool = False

    @property
    def weights(self) -> NDArray[np.int64]:
        """How many letters of each string are not I."""
        return np.array([len(label) - label.count("I") for label in self.labels], np.int64)

    def __len__(self) -> int:
        return len(self.labels)

    def __iter__(self) -> Iterator[tuple[str, float]]:
        return zip(self.labels, self.values.tolist(), strict=True)

    def __getitem__(self, index: int) -> tuple[str, float]:
        return self.labels[index], float(self.values[index])

    def __repr__(self) -> str:
        shown = PauliStrings(self.labels[:_MOST_PRINTED], self.values[:_MOST_PRINTED])
        rows = [("string", "value", "weight")]
        rows += [
            (_name(label), f"{value:.6g}", str(weight))
            for (label, value), weight in zip(shown, shown.weights, strict=True)
        ]
        width = max(len(name) for name, _, _ in rows)
        lines = [f"{name:<{width}} {value:>10} {weight:>7}" for name, value, weight in rows]
        if len(self) > len(shown):
            lines.append(f"and {len(self) - len(shown):,} more")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the columns "label", "value" and "weight", as plain lists."""
        values, weights = self.values.tolist(), self.weights.tolist()
        return {"label": list(self.labels), "value": values, "weight": weights}

    def _draw_bars(self, ax: "Axes", style: dict[str, Any]) -> None:
        ax.bar(range(len(self)), self.values, **style)
        ax.axhline(0, color="black", linewidth=0.5)
        if len(self) <= _MOST_NAMED_BARS:
            names = list(map(_name, self.labels))
            ax.set_xticks(range(len(self)), names, rotation=90, family="monospace")
        else:
            ax.set_xlabel("rank")
        ax.set_ylabel(r"$\langle P \rangle$")

    def _draw_histograms(
        self, of_values: "Axes", of_weights: "Axes", style: dict[str, Any]
    ) -> None:
        # A long chain's values span dozens of decades.
        decades = np.log10(np.maximum(abs(self.values), np.finfo(float).tiny)).round(9)
        own: dict[str, Any] = {"weights": np.full(len(self), 1 / len(self)), "alpha": 0.7} | style
        of_values.hist(decades, own.pop("bins", 30), **own)
        of_values.set(xlabel=r"$\log_{10} |\langle P \rangle|$", ylabel="share of the samples")
        edges = np.arange(self.weights.min(), self.weights.max() + 2) - 0.5
        of_weights.hist(self.weights, edges.tolist(), **own)
        of_weights.set_xlabel("weight")
        of_weights.locator_params(axis="x", integer=True)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw a bar for each of the largest, or for samples histograms of values and of weights.

        Args:
            ax: Matplotlib's axes to draw on, or for samples a pair of them, without which the
                weights go into an inset. By default, new ones.
            **style: For Matplotlib's `bar` or `hist`.

        Returns:
            The axes, or the pair.
        """
        if ax is None:
            size = (8, 3.4) if self.is_sample else None
            _, ax = require("matplotlib.pyplot", "plot").subplots(
                ncols=2 if self.is_sample else 1, figsize=size, layout="constrained"
            )
        if not self.is_sample:
            self._draw_bars(ax, style)
        elif np.size(ax) == 2:
            self._draw_histograms(ax[0], ax[1], style)
        else:
            self._draw_histograms(ax, ax.inset_axes((0.12, 0.64, 0.3, 0.32)), style)
        return ax
