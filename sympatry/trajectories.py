"""What an engine returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sympatry.legible import legible
from sympatry.model.events import Event
from sympatry.network import patches_of
from sympatry.reported import reported_values
from sympatry.scenario.scenario import Scenario, problem_of

if TYPE_CHECKING:
    import pandas as pd


class Stop(NamedTuple):
    """Why and when a replicate ended early."""

    time: float
    reason: str


def undefined(event: Event) -> str:
    """The reason for a stop, on any engine."""
    return (
        f"the rate of `{event}` has no value in the state reached "
        "(look for a root or logarithm of a negative number, or a division by zero)"
    )


@dataclass(eq=False, repr=False)
class Trajectories:
    """What an engine returns: runs of one scenario, sampled at its output times.

    A run that ended early is listed in `stops`, and its later densities are NaN.

    Args:
        scenario: The `Scenario` that was run.
        engine: The engine's name.
        amounts: Counts of individuals, or the equation's densities, as an array of runs × times ×
            populations × cells.
        stops: When and why each run that ended early did so, by its number.
        events: How many events each run had. Empty for the equation, as is the next.
        extinction_times: When each population first lost its last individual in each run, or
            infinity; 0 if it starts empty and cannot be entered.

    Examples:
        >>> sy.run("coexistence", replicates=5, seed=1).arrays.densities.shape
        (5, 101, 2)
    """

    scenario: Scenario
    engine: str
    amounts: np.ndarray
    stops: dict[int, Stop] = field(default_factory=dict)
    events: np.ndarray = field(default_factory=lambda: np.empty(0))
    extinction_times: np.ndarray = field(default_factory=lambda: np.empty(0))

    @property
    def times(self) -> np.ndarray:
        return self.scenario.times

    def __len__(self) -> int:
        return len(self.amounts)

    @cached_property
    def densities(self) -> np.ndarray:
        """The mean over the habitat, as replicates × times × populations."""
        cells = self.scenario.habitat.cell_count
        return self._as_densities(self.amounts.sum(axis=-1, dtype=float) / cells)

    @property
    def profiles(self) -> np.ndarray:
        """Densities, as replicates × times × populations × cells."""
        return self._as_densities(self.amounts)

    def _as_densities(self, amounts: np.ndarray) -> np.ndarray:
        densities = amounts / per_density(self)
        for replicate, stop in self.stops.items():
            densities[replicate, self.times > stop.time] = np.nan
        return densities

    def completed(self) -> "Trajectories":
        """Only the replicates that reached the horizon."""
        if not self.stops:
            return self
        return chosen_runs(self, [run for run in range(len(self)) if run not in self.stops])

    def to_frame(self, *, cells: bool = False) -> "pd.DataFrame":
        """A table with the columns replicate, time, species and density.

        Args:
            cells: Give a row to each cell, with its place, in place of the mean over the habitat.
        """
        import pandas as pd

        values = self.profiles if cells else self.densities[..., np.newaxis]
        problem = problem_of(self.scenario)
        names = [*self.scenario.populations, *problem.model.reported]
        if problem.model.reported:
            more = reported_values(problem, self.profiles)
            more = more if cells else more.mean(axis=-1, keepdims=True)
            values = np.concatenate([values, more], axis=2)
        replicate, sample, population, cell = np.nonzero(~np.isnan(values))
        columns = {
            "replicate": replicate,
            "time": self.times[sample],
            "species": pd.Categorical.from_codes(population, names),
        }
        if cells and (patches := patches_of(self.scenario.habitat)):
            columns["patch"] = pd.Categorical.from_codes(cell, list(patches))
        elif cells:
            columns.update(zip("xy", self.scenario.habitat.centres[cell].T, strict=False))
        return pd.DataFrame({**columns, "density": values[replicate, sample, population, cell]})

    def __str__(self) -> str:
        return legible(repr(self))

    def __repr__(self) -> str:
        return f"{len(self)} {self.engine} run(s) of {self.scenario!r}"


def chosen_runs(runs: Trajectories, kept: list[int]) -> Trajectories:
    """Some of the replicates, all of which reached the horizon."""
    counted = len(runs.events) > 0
    return replace(
        runs,
        amounts=runs.amounts[kept],
        stops={},
        events=runs.events[kept] if counted else runs.events,
        extinction_times=runs.extinction_times[kept] if counted else runs.extinction_times,
    )


def joined_runs(runs: Trajectories, more: Trajectories) -> Trajectories:
    """Replicates of one scenario, and those that follow them."""
    return replace(
        runs,
        amounts=np.concatenate([runs.amounts, more.amounts]),
        stops=runs.stops | {len(runs) + run: stop for run, stop in more.stops.items()},
        events=np.concatenate([runs.events, more.events]),
        extinction_times=np.concatenate([runs.extinction_times, more.extinction_times]),
    )


def chosen_pair(
    equation: Trajectories, runs: Trajectories, kept: list[int]
) -> tuple[Trajectories, Trajectories]:
    """Some of the runs, with the equation's one solution or its solution for each of them."""
    return chosen_runs(equation, kept) if len(equation) > 1 else equation, chosen_runs(runs, kept)


def completed_pair(equation: Trajectories, runs: Trajectories) -> tuple[Trajectories, Trajectories]:
    """`chosen_pair`, for the runs that reached the horizon."""
    if not runs.stops and len(equation) in (1, len(runs)):
        return equation, runs
    return chosen_pair(equation, runs, [run for run in range(len(runs)) if run not in runs.stops])


def first_run(runs: Trajectories) -> Trajectories:
    return replace(chosen_runs(runs, [0]), stops={0: runs.stops[0]} if 0 in runs.stops else {})


def species_densities(runs: Trajectories) -> np.ndarray:
    """`densities` without the resources."""
    return runs.densities[:, :, : len(runs.scenario.species)]


def per_density(runs: Trajectories) -> float:
    """The amount in a cell at density 1."""
    return 1.0 if runs.engine == "ode" else problem_of(runs.scenario).per_cell


def failure_of(runs: Trajectories) -> str | None:
    """One sentence on the replicates that ended early, if any did."""
    if not runs.stops:
        return None
    first = min(runs.stops.values())
    who = "The equation" if runs.engine == "ode" else f"The {runs.engine} run"
    if len(runs) > 1:
        who = f"{len(runs.stops)} of {len(runs)} {runs.engine} runs ended early. The first"
    return f"{who} stopped at t = {first.time:.5g}: {first.reason}."
