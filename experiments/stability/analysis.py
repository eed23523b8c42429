"""Where the equation can rest, and which of those states attract."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from experiments.stability.paths import Paths, follow_paths
from experiments.stability.sweep import Sweep, plan_sweep
from ode.solver.solution import solve
from ode.stability import pairs
from ode.stability.bifurcations import Diagram
from ode.stability.points import Equilibrium
from ode.stability.ricker import LongRun, Shapiro, long_run, shapiro
from ode.stability.search import (
    PATIENCE,
    Reached,
    Search,
    find_equilibria,
    state_reached,
    with_state_reached,
)
from ode.stability.seasons import through_the_seasons
from sympatry.changing.phases import Timeline
from sympatry.errors import InputError, RunError
from sympatry.scenario.restarts import restarted
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.scenario.worlds import last_world
from sympatry.trajectories import failure_of


@dataclass(frozen=True, eq=False)
class Stability:
    """The `bifurcations` and `paths` are costly, so they are worked out on first use."""

    scenario: Scenario
    search: Search
    regime: str | None
    interaction: str | None
    ricker: tuple[Shapiro, LongRun] | None
    sweep: Sweep | None
    path_count: int
    workers: int
    #: Whether `scenario` stands for a changing one, with the parameters that its changes leave.
    after_changes: bool = False

    @property
    def points(self) -> list[Equilibrium]:
        return self.search.points

    @property
    def ricker_fields(self) -> dict[str, Any] | None:
        return {**asdict(self.ricker[0]), **asdict(self.ricker[1])} if self.ricker else None

    @property
    def stability(self) -> pd.DataFrame:
        names = ["kind", "stable", "invadable", "isolated", "averaged"]
        rows = [[getattr(point, name) for name in names] for point in self.points]
        return pd.DataFrame(rows, columns=names).rename_axis("point")

    def by_population(self, name: str) -> pd.DataFrame:
        """Each point's "state" or "invasion", with a column for each population."""
        rows = [getattr(point, name) for point in self.points]
        return pd.DataFrame(rows, columns=list(self.scenario.populations)).rename_axis("point")

    @cached_property
    def bifurcations(self) -> pd.DataFrame:
        if self.sweep is None:
            raise InputError("vary: name a parameter, and its range `between`, for this diagram.")
        return self.sweep.table()

    @property
    def diagram(self) -> Diagram | None:
        return self.sweep.diagram if self.sweep else None

    @property
    def bifurcation_points(self) -> pd.DataFrame:
        names, found = self.scenario.populations, self.diagram.bifurcations if self.diagram else []
        columns = ["kind", "value", "stable", "period"]
        rows = [[*(getattr(each, name) for name in columns), *each.state] for each in found]
        return pd.DataFrame(rows, columns=[*columns, *(f"density of {name}" for name in names)])

    @cached_property
    def destination(self) -> Reached | None:
        """Where the start leads. None with seasons, and where only that state was sought."""
        search = self.search
        if search.method == "reached" or search.system.averaged:
            return None
        return search.reached or state_reached(search.system, patience=PATIENCE[1:3])

    @cached_property
    def paths(self) -> Paths:
        count = self.path_count if len(self.scenario.populations) > 1 else 0
        return follow_paths(self.scenario, count, self.workers)


def after_last_change(scenario: Scenario) -> Scenario:
    """The last world, started where the changes leave the equation: they may alter its totals."""
    problem, last = problem_of(scenario), last_world(scenario)
    if problem.schedule is None:
        return scenario
    timeline = Timeline(problem)
    while timeline:
        time = float(timeline.next_phase(problem.initial).starts[-1])
    # A sample at the time of an intervention shows the state after it.
    solution = solve(derived(scenario, {"t_end": time or scenario.t_end, "samples": 2}))
    if solution.stops:
        raise RunError(f"{failure_of(solution)} That is before the last change.")
    return restarted(last, solution.amounts[0, -1 if time else 0])


def analyse_stability(
    scenario: Scenario, paths: int, vary: str | None, between: Sequence[float] | None, workers: int
) -> Stability:
    search = through_the_seasons(find_equilibria(scenario))
    sweep = plan_sweep(search, vary, between)
    system = search.system
    if system.typed or len(system.totals.values):
        search = with_state_reached(search)
    ricker = None
    if system.generations and not system.typed:
        ricker = shapiro(scenario), long_run(scenario)
    regime, interaction = pairs.regime(search), pairs.interaction(search)
    return Stability(scenario, search, regime, interaction, ricker, sweep, paths, workers)
