"""A series of SRE values."""

import html
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..errors import SREError
from . import files
from .fields import TraceFields
from .plots import plot_trace, unit_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 40


class MagicTrace(TraceFields):
    """M_alpha(step) along a circuit or an evolution, as the monitors and the callback return it.

    Attributes:
        values: One value for each point; one row for each point if `alpha` is a sequence.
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

    @property
    def _letter(self) -> str:
        return "W" if self.is_witness else "M"

    def _series(self) -> list[tuple[float, NDArray[np.float64], NDArray[np.float64] | None]]:
        """Return the order, the values and the errors of each curve."""
        alphas = np.atleast_1d(self.alpha).tolist()
        shape = len(self), len(alphas)
        errors = [None] * len(alphas) if self.stderr is None else self.stderr.reshape(shape).T
        return list(zip(alphas, self.values.reshape(shape).T, errors, strict=True))

    def to_dict(self) -> dict[str, list[Any]]:
        """Return columns of plain Python values, for `pandas.DataFrame` or JSON.

        The keys are step, label, value, stderr if there are errors, and quantity. With several
        orders, the values and the errors carry theirs: value_2, stderr_2, value_0.5.

        Example:
            >>> import sre_plugins as sre
            >>> sre.MagicTrace([0.5]).to_dict()
            {'step': [0], 'label': [''], 'value': [0.5], 'quantity': ['entropy']}
        """
        columns = {"step": np.asarray(self.steps).tolist(), "label": list(self.labels)}
        for alpha, values, errors in self._series():
            suffix = f"_{alpha:.15g}" if np.ndim(self.alpha) else ""
            columns["value" + suffix] = values.tolist()
            if errors is not None:
                columns["stderr" + suffix] = errors.tolist()
        return columns | {"quantity": [self.quantity] * len(self)}

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the curve, a band of one standard error, and for pure states the Haar value.

        Args:
            ax: The Matplotlib axes to draw on; a new figure's by default.
            **style: Passed to `Axes.plot`, such as `label` or `color`.

        Returns:
            The axes.

        Example:
            >>> import sre_plugins as sre
            >>> sre.MagicTrace([0.0, 0.4, 0.8], num_qubits=2).plot().get_ylabel()
            '$M_{2}$ (bits)'
        """
        haar_qubits = self.num_qubits if self.is_pure else None
        return plot_trace(
            ax, self.steps, self._series(), haar_qubits, self.base, self._letter, style
        )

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
            raise SREError("MagicTrace.mean takes a list of one or more traces.")
        first = runs[0]
        for name in ("steps", "num_qubits", "alpha", "base", "is_witness"):
            if not all(np.array_equal(getattr(run, name), getattr(first, name)) for run in runs):
                raise SREError(
                    f"These traces differ in their {name}. Average only realisations that are "
                    'recorded alike; for random circuits, at="barrier" gives equal steps.'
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
        )

    def _table(self) -> tuple[str, list[tuple[str, ...]]]:
        """Return a caption and rows of text, header first, with the middle of a long trace cut."""
        columns = [["step", *(f"{step:g}" for step in self.steps)], ["label", *self.labels]]
        for alpha, values, errors in self._series():
            columns.append([f"{self._letter}{alpha:g}", *(f"{value:.6f}" for value in values)])
            if errors is not None:
                columns.append(["stderr", *(f"{error:.6f}" for error in errors)])
        rows = list(zip(*columns, strict=True))
        if len(rows) > _ROWS_SHOWN + 2:
            rows[1 + _ROWS_SHOWN // 2 : -_ROWS_SHOWN // 2] = [("...",) * len(columns)]
        size = {None: "", 0: "", 1: " of 1 qubit"}.get(
            self.num_qubits, f" of {self.num_qubits} qubits"
        )
        return f"MagicTrace{size}, in {unit_name(self.base)}", rows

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
