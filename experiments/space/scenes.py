"""One moment in a habitat, drawn on one pair of axes in a way that can be moved on in time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    Colormap,
    LinearSegmentedColormap,
    Normalize,
    to_hex,
    to_rgb,
    to_rgba_array,
)
from matplotlib.patches import Patch, Rectangle

from experiments.output.figures import band_key, draw_runs, label, legend_line, side_legend
from experiments.space.edges import edge_key, lethal_sides, mark_lethal_edges
from experiments.space.layers import Layer, Layers
from sympatry.trajectories import per_density

#: More populations than this are too many for a legend, or for their colours to be mixed.
FEW = 8


def _darker(colour: str) -> str:
    red, green, blue = (0.6 * part for part in to_rgb(colour))
    return to_hex((red, green, blue))


def shades(colour: str) -> Colormap:
    """From white through a population's colour to a darker one."""
    stops = [(0.0, "white"), (0.8, colour), (1.0, _darker(colour))]
    return LinearSegmentedColormap.from_list("", stops)


def swatches(layers: Layers, names: list[str]) -> list[Artist]:
    return [Patch(color=layers.colours[name], label=label(name, 24)) for name in names]


def line_style(layers: Layers, layer: Layer, colour: str) -> dict[str, Any]:
    if layer.is_equation:
        return {"color": colour, "lw": 2.2, "zorder": 1.9}
    if len(layers.all) > 1:
        return {"color": _darker(colour), "ls": "--", "lw": 1.2}
    return {"color": colour, "ls": "--" if len(layer.source) > 1 else "-"}


def line_key(layers: Layers, names: list[str]) -> list[Artist]:
    handles = swatches(layers, names) if len(names) <= FEW else []
    for layer in layers.all:
        many = len(layer.source) > 1
        text = "mean of runs" if many else layer.title
        handles.append(legend_line(text, **line_style(layers, layer, "#777777")))
        if many:
            handles.append(band_key("#777777"))
    return [*handles, *edge_key(layers)]


class Scene:
    """`times` are the moments that the scales must suit."""

    def __init__(self, ax: Axes, layers: Layers, names: list[str], times: Sequence[float]) -> None:
        self.ax, self.layers, self.names, self.times = ax, layers, names, times
        self.colours = [layers.colours[name] for name in names]
        self.peaks = layers.peaks(names, times)
        self._frame()

    def draw(self, time: float) -> list[Artist]:
        """Add the artists that show `time`, and return them."""
        artists = [
            artist
            for place, layer in enumerate(self.layers.all)
            for artist in self._layer(place, layer, layer.sample(time))
        ]
        clock = self.ax.annotate(
            f"t = {time:.4g}", (1, 1), (0, 5), "axes fraction", "offset points", ha="right"
        )
        return [*artists, clock]

    def _frame(self) -> None:
        raise NotImplementedError

    def _layer(self, place: int, layer: Layer, sample: int) -> list[Artist]:
        raise NotImplementedError


class Profiles(Scene):
    """Density along a segment: the runs' mean in a band that holds 90% of them, and the PDE."""

    def _frame(self) -> None:
        length = max(layer.length[0] for layer in self.layers.all)
        top = 1.25 * self.peaks.max()
        self.ax.set(xlim=(0, length), ylim=(0, top), xlabel="position x", ylabel="density")
        for layer in self.layers.all:
            mark_lethal_edges(self.ax, layer)

    def _layer(self, place: int, layer: Layer, sample: int) -> list[Artist]:
        values = layer.densities(self.names, sample)
        cells = values.shape[-1]
        x = np.r_[0, np.arange(cells) + 0.5, cells] * layer.length[0] / cells
        values = np.pad(values, ((0, 0), (0, 0), (1, 1)), "edge")
        for side in lethal_sides(layer, 0):
            values[..., -side] = 0
        artists: list[Artist] = []
        for runs, colour in zip(values.swapaxes(0, 1), self.colours, strict=True):
            artists += draw_runs(self.ax, x, runs, colour, **line_style(self.layers, layer, colour))
        return artists


def _most_individuals(layer: Layer, names: list[str]) -> float:
    """The most that the first run ever holds; infinite if it has no places to draw them in."""
    scenario = layer.source.scenario
    if scenario.habitat.kind != "grid":
        return np.inf
    chosen = [scenario.populations.index(name) for name in names]
    return float(layer.source.amounts[0].sum(axis=-1)[:, chosen].sum(axis=1).max())


def has_dots(runs: Layer, names: list[str]) -> bool:
    """Whether a map of these runs draws each individual."""
    return len(names) <= FEW and _most_individuals(runs, names) <= Maps.most_dots


class Maps(Scene):
    """One run beside the PDE on a grid. Individuals are dots, unless there are too many."""

    most_dots = 60_000

    def _frame(self) -> None:
        ax, layers = self.ax, self.layers.all
        widths, heights = np.array([layer.length for layer in layers]).T
        self.lefts = np.r_[0, np.cumsum(widths + 0.1 * widths.max())[:-1]]
        for layer, left in zip(layers, self.lefts, strict=True):
            corner = (left, layer.length[1])
            ax.add_patch(Rectangle((left, 0), *layer.length, fill=False, lw=0.8, clip_on=False))
            mark_lethal_edges(ax, layer, left)
            ax.annotate(
                layer.first_title, corner, (0, 5), "data", "offset points", annotation_clip=False
            )
        marks = widths[:, None] * np.array([0, 0.5, 1])
        ax.set_xticks((self.lefts[:, None] + marks).ravel(), [f"{x:.4g}" for x in marks.ravel()])
        ax.set(xlim=(0, self.lefts[-1] + widths[-1]), ylim=(0, heights.max()))
        ax.set(xlabel="x", ylabel="y")
        ax.set_aspect("equal" if 0.2 <= widths[0] / heights[0] <= 5 else "auto")
        ax.spines[:].set_visible(False)
        runs = [layer for layer in layers if not layer.is_equation]
        self.fullest = max((_most_individuals(layer, self.names) for layer in runs), default=0.0)

    def add_key(self) -> None:
        if len(self.names) == 1:
            scale = ScalarMappable(Normalize(0, self.peaks[0]), shades(self.colours[0]))
            bar = self.ax.inset_axes((1.02, 0, 0.025, 1))
            self.ax.figure.colorbar(scale, bar, label=f"density of {label(self.names[0], 24)}")
        elif len(self.names) <= FEW:
            side_legend(self.ax, [*swatches(self.layers, self.names), *edge_key(self.layers)])
        else:
            self.ax.set_xlabel(f"x   (colour: which of {len(self.names)} species leads the cell)")

    def _layer(self, place: int, layer: Layer, sample: int) -> list[Artist]:
        values = np.nan_to_num(layer.densities(self.names, sample, first=True)[0])
        left, (width, height) = self.lefts[place], layer.length
        if not layer.is_equation and len(self.names) <= FEW and self.fullest <= self.most_dots:
            return [self._dots(layer, values, left)]
        image = self.ax.imshow(
            self._pixels(values).swapaxes(0, 1),
            extent=(left, left + width, 0, height),
            origin="lower",
            aspect=self.ax.get_aspect(),
            interpolation="nearest",
        )
        return [image]

    def _pixels(self, values: np.ndarray) -> np.ndarray:
        """Names × x × y as x × y × (red, green, blue)."""
        if len(values) == 1:
            return shades(self.colours[0])(values[0] / self.peaks[0])[..., :3]
        colours = to_rgba_array(self.colours)[:, :3]
        if len(values) > FEW:
            return np.where(values.max(axis=0)[..., None] > 0, colours[values.argmax(axis=0)], 1.0)
        shares = values / self.peaks.max()
        weights = shares**2 / np.maximum((shares**2).sum(axis=0), 1e-300)
        strength = np.minimum(shares.sum(axis=0), 1)[..., None]
        return 1 - strength * (1 - np.tensordot(weights, colours, (0, 0)))

    def _dots(self, layer: Layer, values: np.ndarray, left: float) -> Artist:
        """The engines know only an individual's cell, so it is put anywhere within that."""
        counts = np.rint(values * per_density(layer.source)).astype(int)
        random = np.random.default_rng(0)
        owners = random.permutation(np.repeat(np.arange(counts.size), counts.ravel()))
        names, *cell = np.unravel_index(owners, counts.shape)
        spacing = layer.source.scenario.habitat.spacing
        x, y = ((np.array(cell).T + random.random((len(owners), 2))) * spacing).T
        area = np.clip(50_000 / max(self.fullest, 1), 1.5, 16)
        return self.ax.scatter(left + x, y, area, to_rgba_array(self.colours)[names], lw=0)
