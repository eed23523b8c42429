"""The stationary points or their eigenvalues, and the bifurcation diagram."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter

from experiments.output.figures import (
    EQUATION_COLOUR,
    axes_or_new,
    label,
    side_legend,
    species_colours,
)
from experiments.runs.plots import MOST_LINES
from experiments.stability.analysis import Stability
from experiments.stability.portrait import plot_phase_line, plot_portrait


def plot_points(record: Stability, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, (7.5, 5))
    if record.search.method == "reached":
        eigenvalues = np.array([point.eigenvalues for point in record.points]).ravel()
        return _plot_spectrum(eigenvalues, record.scenario.model.generations, ax)
    draw = plot_phase_line if len(record.scenario.populations) == 1 else plot_portrait
    return draw(record.search, record.paths, ax)


def _plot_spectrum(eigenvalues: np.ndarray, generations: bool, ax: Axes) -> Axes:
    if generations:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        (border,) = ax.plot(circle.real, circle.imag, color="0.5", label="stable inside")
        ax.set_aspect("equal", "datalim")
    else:
        border = ax.axvline(0, color="0.5", label="stable to the left")
    dots = ax.plot(
        eigenvalues.real, eigenvalues.imag, ".", color=EQUATION_COLOUR, label="eigenvalue"
    )
    ax.set(xlabel="real part", ylabel="imaginary part")
    side_legend(ax, [*dots, border])
    return ax


def plot_bifurcations(record: Stability, ax: Axes | None) -> Axes:
    table, sweep = record.bifurcations, record.sweep
    assert sweep is not None
    ax, names = axes_or_new(ax), record.scenario.populations
    colours = dict(zip(names, species_colours(len(names)), strict=True))
    densest = set(table.groupby("species")["density"].mean().nlargest(MOST_LINES).index)
    keys = []
    for name in filter(densest.__contains__, names):
        _plot_branches(ax, table[table["species"] == name], colours[name])
        keys.append(Line2D([], [], color=colours[name], linewidth=4, label=label(name)))
    if "stable" in table:
        for text, size in (("stable", 4), ("unstable", 1.2)):
            keys.append(Line2D([], [], color="0.3", marker="o", ms=size, ls="", label=text))
    if sweep.here is not None and sweep.values[0] <= sweep.here <= sweep.values[-1]:
        keys.append(ax.axvline(sweep.here, color="0.3", linestyle=":", label="this scenario"))
    if sweep.logarithmic:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(LogFormatter())
        ax.xaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    ax.set(xlabel=label(sweep.name), ylabel="density")
    side_legend(ax, keys)
    return ax


def _plot_branches(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    sizes = np.where(rows["stable"], 14, 1.5) if "stable" in rows else 1.2
    opacity = 0.85 if "stable" in rows else 0.6
    ax.scatter(rows["value"], rows["density"], sizes, colour, alpha=opacity, linewidths=0)
