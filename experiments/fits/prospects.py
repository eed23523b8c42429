"""What becomes of the species, under each of many parameters that fit the data."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.engines import ENGINES
from abm.simulation import check_request, simulate
from experiments.inference.intervals import ALPHA, share_bounds
from experiments.runs.cost import expected_cost
from ode.fitting.estimation import Fitted
from ode.fitting.sampling import effective_count
from ode.solver.solution import solve
from ode.stability import pairs
from ode.stability.search import find_equilibria
from ode.stability.seasons import through_the_seasons
from sympatry.errors import InputError, RunError
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario
from sympatry.scenario.worlds import has_last_world, last_world
from sympatry.trajectories import Trajectories

#: In place of the survivors, where a run or a solution does not reach the horizon.
STOPPED = "(blows up)"
NOBODY = "(none)"


class Fate(NamedTuple):
    #: The equation's in the long run, for two species; and who is left, under exclusion.
    regime: str | None
    winner: str | None
    #: The species alive at the horizon. None where no individuals were run.
    equation: str
    individuals: str | None


@dataclass(frozen=True, eq=False)
class Prospects:
    #: A row for each draw, with the fields of `Fate`.
    fates: pd.DataFrame
    #: The regime at the estimates themselves.
    best_regime: str | None
    #: None if individuals would cost too much.
    engine: str | None
    #: How many independent draws these are worth.
    worth: float

    def _chances(self, column: pd.Series) -> pd.DataFrame:
        """With 95% intervals for the error of drawing, the likeliest first."""
        shares = column.value_counts(normalize=True)
        worth = [
            min(self.worth, effective_count((column == k).to_numpy(float))) for k in shares.index
        ]
        low, high = share_bounds(shares.to_numpy(), np.array(worth), ALPHA)  # type: ignore[arg-type]
        return pd.DataFrame({"chance": shares, "low": low, "high": high})

    @cached_property
    def regimes(self) -> pd.DataFrame:
        """Empty unless there are two species, with rates that do not drift over time."""
        fates = self.fates
        if fates["regime"].isna().any():
            return pd.DataFrame(columns=["regime", "chance", "low", "high"])
        table = self._chances(fates["regime"]).rename_axis("regime")
        return table.reset_index()

    @cached_property
    def survivors(self) -> pd.DataFrame:
        """The chance of each set of survivors at the horizon."""
        sides = ["equation", "individuals"][: 1 + bool(self.engine)]
        shares = {side: self.fates[side].value_counts(normalize=True) for side in sides}
        table = pd.DataFrame(shares).fillna(0.0).sort_values(sides[::-1], ascending=False)
        return table.rename_axis("survivors").reset_index()

    @property
    def too_soon(self) -> bool:
        """Whether, in most draws, an exclusion that the equation foresees is not yet over."""
        losing = self.fates["regime"].isin(["exclusion", "bistability"])
        return bool((losing & self.fates["equation"].str.contains(" + ", regex=False)).mean() > 0.5)

    @property
    def by_regime(self) -> pd.DataFrame:
        """For each regime of the equation, how the runs of individuals ended."""
        return pd.crosstab(self.fates["regime"], self.fates["individuals"], normalize="index")


def find_prospects(fitted: Fitted, draws: np.ndarray, runner: Runner) -> Prospects:
    best = fitted.scenario()
    engine = _affordable_engine(best, len(draws))
    regime = _regime(best)[0]
    work = partial(_fate, fitted, engine, regime is not None)
    fates = list(runner.map(work, list(enumerate(draws)), label="Following each draw"))
    named = draws[:, [each.named for each in fitted.plan.unknowns]]
    worth = min(map(effective_count, named.argsort(axis=0).argsort(axis=0).T), default=len(draws))
    return Prospects(pd.DataFrame(fates), regime, engine, worth)


def _affordable_engine(scenario: Scenario, runs: int) -> str | None:
    equation = solve(scenario, tolerance=1e-6)
    for engine in ("fast", "leap"):
        cost = expected_cost(equation, engine)
        if not cost.explodes and cost.events * runs < ENGINES[engine].affordable:
            with suppress(InputError):
                check_request(scenario, runs, engine)
                return engine
    return None


def _fate(
    fitted: Fitted, engine: str | None, has_regime: bool, draw: tuple[int, np.ndarray]
) -> Fate:
    number, values = draw
    scenario = fitted.scenario(values)
    equation, left = solve(scenario, tolerance=1e-7), None
    if engine and equation.stops:
        left = STOPPED
    elif engine:
        run = simulate(scenario, engine=engine, runner=Runner(1), first=number)
        left = _survivors(run)
    regime, winner = _regime(scenario) if has_regime else (None, None)
    return Fate(regime or ("undecided" if has_regime else None), winner, _survivors(equation), left)


def _survivors(run: Trajectories) -> str:
    scenario = run.scenario
    alive = run.densities[0, -1] > scenario.cutoff
    names = [name for name, lives in zip(scenario.species, alive, strict=False) if lives]
    return STOPPED if run.stops else " + ".join(names) or NOBODY


def _regime(scenario: Scenario) -> tuple[str | None, str | None]:
    if len(scenario.species) != 2 or not has_last_world(scenario):
        return None, None
    try:
        search = through_the_seasons(find_equilibria(last_world(scenario)))
    except (InputError, RunError):
        return None, None  # The rates change with time, so no state is stationary.
    regime, ends = pairs.regime(search), pairs.outcomes(search)
    alone = regime == "exclusion" and ends and ends[0].present[:2].sum() == 1
    return regime, scenario.species[int(ends[0].present[1])] if alone else None
