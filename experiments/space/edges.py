"""Marks the edges of a habitat at which individuals are lost."""

from typing import Any

from experiments.output.figures import legend_line
from experiments.output.lazy import Artist, Axes
from experiments.space.layers import Layer, Layers

_STYLE: dict[str, Any] = {"color": "#8B0000", "linewidth": 4, "solid_capstyle": "butt"}


def lethal_sides(layer: Layer, axis: int) -> list[int]:
    """0 for the low edge of an axis, and 1 for the high one."""
    boundary = layer.source.scenario.habitat.boundary[: len(layer.length)]
    edges = boundary[axis] if axis < len(boundary) else ()
    return [side for side, edge in enumerate(edges) if edge == "absorbing"]


def mark_lethal_edges(ax: Axes, layer: Layer, left: float = 0.0) -> None:
    """On a picture of the habitat that begins at x = `left`."""
    style = {**_STYLE, "clip_on": False, "zorder": 4}
    for side in lethal_sides(layer, 0):
        x = left + side * layer.length[0]
        if len(layer.length) == 1:
            ax.axvline(x, **style)
        else:
            ax.plot([x, x], [0, layer.length[1]], scalex=False, scaley=False, **style)
    for side in lethal_sides(layer, 1):
        y = side * layer.length[1]
        ax.plot([left, left + layer.length[0]], [y, y], scalex=False, scaley=False, **style)


def edge_key(layers: Layers) -> list[Artist]:
    """For a legend; empty if no edge is lethal."""
    lethal = any(lethal_sides(layer, axis) for layer in layers.all for axis in (0, 1))
    return [legend_line("lethal edge", **_STYLE)] * lethal


def edge_sentence(layers: Layers) -> str:
    """For the end of a caption."""
    return " A thick dark red line marks a lethal edge." * bool(edge_key(layers))
