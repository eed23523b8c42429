"""Figures that set the runs beside their equation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from experiments.comparison.verdict import Measure
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    axes_or_new,
    label,
    new_figure,
    side_legend,
    species_colours,
)
from experiments.runs.outcomes import has_cr3
from experiments.runs.plots import (
    MOST_LINES,
    leading,
    line_keys,
    mark_interventions,
    plot_densities,
)
from experiments.runs.wording import amount_name
from market.concentration import cr, survivors
from sympatry.trajectories import Trajectories


def _species_densities(shown: Trajectories) -> np.ndarray:
    return shown.densities[:, :, : len(shown.scenario.species)]


def density_panels(equation: Trajectories, runs: Trajectories) -> Figure:
    """One small plot for each of the densest populations."""
    chosen = leading(runs, 12)
    rows = -(-len(chosen) // 4)
    figure, axes = new_figure(rows, 4, (9, 1.8 * rows + 0.6), sharex=True)
    for ax, population in zip(axes.flat, chosen, strict=False):
        plot_densities(equation, runs, [population], ax, legend=False)
        ax.set(xlabel="", ylabel="")
        ax.set_title(label(runs.scenario.populations[population], 22), fontsize=10)
    for ax in axes.flat[len(chosen) :]:
        ax.set_visible(False)
    figure.supxlabel("time", fontsize=10)
    figure.supylabel(amount_name(runs.scenario), fontsize=10)
    keys = line_keys(True, len(runs) >= 5)
    figure.legend(handles=keys, loc="outside upper center", ncols=4, frameon=False)
    return figure


def plot_final_densities(equation: Trajectories, runs: Trajectories, ax: Axes) -> Axes:
    predicted, observed = (
        _species_densities(equation)[:, -1].mean(axis=0),
        _species_densities(runs)[:, -1],
    )
    ax.axline((0, 0), slope=1, color=EQUATION_COLOUR, linewidth=1)
    low, high = np.quantile(observed, [0.05, 0.95], axis=0)
    ax.vlines(predicted, low, high, color=AGENT_COLOUR, alpha=0.35)
    ax.scatter(predicted, observed.mean(axis=0), color=AGENT_COLOUR, edgecolor="white", zorder=3)
    ax.set(xlabel="final density in the equation", ylabel="final density in the runs")
    return ax


def plot_gaps(measure: Measure, runs: Trajectories, ax: Axes) -> Axes:
    """The gap in density, with its bounds, for the populations that come nearest the tolerance."""
    names, times = runs.scenario.populations, runs.times
    colours = species_colours(len(names))
    worst = np.argsort(-np.abs(measure.gap).max(axis=(0, 2)), kind="stable")[:MOST_LINES]
    ax.axhspan(-measure.tolerance, measure.tolerance, color="0.93", linewidth=0)
    ax.axhline(0, color=EQUATION_COLOUR, linewidth=0.6)
    for p in sorted(worst):
        low, high = measure.low[:, p, 0], measure.high[:, p, 0]
        ax.fill_between(times, low, high, color=colours[p], alpha=0.2, linewidth=0)
        ax.plot(times, measure.gap[:, p, 0], color=colours[p])
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="time", ylabel="mean of runs − equation\n(share of peak density)")
    ax.margins(x=0)
    keys = [Patch(color=colours[p], label=label(names[p])) for p in sorted(worst)]
    marks = mark_interventions(runs.scenario, ax)
    side_legend(ax, [*keys, Patch(color="0.93", label="tolerance"), *marks])
    return ax


def plot_survival(equation: Trajectories, runs: Trajectories, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    scenario, times = runs.scenario, runs.times
    predicted, observed = _species_densities(equation), _species_densities(runs)
    marks = mark_interventions(scenario, ax)
    if len(scenario.species) > MOST_LINES:
        alive = survivors(observed, scenario.cutoff)
        _index_over_time(
            times, survivors(predicted, scenario.cutoff).mean(axis=0), alive, "species alive", ax
        )
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_ylim(bottom=0)
        return ax
    colours = species_colours(len(scenario.species))
    for p, colour in enumerate(colours):
        # Drawn ever thinner, so that lines that coincide all show.
        width = 1.5 + 1.2 * (len(colours) - 1 - p)
        alive = (predicted[:, :, p] > scenario.cutoff).mean(axis=0)
        ax.step(times, alive, where="mid", color=colour, linewidth=width + 2, alpha=0.3)
        share = (observed[:, :, p] > scenario.cutoff).mean(axis=0)
        ax.plot(times, share, color=colour, linestyle="--", linewidth=width)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="time", ylabel="runs in which it is alive", ylim=(-0.04, 1.06))
    ax.margins(x=0)
    keys: list[Line2D | Patch] = [
        Patch(color=colour, label=label(name))
        for name, colour in zip(scenario.species, colours, strict=True)
    ]
    keys.append(Line2D([], [], color="0.25", linewidth=4, alpha=0.3, label="equation"))
    side_legend(ax, [*keys, Line2D([], [], color="0.25", linestyle="--", label="runs"), *marks])
    return ax


def _index_over_time(
    times: np.ndarray, predicted: np.ndarray, observed: np.ndarray, name: str, ax: Axes
) -> None:
    low, high = np.quantile(observed, [0.05, 0.95], axis=0)
    ax.fill_between(times, low, high, color=AGENT_COLOUR, alpha=0.2, lw=0, label="90% of runs")
    ax.plot(times, observed.mean(axis=0), color=AGENT_COLOUR, ls="--", label="mean of runs")
    ax.plot(times, predicted, color=EQUATION_COLOUR, linewidth=2, label="equation")
    ax.set(xlabel="time", ylabel=name)
    ax.margins(x=0)
    ax.legend(frameon=False)


def plot_survival_by_species(equation: Trajectories, runs: Trajectories, ax: Axes) -> Axes:
    cutoff = max(runs.scenario.cutoff, 1e-9)
    predicted = np.maximum(np.median(_species_densities(equation)[:, -1], axis=0), cutoff / 1000)
    share = (_species_densities(runs)[:, -1] > runs.scenario.cutoff).mean(axis=0)
    edges = [cutoff / 2000, cutoff, max(2 * predicted.max(), 10 * cutoff)]
    ax.step(edges, [0, 1, 1], where="post", color=EQUATION_COLOUR, label="equation")
    ax.scatter(predicted, share, color=AGENT_COLOUR, label="a species", edgecolor="white", zorder=3)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xscale="log", xlabel="final density in the equation", ylabel="runs in which it is alive")
    ax.legend(frameon=False, loc="upper left")
    return ax


def plot_concentration(equation: Trajectories, runs: Trajectories, ax: Axes | None = None) -> Axes:
    ax = axes_or_new(ax)
    n = 3 if has_cr3(runs.scenario) else 1
    observed = cr(_species_densities(runs)[:, -1], n)
    predicted = cr(_species_densities(equation)[:, -1], n)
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
    leaders = "CR3, the share of the three densest" if n == 3 else "CR1, the share of the densest"
    ax.set(xlabel=f"{leaders} species, at t = {runs.scenario.t_end:g}", ylabel="runs")
    ax.legend(frameon=False)
    return ax


def plot_spread(variances: np.ndarray, runs: Trajectories, ax: Axes) -> Axes:
    names = runs.scenario.populations
    colours = species_colours(len(names))
    chosen = sorted(leading(runs, MOST_LINES))
    observed = runs.densities.std(axis=0, ddof=1)
    for p in chosen:
        ax.plot(runs.times, np.sqrt(variances[:, p]), color=colours[p], linewidth=2)
        ax.plot(runs.times, observed[:, p], color=colours[p], linestyle="--")
    # Near a saddle the approximation runs away, and would flatten the rest.
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * observed[:, chosen].max()) or 1)
    ax.set(xlabel="time", ylabel=f"standard deviation of {amount_name(runs.scenario)}")
    ax.margins(x=0)
    keys: list[Line2D | Patch] = [Patch(color=colours[p], label=label(names[p])) for p in chosen]
    keys.append(Line2D([], [], color="0.25", linewidth=2, label="linear noise"))
    side_legend(ax, [*keys, Line2D([], [], color="0.25", linestyle="--", label="runs")])
    return ax
