"""Figures of extinction."""

from typing import Any

from experiments.extinctions.analysis import Losses
from experiments.output.figures import EQUATION_COLOUR, label, shade, side_legend, species_colours
from experiments.output.lazy import Axes
from experiments.runs.plots import over_time
from sympatry.errors import InputError

_MOST_NAMED = 8


def plot_curves(record: Losses, ax: Axes) -> None:
    """The probability that each species has died out, over time."""
    count = len(record.scenario.species)
    colours = [*species_colours(count), EQUATION_COLOUR]
    for index, (name, rows) in enumerate(record.curves.groupby("species", sort=False)):
        named = count <= _MOST_NAMED or index == count
        style: dict[str, Any] = {
            "ls": ":" if index == count else "-",
            "lw": 1.8 if named else 0.7,
        }
        shown = label(name) if named else None
        ax.plot(rows["time"], rows["probability"], color=colours[index], label=shown, **style)
        if record.engine != "master" and named and (index < count or count > _MOST_NAMED):
            shade(ax, rows["time"], rows["low"], rows["high"], colours[index])
    over_time(ax, record.scenario, "probability of having died out")
    side_legend(ax)


def plot_quasi_stationary(record: Losses, ax: Axes) -> None:
    """The quasi-stationary law: bars for one population, a map of the first two for more."""
    if (law := record.quasi_stationary) is None:
        raise InputError(
            "There is no quasi-stationary law. It needs a small system and the master engine."
        )
    counts = list(law.columns[:-1][:2])
    totals = law.groupby(counts)["probability"].sum()
    totals = totals[totals > 1e-4 * totals.max()]
    names = [f"individuals of {label(name)}" for name in record.scenario.populations]
    if len(counts) == 1:
        ax.bar(totals.index, totals, width=1, color=species_colours(1)[0])
        ax.set(xlabel=names[0], ylabel="probability")
        return
    grid = totals.unstack(0).sort_index().sort_index(axis=1)
    mesh = ax.pcolormesh(grid.columns, grid.index, grid.fillna(0), cmap="Purples")
    ax.figure.colorbar(mesh, ax=ax, label="probability")
    ax.set(xlabel=names[0], ylabel=names[1])
