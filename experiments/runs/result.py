"""`run`: one scenario on one engine."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from abm.engines import check_engine
from abm.simulation import check_request
from experiments.output.progress import show_progress
from experiments.output.result import from_record
from experiments.runs.choice import planned
from experiments.runs.outcomes import by_replicate
from experiments.runs.report import RunReport
from experiments.runs.solving import solve_each, solve_watched
from experiments.runs.views import DensityResult
from sympatry.arguments import read_replicates
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, in_random_world
from sympatry.trajectories import Trajectories

if TYPE_CHECKING:
    from abm.agents.individual import Individual


class Run(DensityResult[Trajectories], report=RunReport):
    """Replicates of a scenario on one engine. `arrays` holds them as NumPy arrays."""

    arrays: Trajectories = from_record(lambda arrays: arrays)

    @property
    def trajectories(self) -> pd.DataFrame:
        """replicate, time, species, density: the mean over the habitat."""
        return self.arrays.to_frame()

    @property
    def profiles(self) -> pd.DataFrame:
        """replicate, time, species, x, [y,] density."""
        return self.arrays.to_frame(cells=True)

    @property
    def outcomes(self) -> pd.DataFrame:
        """For each replicate: how it ended, and its survivors, CR3 and HHI at the horizon."""
        return by_replicate(self.arrays)


@show_progress()
def run(
    scenario: Scenario | str | Path,
    *,
    engine: str = "auto",
    replicates: int = 1,
    seed: int | None = None,
    workers: int | None = None,
    agent: "type[Individual] | None" = None,
) -> Run:
    """Run a scenario on one engine.

    A run that explodes or reaches its budget is kept, and marked in the result's `outcomes`.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        engine: "ode" for the equation, or "fast", "mesa" or "leap" for individuals. "auto" is
            "fast", or the approximate "leap" where exact runs would take long.
        replicates: How many runs to make. The equation is solved once, unless each run has a
            random environment of its own.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        agent: A subclass of `Individual`, for the engine "mesa".

    Examples:
        >>> runs = sy.run("coexistence", replicates=20, seed=1)
        >>> list(runs.trajectories)
        ['replicate', 'time', 'species', 'density']
    """
    scenario = load_scenario(scenario, seed=seed)
    check_engine(engine, "auto", "ode")
    runner = Runner(workers)
    replicates = read_replicates(replicates)
    if agent is not None:
        check_request(scenario, replicates, engine, agent)
    if engine == "ode":
        many = replicates > 1 and in_random_world(scenario)
        return Run(solve_each(scenario, range(replicates)) if many else solve_watched(scenario))
    return Run(planned(scenario, engine, replicates).run(replicates, runner, agent=agent))
