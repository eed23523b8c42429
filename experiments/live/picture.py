"""All panels of a run in one picture, of which each frame redraws only what moves."""

import io
from functools import partial
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from experiments.live.habitats import Dots, Panel, PatchDots, Profiles, Territories
from experiments.live.histories import density_history, share_history, survivor_history
from experiments.live.run import LiveRun
from experiments.output.figures import new_figure

_TOP_ROW: dict[str, list[Any]] = {
    "mixed": [Dots, density_history],
    "segment": [Dots, Profiles],
    "grid": [Dots, partial(Territories, of_agents=True), Territories],
    "network": [PatchDots, Profiles],
}


class Picture:
    def __init__(self, run: LiveRun) -> None:
        figure, unused = new_figure(size=(10, 5.7))
        unused.remove()
        figure.set(layout_engine="none", dpi=110)
        self.canvas = FigureCanvasAgg(figure)
        top = _TOP_ROW[run.scenario.habitat.kind]
        bottom: list[Any] = [survivor_history, share_history]
        if run.scenario.habitat.spatial:
            bottom.insert(0, density_history)
        self.panels: list[Panel] = []
        for row, low, high in ((top, 0.43, 0.95), (bottom, 0.085, 0.28)):
            for column, make in enumerate(row):
                box = (column / len(row) + 0.07, low, 1 / len(row) - 0.085, high - low)
                ax = figure.add_axes(box)
                ax.spines[["top", "right"]].set_visible(False)
                self.panels.append(make(ax, run))
        self._moving = [artist for panel in self.panels for artist in panel.moving]
        self._limits: list[Any] = []
        self._background: Any = None

    def png(self) -> bytes:
        """The run as it is now."""
        for panel in self.panels:
            panel.update()
        limits = [panel.ax.axis() for panel in self.panels]
        if limits != self._limits:
            self._draw_background()
            self._limits = limits
        self.canvas.restore_region(self._background)
        for artist in self._moving:
            self.canvas.figure.draw_artist(artist)
        buffer = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self.canvas.buffer_rgba())).convert("RGB")
        pixels.save(buffer, "png", compress_level=1)
        return buffer.getvalue()

    def _draw_background(self) -> None:
        # Hidden rather than animated, since Matplotlib draws an image even if it is animated.
        for artist in self._moving:
            artist.set_visible(False)
        self.canvas.draw()
        self._background = self.canvas.copy_from_bbox(self.canvas.figure.bbox)
        for artist in self._moving:
            artist.set_visible(True)
