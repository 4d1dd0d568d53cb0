"""Progress reports from long work. The library reports; only a caller that listens shows anything."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int | None], None]
_listener: ContextVar[Listener | None] = ContextVar("progress_listener", default=None)


def advance(task: str, total: int | None = None) -> None:
    """Report that one more unit of `task` is done, out of `total` if that is known."""
    if (listener := _listener.get()) is not None:
        listener(task, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports made inside the block to `listener`; None silences them."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
