"""The panels with time along the bottom: the equation's whole course, and the agents' so far."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from experiments.live.habitats import AGENT_LINE, EQUATION_LINE, Panel
from experiments.live.run import LiveRun
from experiments.output.figures import AGENT_COLOUR, EQUATION_COLOUR, in_percent
from experiments.runs.plots import mark_interventions
from experiments.runs.wording import amount_name, time_name
from market.concentration import cr, survivors

#: Densities may leap with every generation, so more than this many at once cannot be read.
GENERATIONS_SHOWN = 40


class History(Panel):
    """`measure` turns densities, as times × populations, into times × lines."""

    def __init__(
        self,
        ax: Axes,
        run: LiveRun,
        measure: Callable[[np.ndarray], np.ndarray],
        colours: np.ndarray | None = None,
    ) -> None:
        super().__init__(ax, run)
        self.measure = measure
        times = run.scenario.times
        solved = run.predicted[~np.isnan(run.predicted[:, 0])]
        predicted = measure(solved)
        self.lines = []
        for number, values in enumerate(predicted.T):
            pair = (EQUATION_COLOUR, AGENT_COLOUR) if colours is None else [colours[number]] * 2
            ax.plot(times[: len(values)], values, color=pair[0], **EQUATION_LINE)
            self.lines += ax.plot([], [], color=pair[1], marker="o", markersize=4, **AGENT_LINE)
        mark_interventions(run.scenario, ax)
        self.moving = list(self.lines)
        top = 1.2 * np.nanmax(predicted[self.foreseeable], initial=0) or 1
        ax.set(xlim=(0, times[-1]), ylim=(0, top), xlabel=time_name(run.scenario))

    def update(self) -> None:
        reached = self.run.sample + 1
        observed = self.measure(self.run.observed[:reached])
        for line, values in zip(self.lines, observed.T, strict=True):
            line.set_data(self.run.scenario.times[:reached], values)
            line.set_markevery([reached - 1])
        self.make_room(observed)
        if self.run.scenario.model.generations and len(self.run.observed) > GENERATIONS_SHOWN + 1:
            first = max(self.run.sample - 1, 0) // GENERATIONS_SHOWN * GENERATIONS_SHOWN
            times = self.run.scenario.times[first : first + GENERATIONS_SHOWN + 1]
            self.ax.set_xlim(times[0], times[-1])


def density_history(ax: Axes, run: LiveRun) -> History:
    shown = run.shown
    colours = Panel(ax, run).colours[shown]
    panel = History(ax, run, lambda densities: densities[:, shown], colours)
    some = len(shown) < len(run.scenario.populations)
    if run.scenario.habitat.spatial:
        panel.set_title(f"Mean density of the top {len(shown)}" if some else "Mean density")
    else:
        top = f": top {len(shown)}" if some else ""
        panel.set_title(f"{run.equation_name} (thick), agents (thin){top}")
    ax.set_ylabel(amount_name(run.scenario))
    return panel


def survivor_history(ax: Axes, run: LiveRun) -> History:
    species, cutoff = len(run.scenario.species), run.scenario.cutoff
    panel = History(ax, run, lambda densities: survivors(densities[:, :species], cutoff)[:, None])
    panel.set_title("Survivors")
    ax.set(ylabel="species", ylim=(-0.05 * species, 1.1 * species))
    ax.set_yticks(range(species + 1) if species <= 4 else [0, species // 2, species])
    return panel


def share_history(ax: Axes, run: LiveRun) -> History:
    species = len(run.scenario.species)
    panel = History(ax, run, lambda densities: cr(densities[:, :species])[:, None])
    panel.set_title("CR3: the top three's share")
    ax.set(ylabel="share", ylim=(0, 1.06))
    in_percent(ax.yaxis)
    return panel
