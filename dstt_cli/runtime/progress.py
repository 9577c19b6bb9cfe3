"""Showing how far long work has come, on standard error."""

import sys
import threading
from typing import Any

from tqdm import tqdm

_LINES_IN_A_LOG = 10


class _Bar(tqdm):  # type: ignore[type-arg]
    """A tqdm that leaves nothing behind in the program that has called us."""

    monitor_interval = 0  # tqdm's monitor is a thread that never ends.


# tqdm's own lock comes from multiprocessing, and making it fixes the process's start method.
_Bar.set_lock(threading.RLock())


class _Lines(_Bar):
    """For a file or a pipe, where nothing can be redrawn: a line for each tenth of the work."""

    _shown = -1

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        part = int(_LINES_IN_A_LOG * self.n / (self.total or 1))
        if part > self._shown:
            self._shown = part
            print(self, file=sys.stderr, flush=True)

    def close(self) -> None:
        if not self.disable:
            self.display()
            self.disable = True


def progress_bar(total: int, unit: str, shown: bool, done: int = 0) -> "tqdm[Any]":
    """A bar for a `with` block, with `done` of the total done before. Call its `update(count)`."""
    hidden = not shown or done == total or sys.stderr is None
    how: dict[str, Any] = {
        "total": total,
        "initial": done,
        "unit": unit,
        "smoothing": 0.05,
        "miniters": 1,  # Otherwise only the monitor would redraw a bar whose work has slowed down.
    }
    if hidden or sys.stderr.isatty() or "ipykernel" in sys.modules:
        return _Bar(disable=hidden, **how)
    layout = "{percentage:3.0f}% {n_fmt}/{total_fmt} {unit}s [{elapsed}<{remaining}]"
    return _Lines(bar_format=layout, **how)
