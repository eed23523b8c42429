"""A run's panels, each a picture of its own so that a narrow page can stack them."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

from experiments.live.habitats import Dots, Panel, PatchDots, Profiles, Territories
from experiments.live.histories import density_history, share_history, survivor_history
from experiments.live.plane import Plane
from experiments.live.run import LiveRun
from experiments.output.figures import new_figure
from experiments.output.fonts import add_fallback_fonts
from experiments.runs.outcomes import has_cr3
from ode.stability.search import Search

Maker = Callable[[Axes, LiveRun], Panel]
_PRESENT: dict[str, list[Maker]] = {
    "mixed": [Dots],
    "segment": [Dots, Profiles],
    "grid": [Dots, partial(Territories, of_agents=True), Territories],
    "network": [PatchDots, Profiles],
}
#: In inches: a panel's width, and the margins to the left, right, bottom and top of its axes.
_WIDTH, _LEFT, _RIGHT, _BOTTOM, _TOP = 3.8, 0.72, 0.16, 0.5, 0.32


class Picture:
    def __init__(self, run: LiveRun, search: Search | None = None) -> None:
        makers = [*_PRESENT[run.scenario.habitat.kind], density_history]
        # Among few species these would be level lines, and the table says as much.
        makers += [survivor_history, share_history] * has_cr3(run.scenario)
        self.panels = [make(_new_axes(Panel), run) for make in makers]
        if search is not None:
            self.panels = [self.panels[1], Plane(_new_axes(Plane), run, search), self.panels[0]]
        self._sheets = [_Sheet(panel) for panel in self.panels]

    def pngs(self) -> list[bytes]:
        """The run as it is now."""
        return [sheet.png() for sheet in self._sheets]


def as_sources(panels: list[tuple[str, bytes]]) -> list[tuple[str, str]]:
    """Titles and PNGs, with each PNG as an image's source in a page."""
    opening = "data:image/png;base64,"
    return [(title, opening + base64.b64encode(png).decode()) for title, png in panels]


def _new_axes(kind: type[Panel]) -> Axes:
    height = kind.height + kind.below
    figure, ax = new_figure(size=(_WIDTH, height))
    figure.set(layout_engine="none", dpi=130)
    across, up = 1 - (_LEFT + _RIGHT) / _WIDTH, (kind.height - _BOTTOM - _TOP) / height
    ax.set_position((_LEFT / _WIDTH, (_BOTTOM + kind.below) / height, across, up))
    ax.tick_params(labelsize=9)
    ax.ticklabel_format(scilimits=(-3, 5), useOffset=False)
    ax.locator_params(nbins=5)
    return ax


class _Sheet:
    """Each frame redraws only what moves."""

    def __init__(self, panel: Panel) -> None:
        figure = panel.ax.figure.figure
        self.panel, self.canvas = panel, FigureCanvasAgg(figure)
        for text in figure.findobj(Text):
            add_fallback_fonts(text)
        self._limits: Any = None
        self._background: Any = None

    def png(self) -> bytes:
        self.panel.update()
        if (limits := self.panel.ax.axis()) != self._limits:
            self._draw_background()
            self._limits = limits
        self.canvas.restore_region(self._background)
        for artist in self.panel.moving:
            self.canvas.figure.draw_artist(artist)
        buffer = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        pixels.save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_background(self) -> None:
        # Hidden rather than animated, since Matplotlib draws an image even if it is animated.
        for artist in self.panel.moving:
            artist.set_visible(False)
        self.canvas.draw()
        self._background = self.canvas.copy_from_bbox(self.canvas.figure.bbox)
        for artist in self.panel.moving:
            artist.set_visible(True)
