"""Saving and resuming an exact computation. docs/checkpoints.md defines the format."""

import contextlib
import hashlib
import json
import os
import secrets
import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import SREError
from .density import Density
from .job import DOUBLE_NOISE
from .reduction import Piece
from .runner import Settings
from .symmetry import Symmetry
from .tally import Tally
from .vectors import Slice, qubit_count, squared_norm

FORMAT = "sre_plugins checkpoint"
VERSION = 1

_SAVE_SECONDS = 3.0
_LARGEST_FILE_BYTES = 1 << 24  # so that someone's data file is not read whole
_PROBES = 4
_SAME = {"double": 1e-12, "single": 1e-5}  # how far the fingerprints of one state may differ
_PROBE_BLOCK = 1 << 16
_ELSEWHERE = "Give another path, or delete the file to start again."


def _fingerprint(state: Density) -> list[float]:
    """Return <u|rho|u> for some fixed vectors u of pseudo-random phases.

    Unlike a hash, this still knows a state that was computed again with other rounding.
    """
    phases = np.exp(2j * np.pi * np.arange(256) / 256)
    columns = state.data.reshape(len(state.data), -1)
    values = []
    for probe in range(_PROBES):
        stream = hashlib.shake_128(f"sre_plugins probe {probe}".encode()).digest(len(columns))
        codes = np.frombuffer(stream, np.uint8)
        step = max(1, _PROBE_BLOCK // columns.shape[1])
        overlaps: Any = sum(
            (phases[codes[start : start + step], None].conj() * columns[start : start + step]).sum(
                0
            )
            for start in range(0, len(columns), step)
        )
        value = (overlaps * phases[codes]).sum().real if state.is_matrix else squared_norm(overlaps)
        values.append(float(value))
    return values


def _checksum(document: dict[str, Any]) -> str:
    content = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _encode(tally: Tally) -> dict[str, Any]:
    done, totals = tally.progress
    return {
        "state": tally.state,
        "offset": tally.piece.slice.offset,
        "basis": tally.piece.slice.basis,
        "symmetry": tally.piece.symmetry and tally.piece.symmetry._asdict(),
        "paired": tally.paired,
        "chunk_rows": tally.chunk_rows,
        "done": done,
        "totals": [str(total) for total in totals],
    }


def _decode(entry: dict[str, Any]) -> Tally:
    symmetry = entry["symmetry"] and Symmetry(**entry["symmetry"])
    piece = Piece(Slice(entry["offset"], tuple(entry["basis"])), symmetry)
    progress = [(start, stop) for start, stop in entry["done"]], list(map(int, entry["totals"]))
    return Tally(entry["state"], piece, entry["paired"], entry["chunk_rows"], progress)


class Checkpoint:
    """The file of one computation."""

    def __init__(
        self, path: str, states: Sequence[Density], alphas: tuple[float, ...], settings: Settings
    ) -> None:
        self._path = os.path.realpath(path)  # replacing a link would leave its target behind
        self._options = {
            "alpha": list(alphas),
            "precision": "single" if settings.single else "double",
            "reduce": settings.reduce,
        }
        self._states: list[dict[str, Any]] = [
            {
                "qubits": qubit_count(state.data),
                "precision": "double" if state.noise == DOUBLE_NOISE else "single",
                "fingerprint": _fingerprint(state),
            }
            for state in states
        ]
        self._tallies: list[Tally] = []
        self._saved_at = time.monotonic()
        self._failing = False

    def _refusal(self, cause: str, remedy: str = _ELSEWHERE) -> SREError:
        return SREError(f"The checkpoint {self._path} {cause}. {remedy}")

    def _read(self) -> dict[str, Any]:
        try:
            with open(self._path, "rb") as file:
                content = file.read(_LARGEST_FILE_BYTES)
        except OSError as error:
            raise self._refusal(
                f"cannot be read ({error.strerror})", "Give another path."
            ) from None
        try:
            document = json.loads(content)
        except (ValueError, RecursionError):
            if FORMAT.encode() in content[:100] or not content:
                raise self._refusal("is damaged: it is empty, cut short or garbled") from None
            document = None
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise self._refusal("is not a checkpoint of sre_plugins", "Give another path.")
        version = document.get("version")
        if isinstance(version, int) and version > VERSION:
            raise self._refusal(f"has the newer format version {version}", "Upgrade sre_plugins.")
        if document.get("sha256") != _checksum(document):
            raise self._refusal("is damaged: its checksum does not match")
        return document

    def _is_same(self, saved: list[dict[str, Any]]) -> bool:
        return len(saved) == len(self._states) and all(
            (a["qubits"], a["precision"]) == (b["qubits"], b["precision"])
            and np.allclose(a["fingerprint"], b["fingerprint"], rtol=0, atol=_SAME[b["precision"]])
            for a, b in zip(saved, self._states, strict=True)
        )

    def load(self) -> list[Tally] | None:
        """Return the saved progress, or None if the file does not exist and can be created."""
        if not os.path.exists(self._path):
            self._write_or_refuse(keep=False)
            return None
        if not os.path.isfile(self._path):
            raise self._refusal("is not a regular file", "Give the path of a file.")
        document = self._read()
        if document["options"] != self._options:
            raise self._refusal(f"was made with other options: {document['options']}")
        if not self._is_same(document["states"]):
            raise self._refusal("belongs to another state")
        self._states = document["states"]
        return [_decode(entry) for entry in document["pieces"]]

    def _write(self, *, keep: bool = True) -> None:
        document = {
            "format": FORMAT,
            "version": VERSION,
            "options": self._options,
            "states": self._states,
            "pieces": [_encode(tally) for tally in self._tallies],
        }
        document["sha256"] = _checksum(document)
        temporary = f"{self._path}.{secrets.token_hex(4)}.tmp"
        try:
            with open(temporary, "x", encoding="ascii") as file:
                file.write(json.dumps(document) + "\n")
                file.flush()
                if keep:
                    os.fsync(file.fileno())
            if keep:
                os.replace(temporary, self._path)
        finally:
            with contextlib.suppress(OSError):
                os.remove(temporary)

    def _write_or_refuse(self, *, keep: bool) -> None:
        try:
            self._write(keep=keep)
        except OSError as error:
            remedy = "Give a path in a folder that exists, is writable and has room."
            raise self._refusal(f"cannot be written ({error.strerror})", remedy) from None

    def start(self, tallies: list[Tally]) -> None:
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
                warnings.warn(
                    f"The checkpoint {self._path} could not be updated ({error.strerror}). The run "
                    "goes on and the last good file is kept; free some space to resume saving.",
                    RuntimeWarning,
                    stacklevel=2,
                )
            self._failing = True
        self._saved_at = time.monotonic()

    def save_if_due(self) -> None:
        """Save if the last attempt is a few seconds old."""
        if time.monotonic() - self._saved_at > _SAVE_SECONDS:
            self.save()
