"""`extinction`: when no individual is left, exactly for small systems and from runs otherwise."""

from pathlib import Path
from typing import Any

import pandas as pd

from abm.engines import check_engine
from experiments.extinctions import plots
from experiments.extinctions.analysis import Losses, find_losses
from experiments.extinctions.report import ExtinctionReport
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing, from_record, from_report
from sympatry.arguments import read_replicates
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario


class Extinction(Result[Losses], report=ExtinctionReport):
    """Extinct means that no individual is left, for the first time if more can arrive.

    A population that starts empty dies out only after it has been entered, unless it never can be.

    Attributes:
        curves: By species and time: the probability of having died out, and its bounds.
        times: By species: that probability at the horizon, and the times to extinction.
        quasi_stationary: The law of the counts in long runs that still hold every species (master
            equation only).
        truncation_error: A bound on the error of each of the master equation's probabilities.
    """

    scenario: Scenario = from_record()
    engine: str = from_record()
    curves: pd.DataFrame = from_record()
    times: pd.DataFrame = from_record()
    quasi_stationary: pd.DataFrame | None = from_record()
    truncation_error: float | None = from_record(lambda of: of.details.get("truncation_error"))
    notes: list[str] = from_report(ExtinctionReport.notes)

    plot = drawing(plots.plot_curves)
    plot_quasi_stationary = drawing(plots.plot_quasi_stationary, (6, 4.5))


@show_progress()
def extinction(
    scenario: Scenario | str | Path,
    *,
    engine: str = "auto",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Extinction:
    """The chance that each species has died out by each time, and how long that takes.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        engine: "master" solves the master equation, which is exact and adds mean times and the
            quasi-stationary law. "fast", "mesa" and "leap" give Kaplan-Meier estimates from runs.
            "auto" takes the master equation if the system is small and `replicates` is not given;
            otherwise "fast", or "leap" where exact runs would take long.
        replicates: How many runs to make: 1,000 by default, or fewer when they are costly.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.

    Examples:
        >>> small = sy.load_scenario("coexistence", {"size": 10})
        >>> ax = sy.extinction(small).plot()
    """
    scenario = load_scenario(scenario, seed=seed)
    check_engine(engine, "auto", "master")
    replicates = None if replicates is None else read_replicates(replicates)
    with Runner(workers, scheduler) as runner:
        return Extinction(find_losses(scenario, engine, replicates, runner))
