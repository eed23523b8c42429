"""The page as a widget, which joins a `Session` to page.vue. Each tab and cell has its own."""

from pathlib import Path
from typing import Any

import ipyvue
import traitlets

from experiments.live.board import Board
from experiments.live.menu import menu
from experiments.live.repeats import RUNS
from experiments.live.session import Session

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")


class Page(ipyvue.VueTemplate):
    """The parts are only ever written: what a browser sends comes in through `vue_ask`."""

    template_file = (__file__, "page.vue")
    #: Whether the settings are kept in the browser's address, which in a notebook is not ours.
    in_address = traitlets.Bool().tag(sync=True)
    runs = traitlets.Int(RUNS).tag(sync=True)
    menu = traitlets.List[Any]().tag(sync=True)
    controls = traitlets.Dict().tag(sync=True)
    statement = traitlets.Dict().tag(sync=True)
    outlook = traitlets.Dict().tag(sync=True)
    frame = traitlets.Dict().tag(sync=True)
    repeats = traitlets.Dict().tag(sync=True)
    answer = traitlets.Dict().tag(sync=True)

    def __init__(self, board: Board, in_address: bool = False) -> None:
        groups = [[group, list(titles.items())] for group, titles in menu(board.choice).items()]
        self.session = Session(board, self.set_trait, self._save)
        super().__init__(css=_STYLE, menu=groups, in_address=in_address)
        if not in_address:
            self.session.ask("open")

    def vue_ask(self, request: Any) -> None:
        if isinstance(request, list) and len(request) == 3:
            self.session.ask(*map(str, request))

    def _save(self, name: str, content: bytes) -> None:
        self.send({"method": "save", "args": [name]}, [content])

    def close(self) -> None:
        self.session.close()
        super().close()
