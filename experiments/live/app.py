"""The module that Solara's server shows. `server.serve` sets `board` before the first visit."""

import solara

from experiments.live import page
from experiments.live.board import Board

board: Board | None = None


@solara.component
def Page() -> None:
    assert board is not None
    solara.Title("Sympatry")
    page.Page.element(board=board, in_address=True)  # type: ignore[attr-defined]


@solara.component
def Layout(children: list[solara.Element]) -> None:
    """Replaces Solara's default, which adds a tool bar and calls Solara's website."""
    solara.Div(children=children)
