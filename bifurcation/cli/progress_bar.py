"""A progress bar on standard error, shown only in a terminal and only once the work has proved long.

A thread draws it, so that the clock runs even during work that reports nothing.
"""

import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from bifurcation import progress

_QUIET_SECONDS = 1.0
_FRAME_SECONDS = 0.2
_SILENT: tuple[str, int | None, int] = ("working", None, 0)
_COUNTED = "{l_bar}{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"


class _Bar(threading.Thread):
    """A task of known length is shown until it is done. Those of unknown length take turns, and share a count."""

    def __init__(self) -> None:
        super().__init__(name="progress bar", daemon=True)
        self.finished = threading.Event()
        self._done: Counter[tuple[str, int | None]] = Counter()
        self._latest, self._heard_at = _SILENT, 0.0

    def advance(self, task: str, total: int | None) -> None:
        key = (task if total else "", total)
        count = self._done[key] = self._done[key] % (total or sys.maxsize) + 1
        _, shown_total, shown_count = self._latest
        if total or shown_total in (None, shown_count):
            self._latest, self._heard_at = (task, total, count), time.monotonic()

    def _shown(self) -> tuple[str, int | None, int]:
        """A task that has fallen silent with nothing left to count is taken to be over."""
        _, total, count = latest = self._latest
        is_over = total in (None, count) and time.monotonic() > self._heard_at + _QUIET_SECONDS
        return _SILENT if is_over else latest

    def run(self) -> None:
        if self.finished.wait(_QUIET_SECONDS):
            return
        from tqdm import tqdm

        while not self.finished.is_set():
            task, total, count = self._shown()
            with tqdm(desc=task, total=total, initial=count, bar_format=_layout(total, count), leave=False) as bar:
                while not self.finished.wait(_FRAME_SECONDS):
                    task, total, count = self._shown()
                    if total != bar.total or (total and count < bar.n):
                        break
                    bar.n, bar.bar_format = count, _layout(total, count)
                    bar.set_description_str(task)


def _layout(total: int | None, count: int) -> str:
    return _COUNTED if total else "{desc}: {n_fmt} steps [{elapsed}]" if count else "{desc} [{elapsed}]"


@contextmanager
def progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    bar = _Bar()
    bar.start()
    try:
        with progress.listening(bar.advance):
            yield
    finally:
        bar.finished.set()
        bar.join()
