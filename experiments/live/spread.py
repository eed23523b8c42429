"""Pictures of repeated runs: every course, and where they all end."""

import numpy as np
from matplotlib.axes import Axes

from experiments.output.figures import EQUATION_COLOUR, drawn, label, name_rows, png_bytes
from experiments.runs.plots import mark_interventions, over_time
from experiments.runs.wording import amount_name
from sympatry.trajectories import Trajectories

_SIZE = (3.8, 3.1)


def spread_pictures(
    equation: Trajectories, runs: Trajectories, colours: dict[int, str]
) -> list[tuple[str, bytes]]:
    """Each with its title. `colours` has the populations to show."""
    plots = {f"{len(runs)} runs, and the equation (black)": _plot_courses}
    if not equation.stops and len(runs.completed()):
        plots["Each run's end, and the equation's (|)"] = _plot_ends
    pictures = []
    for title, plot in plots.items():
        figure = drawn(plot, equation, runs, colours, size=_SIZE)
        figure.suptitle(title, fontsize=10.5)
        pictures.append((title, png_bytes(figure)))
    return pictures


def _plot_courses(
    equation: Trajectories, runs: Trajectories, colours: dict[int, str], ax: Axes
) -> None:
    scenario = runs.scenario
    for population, colour in colours.items():
        ax.plot(runs.times, runs.densities[:, :, population].T, color=colour, lw=0.5, alpha=0.2)
    top = ax.get_ylim()[1]
    predicted = equation.densities.mean(axis=0)[:, list(colours)]
    ax.plot(equation.times, predicted, color=EQUATION_COLOUR, linewidth=1.3)
    mark_interventions(scenario, ax)
    over_time(ax, scenario, amount_name(scenario))
    ax.set_ylim(0, top if equation.stops else None)


def _plot_ends(
    equation: Trajectories, runs: Trajectories, colours: dict[int, str], ax: Axes
) -> None:
    """A row of dots to each population, which shows two outcomes where a mean would hide them."""
    final, predicted = runs.completed().densities[:, -1], equation.densities[:, -1].mean(axis=0)
    heights = np.linspace(-0.3, 0.3, len(final))
    for row, (population, colour) in enumerate(colours.items()):
        ax.scatter(final[:, population], row + heights, 9, colour, alpha=0.55, linewidths=0)
        ax.vlines(predicted[population], row - 0.42, row + 0.42, color=EQUATION_COLOUR, lw=1.3)
    scenario = runs.scenario
    name_rows(ax, [label(scenario.populations[p], 12) for p in colours])
    ax.set(xlabel=f"{amount_name(scenario)} at t = {scenario.t_end:g}")
    ax.update_datalim([(0, 0)])
    ax.autoscale_view(scaley=False)
