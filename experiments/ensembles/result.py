"""`ensemble`: many random communities of one scenario."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.ensembles import plots
from experiments.ensembles.design import MEASURES, checked_design, rehearsed
from experiments.ensembles.endings import Endings
from experiments.ensembles.report import EnsembleReport
from experiments.ensembles.running import complete
from experiments.ensembles.tally import Tally
from experiments.output.figures import draw_on
from experiments.output.journal import (
    Journal,
    earlier_folder,
    folder_for,
    open_or_resume,
    write_once,
)
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import Result, from_record, record_of
from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief, unknown_name
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, source_of


class Ensemble(Result[Endings], report=EnsembleReport):
    """How each random community ended, and what they show together. Intervals are at 95%.

    Attributes:
        communities: A row for each run. One that failed has its `failure`, and no measures.
        means: For each engine and value: counts of runs, and each measure's mean and interval.
        differences: Each later engine minus the first, paired by community.
        survival: The share of communities in which each species is alive; `rank` is its position.
        thresholds: Where mean CR3 first crosses 0.45 and 0.7 in the sweep, and survivors there.
    """

    communities: pd.DataFrame = from_record()
    means: pd.DataFrame = from_record()
    differences: pd.DataFrame = from_record()
    survival: pd.DataFrame = from_record()
    thresholds: pd.DataFrame = from_record()

    def scenario(self, community: int, value: float | None = None) -> Scenario:
        """The scenario of one row of `communities`, to run or cross-check on its own."""
        design = record_of(self).design
        community = whole_number("community", community, 0, design.communities - 1)
        if value not in (design.values or (None,)):
            wanted = f"one of {brief(design.values)}" if design.vary else "none, as nothing varies"
            raise InputError(f"value: give {wanted}; not {brief(value)}.")
        return design.draw(community, design.values.index(value) if design.vary else 0)

    def plot(self, ax: "Axes | None" = None, *, measure: str = "alive") -> "Axes":
        """A measure's distribution, or its mean along the sweep; or "survival", by rank."""
        if measure == "survival":
            return draw_on(ax, plots.survival, record_of(self))
        if measure not in MEASURES:
            raise unknown_name("measure", measure, (*MEASURES, "survival"))
        draw = plots.curve if len(record_of(self).design.values) > 1 else plots.distribution
        return draw_on(ax, draw, record_of(self), measure)


@show_progress()
def ensemble(
    scenario: Scenario | str | Path,
    communities: int,
    *,
    engine: str | Sequence[str] = "ode",
    vary: str | None = None,
    values: Iterable[float] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
) -> Ensemble:
    """Draw a scenario's random values afresh for each of many communities, and see how each ends.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        communities: How many communities to draw.
        engine: "ode", "fast", "mesa", "leap", "auto", or a list of them, which then share the
            draws. "auto" is "fast", or the approximate "leap" where exact runs would take long.
        vary: A parameter, "size" or "species", to be set to each of `values` in turn.
        values: The values for `vary`.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.
        out: A folder in which results are saved as they come. The same call again resumes.

    Examples:
        >>> fifty = sy.ensemble("random-community", 10, seed=1, workers=1)
        >>> survivors = fifty.communities["alive"]
    """
    scenario = load_scenario(scenario, seed=seed)
    drawn = _seed_was_drawn(scenario)
    earlier = earlier_folder(Path(out), "ensemble") if out is not None else None
    if earlier and drawn:
        scenario = scenario.replace(seed=earlier.manifest.get("seed"))
    design = rehearsed(checked_design(scenario, communities, engine, vary, values))
    tally = Tally(design)
    with Runner(workers, scheduler) as runner:
        if out is None:
            complete(tally, runner)
            return Ensemble(Endings(tally))
        record = design.record() | {"seed_drawn": drawn}
        if earlier:
            # Neither changes a result.
            del record["name"], record["seed_drawn"]
        folder = open_or_resume(Path(out), "ensemble", record)
        resumed = complete(tally, runner, Journal(folder, "communities"))
    result = Ensemble(Endings(tally, resumed))
    write_once(result, folder)
    return result


def default_folder(
    scenario: Scenario,
    communities: int,
    engine: Sequence[str],
    vary: str | None,
    values: Iterable[float] | None,
) -> Path:
    """Where the same command put its results before, or else a new folder."""
    record = checked_design(scenario, communities, engine, vary, values).record()
    name = f"ensemble-{scenario.name}"
    if not _seed_was_drawn(scenario):
        return folder_for(name, "ensemble", record)
    return folder_for(name, "ensemble", record | {"seed_drawn": True}, ignored="seed")


def _seed_was_drawn(scenario: Scenario) -> bool:
    return source_of(scenario).given.seed is None
