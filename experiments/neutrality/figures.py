"""The figures that fits and simulations share."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    draw_band,
    inner_legend,
    log_axis,
    whole_ticks,
)
from experiments.output.lazy import Axes, mpl


def draw_mean(ax: Axes, x: Any, table: Any, name: str) -> None:
    """The columns mean, low and high of `table`, as a line within a band."""
    draw_band(ax, x, table["mean"], table["low"], table["high"], color=AGENT_COLOUR, label=name)


def draw_ranks(ax: Axes, counts: np.ndarray, name: str) -> None:
    """One sample as dots, over whatever bands the axes hold already."""
    ranks, size = np.arange(1, len(counts) + 1), 2.5 if len(counts) > 60 else 4.5
    ax.plot(ranks, counts, "o", markersize=size, color=EQUATION_COLOUR, label=name)
    ax.set(xlabel="species, from commonest to rarest", ylabel="individuals")
    whole_ticks(ax.xaxis, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.set_ylim(0.7, max(ax.dataLim.y1 * 1.4, 10))
    log_axis(ax, "y")
    inner_legend(ax)


def draw_octaves(ax: Axes, table: pd.DataFrame, name: str) -> None:
    """Bars for the observed column, if there is one, and the band as points with whiskers."""
    places = np.arange(len(table))
    ax.vlines(places, table["low"], table["high"], color=AGENT_COLOUR)
    ax.plot(places, table["mean"], "o-", color=AGENT_COLOUR, label=name)
    octave_axes(ax, table)


def octave_axes(ax: Axes, table: pd.DataFrame) -> None:
    """Adds the observed bars, if there are any, the labels and the legend."""
    places = np.arange(len(table))
    if "observed" in table:
        ax.bar(places, table["observed"], color="#cccccc", label="observed")
    classes = [f"{n:,}–{2 * n - 1:,}" if n > 1 else "1" for n in table["fewest"]]
    ax.set_xticks(places, classes, rotation=35, ha="right")
    ax.set(xlabel="individuals of a species", ylabel="species", ylim=(0, None))
    inner_legend(ax)


def scattered_colours(ranks: np.ndarray) -> np.ndarray:
    """Soft colours for any number of species, with neighbouring ranks far apart in hue."""
    hue, saturation, value = (ranks[:, np.newaxis] * [0.618034, 0.414214, 0.732051] % 1).T
    colours = mpl.colors.hsv_to_rgb(
        np.column_stack([hue, 0.25 + 0.45 * saturation, 0.6 + 0.35 * value])
    )
    return np.column_stack([colours, np.ones(len(ranks))])
