"""Errors that Qiskit users can catch as Qiskit's own."""

import contextlib
from collections.abc import Iterator

from qiskit.exceptions import QiskitError

from ..errors import SREError


class QiskitSREError(SREError, QiskitError):
    """Both an `SREError` and a `QiskitError`."""

    def __init__(self, message: str) -> None:
        QiskitError.__init__(self, message)

    def __str__(self) -> str:
        return str(self.message)


@contextlib.contextmanager
def qiskit_errors() -> Iterator[None]:
    """Raise any `SREError` from the block as a `QiskitError` too."""
    try:
        yield
    except SREError as error:
        raise QiskitSREError(str(error)).with_traceback(error.__traceback__) from error.__cause__
