"""The checked options, as the core sees them."""

from typing import Any, NamedTuple

from .rounding import Precision


class Settings(NamedTuple):
    """What may be computed, in which precision, and where.

    Attributes:
        is_precision_open: Whether the caller named none, so that an estimate may lower it.
    """

    precision: Precision
    reduce: bool
    max_qubits: int
    threads: int | None
    progress: bool | None
    executor: Any
    is_precision_open: bool = False
