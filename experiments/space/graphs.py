"""One moment in a network of patches."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PatchCollection
from matplotlib.colors import to_rgba_array
from matplotlib.patches import Wedge

from experiments.output.figures import side_legend
from experiments.space.diagram import Diagram
from experiments.space.layers import Layer
from experiments.space.scenes import FEW, Scene, swatches
from sympatry.network import Network

#: With more patches than this, each takes the colour of its commonest species.
MOST_PIES = 60


class Graphs(Scene):
    """One run beside the equation. A disc's area is the patch's density, shared out by species."""

    def _frame(self) -> None:
        ax, layers, network = self.ax, self.layers.all, self.layers.habitat
        assert isinstance(network, Network)
        self.diagram = Diagram.of(network)
        width, height = self.diagram.extent
        self.lefts = np.arange(len(layers)) * (width + 0.15)
        for layer, left in zip(layers, self.lefts, strict=True):
            own = layer.source.scenario.habitat
            self.diagram.draw(ax, own if isinstance(own, Network) else network, left)
            ax.annotate(layer.first_title, (left, height), (0, 5), textcoords="offset points")
        ax.set(xlim=(0, self.lefts[-1] + width + 0.15), ylim=(0, height), aspect="equal")
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        totals = [
            self._densities(layer, layer.sample(time)).sum(axis=0).max()
            for layer in layers
            for time in self.times
        ]
        self.fullest = max(totals) or 1.0
        ax.set_xlabel(f"a full disc is a density of {self.fullest:.3g}")

    def add_key(self) -> None:
        if len(self.names) <= FEW:
            side_legend(self.ax, swatches(self.layers, self.names))

    def _densities(self, layer: Layer, sample: int) -> np.ndarray:
        values = np.nan_to_num(layer.densities(self.names, sample, first=True)[0]).clip(0)
        return np.broadcast_to(values, (len(values), len(self.diagram.places)))

    def _layer(self, place: int, layer: Layer, sample: int) -> list[Artist]:
        values, left = self._densities(layer, sample), self.lefts[place]
        shares = np.sqrt(values.sum(axis=0) / self.fullest)
        colours = to_rgba_array(self.colours)
        if len(shares) > MOST_PIES:
            leading = colours[values.argmax(axis=0)]
            return [self.diagram.discs(self.ax, left, shares, facecolor=leading, lw=0)]
        names, patches = np.nonzero(values)
        totals = values.sum(axis=0)[patches]
        ends = 360 * (values.cumsum(axis=0)[names, patches] / totals)
        angles = 360 * (values[names, patches] / totals)
        wedges = [
            Wedge((x + left, y), self.diagram.radius * share, 90 + end - angle, 90 + end)
            for (x, y), share, end, angle in zip(
                self.diagram.places[patches], shares[patches], ends, angles, strict=True
            )
        ]
        pies = PatchCollection(wedges, facecolor=colours[names], lw=0)
        return [self.ax.add_collection(pies, autolim=False)]
