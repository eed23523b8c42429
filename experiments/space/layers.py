"""The equation and the runs, read onto one kind of habitat so that they can be drawn together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from experiments.output.figures import colours_of
from sympatry.arguments import number_between
from sympatry.errors import InputError, check_name
from sympatry.habitat import Habitat
from sympatry.network import same_cells
from sympatry.trajectories import Trajectories, per_density


@dataclass
class Layer:
    """One engine's result. A well-mixed one is spread evenly over the `frame`."""

    source: Trajectories
    frame: Habitat

    @property
    def is_equation(self) -> bool:
        return self.source.engine == "ode"

    @property
    def title(self) -> str:
        habitat = self.source.scenario.habitat
        name = ("PDE" if habitat.length else "ODE") if self.is_equation else "agents"
        return name if habitat.spatial else f"{name}, well mixed"

    @property
    def first_title(self) -> str:
        """For a picture of its first run alone."""
        return self.title + ", one run" * (len(self.source) > 1)

    @cached_property
    def length(self) -> tuple[float, ...]:
        own = self.source.scenario.habitat.length
        return (own + self.frame.length[len(own) :])[: len(self.frame.length)]

    def sample(self, time: float) -> int:
        return int(np.abs(self.source.times - time).argmin())

    def densities(self, names: Sequence[str], sample: int, first: bool = False) -> np.ndarray:
        """Replicates × names × x [× y], of all runs under way, or of the `first` run alone.

        Where there is none, the one replicate is NaN.
        """
        source, axes = self.source, len(self.frame.cells)
        scenario, time = source.scenario, source.times[sample]
        ended = [run for run, stop in source.stops.items() if stop.time < time]
        runs = np.setdiff1d(np.arange(1 if first else len(source)), ended)
        chosen = np.array([scenario.populations.index(name) for name in names])
        values = source.amounts[:, sample][np.ix_(runs, chosen)] / per_density(source)
        if not len(runs):
            values = np.full((1, *values.shape[1:]), np.nan)
        cells = (*scenario.habitat.cells, 1, 1)[:2]
        values = values.reshape(*values.shape[:2], *cells)
        return values if axes == 2 else values.mean(axis=-1)


def _fits(habitat: Habitat, frame: Habitat) -> bool:
    """A network cannot be drawn on a mesh, or on other patches."""
    meshes = "network" not in (habitat.kind, frame.kind)
    return meshes or not habitat.spatial or same_cells(habitat, frame)


class Layers:
    """Whichever of the runs and the equation there are, in that order."""

    def __init__(self, equation: Trajectories | None, runs: Trajectories | None) -> None:
        sources = [source for source in (runs, equation) if source is not None]
        spatial = [source for source in sources if source.scenario.habitat.spatial]
        if not spatial:
            raise InputError("habitat: a well-mixed scenario has no profiles. Use .plot().")
        self.scenario = spatial[0].scenario
        self.habitat = self.scenario.habitat
        sources = [source for source in sources if _fits(source.scenario.habitat, self.habitat)]
        self.all = [Layer(source, self.habitat) for source in sources]
        populations = self.scenario.populations
        self.colours = colours_of(populations)
        self.names = [
            name
            for name in populations
            if all(name in source.scenario.populations for source in sources)
        ]
        self.species = [name for name in self.names if name in self.scenario.species]
        stops = [
            max(stop.time for stop in source.stops.values())
            for source in sources
            if len(source.stops) == len(source)
        ]
        end = max(stops) if len(stops) == len(sources) else np.inf
        self.times = self.scenario.times[self.scenario.times <= end]

    def spread(self, count: int) -> np.ndarray:
        """Up to `count` of the output times, from first to last."""
        return self.times[np.unique(np.linspace(0, len(self.times) - 1, count).round().astype(int))]

    def time(self, asked: float | None) -> float:
        """The output time nearest to the one asked for; the last by default."""
        if asked is None:
            return float(self.times[-1])
        asked = number_between("time", asked, 0, self.scenario.t_end)
        return float(self.times[np.abs(self.times - asked).argmin()])

    def chosen(self, species: str | Sequence[str]) -> list[str]:
        names = list(species) if isinstance(species, list | tuple) and species else [species]
        for name in names:
            check_name("species", name, self.names)
        return [str(name) for name in names]

    def leading(self, most: int) -> list[str]:
        """Every population if there are few, or else the species most abundant at the end."""
        if len(self.names) <= most:
            return self.names
        layer = self.all[-1]
        final = layer.densities(self.species, layer.sample(self.times[-1])).swapaxes(0, 1)
        totals = final.reshape(len(final), -1).mean(axis=1)
        return [self.species[i] for i in sorted(np.argsort(-totals, kind="stable")[:most])]

    def peaks(self, names: Sequence[str], times: Sequence[float] | np.ndarray) -> np.ndarray:
        """A top of the scale for each name: above all of the means, and nearly all of one run."""
        tops = np.zeros(len(names))
        for layer in self.all:
            for time in times:
                values = layer.densities(names, layer.sample(time))
                values = values.reshape(*values.shape[:2], -1)
                share = 0.9 if len(self.habitat.cells) == 2 else 0.98
                tops = np.fmax(tops, np.quantile(values[0], share, axis=1))
                if layer.is_equation or len(values) >= 10 or not tops.all():
                    tops = np.fmax(tops, values.mean(axis=0).max(axis=1))
        return np.where(tops > 0, tops, 1.0)
