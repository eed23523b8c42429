"""`size_sweep`: how many individuals before the equation can be trusted?"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.engines import check_engine
from experiments.comparison.verdict import read_tolerance
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing, from_record
from experiments.sizes import plots
from experiments.sizes.report import SizeReport
from experiments.sizes.sweep import Convergence, Rate, sweep_sizes
from sympatry.arguments import read_replicates
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario


class SizeSweep(Result[Convergence], report=SizeReport):
    """Verdicts by size.

    Attributes:
        sizes: For each size: the verdict, its causes, and the distances from the equation.
        smallest_size: The smallest tried that agrees, with no larger one that diverges; or None.
        rate: The power of size with which a run's distance from the equation falls; or None.
    """

    scenario: Scenario = from_record()
    sizes: pd.DataFrame = from_record("table")
    smallest_size: float | None = from_record()
    rate: Rate | None = from_record()

    plot = drawing(plots.plot_convergence)


@show_progress()
def size_sweep(
    scenario: Scenario | str | Path,
    *,
    sizes: Sequence[float] | None = None,
    replicates: int | None = None,
    tolerance: float = 0.05,
    engine: str = "auto",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> SizeSweep:
    """Cross-check a scenario at several sizes, to find how many individuals the equation needs.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        sizes: The sizes to try. By default they are 10, 30, ..., 10,000, less those that would be
            costly; for a typed model they are scaled to give about that many individuals.
        replicates: Runs at each size. By default 100, and up to 2,000 if those leave the verdict
            open.
        tolerance: The largest gap that still counts as agreement, as in `crosscheck`.
        engine: The engine of individuals: "fast", "mesa" or "leap". "auto" is "fast", or the
            approximate "leap" where exact runs would take long.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.

    Examples:
        >>> sweep = sy.size_sweep("coexistence", sizes=[10, 1000], seed=1)
        >>> sweep.sizes["verdict"].tolist()
        ['diverges', 'agrees']
    """
    scenario = load_scenario(scenario, seed=seed)
    tolerance = read_tolerance(tolerance)
    check_engine(engine, "auto")
    replicates = None if replicates is None else read_replicates(replicates, 2)
    with Runner(workers, scheduler) as runner:
        return SizeSweep(sweep_sizes(scenario, sizes, replicates, tolerance, engine, runner))
