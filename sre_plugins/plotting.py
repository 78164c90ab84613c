"""Drawing a trace with Matplotlib."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .core.vectors import Array
from .extras import require

# Beyond this, differences of lgamma lose their digits, and the large-N form is exact enough.
_LARGEST_EXACT_QUBITS = 20
_MOST_MARKED_POINTS = 60


def unit_name(base: float) -> str:
    """Name the unit of a logarithm."""
    return {2: "bits", math.e: "nats"}.get(base, f"units of log {base:g}")


def quantity_name(alpha: float) -> str:
    """Name an order's entropy in plain text."""
    return f"M{alpha:g}"


def haar_level(num_qubits: int, alpha: float) -> float:
    """Return M_alpha in nats for the Haar average of the moment; `haar_value` is alpha = 2.

    For any Pauli but the identity, (1 + <P>) / 2 follows the distribution Beta(d/2, d/2).
    """
    if abs(alpha - 1) < 1e-4:
        return (haar_level(num_qubits, 0.999) + haar_level(num_qubits, 1.001)) / 2
    log_d = num_qubits * math.log(2)
    log_mean = math.lgamma(alpha + 0.5) - math.lgamma(0.5)
    if num_qubits <= _LARGEST_EXACT_QUBITS:
        half = (2**num_qubits + 1) / 2
        log_mean += math.lgamma(half) - math.lgamma(half + alpha)
    else:
        log_mean -= alpha * (log_d - math.log(2))
    log_others = 2 * log_d + math.log1p(-(0.25**num_qubits)) + log_mean
    return (float(np.logaddexp(0, log_others)) - log_d) / (1 - alpha)


def plot_trace(
    ax: Any,
    steps: Array,
    series: Sequence[tuple[float, Array, Array | None]],
    num_qubits: int | None,
    base: float,
    style: dict[str, Any],
) -> Any:
    """Draw one curve for each (order, values, errors) and return the axes."""
    if ax is None:
        _, ax = require("matplotlib.pyplot", "plot").subplots(layout="constrained")
    for alpha, values, errors in series:
        name = f"$M_{{{alpha:g}}}$"
        defaults = {"label": name, "marker": "." if len(steps) <= _MOST_MARKED_POINTS else None}
        [line] = ax.plot(steps, values, **(defaults | style))
        if errors is not None:
            ax.fill_between(
                steps, values - errors, values + errors, color=line.get_color(), alpha=0.25, lw=0
            )
        if num_qubits:
            label = f"Haar{f' {name}' if len(series) > 1 else ''}, $N$ = {num_qubits}"
            if label not in ax.get_legend_handles_labels()[1]:
                level = haar_level(num_qubits, alpha) / math.log(base)
                ax.axhline(level, color=line.get_color(), linestyle="--", linewidth=1, label=label)
    ax.set_xlabel(ax.get_xlabel() or "step")
    ax.set_ylabel(f"{name if len(series) == 1 else 'SRE'} ({unit_name(base)})")
    if np.asarray(steps).dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax
