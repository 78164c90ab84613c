"""Refusing work that cannot fit in memory, before anything is allocated."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from .errors import SREError

_ALWAYS_FITS = 1 << 27  # not worth asking the system about
_ASSUMED = 1 << 38  # where the system does not say
# The vector itself, its normalised copy, the kernel's copy, and working space.
STATE_COPIES = 4


def _cgroup_limits() -> Iterator[int]:
    """Yield the limits that a container or a batch system has put on this process."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers not in ("", "memory"):
                continue
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for folder in (Path(group), *Path(group).parents):
                with contextlib.suppress(OSError, ValueError):
                    yield int(Path(f"/sys/fs/cgroup/{controllers}{folder}", name).read_text())


def _capacity() -> int:
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        physical = _ASSUMED
    return min([physical, *_cgroup_limits()])


def require_memory(size: int, what: str, remedy: str) -> None:
    """Raise unless `size` bytes could be had."""
    if size > _ALWAYS_FITS and size > (capacity := _capacity()):
        needed = f"{size / 2**30:,.1f} GiB" if size < 2**60 else f"2^{size.bit_length() - 1} bytes"
        raise SREError(
            f"{what} needs about {needed} of memory, and there are {capacity / 2**30:,.1f} GiB. "
            + remedy
        )


def require_room_for_state(num_qubits: int, *, mixed: bool) -> None:
    """Raise unless a dense state of this many qubits could be built and worked on."""
    require_memory(
        STATE_COPIES * 16 << (2 * num_qubits if mixed else num_qubits),
        f"A {'density matrix' if mixed else 'state vector'} of {num_qubits} qubits",
        "Use fewer qubits.",
    )
