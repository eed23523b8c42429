"""What all figures share: style, colours, safe labels and encoding."""

import io
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullFormatter

from experiments.output.fonts import add_fallback_fonts

# Okabe and Ito's palette, which readers with any common colour blindness tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B5B00", "#555555")
#: For things that are not species: the equation's value, and the individuals'.
EQUATION_COLOUR = "#111111"
AGENT_COLOUR = "#7B5EA7"
#: The marker and colour of a good, an open and a bad outcome.
OUTCOME_MARKS = (("o", "#009E73"), ("s", "#E69F00"), ("X", "#D55E00"))
Name = TypeVar("Name")
_STYLE: dict[Any, Any] = {
    **dict.fromkeys(("axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), ".15"),
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def species_colours(count: int) -> list[str]:
    """One colour for each position in a scenario's list of populations."""
    # Steps of the golden ratio keep neighbours apart, whatever the count.
    extra = mpl.colormaps["viridis"](0.9 * (0.618034 * np.arange(count - len(_PALETTE)) % 1))
    return [*_PALETTE[:count], *(mpl.colors.to_hex(colour) for colour in extra)]


def colours_of(names: Sequence[Name]) -> dict[Name, str]:
    return dict(zip(names, species_colours(len(names)), strict=True))


def label(text: object, longest: int = 40) -> str:
    """A user's text for a figure: never read as mathematics, never hidden from a legend."""
    name = str(text)
    name = name if len(name) <= longest else name[: longest - 1] + "…"
    name = name.replace("$", r"\$")
    return " " + name if name.startswith("_") else name


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    """The given axes, or new ones in a pyplot figure, which a notebook shows."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    # Outside the context: a notebook's first figure turns on a setting that it would undo.
    figure = plt.figure(figsize=size, layout="constrained")
    with mpl.rc_context(_STYLE):
        return figure.subplots()


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.5, 4), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes for a file or a page. It opens no window and needs no closing."""
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=size, layout="constrained")
        return figure, figure.subplots(rows, columns, **options)


def new_panels(
    count: int, across: int, width: float, height: float, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of `count` small plots, at most `across` to a row, with rows of this `height`."""
    rows = math.ceil(count / across)
    size = (width, height * rows + 0.8)
    figure, axes = new_figure(rows, math.ceil(count / rows), size, squeeze=False, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def label_panels(figure: Figure, across: str, up: str) -> None:
    figure.supxlabel(across, fontsize=10)
    figure.supylabel(up, fontsize=10)


def drawn(plot: Callable[..., object], size: tuple[float, float] = (7.5, 4)) -> Figure:
    """A figure on whose axes `plot(ax=...)` has drawn."""
    figure, ax = new_figure(size=size)
    plot(ax=ax)
    return figure


def draw_band(
    ax: Axes, x: Any, middle: Any, low: Any, high: Any, fmt: str = "-", **line: Any
) -> None:
    """A line, within a pale band of its `color`."""
    ax.fill_between(x, low, high, color=line["color"], alpha=0.2, linewidth=0)
    ax.plot(x, middle, fmt, **line)


def legend_line(text: str, **style: Any) -> Line2D:
    """For a legend: what a style of line stands for."""
    return Line2D([], [], label=text, color="0.25", **style)


def side_legend(ax: Axes, keys: Sequence[Artist] | None = None, **options: Any) -> None:
    """A legend to the right of the axes: of `keys`, or else of whatever has a label."""
    if keys or ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        ax.legend(handles=keys, frameon=False, fontsize=9, **place, **options)


def shared_legend(figure: Figure, place: Any, across: int) -> None:
    """One legend above all the panels, of whatever has a label in any."""
    keys = {
        name: key
        for ax in figure.axes
        for key, name in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(keys.values(), keys, loc=place, ncols=across, frameon=False)


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    for text in figure.findobj(Text):
        add_fallback_fonts(text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def log_axis(ax: Axes, which: str) -> None:
    """A logarithmic "x" or "y" axis, labelled in plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    plain = FuncFormatter(lambda value, _: f"{value:,.10g}")
    low, high = axis.get_view_interval()
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high < 10 * low else NullFormatter())


def label_sizes(ax: Axes, sizes: list[float]) -> None:
    ax.set(xscale="log", xlabel="size (individuals at density 1)")
    if 0 < len(sizes) <= 9:
        ax.set_xticks(sizes, [f"{size:,.10g}" for size in sizes])
        ax.set_xticks([], minor=True)
