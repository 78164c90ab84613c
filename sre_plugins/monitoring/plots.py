"""Drawing a trace with Matplotlib."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..calls.extras import require
from ..core.haar import haar_entropy
from ..core.vectors import Array, quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED_POINTS = 60
_LINE_STYLES = ("-", "-.", ":", (0, (4, 1, 1, 1, 1, 1)))  # the Haar line has the dashes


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
    ax.set_ylabel(f"{name if len(series) == 1 else 'SRE'} ({unit_name(base)})")
    if np.asarray(steps).dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax
