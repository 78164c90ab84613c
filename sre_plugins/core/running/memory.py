"""Refusing work that cannot fit in memory, before anything is allocated."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from ...errors import TooLargeError
from .cgroups import memory_limits

_ALWAYS_FITS = 1 << 27  # not worth asking the system about

# The vector itself, its normalised copy, the kernel's copy, and working space.
_STATE_COPIES = 4


def _physical() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows
        import psutil

        return int(psutil.virtual_memory().total)


def _left_by_ulimit() -> Iterator[int]:
    """Yield what `ulimit -v` and `ulimit -d` leave. Libraries alone can take gigabytes of these."""
    if sys.platform == "win32":
        return
    import resource

    for kind, column in (resource.RLIMIT_AS, 0), (resource.RLIMIT_DATA, 5):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            with contextlib.suppress(OSError):
                pages = Path("/proc/self/statm").read_text().split()[column]
                limit -= int(pages) * resource.getpagesize()
            yield max(0, limit)


def _capacity() -> int:
    return min([_physical(), *memory_limits(), *_left_by_ulimit()])


def fits_in_memory(size: int) -> bool:
    """Tell whether `size` bytes could be had."""
    return size <= _ALWAYS_FITS or size <= _capacity()


def state_bytes(num_qubits: int, *, mixed: bool, levels: int = 2) -> int:
    """Return what it takes to build a dense state and work on it."""
    return int(_STATE_COPIES * 16 * levels ** (2 * num_qubits if mixed else num_qubits))


def require_memory(size: int, what: str, remedy: str) -> None:
    """Raise unless `size` bytes could be had."""
    if not fits_in_memory(size):
        capacity = _capacity()
        needed = f"{size / 2**30:,.1f} GiB" if size < 2**60 else f"2^{size.bit_length() - 1} bytes"
        raise TooLargeError(
            f"{what} needs about {needed} of memory, and there are {capacity / 2**30:,.1f} GiB. "
            + remedy
        )


def require_room_for_state(num_qubits: int, *, mixed: bool, levels: int = 2) -> None:
    """Raise unless a dense state of this many qubits or qudits could be built and worked on."""
    size = state_bytes(num_qubits, mixed=mixed, levels=levels)
    if size > _ALWAYS_FITS:
        kind, sites = (
            "density matrix" if mixed else "state vector",
            "qubits" if levels == 2 else "qudits",
        )
        require_memory(size, f"A {kind} of {num_qubits} {sites}", f"Use fewer {sites}.")
