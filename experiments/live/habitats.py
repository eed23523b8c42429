"""The panels that show the present moment: the agents as dots, and the PDE on the same habitat."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from experiments.live.run import LiveRun
from experiments.output.figures import species_colours

MOST_DOTS = 6_000
#: How the equation and the agents are told apart where they share a colour.
EQUATION_LINE: dict[str, Any] = {"linewidth": 4, "alpha": 0.35}
AGENT_LINE: dict[str, Any] = {"linewidth": 1.1}
# An agent's place within its cell follows from its id, so that it keeps still between frames.
_PLACES = np.random.default_rng(0).random((65_521, 2))


class Panel:
    """Draws what stays the same once, and then changes only its `moving` artists."""

    def __init__(self, ax: Axes, run: LiveRun) -> None:
        self.ax, self.run = ax, run
        self.habitat = run.scenario.habitat
        self.species = len(run.scenario.species)
        self.colours = to_rgba_array(species_colours(len(run.scenario.populations)))
        self.moving: list[Artist] = []

    def update(self) -> None:
        raise NotImplementedError

    def set_title(self, text: str) -> None:
        self.ax.set_title(text, loc="left", fontsize=11)

    def make_room(self, values: np.ndarray) -> None:
        """Raise the top of the axes if `values` pass it."""
        highest = np.nanmax(values, initial=0)
        if highest > self.ax.get_ylim()[1]:
            self.ax.set_ylim(top=1.25 * highest)

    def frame_habitat(self) -> None:
        ax, length = self.ax, (*self.habitat.length, 1, 1)
        ax.set(xlim=(0, length[0]), ylim=(0, length[1]))
        ax.spines[:].set(visible=True, color="0.6")
        if self.habitat.kind == "grid":
            ax.set(xlabel="x", ylabel="y", aspect="equal", anchor="W")
        elif self.habitat.kind == "segment":
            ax.set(xlabel="position (a dot's height means nothing)", yticks=[])
        else:
            ax.set(xlabel="well mixed: a dot's place means nothing", xticks=[], yticks=[])


class Dots(Panel):
    def __init__(self, ax: Axes, run: LiveRun) -> None:
        super().__init__(ax, run)
        expected = run.predicted[: 1 if run.equation.stops else None, : self.species].sum(axis=1)
        most = max(expected.max() * run.scenario._per_cell * self.habitat.cell_count, 1)
        self.one_in = math.ceil(most / MOST_DOTS)
        area = min(45, 22_000 * self.one_in / most)
        self.dots = ax.scatter([], [], s=area, linewidths=0)
        self.moving = [self.dots]
        self.frame_habitat()
        shown = "a dot for each" if self.one_in == 1 else f"1 in {self.one_in:,} shown"
        self.set_title(f"Agents: {shown}")

    def update(self) -> None:
        rows = self.run.individuals(self.one_in)
        places = _PLACES[rows[:, 0] % len(_PLACES)]
        axes = len(self.habitat.cells)
        places[:, :axes] = (places[:, :axes] + rows[:, 2:]) * self.habitat.spacing
        self.dots.set_offsets(places)
        self.dots.set_color(self.colours[rows[:, 1]])


class Profiles(Panel):
    """Densities along a segment."""

    def __init__(self, ax: Axes, run: LiveRun) -> None:
        super().__init__(ax, run)
        x = self.habitat.centres[:, 0]
        self.lines = [
            ax.plot(x, 0 * x, color=colour, **style)[0]
            for style in (EQUATION_LINE, {**AGENT_LINE, "drawstyle": "steps-mid"})
            for colour in self.colours
        ]
        self.moving = list(self.lines)
        top = 1.2 * np.nanmax(run.equation.profiles) or 1
        ax.set(xlabel="position", ylabel="density", xlim=(0, self.habitat.length[0]), ylim=(0, top))
        self.set_title("PDE (thick) and agents (thin)")

    def update(self) -> None:
        run = self.run
        profiles = np.vstack([run.predicted_profiles(), run.counts / run.scenario._per_cell])
        for line, profile in zip(self.lines, profiles, strict=True):
            line.set_ydata(profile)
        self.make_room(profiles)


class Territories(Panel):
    """The PDE on a grid: each cell takes its commonest species' colour, paler where sparse."""

    def __init__(self, ax: Axes, run: LiveRun) -> None:
        super().__init__(ax, run)
        width, height = self.habitat.length
        self.image = ax.imshow(
            np.ones((1, 1, 4)), extent=(0, width, 0, height), origin="lower", interpolation="none"
        )
        self.moving = [self.image]
        self.frame_habitat()
        self.set_title("PDE: commonest species, paler where sparse")
        self.densest = np.nanmax(run.equation.profiles[0, :, : self.species]) or 1

    def update(self) -> None:
        profiles = np.nan_to_num(self.run.predicted_profiles()[: self.species])
        pixels = self.colours[profiles.argmax(axis=0)]
        pixels[:, 3] = np.clip(profiles.max(axis=0) / self.densest, 0, 1)
        self.image.set_data(pixels.reshape(*self.habitat.cells, 4).swapaxes(0, 1))
