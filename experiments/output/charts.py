"""For a result with several kinds of figure: one table serves `plot(kind=...)` and the page."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from experiments.output.figures import draw_on
from experiments.output.lazy import Axes
from experiments.output.page import Page
from sympatry.errors import InputError, check_name


class Chart(NamedTuple):
    #: Takes the record and `ax`.
    draw: Callable[..., object]
    caption: str
    #: What a record needs for this figure: in words, and as a test.
    needs: str = ""
    applies: Callable[[Any], bool] = lambda record: True


class Charts(dict[str, Chart]):
    """By kind."""

    def plot(self, kind: str, record: Any, ax: Axes | None) -> Axes:
        check_name("kind", kind, self)
        if not self[kind].applies(record):
            raise InputError(f"kind: the {kind} figure needs {self[kind].needs}.")
        return draw_on(ax, self[kind].draw, record)

    def add_to(self, page: Page, record: Any, kinds: Iterable[str] | None = None) -> None:
        """All that apply to the record, or only those among `kinds`."""
        for kind in self if kinds is None else kinds:
            if self[kind].applies(record):
                page.plot(kind, self[kind].caption, self[kind].draw, record)
