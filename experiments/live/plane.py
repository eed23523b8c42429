"""The phase plane of two populations, or the phase line of one, with the agents moving on it."""

import numpy as np
from matplotlib.axes import Axes

from experiments.live.habitats import AGENT_LINE, Panel
from experiments.live.run import LiveRun
from experiments.output.figures import AGENT_COLOUR, label
from experiments.stability.paths import Paths
from experiments.stability.portrait import plot_phase_line, plot_portrait
from ode.stability.search import Search


class Plane(Panel):
    """Its legend goes underneath, where a narrow screen has room."""

    below = 0.75

    def __init__(self, ax: Axes, run: LiveRun, search: Search) -> None:
        super().__init__(ax, run)
        names = [label(name, 24) for name in run.scenario.populations]
        paths = Paths(run.predicted, np.empty((0, *run.predicted.shape)))
        (plot_portrait if len(names) == 2 else plot_phase_line)(search, paths, ax)
        ax.set(title="", xlabel=names[0], ylabel=names[1] if len(names) == 2 else ax.get_ylabel())
        seasons = ", seasons averaged" * search.system.averaged
        self.set_title(("Phase plane" if len(names) == 2 else "Phase line") + seasons)
        joined = len(names) == 2 and not run.scenario.model.generations
        self.trail = ax.plot([], [], "-" if joined else ".", color=AGENT_COLOUR, **AGENT_LINE)[0]
        self.head = ax.plot([], [], "o", color=AGENT_COLOUR, markersize=7, mec="white")[0]
        self.trail.set(markersize=3, alpha=0.8)
        self.moving = [self.trail, self.head]
        legend = ax.get_legend()
        assert legend is not None
        words = [text.get_text() for text in legend.get_texts()]
        ax.legend(
            [*filter(None, legend.legend_handles), self.head],
            [*words, "agents"],
            loc="upper center",
            bbox_to_anchor=(0.5, self.below / (self.below + self.height)),
            bbox_transform=ax.figure.transFigure,
            ncols=2 if max(map(len, words)) > 18 else 3,
            frameon=False,
            fontsize=8,
            markerscale=0.7,
            borderaxespad=0,
            columnspacing=0.9,
            handlelength=1.4,
            handletextpad=0.4,
            labelspacing=0.25,
        )

    def update(self) -> None:
        states = self.run.observed[: self.run.sample + 1]
        if states.shape[1] == 2:
            self.trail.set_data(*states.T)
            self.make_room(states[:, 1])
        self.head.set_data(states[-1, :1], states[-1, 1:] if states.shape[1] == 2 else [0])
        if states[:, 0].max() > self.ax.get_xlim()[1]:
            self.ax.set_xlim(right=1.25 * states[:, 0].max())
