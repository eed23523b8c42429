"""Figures that set the runs beside their equation."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.comparison.verdict import DIVERGES, Measure
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    colours_of,
    draw_band,
    in_percent,
    inner_legend,
    label_panels,
    legend_line,
    new_panels,
    shared_legend,
    side_legend,
    species_colours,
    swatches,
    whole_ticks,
)
from experiments.output.lazy import Artist, Axes, Figure
from experiments.runs.outcomes import has_cr3
from experiments.runs.plots import (
    MOST_LINES,
    leading,
    line_keys,
    mark_interventions,
    over_time,
    plot_densities,
)
from experiments.runs.wording import amount_name, time_name
from market.concentration import cr, survivors
from sympatry.trajectories import Trajectories, species_densities

_ALIVE = "runs in which it is alive"


def density_panels(equation: Trajectories, runs: Trajectories, chosen: list[int]) -> Figure:
    """One small plot for each of the `chosen` populations."""
    figure, axes = new_panels(len(chosen), 4 if len(chosen) > 6 else 3, 8.5, 1.75)
    for ax, population in zip(axes, chosen, strict=True):
        plot_densities(equation, runs, [population], ax, legend=False)
    keys = [*line_keys(True, len(runs) >= 5), *mark_interventions(runs.scenario, axes[0])]
    return _framed(figure, runs, chosen, amount_name(runs.scenario), keys)


def _framed(
    figure: Figure, runs: Trajectories, chosen: Iterable[int], up: str, keys: Sequence[Artist]
) -> Figure:
    """Gives panels over time their titles, and the labels and legend that they share."""
    names = [runs.scenario.populations[population] for population in chosen]
    label_panels(figure, names, time_name(runs.scenario), up)
    shared_legend(figure, keys)
    return figure


def plot_final_densities(equation: Trajectories, runs: Trajectories, ax: Axes) -> None:
    predicted, observed = (
        species_densities(equation)[:, -1].mean(axis=0),
        species_densities(runs)[:, -1],
    )
    ax.axline((0, 0), slope=1, color=EQUATION_COLOUR, linewidth=1)
    low, high = np.quantile(observed, [0.05, 0.95], axis=0)
    ax.vlines(predicted, low, high, color=AGENT_COLOUR, alpha=0.35)
    ax.scatter(predicted, observed.mean(axis=0), color=AGENT_COLOUR, edgecolor="white", zorder=3)
    ax.set(xlabel="final density in the equation", ylabel="final density in the runs")


def gap_panels(measure: Measure, runs: Trajectories) -> Figure:
    """The gap in density with its bounds, in a panel for each of the worst populations.

    Bands that shared one plot would mix into a grey that belongs to nobody.
    """
    names, times, (sample, worst, _) = runs.scenario.populations, runs.times, measure.worst
    by_gap = np.argsort(-np.abs(measure.gap).max(axis=(0, 2)), kind="stable").tolist()
    chosen = sorted(list(dict.fromkeys([worst, *by_gap]))[:MOST_LINES])
    figure, axes = new_panels(len(chosen), 3, 7.5, 1.7, sharey=len(chosen) <= 3)
    colours = species_colours(len(names))
    limit: dict[str, Any] = {"color": EQUATION_COLOUR, "linestyle": "--", "linewidth": 1}
    keys = [legend_line(f"tolerance, ±{100 * measure.tolerance:g}%", **limit)]
    for ax, p in zip(axes, chosen, strict=True):
        low, high = measure.low[:, p, 0], measure.high[:, p, 0]
        draw_band(ax, times, measure.gap[:, p, 0], low, high, color=colours[p])
        ax.axhline(0, color="0.6", linewidth=0.6, zorder=0)
        for side in (-1, 1):
            ax.axhline(side * measure.tolerance, **limit)
        if p == worst and measure.verdict == DIVERGES:
            at = [times[sample]] * 2, [low[sample], high[sample]]
            keys += ax.plot(*at, "_-", color=EQUATION_COLOUR, clip_on=False, label="clearest gap")
        marks = mark_interventions(runs.scenario, ax)
        in_percent(ax.yaxis)
        ax.margins(x=0, y=0.1)
    return _framed(figure, runs, chosen, "runs − equation", [*keys, *marks])


def survival_panels(equation: Trajectories, runs: Trajectories) -> Figure:
    """For a few species, whose lines would hide one another in one plot."""
    everyone = range(len(runs.scenario.species))
    figure, axes = new_panels(len(everyone), 3, 7.5, 1.6, sharey=True)
    for p, colour in colours_of(everyone).items():
        _draw_survival(equation, runs, p, colour, 1.8, axes[p])
        marks = mark_interventions(runs.scenario, axes[p])
    return _framed(figure, runs, everyone, _ALIVE, [*_survival_keys(), *marks])


def _draw_survival(
    equation: Trajectories, runs: Trajectories, species: int, colour: str, width: float, ax: Axes
) -> None:
    alive, share = (
        (each.densities[:, :, species] > runs.scenario.cutoff).mean(axis=0)
        for each in (equation, runs)
    )
    ax.step(runs.times, alive, where="mid", color=colour, linewidth=width + 2, alpha=0.3)
    ax.plot(runs.times, share, color=colour, linestyle="--", linewidth=width)
    in_percent(ax.yaxis)
    ax.set_ylim(-0.04, 1.06)
    over_time(ax, runs.scenario, _ALIVE)


def _survival_keys() -> list[Artist]:
    return [
        legend_line("equation", linewidth=4, alpha=0.3),
        legend_line("runs", linestyle="--"),
    ]


def plot_survival(equation: Trajectories, runs: Trajectories, ax: Axes) -> None:
    scenario = runs.scenario
    predicted, observed = species_densities(equation), species_densities(runs)
    marks = mark_interventions(scenario, ax)
    if len(scenario.species) > MOST_LINES:
        alive = pd.DataFrame(survivors(observed, scenario.cutoff))
        _index_over_time(
            runs, survivors(predicted, scenario.cutoff).mean(axis=0), alive, "species alive", ax
        )
        whole_ticks(ax.yaxis)
        ax.set_ylim(bottom=0)
        return
    colours = species_colours(len(scenario.species))
    for p, colour in enumerate(colours):
        # Drawn ever thinner, so that lines that coincide all show.
        _draw_survival(equation, runs, p, colour, 1.5 + 1.2 * (len(colours) - 1 - p), ax)
    keys = swatches(scenario.species, colours, range(len(colours)))
    side_legend(ax, [*keys, *_survival_keys(), *marks])


def _index_over_time(
    runs: Trajectories, predicted: np.ndarray, observed: pd.DataFrame, name: str, ax: Axes
) -> None:
    times = runs.times
    low, high = observed.quantile([0.05, 0.95]).to_numpy()
    ax.fill_between(times, low, high, color=AGENT_COLOUR, alpha=0.2, lw=0, label="90% of runs")
    ax.plot(times, observed.mean(axis=0), color=AGENT_COLOUR, ls="--", label="mean of runs")
    ax.plot(times, predicted, color=EQUATION_COLOUR, linewidth=2, label="equation")
    over_time(ax, runs.scenario, name)
    side_legend(ax)


def plot_cr3(equation: Trajectories, runs: Trajectories, ax: Axes) -> None:
    # An empty community has no CR3, and pandas leaves it out of means and quantiles.
    predicted, observed = (pd.DataFrame(cr(species_densities(each))) for each in (equation, runs))
    _index_over_time(runs, predicted.mean().to_numpy(), observed, "CR3", ax)
    in_percent(ax.yaxis)


def plot_survival_by_species(equation: Trajectories, runs: Trajectories, ax: Axes) -> None:
    cutoff = max(runs.scenario.cutoff, 1e-9)
    predicted = np.maximum(np.median(species_densities(equation)[:, -1], axis=0), cutoff / 1000)
    share = (species_densities(runs)[:, -1] > runs.scenario.cutoff).mean(axis=0)
    edges = [cutoff / 2000, cutoff, max(2 * predicted.max(), 10 * cutoff)]
    ax.step(edges, [0, 1, 1], where="post", color=EQUATION_COLOUR, label="equation")
    ax.scatter(predicted, share, color=AGENT_COLOUR, label="a species", edgecolor="white", zorder=3)
    in_percent(ax.yaxis)
    ax.set(xscale="log", xlabel="final density in the equation", ylabel=_ALIVE)
    inner_legend(ax, loc="upper left")


def plot_concentration(equation: Trajectories, runs: Trajectories, ax: Axes) -> None:
    n = 3 if has_cr3(runs.scenario) else 1
    observed = cr(species_densities(runs)[:, -1], n)
    predicted = cr(species_densities(equation)[:, -1], n)
    observed = observed[~np.isnan(observed)]
    if len(observed):
        low, high = np.nanmin([*observed, *predicted]), np.nanmax([*observed, *predicted])
        bins = np.linspace(min(low, high - 0.05), high + 1e-9, 31)
        ax.hist(observed, bins.tolist(), color=AGENT_COLOUR, alpha=0.75, label="runs")
        if len(predicted) > 1:
            ax.hist(
                predicted, bins.tolist(), color=EQUATION_COLOUR, histtype="step", label="equation"
            )
    if len(predicted) == 1:
        ax.axvline(predicted[0], color=EQUATION_COLOUR, linewidth=2, label="equation")
    leaders = (
        "share of the three commonest species (CR3)" if n == 3 else "share of the commonest species"
    )
    ax.set(xlabel=f"{leaders} at t = {runs.scenario.t_end:g}", ylabel="number of runs")
    whole_ticks(ax.yaxis, 5)
    side_legend(ax)


def plot_spread(variances: np.ndarray, runs: Trajectories, ax: Axes) -> None:
    names = runs.scenario.populations
    chosen = sorted(leading(runs, MOST_LINES))
    # Among many species, their own colours are too close to tell these few apart.
    colours = colours_of(chosen)
    observed = runs.densities.std(axis=0, ddof=1)
    for p in chosen:
        ax.plot(runs.times, np.sqrt(variances[:, p]), color=colours[p], linewidth=2)
        ax.plot(runs.times, observed[:, p], color=colours[p], linestyle="--")
    # Near a saddle the approximation runs away, and would flatten the rest.
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * observed[:, chosen].max()) or 1)
    over_time(ax, runs.scenario, f"standard deviation\nof {amount_name(runs.scenario)}")
    keys = swatches(names, colours, chosen)
    keys.append(legend_line("linear noise\napproximation", linewidth=2))
    side_legend(ax, [*keys, legend_line("runs", linestyle="--")])
