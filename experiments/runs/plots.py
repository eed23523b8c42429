"""Densities over time, for an equation, for stochastic runs, or for one over the other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.figures import (
    band_key,
    colours_of,
    draw_runs,
    label,
    legend_line,
    side_legend,
    species_colours,
    swatches,
)
from experiments.output.lazy import Artist, Axes
from experiments.runs.wording import amount_name, time_name
from sympatry.arguments import as_list
from sympatry.errors import unknown_name
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

#: More lines than this in one plot cannot be told apart.
MOST_LINES = 6
MOST_RUNS = 20
_MOST_GENERATIONS = 60
_MEAN_EQUATION = "equation: mean\nof environments"


def leading(shown: Trajectories, count: int) -> list[int]:
    """The populations that are densest over the second half of the run, densest first."""
    late = np.nan_to_num(shown.densities[:, len(shown.times) // 2 :]).mean(axis=(0, 1))
    return np.argsort(-late, kind="stable")[:count].tolist()


def chosen_populations(shown: Trajectories, species: str | Sequence[str] | None) -> list[int]:
    names = shown.scenario.populations
    if species is None:
        return sorted(leading(shown, MOST_LINES))
    wanted = as_list(species)
    for name in set(wanted) - set(names):
        raise unknown_name("species", name, names)
    return [names.index(name) for name in wanted]


def drawn_runs(runs: Trajectories) -> tuple[Trajectories, bool]:
    """Those that reached the horizon, if any did; and whether they are enough for a band."""
    runs = runs.completed() if len(runs.stops) < len(runs) else runs
    return runs, len(runs) >= 5 and not runs.stops


def plot_densities(
    equation: Trajectories | None,
    runs: Trajectories | None,
    populations: Sequence[int],
    ax: Axes,
    legend: bool = True,
) -> None:
    shown = runs if runs is not None else equation
    assert shown is not None
    names, times = shown.scenario.populations, shown.times
    colours = species_colours(len(names))
    runs, banded = (None, False) if runs is None else drawn_runs(runs)
    generations = shown.scenario.model.generations
    # Where densities may leap with every generation, lines are thin and few generations are shown.
    leaping = generations and problem_of(shown.scenario).schedule is None
    width = 1.0 if leaping else 2.0
    for population in populations:
        colour = colours[population]
        if runs is not None and banded:
            values = runs.densities[:, :, population]
            ax.plot(times, values[0], color=colour, linewidth=0.6, alpha=0.6)
            draw_runs(ax, times, values, colour, color=colour, ls="--")
        elif runs is not None:
            ax.plot(times, runs.densities[:MOST_RUNS, :, population].T, color=colour, linewidth=0.9)
        if equation is not None and population < equation.densities.shape[2]:
            solutions = equation.densities[:, :, population]
            ax.plot(times, solutions.mean(axis=0), color=colour, linewidth=width)
            if runs is None and len(equation) > 1:
                ax.plot(times, solutions[:5].T, color=colour, linewidth=0.5, alpha=0.5)
    marks = mark_interventions(shown.scenario, ax)
    over_time(ax, shown.scenario, amount_name(shown.scenario))
    ax.set_ylim(bottom=0)
    left_out = [f"{len(populations)} of {len(names)} populations"] * (len(populations) < len(names))
    if leaping and len(times) > _MOST_GENERATIONS + 1:
        ax.set_xlim(0, times[_MOST_GENERATIONS])
        left_out.append(f"the first {times[_MOST_GENERATIONS]:g} of {times[-1]:g} generations")
    if legend:
        ax.set_title(", ".join(left_out), loc="left", fontsize=10)
        if len(names) > MOST_LINES:
            _name_line_ends(equation or shown, populations, ax)
        keys = swatches(names, colours, populations)
        styles = [] if runs is None else line_keys(equation is not None, banded)
        if equation is not None and len(equation) > 1:
            alone = [legend_line("one environment", linewidth=0.5)]
            mean = legend_line(_MEAN_EQUATION, linewidth=2)
            styles = [mean, *(styles[1:] or alone)]
        side_legend(ax, [*keys, *styles, *marks])


def over_time(ax: Axes, scenario: Scenario, up: str) -> None:
    """Label a plot against time, which fills its width."""
    ax.set(xlabel=time_name(scenario), ylabel=up, xmargin=0)


def mark_interventions(scenario: Scenario, ax: Axes) -> list[Artist]:
    """A dotted line at the time of each. Returns their key for a legend, if there are any."""
    schedule = problem_of(scenario).schedule
    times = sorted({each.at for each in schedule.interventions}) if schedule else []
    if not times:
        return []
    style: dict[str, Any] = {"color": "0.45", "linestyle": ":", "linewidth": 1.2}
    ax.vlines(times, 0, 1, transform=ax.get_xaxis_transform(), zorder=1, **style)
    return [legend_line("intervention", **style)]


def plot_courses(courses: pd.DataFrame, scenario: Scenario, ax: Axes) -> None:
    """The first few of the parameters that change by themselves."""
    names = courses["parameter"].unique()[:MOST_LINES]
    for name, colour in colours_of(list(names)).items():
        own = courses[courses["parameter"] == name].head(5000)
        cut = len(own) == 5000
        edges = np.append(own["time"], own["time"].iloc[-1] if cut else scenario.t_end)
        ax.stairs(own["value"], edges, baseline=None, color=colour, label=label(name), alpha=0.8)
    over_time(ax, scenario, "value")
    side_legend(ax)


def plot_average(average: Trajectories, changing: Trajectories, ax: Axes) -> None:
    """The equation in the average environment, over the mean course in the changing one."""
    names, times = average.scenario.populations, average.times
    colours, chosen = species_colours(len(names)), chosen_populations(changing, None)
    chosen = [population for population in chosen if population < len(names)]
    means = (changing.completed() or changing).densities.mean(axis=0)
    for p in chosen:
        ax.plot(times, means[:, p], color=colours[p], linewidth=1)
        ax.plot(times, average.densities[0, :, p], color=colours[p], linewidth=2, linestyle="-.")
    over_time(ax, average.scenario, amount_name(average.scenario))
    ax.set_ylim(bottom=0)
    other = "changing environment" + (f"s:\nmean of {len(changing):,}" if len(changing) > 1 else "")
    styles = [
        legend_line("average environment", linewidth=2, linestyle="-."),
        legend_line(other, linewidth=1),
    ]
    keys = swatches(names, colours, chosen)
    side_legend(ax, [*keys, *styles, *mark_interventions(average.scenario, ax)])


def _name_line_ends(shown: Trajectories, populations: Sequence[int], ax: Axes) -> None:
    """Among many species, colours alone are too close to tell lines apart."""
    names, last = shown.scenario.populations, int(np.searchsorted(shown.times, ax.get_xlim()[1]))
    last = min(last, len(shown.times) - 1)
    ends = np.nan_to_num(shown.densities[:, last]).mean(axis=0)
    floor = 0.0
    for population in sorted(set(populations) & set(range(len(ends))), key=ends.__getitem__):
        height = max(ends[population], floor)
        ax.text(shown.times[last], height, label(names[population], 12), ha="right", fontsize=8)
        floor = height + 0.04 * ax.get_ylim()[1]


def line_keys(equation: bool, banded: bool) -> list[Artist]:
    keys: list[Artist] = []
    if equation:
        keys.append(legend_line("equation", linewidth=2))
    if banded:
        keys += [legend_line("mean of runs", linestyle="--"), band_key("0.25")]
    return [*keys, legend_line("one run", linewidth=0.7)]
