"""What an engine returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sympatry.legible import legible
from sympatry.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


class Stop(NamedTuple):
    """Why and when a replicate ended early."""

    time: float
    reason: str


@dataclass(eq=False, repr=False)
class Trajectories:
    """Replicates of one scenario, sampled at `scenario.times`.

    A replicate that ended early is listed in `stops`, and its later densities are NaN.
    """

    scenario: Scenario
    engine: str
    #: Replicates × times × populations × cells: counts of individuals, or densities for `ode`.
    amounts: np.ndarray
    stops: dict[int, Stop] = field(default_factory=dict)
    #: For each replicate, the number of events. Empty for `ode`, as is the next.
    events: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: Replicates × populations: when each first had no individual left; infinite if never.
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

    @property
    def _per_density(self) -> float:
        """The amount in a cell at density 1."""
        return 1.0 if self.engine == "ode" else self.scenario._per_cell

    def _as_densities(self, amounts: np.ndarray) -> np.ndarray:
        densities = amounts / self._per_density
        for replicate, stop in self.stops.items():
            densities[replicate, self.times > stop.time] = np.nan
        return densities

    def completed(self) -> "Trajectories":
        """Only the replicates that reached the horizon."""
        if not self.stops:
            return self
        kept = [replicate for replicate in range(len(self)) if replicate not in self.stops]
        return replace(
            self,
            amounts=self.amounts[kept],
            stops={},
            events=self.events[kept],
            extinction_times=self.extinction_times[kept],
        )

    def _failure(self) -> str | None:
        """One sentence on the replicates that ended early, if any did."""
        if not self.stops:
            return None
        first = min(self.stops.values())
        who = "The equation" if self.engine == "ode" else f"The {self.engine} run"
        if len(self) > 1:
            who = f"{len(self.stops)} of {len(self)} {self.engine} runs ended early. The first"
        return f"{who} stopped at t = {first.time:.5g}: {first.reason}."

    def to_frame(self, *, cells: bool = False) -> "pd.DataFrame":
        """A tidy table: replicate, time, species, density; with `cells`, also x and y."""
        import pandas as pd

        values = self.profiles if cells else self.densities[..., np.newaxis]
        replicate, sample, population, cell = np.nonzero(~np.isnan(values))
        columns = {
            "replicate": replicate,
            "time": self.times[sample],
            "species": pd.Categorical.from_codes(population, list(self.scenario.populations)),
        }
        if cells:
            columns.update(zip("xy", self.scenario.habitat.centres[cell].T, strict=False))
        return pd.DataFrame({**columns, "density": values[replicate, sample, population, cell]})

    def __str__(self) -> str:
        return legible(repr(self))

    def __repr__(self) -> str:
        return f"{len(self)} {self.engine} run(s) of {self.scenario!r}"
