"""What all figures share: style, colours, safe labels and encoding."""

import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from experiments.output.fonts import add_fallback_fonts
from experiments.output.lazy import Artist, Axes, Figure, mpl

# Okabe and Ito's palette, which readers with any common colour blindness tell apart.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6B5B00", "#555555")
#: For things that are not species: the equation's value, and the individuals'.
EQUATION_COLOUR = "#111111"
AGENT_COLOUR = "#7B5EA7"
#: The marker and colour of a good, an open and a bad outcome.
OUTCOME_MARKS = (("o", "#009E73"), ("s", "#E69F00"), ("X", "#D55E00"))
#: In inches, of a figure with one plot.
SIZE = (7.5, 4.0)
Name = TypeVar("Name")
Size = tuple[float, float]
_STYLE: dict[Any, Any] = {
    **dict.fromkeys(("axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), ".15"),
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def species_colours(count: int) -> list[str]:
    """One colour for each position in a scenario's list of populations."""
    if count <= len(_PALETTE):
        return list(_PALETTE[:count])
    # Steps of the golden ratio keep neighbours apart, whatever the count.
    extra = mpl.colormaps["viridis"](0.9 * (0.618034 * np.arange(count - len(_PALETTE)) % 1))
    return [*_PALETTE, *(mpl.colors.to_hex(colour) for colour in extra)]


def colours_of(names: Sequence[Name]) -> dict[Name, str]:
    return dict(zip(names, species_colours(len(names)), strict=True))


def label(text: object, longest: int = 40) -> str:
    """A user's text for a figure: never read as mathematics, never hidden from a legend."""
    name = str(text)
    name = name if len(name) <= longest else name[: longest - 1] + "…"
    name = name.replace("$", r"\$")
    return " " + name if name.startswith("_") else name


def draw_on(
    ax: Axes | None, draw: Callable[..., object], *arguments: object, size: Size = SIZE
) -> Axes:
    """`draw(*arguments, ax=...)` on these axes, or on new ones that a notebook shows."""
    if ax is not None:
        draw(*arguments, ax=ax)
        return ax
    import matplotlib.pyplot as plt

    # Outside the context: a notebook's first figure turns on a setting that it would undo.
    figure = plt.figure(figsize=size, layout="constrained")
    with mpl.rc_context(_STYLE):
        ax = figure.subplots()
    try:
        return draw_on(ax, draw, *arguments)
    except BaseException:
        plt.close(figure)  # A refusal leaves no empty figure behind.
        raise


def new_figure(
    rows: int = 1, columns: int = 1, size: Size = SIZE, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes for a file or a page. It opens no window and needs no closing."""
    with mpl.rc_context(_STYLE):
        figure = mpl.figure.Figure(figsize=size, layout="constrained")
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


def label_panels(figure: Figure, titles: Iterable[str], across: str, up: str) -> None:
    for ax, title in zip(figure.axes, titles, strict=True):
        ax.set(xlabel="", ylabel="")
        ax.set_title(label(title, 22), fontsize=10)
    figure.supxlabel(across, fontsize=10)
    figure.supylabel(up, fontsize=10)


def drawn(draw: Callable[..., object], *arguments: object, size: Size = SIZE) -> Figure:
    """As `draw_on`, for a file or a page."""
    figure, ax = new_figure(size=size)
    draw(*arguments, ax=ax)
    return figure


def draw_band(
    ax: Axes, x: Any, middle: Any, low: Any, high: Any, fmt: str = "-", **line: Any
) -> None:
    """A line, within a pale band of its `color`."""
    shade(ax, x, low, high, line["color"])
    ax.plot(x, middle, fmt, **line)


def shade(ax: Axes, x: Any, low: Any, high: Any, colour: Any, alpha: float = 0.2) -> Artist:
    return ax.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0)


def draw_runs(ax: Axes, x: Any, runs: np.ndarray, colour: str, **line: Any) -> list[Artist]:
    """The mean of `runs` (rows), within a band that holds 90% of them if there are several."""
    band = []
    if len(runs) > 1:
        low, high = np.quantile(runs, (0.05, 0.95), axis=0)
        band.append(shade(ax, x, low, high, colour))
    return [*band, *ax.plot(x, runs.mean(axis=0), **line)]


def band_key(colour: str) -> Artist:
    return mpl.patches.Patch(color=colour, alpha=0.2, linewidth=0, label="90% of runs")


def name_rows(ax: Axes, labels: Sequence[str], **text: Any) -> None:
    """For things drawn at heights 0, 1, ...: their labels, from the top down."""
    ax.set_yticks(range(len(labels)), labels, **text)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)


def legend_line(text: str, **style: Any) -> Artist:
    """For a legend: what a style of line stands for."""
    return mpl.lines.Line2D([], [], label=text, **{"color": "0.25", **style})


def swatches(names: Any, colours: Any, chosen: Iterable[Any]) -> list[Artist]:
    """For a legend: the colour and name of each of the `chosen`."""
    return [mpl.patches.Patch(color=colours[k], label=label(names[k])) for k in chosen]


def side_legend(ax: Axes, keys: Sequence[Artist] | None = None, **options: Any) -> None:
    """A legend to the right of the axes: of `keys`, or else of whatever has a label."""
    if keys or ax.get_legend_handles_labels()[0]:
        place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
        ax.legend(handles=keys, frameon=False, fontsize=9, **place, **options)


def inner_legend(ax: Axes, **options: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"frameon": False, "fontsize": 9} | options)


def top_legend(ax: Axes, across: int = 2, **options: Any) -> None:
    inner_legend(ax, ncols=across, loc="lower right", bbox_to_anchor=(1, 1), **options)


def shared_legend(figure: Figure, keys: Sequence[Artist] = ()) -> None:
    """One legend above all the panels: of `keys`, or else of whatever has a label in any."""
    keys = keys or [key for ax in figure.axes for key in ax.get_legend_handles_labels()[0]]
    distinct = {key.get_label(): key for key in keys}.values()
    figure.legend(handles=distinct, loc="outside upper right", ncols=5, frameon=False, fontsize=9)


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    for text in figure.findobj(mpl.text.Text):
        add_fallback_fonts(text)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def whole_ticks(axis: Any, most: int = 10, **options: Any) -> None:
    axis.set_major_locator(mpl.ticker.MaxNLocator(most, integer=True, **options))


def in_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 10) + 0:g}%".replace("-", "−"))


def log_axis(ax: Axes, which: str) -> None:
    """A logarithmic "x" or "y" axis, or "xy" for both, labelled in plain numbers."""
    for name in which:
        ax.set(**{f"{name}scale": "log"})
        axis = getattr(ax, f"{name}axis")
        low, high = axis.get_view_interval()
        # A short axis may hold one power of ten, or none.
        digits = "123456789" if high < 10 * low else "125" if high < 100 * low else "1"
        plain = partial(_plain_tick, digits)
        axis.set(major_formatter=plain, minor_formatter=plain)


def _plain_tick(digits: str, value: float, position: object) -> str:
    return f"{value:,.10g}" * (f"{value:.6e}"[0] in digits)


def label_sizes(ax: Axes, sizes: list[float]) -> None:
    ax.set(xscale="log", xlabel="size (individuals at density 1)")
    if 0 < len(sizes) <= 9:
        ax.set_xticks(sizes, [f"{size:,.10g}" for size in sizes])
        ax.set_xticks([], minor=True)
