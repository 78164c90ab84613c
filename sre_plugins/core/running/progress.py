"""A progress bar that stays out of the way of short runs."""

import functools
import sys
import threading
import time
from typing import Any

_PATIENCE_SECONDS = 2.0
_TICKS = 10**9  # whole numbers, so that rounding cannot carry the bar past its end
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| ETA {remaining}"


def _someone_is_watching() -> bool:
    if "ipykernel" in sys.modules and type(sys.stderr).__module__.startswith("ipykernel"):
        return True
    return bool(getattr(sys.stderr, "isatty", bool)())


@functools.cache
def _bar_class() -> Any:
    # The text bar works in notebooks too, and needs no widgets there.
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # tqdm's watcher thread would outlive the call
        # tqdm's own lock is multiprocessing's, and making it fixes the start method.
        _lock = threading.RLock()

    return Bar


class Progress:
    """Counts work in any unit. `show` is True, False, or None for long runs that are watched."""

    def __init__(
        self, show: bool | None, total: float, title: str = "SRE", done: float = 0.0
    ) -> None:
        self._total = total
        self._show = show
        self._title = title
        self._done = done
        self._start = time.monotonic()
        self._bar: Any = None
        self._owner = threading.get_ident()

    def __enter__(self) -> "Progress":
        if self._show:
            self._open()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self.advance(0)
            self._bar.close()

    def _ticks(self) -> int:
        return min(_TICKS, round(_TICKS * self._done / self._total)) if self._total else 0

    def _open(self) -> None:
        self._bar = _bar_class()(
            total=_TICKS,
            initial=self._ticks(),
            desc=self._title,
            bar_format=_LAYOUT,
            leave=bool(self._show),
            smoothing=0.05,
            miniters=1,
        )

    def expect(self, amount: float) -> None:
        """Revise how much work is still to come."""
        self._total = self._done + amount

    def advance(self, amount: float) -> None:
        """Count finished work."""
        self._done += amount
        # Ctrl-C can leave tqdm's lock with the calling thread, and any other would wait forever.
        if threading.get_ident() != self._owner:
            return
        if self._bar is not None:
            self._bar.update(self._ticks() - self._bar.n)
        elif self._show is None and time.monotonic() - self._start > _PATIENCE_SECONDS:
            self._show = False  # decided once
            if _someone_is_watching():
                self._open()
