"""The result of `equilibria`."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.output.page import Page, Tone
from experiments.output.progress import show_progress
from experiments.output.result import Result
from experiments.output.scenarios import scenario_record
from experiments.stability import wording
from experiments.stability.paths import Paths, follow_paths
from experiments.stability.sweep import Sweep
from ode.stability import pairs
from ode.stability.points import Equilibrium
from ode.stability.ricker import LongRun, Shapiro
from ode.stability.search import Search
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ROWS = 32


@dataclass(repr=False, eq=False)
class Equilibria(Result):
    """Stationary points. Row k of each table is about `points[k]`."""

    scenario: Scenario
    _search: Search
    _ricker: tuple[Shapiro, LongRun] | None
    _sweep: Sweep | None
    _path_count: int
    _workers: int
    _command = "equilibria"

    @property
    def points(self) -> list[Equilibrium]:
        """Each has `state`, `jacobian`, `eigenvalues`, `stable`, `kind` and `invasion`."""
        return self._search.points

    @property
    def complete(self) -> bool:
        """Whether no stationary point can have been missed."""
        return self._search.complete

    @cached_property
    def regime(self) -> str | None:
        """For two species: "coexistence", "exclusion", "bistability" or a rarer case."""
        return pairs.regime(self._search)

    @cached_property
    def interaction(self) -> str | None:
        """For two species: "competition", "predation", "mutualism" and so on."""
        return pairs.interaction(self._search)

    @property
    def ricker(self) -> dict[str, Any] | None:
        """For `ricker`: what Shapiro's theorems predict, and what the orbit does."""
        return {**asdict(self._ricker[0]), **asdict(self._ricker[1])} if self._ricker else None

    @property
    def states(self) -> pd.DataFrame:
        """Densities, with a column for each population."""
        return self._by_population([point.state for point in self.points])

    @property
    def invasion(self) -> pd.DataFrame:
        """The growth rate of each absent population when rare; NaN for those present."""
        return self._by_population([point.invasion for point in self.points])

    @property
    def stability(self) -> pd.DataFrame:
        """kind, stable, invadable, isolated, averaged."""
        names = ["kind", "stable", "invadable", "isolated", "averaged"]
        rows = [[getattr(point, name) for name in names] for point in self.points]
        return pd.DataFrame(rows, columns=names).rename_axis("point")

    @cached_property
    def bifurcations(self) -> pd.DataFrame:
        """value, species, density: a map's late generations, or an ODE's points with `stable`."""
        if self._sweep is None:
            raise InputError("vary: name a parameter, and its range `between`, for this diagram.")
        with show_progress():
            return self._sweep.table()

    def _by_population(self, rows: list[np.ndarray]) -> pd.DataFrame:
        return pd.DataFrame(rows, columns=list(self.scenario.populations)).rename_axis("point")

    @cached_property
    def _paths(self) -> Paths:
        count = self._path_count if len(self.scenario.populations) > 1 else 0
        with show_progress():
            return follow_paths(self.scenario, count, self._workers)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The phase portrait; for a large system, the eigenvalues of the state reached."""
        from experiments.output.figures import axes_or_new
        from experiments.stability.plots import plot_spectrum
        from experiments.stability.portrait import plot_phase_line, plot_portrait

        ax = axes_or_new(ax, (7.5, 5))
        if self._search.method == "reached":
            eigenvalues = np.array([point.eigenvalues for point in self.points]).ravel()
            return plot_spectrum(eigenvalues, self.scenario.model.generations, ax)
        draw = plot_phase_line if len(self.scenario.populations) == 1 else plot_portrait
        return draw(self._search, self._paths, ax)

    def plot_bifurcations(self, ax: "Axes | None" = None) -> "Axes":
        """The long run against the parameter in `vary`; for `ricker`, fecundity by default."""
        from experiments.output.figures import axes_or_new
        from experiments.stability.plots import plot_bifurcations

        table = self.bifurcations
        assert self._sweep is not None
        return plot_bifurcations(self._sweep, table, axes_or_new(ax))

    def summary(self) -> str:
        lines = [repr(self.scenario), wording.headline(self), *wording.findings(self)]
        if self.points:
            table = wording.readable_table(self)
            if len(table) > _MOST_ROWS:
                table = table.sort_values("stable", ascending=False, kind="stable")[:_MOST_ROWS]
                lines.append(f"The first {_MOST_ROWS} of {len(self.points)}, stable ones first:")
            lines.append(table.to_string(index=False))
        return "\n".join([*lines, *wording.notes(self)])

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "seed": self.scenario.seed,
            "populations": list(self.scenario.populations),
            "equilibria": [_described(point) for point in self.points],
            "method": self._search.method,
            "complete": self.complete,
            "settled": self._search.settled,
            "regime": self.regime,
            "interaction": self.interaction,
            "ricker": self.ricker,
            "notes": wording.notes(self),
        }

    def _record(self) -> dict[str, Any]:
        sweep = self._sweep
        varied = {"vary": sweep.name, "between": sweep.values[[0, -1]]} if sweep else {}
        return {**scenario_record(self.scenario), "paths": self._path_count, **varied}

    def _tables(self) -> dict[str, pd.DataFrame]:
        count, names = len(self.points), self.scenario.populations
        numbers = np.repeat(np.arange(count), len(names))
        states = {
            "point": numbers,
            "species": np.tile(names, count),
            "density": self.states.to_numpy().ravel(),
            "invasion": self.invasion.to_numpy().ravel(),
        }
        values = np.array([point.eigenvalues for point in self.points]).ravel()
        return {
            "equilibria.csv": self.stability.reset_index(),
            "states.csv": pd.DataFrame(states),
            "eigenvalues.csv": pd.DataFrame(
                {"point": numbers, "re": values.real, "im": values.imag}
            ),
            **({"bifurcations.csv": self.bifurcations} if self._sweep else {}),
        }

    def _failure(self) -> str | None:
        return self._search.failure

    def _overview(self) -> Page:
        lead = [*wording.findings(self), *wording.notes(self)]
        tone: Tone = "bad" if self._failure() else "plain"
        page = Page(f"Equilibria of {self.scenario.name}", wording.headline(self), lead, tone)
        folded = f"All {len(self.points)} points" if len(self.points) > _MOST_ROWS else ""
        return page.table(wording.readable_table(self), folded) if self.points else page

    def _report(self) -> Page:
        from experiments.stability.report import add_details

        return add_details(self._overview(), self)


def _described(point: Equilibrium) -> dict[str, Any]:
    return {
        "state": point.state.tolist(),
        "eigenvalues": [[float(value.real), float(value.imag)] for value in point.eigenvalues],
        "stable": point.stable,
        "kind": point.kind,
        "jacobian": point.jacobian.tolist(),
        "invasion": [None if np.isnan(rate) else float(rate) for rate in point.invasion],
        "invadable": point.invadable,
        "isolated": point.isolated,
        "averaged": point.averaged,
    }
