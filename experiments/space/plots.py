"""A picture or an animation of the agents and the PDE in their habitat."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from experiments.output.figures import draw_on, new_figure, side_legend
from experiments.space.diagram import Diagram
from experiments.space.graphs import Graphs
from experiments.space.layers import Layers
from experiments.space.scenes import Maps, Profiles, Scene, line_key
from sympatry.errors import InputError
from sympatry.network import Network
from sympatry.trajectories import Trajectories

MOST_PROFILES = 6
_FRAMES = 34


def plot_space(
    equation: Trajectories | None,
    runs: Trajectories | None,
    *,
    species: str | Sequence[str] | None = None,
    time: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Profiles of a segment, or maps of a grid or a network, at the output time nearest `time`."""
    layers = Layers(equation, runs)
    names = None if species is None else layers.chosen(species)
    time = layers.time(time)
    return draw_on(ax, lambda ax: _scene(ax, layers, names, [time]).draw(time))


@dataclass(frozen=True)
class Animation:
    """A looping GIF, which a notebook shows."""

    gif: bytes = field(repr=False)

    def save(self, path: str | Path) -> Path:
        """Write it to a new file whose name ends in .gif."""
        path = Path(path)
        if path.suffix.lower() != ".gif":
            raise InputError(f"path: the animation is a GIF. Save it as {path.stem}.gif.")
        try:
            with path.open("xb") as file:
                file.write(self.gif)
        except OSError as error:
            raise InputError(
                f"path: cannot write {path} ({error.strerror}). Give a new name in a folder that "
                "exists."
            ) from None
        return path

    def _repr_html_(self) -> str:
        source = "data:image/gif;base64," + base64.b64encode(self.gif).decode()
        return f'<img src="{source}" alt="The habitat through time">'


def animate(equation: Trajectories | None, runs: Trajectories | None) -> Animation:
    """What `plot_space` draws, from start to end."""
    layers = Layers(equation, runs)
    figure, ax = new_figure(size=scene_size(layers))
    figure.set_dpi(90)
    canvas = FigureCanvasAgg(figure)
    scene = _scene(ax, layers, None, list(layers.spread(8)))
    if isinstance(scene, Maps):
        # Dots do not compress, and a report should stay small.
        scene.most_dots = 3000
    # Lay the figure out once, with room for the clock; each frame then redraws only the data.
    placeholders = scene.draw(layers.times[-1])
    canvas.draw()
    figure.set_layout_engine("none")
    for artist in placeholders:
        artist.remove()
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    frames = []
    for time in layers.spread(_FRAMES):
        canvas.restore_region(background)
        for artist in scene.draw(time):
            ax.draw_artist(artist)
            artist.remove()
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return Animation(_gif(frames))


def scene_size(layers: Layers) -> tuple[float, float]:
    """A row of patches needs less height than a map."""
    if not isinstance(layers.habitat, Network):
        return 8, 3.8
    width, height = Diagram.of(layers.habitat).extent
    return 8, min(3.8, 0.8 + 7 * height / ((width + 0.15) * len(layers.all)))


def _gif(frames: list[Image.Image]) -> bytes:
    # One palette for all frames, so that colours do not flicker.
    sampled = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::8] + frames[-1:]]))
    palette = sampled.quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # The background would otherwise be a pale grey, the mean of all that is nearly white.
    colours = np.reshape(first.getpalette() or [], (-1, 3))
    colours[colours.min(axis=1) > 245] = 255
    for frame in (first, *rest):
        frame.putpalette(colours.ravel().tolist())
    buffer = io.BytesIO()
    pauses = [140] * len(rest) + [1200]
    first.save(
        buffer, "GIF", save_all=True, append_images=rest, duration=pauses, loop=0, optimize=False
    )
    return buffer.getvalue()


def _scene(ax: Axes, layers: Layers, names: list[str] | None, times: list[float]) -> Scene:
    if layers.habitat.kind != "segment":
        kind = Maps if layers.habitat.kind == "grid" else Graphs
        maps = kind(ax, layers, names or layers.species, times)
        maps.add_key()
        return maps
    profiles = Profiles(ax, layers, names or layers.leading(MOST_PROFILES), times)
    side_legend(ax, line_key(layers, profiles.names))
    return profiles
