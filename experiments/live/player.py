"""Turns a run into frames."""

from typing import NamedTuple

from experiments.live import readout
from experiments.live.budget import Abandoned, TooSlow
from experiments.live.picture import Picture
from experiments.live.run import LiveRun
from ode.stability.search import Search


class Frame(NamedTuple):
    #: Each panel's title and PNG.
    panels: list[tuple[str, bytes]]
    status: str
    table: readout.Table
    warnings: list[str]
    finished: bool


class Player:
    def __init__(self, run: LiveRun, search: Search | None = None) -> None:
        self.run = run
        self._picture = Picture(run, search)
        self.frame = self._draw()

    def step(self) -> None:
        if self.frame.finished:
            return
        try:
            self.run.step()
            self.frame = self._draw()
        except Abandoned:
            raise
        except Exception as error:  # a student's own agent may raise anything
            said = f"The run stopped with {type(error).__name__}: {error}"
            said = str(error) if isinstance(error, TooSlow) else said
            self.frame = self.frame._replace(warnings=[said], finished=True)

    def _draw(self) -> Frame:
        run, pngs = self.run, self._picture.pngs()
        titles = [panel.ax.get_title("left") for panel in self._picture.panels]
        numbers = readout.status(run), readout.table(run)
        panels = list(zip(titles, pngs, strict=True))
        return Frame(panels, *numbers, run.warnings(), not run.community.running)
