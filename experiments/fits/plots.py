"""The figures of a fit."""

import math

import numpy as np

from experiments.fits.analysis import Analysis
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    colours_of,
    in_percent,
    label,
    log_axis,
    name_rows,
    new_panels,
    shade,
    shared_legend,
    side_legend,
)
from experiments.output.lazy import Axes, Figure, mpl
from ode.fitting.profiles import threshold

MOST_PANELS = 12
_RESIDUALS = {
    "squares": "observed − fitted",
    "log": "log(observed / fitted)",
    "noise": "(observed − forecast) / its s.d.",
}


def _time_axis(record: Analysis, ax: Axes) -> None:
    ax.set_xlabel(label(record.read_as.columns["time"] or "time"))
    ax.xaxis.set_major_locator(mpl.ticker.MaxNLocator("auto", steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)


def plot_series(record: Analysis, number: int, ax: Axes, legend: bool = True) -> None:
    plan, colours = record.fitted.plan, colours_of(record.scenario.populations)
    series, loss = plan.runs[number].series, plan.loss
    curves, forecasts = (t[t["series"] == series.name] for t in (record.curves, record.residuals))
    for name, curve in curves.groupby("species", sort=False):
        observed = series.values[:, record.scenario.populations.index(str(name))]
        colour, seen = colours[str(name)], np.isfinite(observed).any()
        text = label(name) + ("" if seen else " (not observed)")
        ax.plot(curve["time"], curve["density"], "-" if seen else "--", color=colour, label=text)
        ax.plot(series.times, observed, "o", color=colour, ms=4)
        if loss == "noise":
            own = forecasts[forecasts["species"] == name]
            ax.plot(own["time"], own["fitted"], "_", color=colour, ms=7)
    ax.set(ylabel="density", title=label(series.name))
    if loss == "log":
        log_axis(ax, "y")
    # A wide band must not squeeze the data.
    ax.set_ylim(*ax.get_ylim())
    for name, curve in curves.groupby("species", sort=False):
        high = np.minimum(curve["high"], 10 * ax.get_ylim()[1])
        shade(ax, curve["time"], curve["low"], high, colours[str(name)], 0.15)
    _time_axis(record, ax)
    if legend:
        side_legend(ax)


def plot_residuals(record: Analysis, ax: Axes) -> None:
    colours, named = colours_of(record.scenario.populations), set()
    ax.axhline(0, color=EQUATION_COLOUR, lw=0.8)
    for (_, name), own in record.residuals.groupby(["series", "species"], sort=False):
        text = None if name in named else label(name)
        ax.plot(own["time"], own["residual"], "o-", ms=4, lw=0.5, color=colours[name], label=text)
        named.add(name)
    ax.set_ylabel(_RESIDUALS[record.fitted.plan.loss])
    _time_axis(record, ax)
    side_legend(ax)


def plot_profile(record: Analysis, k: int, ax: Axes) -> None:
    fitted = record.fitted
    profile, level = fitted.profiles[k], threshold(fitted.objective)
    ax.plot(profile.values, profile.deviances, "o-", color=EQUATION_COLOUR, ms=3, lw=1)
    ax.axhline(level, color=AGENT_COLOUR, ls="--", lw=1)
    ax.set(xlabel=label(fitted.plan.unknowns[k].name), ylabel="deviance", ylim=(-0.1, 1.3 * level))
    sizes = np.abs(profile.values)
    if profile.values[0] > 0 and profile.values[-1] > 30 * profile.values[0]:
        log_axis(ax, "x")
    elif sizes.max() > 100 * (usual := abs(fitted.values[k]) or np.median(sizes)):
        ax.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(usual)))
        ax.xaxis.get_major_locator().set_params(numticks=5)  # type: ignore[call-arg]
    else:
        ax.xaxis.set_major_locator(mpl.ticker.MaxNLocator(4))


def plot_outcomes(record: Analysis, ax: Axes) -> None:
    assert record.prospects is not None
    table = record.prospects.survivors.head(MOST_PANELS).set_index("survivors")
    rows = np.arange(len(table))
    for place, (side, colour) in enumerate(
        zip(table, (EQUATION_COLOUR, AGENT_COLOUR), strict=False)
    ):
        offset = 0.38 * (place - (table.shape[1] - 1) / 2)
        bars = ax.barh(rows + offset, table[side], 0.35, color=colour, label=side)
        ax.bar_label(bars, fmt="{:.0%}", padding=3, fontsize=9)
    name_rows(ax, [label(names) for names in table.index])
    ax.set(
        xlim=(0, 1.1), xlabel=f"chance that just these are left at t = {record.scenario.t_end:g}"
    )
    in_percent(ax.xaxis)
    side_legend(ax)


def series_figure(record: Analysis) -> Figure:
    count = min(len(record.fitted.plan.runs), MOST_PANELS)
    figure, axes = new_panels(count, 3, 8.5, 3.4 if count == 1 else 2.5)
    for number, ax in enumerate(axes):
        plot_series(record, number, ax, legend=False)
    shared_legend(figure)
    return figure


def profiles_figure(record: Analysis) -> Figure:
    chosen = list(record.fitted.profiles)[: 2 * MOST_PANELS]
    figure, axes = new_panels(len(chosen), 3, 8.5, 1.9)
    for k, ax in zip(chosen, axes, strict=True):
        plot_profile(record, k, ax)
    return figure
