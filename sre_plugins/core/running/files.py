"""JSON files that are written atomically, and that say what they are."""

import contextlib
import hashlib
import json
import os
import secrets
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


class UnreadableError(Exception):
    """A file is not what was asked for. `cause` is a clause such as "is damaged"."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        self.cause, self.remedy = cause, remedy


def checksum(document: Document) -> str:
    """Return the digest of all but the key "sha256", which no layout of the text changes."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def read_document(path: str, kind: str, newest_version: int, most_bytes: int = -1) -> Document:
    """Return a file whose "format" is "sre_plugins " and some kind, with its checksum unchecked."""
    name = f"sre_plugins {kind}"
    try:
        with open(path, "rb") as file:
            content = file.read(most_bytes)
    except OSError as error:
        raise UnreadableError(f"cannot be read ({error.strerror})", "Give another path.") from None
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if name.encode() in content[:100] or not content:
            raise UnreadableError("is damaged: it is empty, cut short or garbled") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != name:
        raise UnreadableError(f"is not a {kind} of sre_plugins", "Give another path.")
    version = document.get("version")
    if isinstance(version, int) and version > newest_version:
        raise UnreadableError(f"has the newer format version {version}", "Upgrade sre_plugins.")
    return document


def write_document(
    path: str, document: Document, is_wanted: Callable[[], bool] = lambda: True
) -> None:
    """Replace a file in one step, if the new one `is_wanted` once it stands ready beside it."""
    temporary = f"{path}.{secrets.token_hex(4)}.tmp"
    try:
        with open(temporary, "x", encoding="ascii") as file:
            file.write(json.dumps(document) + "\n")
            file.flush()
            os.fsync(file.fileno())
        if is_wanted():
            os.replace(temporary, path)
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)
