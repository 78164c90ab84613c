"""The recording callback."""

import sys
from typing import Any

from ..options import Alpha
from ..recorder import Point
from ..trace import MagicTrace
from ._function import evaluate, make_recorder


class SRECallback:
    """Return M_alpha of each state it is called on, and record it in `trace`.

    Call it after each layer of a circuit, or pass it as `callback=` to `tc.timeevol`. Under `K.jit`
    and `K.scan` it records real values, in order, every time the compiled code runs. Under `K.vmap`
    each call records its whole batch before the next call's, so realisations are interleaved.

    Args:
        alpha: A finite order of at least 0, or a sequence of them.
        **options: Those of `stabilizer_renyi_entropy`, which gives the formula. With `target_error`
            or `samples` (and `seed`), the values are estimated and the trace has `stderr`.

    Example:
        >>> import tensorcircuit as tc
        >>> from sre_plugins import tensorcircuit as st
        >>> callback, c = st.SRECallback(), tc.Circuit(2)
        >>> for qubit in range(2):
        ...     _ = c.h(qubit), c.t(qubit), callback(c)
        >>> callback.trace.values.round(3)
        array([0.415, 0.83 ])
    """

    def __init__(self, alpha: Alpha = 2, **options: Any) -> None:
        self._recorder = make_recorder(alpha, options)
        self._recorder.options.refuse_checkpoint("a callback")
        self._points: list[Point] = []

    def __call__(self, state: Any) -> Any:
        """Record the SRE of a circuit or a big-endian state, and return it as a backend tensor."""
        return evaluate(state, self._recorder, self._points.append)

    def _settled_points(self) -> list[Point]:
        if "jax" in sys.modules:  # compiled code may still be running
            sys.modules["jax"].effects_barrier()
        return self._points

    @property
    def trace(self) -> MagicTrace:
        """The values so far: one point for each state measured."""
        points = list(self._settled_points())
        return self._recorder.trace(points, [""] * len(points))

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
