"""Drawing a trace with Matplotlib."""

import math
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np

from ..calls.extras import require
from ..core.haar import haar_entropy
from ..core.vectors import quietly
from ..errors import SREError
from .fields import TraceFields

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED_POINTS = 60
# A Haar line so many times higher than the data would squash it.
_HIGHEST_HAAR_LINE = 3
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
    groups = (", ".join(names) + (f" ({own})" if own else "") for own, names in by_unit.items())
    ax.set_ylabel(", ".join(groups))
    _HELD[ax] = held, ax.get_ylabel()


def _squashes(level: float, trace: TraceFields) -> bool:
    top = np.nanmax(abs(trace.values), initial=0)
    return bool(1e-6 < top < level / _HIGHEST_HAAR_LINE)  # a flat 0 has no shape to lose


def _draw_curves(trace: TraceFields, ax: "Axes", haar: bool | None, style: dict[str, Any]) -> None:
    steps, curves, alphas = trace.steps, trace._curves(), np.atleast_1d(trace.alpha).tolist()
    is_named = trace.name is not None
    names = [name if is_named else f"${name[0]}_{{{name[1:]}}}$" for name, *_ in curves]
    marker: dict[str, Any] = {"marker": "." if len(steps) <= _MOST_MARKED_POINTS else None}
    for index, (name, alpha, (*_, values, errors)) in enumerate(
        zip(names, alphas, curves, strict=True)
    ):
        [line] = ax.plot(steps, values, **(marker | _curve_style(style, name, index, len(curves))))
        if errors is not None:
            ax.fill_between(
                steps, values - errors, values + errors, color=line.get_color(), alpha=0.25, lw=0
            )
        if not trace.num_qubits:
            continue
        level = haar_entropy(trace.num_qubits, alpha) / math.log(trace.base)
        is_apt = trace.is_pure and not is_named and not _squashes(level, trace)
        label = f"Haar{f' {name}' if len(curves) > 1 else ''}, $N$ = {trace.num_qubits}"
        if (is_apt if haar is None else haar) and label not in ax.get_legend_handles_labels()[1]:
            ax.axhline(level, color=line.get_color(), linestyle="--", linewidth=1, label=label)
            # Matplotlib keeps its limits if the line falls inside them, however narrowly.
            ax.autoscale_view(scalex=False)
    _label_values(ax, names, "" if is_named else unit_name(trace.base))
    ax.legend()


def _draw_heat_map(trace: TraceFields, ax: "Axes", style: dict[str, Any]) -> None:
    sites, own = np.arange(trace.values.shape[1]), {"shading": "nearest", **style}
    mesh = ax.pcolormesh(trace.steps, sites, trace.values.T, **own)
    ax.figure.colorbar(mesh, ax=ax, label=style.get("label", trace.quantity))
    ax.set_ylabel(ax.get_ylabel() or "site")
    ax.locator_params(axis="y", integer=True)


@quietly
def plot_trace(
    trace: TraceFields, ax: "Axes | None", haar: bool | None, style: dict[str, Any]
) -> "Axes":
    """Do as `MagicTrace.plot`."""
    if trace.values.ndim > 2:
        raise SREError(
            "Each point of this trace is a matrix, or more. Draw one with "
            "matplotlib.pyplot.imshow(trace[k]), or let the measure return a row of it."
        )
    if haar and (trace._has_arrays or not trace.num_qubits):
        raise SREError("The Haar value needs a curve, and its num_qubits. Leave haar out.")
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    if trace._has_arrays:
        _draw_heat_map(trace, ax, style)
    else:
        _draw_curves(trace, ax, haar, style)
    if np.asarray(trace.steps).dtype.kind in "iu":
        ax.locator_params(axis="x", integer=True)
        if np.array_equal(trace.steps, range(len(trace))):  # any others have been assigned
            ax.set_xlabel(ax.get_xlabel() or "step")
    return ax
