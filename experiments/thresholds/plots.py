"""Figures of one threshold."""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    label,
    label_sizes,
    side_legend,
)
from experiments.output.lazy import Axes, mpl
from experiments.output.quantities import in_words
from experiments.thresholds.crossings import Crossings
from experiments.thresholds.individuals import AtSize
from experiments.thresholds.locating import Thresholds
from experiments.thresholds.wording import charted

LONG_RUN: dict[str, Any] = {"color": EQUATION_COLOUR, "linewidth": 1.6}
AT_HORIZON: dict[str, Any] = {**LONG_RUN, "linestyle": "--", "linewidth": 1.2}


def equation_styles(t_end: float) -> list[dict[str, Any]]:
    """For the long run, then for the horizon."""
    return [
        {**LONG_RUN, "label": "equation, long run"},
        {**AT_HORIZON, "label": f"equation at t = {t_end:g}"},
    ]


def plot_curves(record: Thresholds, ax: Axes) -> None:
    """Survival (or the chance of reaching the CR3) at each size, and the equation's step."""
    span, event, t_end = record.span, record.event, record.scenario.t_end
    survival = event.species is not None
    colours = mpl.colormaps["plasma"](np.linspace(0.75, 0.05, len(record.sizes)))
    for at, colour in zip(sorted(record.sizes, key=lambda at: at.size), colours, strict=True):
        _draw_size(ax, at, survival, colour if len(colours) > 1 else AGENT_COLOUR)
    scans = (record.equation.long_run, record.equation.horizon)
    for crossings, style in zip(scans, equation_styles(t_end), strict=True):
        if shown := _steps(crossings):
            edges = [span.low, *(crossing.value for crossing in crossings.found), span.high]
            ax.stairs(
                [float(happens != survival) for happens in shown], edges, baseline=None, **style
            )
    for number, fold in enumerate(record.equation.folds):
        ax.axvline(fold.value, color="0.4", linestyle=":", label=None if number else "fold")
    ax.axhline(0.5, color="0.8", linewidth=0.8, zorder=0)
    ax.set(xlabel=_axis_name(record), ylabel=f"chance that {label(charted(event), 45)}")
    ax.set_ylim(-0.04, 1.04)
    ax.set_xscale("log" if span.logarithmic else "linear")
    side_legend(ax)


def _axis_name(record: Thresholds) -> str:
    return label(in_words(record.scenario, record.span.name).removeprefix("the "), 70)


def _steps(crossings: Crossings) -> list[bool]:
    """Whether the event happens in each stretch between crossings."""
    if crossings.found:
        return [not crossings.found[0].rising, *(crossing.rising for crossing in crossings.found)]
    return [] if crossings.throughout is None else [crossings.throughout]


def _draw_size(ax: Axes, at: AtSize, survival: bool, colour: Any) -> None:
    values, runs, chance = (at.curve[name].to_numpy() for name in ("value", "runs", "probability"))
    x, line = values, chance
    if (only := at.crossings.only) and runs.any():
        x, line = _guide(values, runs, chance, only.rising)
    ax.plot(x, 1 - line if survival else line, color=colour, label=f"size {at.size:,.10g}")
    area = np.clip(2 * np.sqrt(runs), 8, 60)
    ax.scatter(
        values, 1 - chance if survival else chance, area, color=colour, alpha=0.45, linewidths=0
    )
    for crossing in at.crossings.found:
        reach = [[crossing.value - crossing.low], [crossing.high - crossing.value]]
        ax.errorbar(
            crossing.value, 0.5, xerr=reach, color=colour, marker="D", mec="white", capsize=4
        )


def _guide(values: np.ndarray, runs: np.ndarray, chance: np.ndarray, rising: bool) -> np.ndarray:
    """A line for the eye: an isotonic fit, through the centres of its steps in bands of 0.2."""
    fitted = isotonic_regression(chance, weights=runs, increasing=rising).x
    inner = (fitted > 0.1) & (fitted < 0.9)
    bands = np.where(inner, -1 - np.round(5 * fitted), np.arange(len(values)))
    groups = [bands == band for band in dict.fromkeys(bands)]
    return np.array([np.average([values[g], fitted[g]], axis=1, weights=runs[g]) for g in groups]).T


def plot_sizes(record: Thresholds, ax: Axes) -> None:
    """The threshold against size."""
    scans = (record.equation.long_run, record.equation.horizon)
    for crossings, style in zip(scans, equation_styles(record.scenario.t_end), strict=True):
        for crossing in crossings.found:
            ax.axhline(crossing.value, **style)
            style.pop("label", None)
    rows = record.crossings.query("source == 'agents'").sort_values("size")
    if len(rows):
        exact = record.engine == "master"
        ax.errorbar(
            rows["size"],
            rows["value"],
            yerr=[rows["value"] - rows["low"], rows["high"] - rows["value"]],
            fmt="o-" if rows["size"].is_unique else "o",
            color=AGENT_COLOUR,
            capsize=3,
            label="master equation" if exact else "individuals,\nwith 95% interval",
        )
    label_sizes(ax, [at.size for at in record.sizes])
    ax.set_ylabel(f"threshold of {label(record.span.name)}")
    side_legend(ax)
