"""JSON files that are written atomically, and that say what they are."""

import contextlib
import errno
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]


class UnusableFileError(Exception):
    """A file is not what was asked for. `cause` is a clause such as "is damaged"."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        self.cause, self.remedy = cause, remedy


def checksum(document: Document) -> str:
    """Return the digest of all but the key "sha256", which no layout of the text changes."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    text = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _check_is_regular(path: str) -> None:
    """Refuse a folder, a pipe or a device: reading could wait forever, and writing destroy it."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise UnusableFileError("is not a regular file", "Give the path of a file.")


def read_document(path: str, kind: str, newest_version: int, most_bytes: int = -1) -> Document:
    """Return a file whose "format" is "sre_plugins " and some kind, with its checksum unchecked."""
    _check_is_regular(path)
    name = f"sre_plugins {kind}"
    try:
        with open(path, "rb") as file:
            content = file.read(most_bytes)
    except OSError as error:
        raise UnusableFileError(
            f"cannot be read ({error.strerror})", "Give another path."
        ) from None
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if name.encode() in content[:100] or not content:
            raise UnusableFileError("is damaged: it is empty, cut short or garbled") from None
        document = None
    if not isinstance(document, dict) or document.get("format") != name:
        raise UnusableFileError(f"is not a {kind} of sre_plugins", "Give another path.")
    version = document.get("version")
    if isinstance(version, int) and version > newest_version:
        raise UnusableFileError(f"has the newer format version {version}", "Upgrade sre_plugins.")
    return document


def write_document(
    path: str, document: Document, is_wanted: Callable[[], bool] = lambda: True
) -> None:
    """Replace a file in one step, if the new one `is_wanted` once it stands ready beside it.

    It keeps the old one's permissions, and like a plain write it respects them.
    """
    _check_is_regular(path)
    old, temporary = os.path.exists(path) and os.stat(path), f"{path}.{secrets.token_hex(4)}.tmp"
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    try:
        with open(temporary, "x", encoding="ascii") as file:
            if old:
                with contextlib.suppress(AttributeError, OSError):  # not everyone may, nor Windows
                    os.chown(temporary, -1, old.st_gid)
                    os.chown(temporary, old.st_uid, -1)
                with contextlib.suppress(OSError):  # some file systems have no permissions
                    shutil.copymode(path, temporary)
            file.write(json.dumps(document) + "\n")
            file.flush()
            os.fsync(file.fileno())
        if is_wanted():
            os.replace(temporary, path)
    finally:
        with contextlib.suppress(OSError):
            os.remove(temporary)
