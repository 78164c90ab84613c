"""The states of sample-based quantum diagonalisation."""

from typing import Any

from ..errors import SREError
from ..states.source import Source
from .determinants import determinant_source


def adapt(state: Any) -> Source:
    """Return the source of an `SCIState`, or of the `SCIResult` that holds one."""
    own = getattr(state, "sci_state", state)
    if not hasattr(own, "ci_strs_a"):
        raise SREError(f"This {type(state).__name__} holds no state. Pass an SCIState.")
    return determinant_source(own.amplitudes, [own.ci_strs_a, own.ci_strs_b], int(own.norb))
