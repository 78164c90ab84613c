"""A series of values along a circuit."""

import html
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..calls.options import flag
from ..errors import SREError
from . import files
from .fields import TraceFields
from .plots import plot_trace, unit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN, _ENTRIES_SHOWN = 40, 6


class MagicTrace(TraceFields):
    """M_alpha(step), or any other quantity, as the monitors and the callback return it.

    Attributes:
        values: One value for each point; an array for each if `alpha` is a sequence, or if a
            monitor's `measure` gives one.
        steps: The points' numbers, from 0. Assign times to it to plot against time.
        labels: What led to each point.
        stderr: Standard errors in the shape of `values`, or None if the values are exact.
        num_qubits: How many qubits were measured, or None if that is unknown or varied.
        alpha: The order, or a tuple of orders.
        base: The base of the logarithm.
        is_pure: False for subsystems and mixed states, which the Haar value says nothing about.
        is_witness: Whether the values are W_2, which certifies magic where it is positive.
        raw: For a trace from a sampler, its own results, with one PUB for each point.
        jobs: The jobs that gave them. A pickle and a saved file leave these out.
        name: What a monitor's `measure` is called, or else None. `alpha`, `base` and `is_witness`
            then say nothing about the values.
        outcomes: The (step, qubit, bit) of each measurement of a trajectory, in the order of the
            run. In a routed circuit the qubit is the wire. The bit is before any readout error.

    Example:
        >>> import sre_plugins as sre
        >>> sre.MagicTrace([0.0, 0.415037], labels=["initial", "t"], num_qubits=1)
        MagicTrace of 1 qubit, in bits
        step  label          M2
           0  initial  0.000000
           1  t        0.415037
    """

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype=dtype)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to a JSON file, which every later release can read.

        The file is replaced in one step, so a crash leaves the old one. It holds the package's
        version and all attributes, a sampler's shots too. Only the live `jobs` are left out.
        """
        files.save(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "MagicTrace":
        """Read a file that `save` wrote.

        Raises:
            SREError: If it is missing, damaged or of a newer format.
        """
        return files.load(cls, path)

    def to_dict(self) -> dict[str, list[Any]]:
        """Return columns of plain Python values, for `pandas.DataFrame` or JSON.

        The keys are step, label, value, stderr if there are errors, and quantity. With several
        orders, the values and the errors carry theirs: value_2, stderr_2, value_0.5. The entries of
        an array carry their indices: value_0, or value_0_1.

        Example:
            >>> import sre_plugins as sre
            >>> sre.MagicTrace([0.5]).to_dict()
            {'step': [0], 'label': [''], 'value': [0.5], 'quantity': ['entropy']}
        """
        columns = {"step": np.asarray(self.steps).tolist(), "label": list(self.labels)}
        for _, suffix, values, errors in self._curves():
            columns["value" + suffix] = values.tolist()
            if errors is not None:
                columns["stderr" + suffix] = errors.tolist()
        return columns | {"quantity": [self.quantity] * len(self)}

    def plot(self, ax: "Axes | None" = None, *, haar: bool | None = None, **style: Any) -> "Axes":
        """Draw the curve with a band of one standard error, or vectors as a heat map.

        Args:
            ax: The Matplotlib axes to draw on; a new figure's by default.
            haar: Whether to mark the Haar value. None does so for the entropy of a pure state,
                unless it lies more than three times as high as the data.
            **style: Passed to `Axes.plot`, such as `label` or `color`; for a heat map to
                `Axes.pcolormesh`, such as `cmap`.

        Returns:
            The axes.

        Example:
            >>> import sre_plugins as sre
            >>> sre.MagicTrace([0.0, 0.4, 0.8], num_qubits=2).plot().get_ylabel()
            '$M_{2}$ (bits)'
        """
        return plot_trace(self, ax, haar if haar is None else flag(haar, "haar"), style)

    @staticmethod
    def mean(traces: Iterable["MagicTrace"]) -> "MagicTrace":
        """Average R independent realisations point by point.

            stderr = (the sample standard deviation) / sqrt(R)

        The scatter includes any error of the estimator, so that is not added again. A single trace
        keeps its own errors.

        Example:
            >>> import sre_plugins as sre
            >>> mean = sre.MagicTrace.mean([sre.MagicTrace([0, 1]), sre.MagicTrace([0, 3])])
            >>> mean.values, mean.stderr
            (array([0., 2.]), array([0., 1.]))
        """
        runs = [] if isinstance(traces, MagicTrace) else list(traces)
        if not runs or not all(isinstance(run, MagicTrace) for run in runs):
            raise SREError(
                "MagicTrace.mean takes a list of one or more traces. From a monitor's dicts, pick "
                "one quantity: [run[name] for run in runs]."
            )
        first = runs[0]
        for name in ("steps", "num_qubits", "alpha", "base", "quantity"):
            if not all(np.array_equal(getattr(run, name), getattr(first, name)) for run in runs):
                raise SREError(
                    f"These traces differ in their {name}. Average only realisations that are "
                    'recorded alike; for random circuits, at="barrier" gives equal steps.'
                )
        if any(run.values.shape != first.values.shape for run in runs):
            raise SREError(
                "These traces hold arrays of different shapes. Average those of one size."
            )
        stacked = np.array([run.values for run in runs])
        with np.errstate(all="ignore"):
            errors = stacked.std(0, ddof=1) / math.sqrt(len(runs)) if runs[1:] else first.stderr
        labels = [
            names[0] if len(set(names)) == 1 else ""
            for names in zip(*(run.labels for run in runs), strict=True)
        ]
        is_pure = all(run.is_pure for run in runs)
        return replace(
            first,
            values=stacked.mean(0),
            stderr=errors,
            labels=labels,
            is_pure=is_pure,
            raw=(),
            jobs=(),
            outcomes=[],
        )

    def _table(self) -> tuple[str, list[tuple[str, ...]]]:
        """Return a caption and rows of text, header first, with the middle of a long trace cut."""
        columns = [["step", *(f"{step:g}" for step in self.steps)], ["label", *self.labels]]
        curves = self._curves()
        for name, _, values, errors in curves[: _ENTRIES_SHOWN if self._has_arrays else None]:
            columns.append([name, *(f"{value:.6f}" for value in values)])
            if errors is not None:
                columns.append(["stderr", *(f"{error:.6f}" for error in errors)])
        if self._has_arrays and len(curves) > _ENTRIES_SHOWN:
            columns.append(["..."] * len(columns[0]))
        rows = list(zip(*columns, strict=True))
        if len(rows) > _ROWS_SHOWN + 2:
            rows[1 + _ROWS_SHOWN // 2 : -_ROWS_SHOWN // 2] = [("...",) * len(columns)]
        size = {None: "", 0: "", 1: " of 1 qubit"}.get(
            self.num_qubits, f" of {self.num_qubits} qubits"
        )
        unit = f", in {unit_name(self.base)}" if self.name is None else ""
        return f"MagicTrace{size}{unit}", rows

    def __repr__(self) -> str:
        caption, rows = self._table()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(widths[k]) if k == 1 else cell.rjust(widths[k])
                for k, cell in enumerate(row)
            )
            for row in rows
        ]
        return "\n".join([caption, *lines])

    def _repr_html_(self) -> str:
        caption, rows = self._table()
        lines = [
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for tag, row in zip(["th"] + ["td"] * len(rows), rows, strict=False)
        ]
        return f"<table><caption>{caption}</caption><tr>{'</tr><tr>'.join(lines)}</tr></table>"
