"""Numerical code reports its progress here; whoever listens decides how to show it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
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


def staged(label: str, items: Iterable[Item], total: int = 0) -> Iterator[Item]:
    """The items, as a stage of one step each. Given their `total`, they are made only as needed."""
    with stage(label, total or len(items := list(items))) as advance:
        for item in items:
            yield item
            advance(1)
