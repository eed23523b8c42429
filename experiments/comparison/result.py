"""`crosscheck`: run the individuals and the equation, and judge the one against the other."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.engines import check_engine
from abm.simulation import check_request
from experiments.comparison import plots, wording
from experiments.comparison.checking import run_and_compare
from experiments.comparison.record import Comparison
from experiments.comparison.report import CheckReport
from experiments.comparison.verdict import read_tolerance
from experiments.output.figures import draw_on
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import from_record, record_of
from experiments.runs.views import DensityResult
from sympatry.arguments import read_replicates
from sympatry.errors import InputError, brief
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

if TYPE_CHECKING:
    from abm.agents.individual import Individual


class CrossCheck(DensityResult[Comparison], report=CheckReport):
    """A verdict, its causes, and the tables behind them.

    Attributes:
        verdict: "agrees", "diverges" or "inconclusive". It never agrees if a run ended early.
        explanations: One sentence for each of the `causes`.
        equation: Its solution; where each run has a random environment, one for each run.
        runs: By engine. The first is the one that was judged.
        engines_p: The p-value of the test that the two engines follow one law, if both ran.
        time_averages: Averages over the second half of the run, where `phase` is a cause.
        replicates_needed: About how many would decide an inconclusive verdict, if any number would.
        measures: Each measure's verdict, with the gap and the bounds that decided it, and where.
        densities: By time and species: the equation; the runs' mean, deviation, 5% and 95% points.
        survival: By species, at the horizon: the equation's density, and the share of runs alive.
    """

    scenario: Scenario = from_record()
    equation: Trajectories = from_record()
    runs: dict[str, Trajectories] = from_record()
    tolerance: float = from_record()
    verdict: str = from_record()
    causes: list[str] = from_record(lambda record: list(record.causes))
    explanations: dict[str, str] = from_record(wording.explanations)
    notes: list[str] = from_record(wording.notes)
    engines_p: float | None = from_record()
    engines_match: bool | None = from_record()
    time_averages: pd.DataFrame | None = from_record()
    replicates_needed: int | None = from_record()
    measures: pd.DataFrame = from_record()
    densities: pd.DataFrame = from_record()
    survival: pd.DataFrame = from_record()

    def plot_survival(self, ax: "Axes | None" = None) -> "Axes":
        """Who is alive over time, in the runs and in the equation."""
        return draw_on(ax, plots.plot_survival, self.equation, self._plottable)

    def plot_concentration(self, ax: "Axes | None" = None) -> "Axes":
        """CR3 at the horizon over the runs (CR1 for up to three species), and the equation's."""
        return draw_on(ax, plots.plot_concentration, self.equation, self._plottable)

    @property
    def _plottable(self) -> Trajectories:
        if record_of(self).judgement is None:
            raise InputError(f"There is nothing to compare. {record_of(self).failure}")
        return record_of(self).complete


@show_progress()
def crosscheck(
    scenario: Scenario | str | Path,
    *,
    replicates: int | None = None,
    engine: str = "both",
    against: Scenario | str | Path | None = None,
    tolerance: float = 0.05,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    agent: "type[Individual] | None" = None,
) -> CrossCheck:
    """Do individuals follow their equation? The verdict is agrees, diverges or inconclusive.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        replicates: The number of runs. Without it, runs are added until the verdict is clear or a
            budget of events is spent.
        engine: "fast", "mesa" or "leap". With "both", the runs of "fast" are judged, and fewer
            Mesa runs are compared with them; where exact runs would take long, the approximate
            "leap" is judged instead.
        against: Another scenario, whose equation is used in place of this one's.
        tolerance: The largest gap that still counts as agreement: a share of each population's
            peak density, a share of the runs for survival, and a difference in CR3.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.
        agent: Your own subclass of `Individual`. It needs `engine="mesa"`.

    Examples:
        >>> check = sy.crosscheck("neutral-drift", engine="fast", seed=1)
        >>> check.verdict, check.causes
        ('diverges', ['drift', 'extinction'])
    """
    scenario = load_scenario(scenario, seed=seed)
    check_engine(engine, "both")
    tolerance = read_tolerance(tolerance)
    replicates = None if replicates is None else read_replicates(replicates, 2)
    # "both" may turn to leaping, and so has its limits.
    check_request(scenario, replicates or 2, "leap" if engine == "both" else engine, agent)
    other = None if against is None else _aligned(against, scenario)
    with Runner(workers, scheduler) as runner:
        record = run_and_compare(scenario, other, engine, replicates, tolerance, agent, runner)
    return CrossCheck(record)


def _aligned(against: Scenario | str | Path, scenario: Scenario) -> Scenario:
    """The other scenario at this one's times. A file's random values come from this one's seed."""
    changes = {"t_end": scenario.t_end, "seed": scenario.seed}
    other = against if isinstance(against, Scenario) else load_scenario(against, changes)
    ours, theirs = ([name.casefold() for name in each.species] for each in (scenario, other))
    reordered = any(a != b and a in theirs for a, b in zip(ours, theirs, strict=False))
    if len(other.species) != len(scenario.species) or reordered:
        raise InputError(
            f"against: {other.name} has the species {brief(other.species)}, and {scenario.name} "
            f"has {brief(scenario.species)}. List as many in both, in the same order."
        )
    other = other.replace(t_end=scenario.t_end, samples=len(scenario.times))
    if not np.array_equal(other.times, scenario.times):
        raise InputError("against: the output times differ. Set samples to t_end + 1.")
    return other
