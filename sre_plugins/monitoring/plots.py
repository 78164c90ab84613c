"""Drawing a trace with Matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from ..calls.extras import require
from ..core.haar import haar_entropy
from ..core.vectors import Array, quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED_POINTS = 60
_LINE_STYLES = ("-", "-.", ":", (0, (4, 1, 1, 1, 1, 1)))  # the Haar line has the dashes

# The names and units of the curves that we have drawn on some axes, and the label that says so.
_HELD: "WeakKeyDictionary[Axes, tuple[list[tuple[str, str]], str]]" = WeakKeyDictionary()


def unit_name(base: float) -> str:
    """Name the unit of a logarithm."""
    return {2: "bits", math.e: "nats"}.get(base, f"units of log {base:g}")


def _curve_style(style: dict[str, Any], name: str, index: int, count: int) -> dict[str, Any]:
    """Return the caller's style for one of `count` curves, keeping them distinguishable."""
    own = {"label": name} | style
    if count > 1 and style.get("label"):
        own["label"] = f"{style['label']}, {name}"
    if count > 1 and style.keys() & {"color", "c"} and not style.keys() & {"linestyle", "ls"}:
        own["linestyle"] = _LINE_STYLES[index % len(_LINE_STYLES)]
    return own


def _label_values(ax: "Axes", names: list[str], unit: str) -> None:
    """Name on the y-axis all that the axes now hold, unless the user has labelled it."""
    held, label = _HELD.get(ax, ([], ""))
    if not ax.get_ylabel():  # the axes are new, or have been cleared
        held = []
    elif ax.get_ylabel() != label:
        return
    held = list(dict.fromkeys([*held, *((name, unit) for name in names)]))
    by_unit: dict[str, list[str]] = {}
    for name, own in held:
        by_unit.setdefault(own, []).append(name)
    ax.set_ylabel(", ".join(f"{', '.join(names)} ({own})" for own, names in by_unit.items()))
    _HELD[ax] = held, ax.get_ylabel()


@quietly
def plot_trace(
    ax: "Axes | None",
    steps: Array,
    series: Sequence[tuple[float, Array, Array | None]],
    haar_qubits: int | None,
    base: float,
    letter: str,
    style: dict[str, Any],
) -> "Axes":
    """Draw one curve for each (order, values, errors) and return the axes."""
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    for index, (alpha, values, errors) in enumerate(series):
        name = f"${letter}_{{{alpha:g}}}$"
        marker: dict[str, Any] = {"marker": "." if len(steps) <= _MOST_MARKED_POINTS else None}
        [line] = ax.plot(steps, values, **(marker | _curve_style(style, name, index, len(series))))
        if errors is not None:
            ax.fill_between(
                steps, values - errors, values + errors, color=line.get_color(), alpha=0.25, lw=0
            )
        if haar_qubits:
            label = f"Haar{f' {name}' if len(series) > 1 else ''}, $N$ = {haar_qubits}"
            if label not in ax.get_legend_handles_labels()[1]:
                level = haar_entropy(haar_qubits, alpha) / math.log(base)
                ax.axhline(level, color=line.get_color(), linestyle="--", linewidth=1, label=label)
                # Matplotlib keeps its limits if the line falls inside them, however narrowly.
                ax.autoscale_view(scalex=False)
    ax.set_xlabel(ax.get_xlabel() or "step")
    _label_values(ax, [f"${letter}_{{{alpha:g}}}$" for alpha, _, _ in series], unit_name(base))
    if np.asarray(steps).dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax
