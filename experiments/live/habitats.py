"""The panels that show the present moment: the agents as dots, and the PDE on the same habitat."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from experiments.live.run import LiveRun
from experiments.space.diagram import Diagram, name_patches
from sympatry.network import Network
from sympatry.scenario.scenario import problem_of

MOST_DOTS = 6_000
#: How the equation and the agents are told apart where they share a colour.
EQUATION_LINE: dict[str, Any] = {"linewidth": 4, "alpha": 0.35}
AGENT_LINE: dict[str, Any] = {"linewidth": 1.1}
# An agent's place within its cell follows from its id, so that it keeps still between frames.
_PLACES = np.random.default_rng(0).random((65_521, 2))
_SIDES = (("left", "right"), ("bottom", "top"))


class Panel:
    """Draws what stays the same once, and then changes only its `moving` artists."""

    #: In inches: its height, and the room under that for a legend.
    height, below = 3.1, 0.0

    def __init__(self, ax: Axes, run: LiveRun) -> None:
        self.ax, self.run = ax, run
        self.habitat = run.scenario.habitat
        self.species = len(run.scenario.species)
        self.colours = to_rgba_array(run.colours)
        self.moving: list[Artist] = []
        #: The samples that scales are set from: a blow-up would flatten everything else.
        self.foreseeable = slice(1 if run.equation.stops else None)

    def update(self) -> None:
        raise NotImplementedError

    def set_title(self, text: str) -> Artist:
        return self.ax.set_title(text, loc="left", fontsize=10.5, y=1)

    def make_room(self, values: np.ndarray) -> None:
        """Raise the top of the axes if `values` pass it."""
        highest = np.nanmax(values, initial=0)
        if highest > self.ax.get_ylim()[1]:
            self.ax.set_ylim(top=1.25 * highest)

    def frame_habitat(self) -> None:
        ax, length = self.ax, (*self.habitat.length, 1, 1)
        ax.set(xlim=(0, length[0]), ylim=(0, length[1]))
        ax.spines[:].set(visible=True, color="0.6")
        for sides, edges in zip(_SIDES, self.habitat.boundary, strict=False):
            for side, edge in zip(sides, edges, strict=True):
                if edge == "absorbing":
                    ax.spines[side].set(color="black", linewidth=4)
        if self.habitat.kind == "grid":
            ax.set(xlabel="x", ylabel="y", aspect="equal", anchor="W")
        elif self.habitat.kind == "segment":
            ax.set(xlabel="position (heights mean nothing)", yticks=[])
        else:
            ax.set(xlabel="well mixed: places mean nothing", xticks=[], yticks=[])


class Dots(Panel):
    def __init__(self, ax: Axes, run: LiveRun) -> None:
        super().__init__(ax, run)
        totals = run.predicted[self.foreseeable, : self.species].sum(axis=1)
        usual = max(np.quantile(totals, 0.9) * problem_of(run.scenario).per_habitat, 1)
        self.one_in = math.ceil(usual / MOST_DOTS)
        self.dots = ax.scatter([], [], s=min(30, 11_000 * self.one_in / usual), linewidths=0)
        self.moving = [self.dots, self.set_title("")]
        self.frame_habitat()

    def update(self) -> None:
        # The sample stays as it is, so that more dots mean more agents, unless they far outgrow it.
        living = self.run.counts[: self.species].sum()
        one_in = max(self.one_in, math.ceil(living / (2 * MOST_DOTS)))
        self.set_title("Agents: " + ("a dot for each" if one_in == 1 else f"1 in {one_in:,} shown"))
        rows = self.run.individuals(one_in)
        # The grey ones go underneath.
        rows = rows[np.argsort(np.isin(rows[:, 1], self.run.shown), kind="stable")]
        self.dots.set_offsets(self.placed(_PLACES[rows[:, 0] % len(_PLACES)], rows[:, 2:]))
        self.dots.set_color(self.colours[rows[:, 1]])

    def placed(self, within: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """In the picture, from places `within` the unit square and the cells' coordinates."""
        axes = len(self.habitat.cells)
        within[:, :axes] = (within[:, :axes] + cells) * self.habitat.spacing
        return within


class PatchDots(Dots):
    """Each patch of a network is a disc."""

    def frame_habitat(self) -> None:
        assert isinstance(self.habitat, Network)
        self.diagram = Diagram.of(self.habitat)
        self.diagram.draw(self.ax, self.habitat)
        width, height = self.diagram.extent
        spare = max(0.6 * width - height, 0) / 2
        self.ax.set(xlim=(0, width), ylim=(-spare, height + spare), aspect="equal", anchor="NW")
        self.ax.set_axis_off()
        self.dots.set_sizes(np.maximum(self.dots.get_sizes() * self.diagram.radius, 1.5))

    def placed(self, within: np.ndarray, cells: np.ndarray) -> np.ndarray:
        offsets = 0.95 * self.diagram.radius * np.sqrt(within[:, 0])
        angles = 2 * np.pi * within[:, 1]
        return self.diagram.places[cells[:, 0]] + (offsets * [np.cos(angles), np.sin(angles)]).T


class Profiles(Panel):
    """Densities along a segment, or patch by patch."""

    def __init__(self, ax: Axes, run: LiveRun) -> None:
        super().__init__(ax, run)
        if isinstance(self.habitat, Network):
            # No line joins patches, as neighbours in the list need not be linked.
            x = np.arange(self.habitat.cell_count) + 1.0
            width = float(np.clip(130 / len(x), 3, 40))
            bars: dict[str, Any] = {"ls": "", "marker": "_", "ms": width, "mew": 4, "alpha": 0.35}
            styles: tuple[dict[str, Any], ...] = (
                bars,
                {"ls": "", "marker": "o", "ms": min(width / 2, 5)},
            )
            name_patches(ax, self.habitat)
            self.set_title("ODE (bars) and agents (dots)")
        else:
            x = self.habitat.centres[:, 0]
            styles = EQUATION_LINE, {**AGENT_LINE, "drawstyle": "steps-mid"}
            ax.set(xlabel="position", xlim=(0, self.habitat.length[0]))
            self.set_title("PDE (thick) and agents (thin)")
        self.lines = [
            ax.plot(x, 0 * x, color=colour, **style)[0]
            for style in styles
            for colour in self.colours
        ]
        shown = [number % len(self.colours) in run.shown for number in range(len(self.lines))]
        self.moving = [self.lines[number] for number in np.argsort(shown, kind="stable")]
        top = 1.2 * run.equation.amounts[0, self.foreseeable].max() or 1
        ax.set(ylabel="density", ylim=(0, top))

    def update(self) -> None:
        run = self.run
        profiles = np.vstack([run.predicted_profiles(), run.observed_profiles()])
        for line, profile in zip(self.lines, profiles, strict=True):
            line.set_ydata(profile)
        self.make_room(profiles)


class Territories(Panel):
    """Each cell of a grid takes its commonest species' colour, paler where that is sparse."""

    def __init__(self, ax: Axes, run: LiveRun, of_agents: bool = False) -> None:
        super().__init__(ax, run)
        self.profiles = run.observed_profiles if of_agents else run.predicted_profiles
        width, height = self.habitat.length
        self.image = ax.imshow(
            np.ones((1, 1, 4)), extent=(0, width, 0, height), origin="lower", interpolation="none"
        )
        self.moving = [self.image]
        self.frame_habitat()
        self.set_title(f"{'Agents' if of_agents else 'PDE'}: commonest in each cell")
        self.densest = run.equation.amounts[0, self.foreseeable, : self.species].max() or 1

    def update(self) -> None:
        profiles = np.nan_to_num(self.profiles()[: self.species])
        densest = profiles.max(axis=0)
        # A tie, common among few agents, mixes the colours instead of favouring the first.
        leads = np.isclose(profiles, densest, rtol=1e-9, atol=0)
        pixels = (leads / leads.sum(axis=0)).T @ self.colours[: self.species]
        pixels[:, 3] = densest / self.densest
        self.image.set_data(pixels.clip(0, 1).reshape(*self.habitat.cells, 4).swapaxes(0, 1))
