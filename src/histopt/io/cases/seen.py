"""The cells that a reading looked at, and what it took them for. They are kept only for whoever watches."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from histopt.io.tables.grid import Grid
from histopt.io.tables.structure.header import Header

Seen = dict[tuple[str, str], tuple[Grid, Header | None]]  # by the table's name and its source

_WAITING: ContextVar[Seen | None] = ContextVar("seen", default=None)


@contextmanager
def watching() -> Iterator[Seen]:
    """Is filled by the first reading in the block, even if that fails. Later ones only try out advice."""
    seen: Seen = {}
    token = _WAITING.set(seen)
    try:
        yield seen
    finally:
        _WAITING.reset(token)


def take_watcher() -> Seen | None:
    seen = _WAITING.get()
    _WAITING.set(None)
    return seen
