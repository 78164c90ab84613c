"""A claim on a path, which ends with its process however that ends."""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator

# A record lock belongs to a whole process, so its threads are told apart here.
_held: set[tuple[int, str]] = set()
_guard = threading.Lock()


class InUseError(Exception):
    """Another thread or process holds the claim."""


def _lock(path: str) -> int | None:
    """Return the descriptor of the locked file, or None where nothing can be locked."""
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            return None
        try:
            # Unlike flock, this is not inherited by forked workers, which can outlive a killed job.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), os.stat(path)):
                return descriptor
        except FileNotFoundError:  # its last holder has just removed it
            pass
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):
                return descriptor  # a file system without locks
            os.close(descriptor)
            raise InUseError from None
        os.close(descriptor)


@contextlib.contextmanager
def claim(path: str) -> Iterator[None]:
    """Hold a lock file at `path` for the block, or raise `InUseError`."""
    key = os.getpid(), path
    with contextlib.ExitStack() as stack:
        with _guard:
            if key in _held:
                raise InUseError
            _held.add(key)
            stack.callback(_held.discard, key)
        if (descriptor := _lock(path)) is not None:
            stack.callback(os.close, descriptor)
        try:
            yield
        finally:
            if descriptor is not None:
                with contextlib.suppress(OSError):
                    os.remove(path)
