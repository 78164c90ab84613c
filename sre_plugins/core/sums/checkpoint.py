"""Saving and resuming an exact computation. docs/checkpoints.md defines the format."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence
from typing import Any

from ...errors import SREError, warn
from ..density import Density
from ..kernel.job import RowKind
from ..reduction.pieces import Piece
from ..reduction.symmetry import Symmetry
from ..running.files import UnusableFileError, checksum, read_document, write_document
from ..running.locks import InUseError, claim
from ..settings import Settings
from ..vectors import Slice
from .fingerprint import Description, are_described, describe
from .tally import Finished, Tally

FORMAT = "sre_plugins checkpoint"
VERSION = 3

_SAVE_SECONDS = 3.0
_LARGEST_FILE_BYTES = 1 << 24  # so that someone's data file is not read whole
_ELSEWHERE = "Give another path, or delete the file to start again."


def _restore_floats(document: dict[str, Any]) -> None:
    """Undo what jq and JavaScript do to whole numbers: they write 2.0 as 2."""
    with contextlib.suppress(KeyError, TypeError, ValueError):  # the checksum then fails
        lists = [document["options"]["alpha"], *(s["fingerprint"] for s in document["states"])]
        for numbers in lists:
            numbers[:] = map(float, numbers)


def _rows_done(document: dict[str, Any]) -> int:
    return sum(stop - start for piece in document["pieces"] for start, stop in piece["done"])


def _encode(tally: Tally, state: int) -> dict[str, Any]:
    return {
        "state": state,
        "offset": tally.piece.slice.offset,
        "basis": tally.piece.slice.basis,
        "symmetry": tally.piece.symmetry and tally.piece.symmetry._asdict(),
        "paired": tally.kind is not RowKind.ORDINARY,
        **({"quartered": True} if tally.kind is RowKind.QUARTERED else {}),
        "chunk_rows": tally.chunk_rows,
        "done": tally.finished.spans,
        "totals": [str(total) for total in tally.finished.totals],
    }


def _decode(entry: dict[str, Any]) -> Tally:
    symmetry = entry["symmetry"] and Symmetry(**entry["symmetry"])
    piece = Piece(Slice(entry["offset"], tuple(entry["basis"])), symmetry)
    finished = Finished(
        [(start, stop) for start, stop in entry["done"]], list(map(int, entry["totals"]))
    )
    kind = RowKind.PAIRED if entry["paired"] else RowKind.ORDINARY
    return Tally(
        piece, RowKind.QUARTERED if entry.get("quartered") else kind, entry["chunk_rows"], finished
    )


class Checkpoint:
    """The file of one computation.

    Attributes:
        methods: For a circuit, the method that ran each part, by the part's first wire.
    """

    def __init__(self, path: str, alphas: tuple[float, ...], settings: Settings) -> None:
        self._path = os.path.realpath(path)  # replacing a link would leave its target behind
        self._options = {
            "alpha": list(alphas),
            "precision": settings.precision.name,
            "reduce": settings.reduce,
        }
        self._described: list[Description] = []
        self._tallies: list[list[Tally]] = []  # those of each state
        self.methods: dict[int, str] = {}
        self._saved_at = time.monotonic()
        self._failing = False

    def _refusal(self, cause: str, remedy: str = _ELSEWHERE) -> SREError:
        return SREError(f"The checkpoint {self._path} {cause}. {remedy}")

    def _read(self) -> dict[str, Any]:
        try:
            document = read_document(self._path, "checkpoint", VERSION, _LARGEST_FILE_BYTES)
        except UnusableFileError as error:
            raise self._refusal(error.cause, error.remedy or _ELSEWHERE) from None
        _restore_floats(document)
        if document.get("sha256") != checksum(document):
            raise self._refusal("is damaged: its checksum does not match")
        return document

    def is_finished(self) -> bool:
        """Tell whether the file exists and has no rows left to do."""
        return os.path.isfile(self._path) and not any(
            _decode(entry).missing() for entry in self._read()["pieces"]
        )

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other jobs off the file for the block."""
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(claim(f"{self._path}.lock"))
            except InUseError:
                raise self._refusal(
                    "is in use by another job", "Wait for that job to end, or give another path."
                ) from None
            yield

    def _read_own(self) -> dict[str, Any] | None:
        """Return the document of a run with these options, or None if there is no file."""
        if not os.path.exists(self._path):
            return None
        document = self._read()
        if document["options"] != self._options:
            raise self._refusal(f"was made with other options: {document['options']}")
        return document

    def saved_states(self) -> list[Description] | None:
        """Return the file's records of its states and take its `methods`, or None if it is new."""
        if (document := self._read_own()) is None:
            return None
        self.methods = {int(wire): name for wire, name in document.get("methods", {}).items()}
        return list(document["states"])

    def other_state(self) -> SREError:
        """Return the error for a sound file that was made for other states."""
        return self._refusal(
            "belongs to another state",
            "A circuit's file may also fit only the very gates that made it, even if others make "
            f"the same state. {_ELSEWHERE}",
        )

    def load(self, states: Sequence[Density]) -> list[list[Tally]] | None:
        """Return the saved progress on some states, or None if there is no file yet."""
        if (document := self._read_own()) is None:
            self._described = [describe(state) for state in states]
            self._write_or_refuse(keep=False)
            return None
        if not are_described(states, document["states"]):
            raise self.other_state()
        self._described = document["states"]
        return [
            [_decode(entry) for entry in document["pieces"] if entry["state"] == index]
            for index in range(len(states))
        ]

    def _is_overtaken(self, own: dict[str, Any]) -> bool:
        """Tell whether a job that no lock could keep off has put more, or other, work here."""
        try:
            document = self._read()
        except SREError:
            return False
        if (document["options"], document["states"]) != (self._options, self._described):
            return True
        return _rows_done(document) > _rows_done(own)

    def _write(self, *, keep: bool = True) -> None:
        pieces = [_encode(tally, k) for k, own in enumerate(self._tallies) for tally in own]
        document = {
            "format": FORMAT,
            # The oldest version that can say it, so that older releases still read what they can.
            "version": 2 if any("quartered" in piece for piece in pieces) else 1,
            "options": self._options,
            "states": self._described,
            "pieces": pieces,
        }
        if self.methods:
            document["version"] = 3
            document["methods"] = {str(wire): name for wire, name in self.methods.items()}
        document["sha256"] = checksum(document)
        write_document(self._path, document, lambda: keep and not self._is_overtaken(document))

    def _write_or_refuse(self, *, keep: bool) -> None:
        try:
            self._write(keep=keep)
        except OSError as error:
            remedy = "Give a path in a folder that exists, is writable and has room."
            raise self._refusal(f"cannot be written ({error.strerror})", remedy) from None

    def start(self, tallies: list[list[Tally]]) -> None:
        """Save the plan before any row is computed, and follow these tallies from now on."""
        self._tallies = tallies
        self._write_or_refuse(keep=True)
        self._saved_at = time.monotonic()

    def save(self) -> None:
        """Save. A failure must not cost the run, so it only warns, and only once in a row."""
        try:
            self._write()
            self._failing = False
        except OSError as error:
            if not self._failing:
                warn(
                    f"The checkpoint {self._path} could not be updated ({error.strerror}). The run "
                    "goes on and the last good file is kept; free some space to resume saving.",
                    RuntimeWarning,
                )
            self._failing = True
        self._saved_at = time.monotonic()

    def save_if_due(self) -> None:
        """Save if the last attempt is a few seconds old."""
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()
