"""The limits that a container or a batch system has put on this process (Linux)."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path


def _folders(controller: str, root: Path) -> Iterator[Path]:
    """Yield this process's control groups and their ancestors, in either version's layout."""
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            for mount in {controllers, controller} if controllers else {""}:
                for folder in (Path(group), *Path(group).parents):
                    yield root / f"sys/fs/cgroup/{mount}{folder}"


def _numbers(folder: Path, *names: str) -> list[int]:
    """Return the numbers in some files; none if one is missing or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []


def memory_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield each limit on memory, in bytes."""
    for folder in _folders("memory", root):
        yield from _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")


def cpu_limits(root: Path = Path("/")) -> Iterator[int]:
    """Yield each quota of CPU time, as a number of cores rounded up."""
    for folder in _folders("cpu", root):
        share = _numbers(folder, "cpu.max") or _numbers(
            folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if len(share) == 2 and min(share) > 0:
            yield math.ceil(share[0] / share[1])
