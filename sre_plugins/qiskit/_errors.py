"""Errors that Qiskit users can catch as Qiskit's own."""

import contextlib
from collections.abc import Iterator

from qiskit.exceptions import QiskitError

from ..errors import SREError, UnknownOptionError


class QiskitSREError(SREError, QiskitError):
    """Both an `SREError` and a `QiskitError`."""

    __str__ = ValueError.__str__  # Qiskit's own would put quotes around it

    @property
    def message(self) -> str:
        """Where Qiskit's errors keep their text."""
        return str(self)

    @message.setter
    def message(self, text: str) -> None:
        self.args = (text,)


class QiskitOptionError(QiskitSREError, UnknownOptionError):
    """A `QiskitSREError` that is a `TypeError` too, as Python's own for a wrong keyword is."""


@contextlib.contextmanager
def qiskit_errors() -> Iterator[None]:
    """Raise any `SREError` from the block as a `QiskitError` too."""
    try:
        yield
    except SREError as error:
        kind = QiskitOptionError if isinstance(error, UnknownOptionError) else QiskitSREError
        own = kind(str(error))
        for finished_work in vars(error).keys() & {"jobs", "raw", "trace", "traces"}:
            setattr(own, finished_work, getattr(error, finished_work))
        raise own.with_traceback(error.__traceback__) from error.__cause__
