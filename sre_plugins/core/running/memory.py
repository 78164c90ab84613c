"""Refusing work that cannot fit in memory, before anything is allocated."""

import os

from ...errors import TooLargeError
from .cgroups import memory_limits

_ALWAYS_FITS = 1 << 27  # not worth asking the system about
_ASSUMED = 1 << 38  # where the system does not say
# The vector itself, its normalised copy, the kernel's copy, and working space.
_STATE_COPIES = 4


def _capacity() -> int:
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        physical = _ASSUMED
    return min([physical, *memory_limits()])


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
