"""Numerical code reports its progress here; whoever listens decides how to show it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[float], None]
Listener = Callable[[str, float | None], AbstractContextManager[Advance]]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def stage(label: str, total: float | None = None) -> Iterator[Advance]:
    """A stretch of work of size `total`; call the yielded function with each amount done."""
    listen = listener.get()
    if listen is None:
        yield lambda amount: None
    else:
        with listen(label, total) as advance:
            yield advance
