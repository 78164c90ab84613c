"""The recording callback."""

import sys
from typing import Any

import numpy as np

from ..calls.entry import entry_point
from ..calls.keywords import Alpha, SeriesKeywords, Unpack
from ..calls.options import Options
from ..errors import warn
from ..legacy import pickles
from ..monitoring.recorder import Point, Recorder
from ..monitoring.trace import MagicTrace
from ._function import Tensor, evaluate, make_recorder


class _Keywords(SeriesKeywords, total=False):
    engine: str


class SRECallback:
    """Return M_alpha of each state it is called on, and record it in `trace`.

    Call it after each layer of a circuit, or pass it as `callback=` to `tc.timeevol`. Under `K.jit`
    and `K.scan` it records real values, in order, every time the compiled code runs. Under `K.vmap`
    each call records its whole batch before the next call's, so realisations are interleaved.

    Args:
        alpha: A finite order of at least 0, or a sequence of them.
        **options: Those of `stabilizer_renyi_entropy`, which gives the formula. With `target_error`
            or `samples` (and `seed`), the values are estimated and the trace has `stderr`.
            With `witness=True`, they are those of `sre_plugins.magic_witness`.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> callback, c = st.SRECallback(), tc.Circuit(2)
        >>> for qubit in range(2):
        ...     _ = c.h(qubit), c.t(qubit), callback(c)
        >>> callback.trace.values.round(3)
        array([0.415, 0.83 ])
    """

    _trace: MagicTrace | None = None  # the last one handed out

    @entry_point(validate=False)
    def __init__(self, alpha: Alpha = 2, **options: Unpack[_Keywords]) -> None:
        self._recorder = make_recorder(alpha, options)
        self._points: list[Point] = []

    def __getstate__(self) -> dict[str, Any]:
        points = [tuple(point) for point in self._settled_points()]
        keywords = self._recorder.options.as_keywords()
        return {"keywords": keywords, "points": points, "trace": self._trace}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = pickles.upgraded_callback(state)
        self._recorder, self._trace = Recorder(Options(**state["keywords"])), state["trace"]
        self._points = [Point(*point) for point in state["points"]]

    @entry_point(options_of=__init__)
    def __call__(self, state: Any) -> Tensor:
        """Record the SRE of a circuit or a big-endian state, and return it as a backend tensor."""
        return evaluate(state, self._recorder, self._points.append)

    def _settled_points(self) -> list[Point]:
        if "jax" in sys.modules:  # compiled code may still be running
            sys.modules["jax"].effects_barrier()
        return self._points

    @property
    def trace(self) -> MagicTrace:
        """The values so far: one point for each state measured.

        Steps and labels that are assigned to it are kept, as long as they number its points.
        """
        points, old = list(self._settled_points()), self._trace
        if old is not None and len(old) == len(points):
            return old
        self._trace = self._recorder.trace(points, [""] * len(points))
        if old is not None:
            self._trace.labels[: len(old.labels)] = old.labels[: len(points)]
            if len(old.steps) == len(points):
                self._trace.steps = old.steps
            elif not np.array_equal(old.steps, range(len(old))):
                warn(
                    f"The {len(old.steps)} steps assigned to the trace do not fit its "
                    f"{len(points)} points, so they are numbered from 0. Assign them again."
                )
        return self._trace

    def reset(self) -> None:
        """Forget the values so far. Compiled functions that use this callback keep recording.

        Example:
            >>> from sre_plugins import tensorcircuit as st
            >>> callback = st.SRECallback()
            >>> _ = callback([0.6, 0.8]), callback.reset()
            >>> len(callback.trace)
            0
        """
        self._settled_points().clear()
        self._trace = None
