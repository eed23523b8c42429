"""`threshold`: where the equation says that a species is lost, and where individuals lose it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.engines import check_engine
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing, from_record, from_report
from experiments.thresholds import plots
from experiments.thresholds.locating import Thresholds, locate
from experiments.thresholds.question import read_event, read_span
from experiments.thresholds.report import ThresholdReport
from sympatry.arguments import number_between, read_replicates, read_sizes
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario

_FEWEST_REPLICATES = 400


class Threshold(Result[Thresholds], report=ThresholdReport):
    """A value is None (NaN in a table) unless the range holds exactly one crossing.

    Attributes:
        ode: The equation's threshold in the long run, from the scenario's start.
        ode_at_horizon: The equation's threshold at the horizon and cutoff that runs are judged by.
        agents: For each size, the value at which half the runs show the event, with 95% interval.
        crossings: Every crossing. `rising` says that the event happens above the value.
        curve: The probability of the event at each size and value tried, with exact 95% bounds.
    """

    scenario: Scenario = from_record()
    ode: float | None = from_record("equation.long_run.value")
    ode_at_horizon: float | None = from_record("equation.horizon.value")
    agents: pd.DataFrame = from_record()
    crossings: pd.DataFrame = from_record()
    curve: pd.DataFrame = from_record()
    notes: list[str] = from_report(ThresholdReport.notes)

    plot = drawing(plots.plot_curves)
    plot_sizes = drawing(plots.plot_sizes)


@show_progress()
def threshold(
    scenario: Scenario | str | Path,
    *,
    vary: str,
    between: Sequence[float],
    species: str | Sequence[str] | None = None,
    below: float | None = None,
    cr3: float | None = None,
    sizes: Sequence[float] | None = None,
    engine: str = "auto",
    precision: float | None = None,
    replicates: int = 20_000,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Threshold:
    """Find the value at which a species is lost, in the equation and in half of all runs.

    Lost means not above the cutoff at `t_end`.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        vary: A parameter, an entry such as "competition[fox,jackal]", "initial[fox]", "diffusion",
            "length", or part of an intervention, such as "interventions[1].at".
        between: The lowest and highest value for `vary`.
        species: The population whose loss is the event. Several, such as the stages ["J", "A"],
            count by their total.
        below: The event is instead a fall to this density, as from an outbreak to a refuge.
        cr3: The event is instead that CR3 reaches this level.
        sizes: Numbers of individuals at density 1; the scenario's size by default.
        engine: "fast", "mesa" or "leap". "auto" is "fast", or the approximate "leap" where exact
            runs would take long. "master" is exact, for small systems, and "ode" makes no runs.
        precision: How far a 95% interval may reach to either side: by default 1% of the range, or
            3% with Mesa.
        replicates: The most runs for each size.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.

    Examples:
        >>> question = {"vary": "competition[fox,jackal]", "between": (0.2, 1.5), "species": "fox"}
        >>> round(sy.threshold("small-population", **question, engine="ode").ode, 3)
        1.0
    """
    scenario = load_scenario(scenario, seed=seed)
    span, event = read_span(scenario, vary, between), read_event(scenario, species, cr3, below)
    check_engine(engine, "auto", "master", "ode")
    if precision is not None:
        precision = number_between("precision", precision, 0, ends=False)
    replicates = read_replicates(replicates, _FEWEST_REPLICATES)
    chosen = read_sizes([scenario.size] if sizes is None else sizes)
    with Runner(workers, scheduler) as runner:
        record = locate(scenario, span, event, chosen, engine, precision, replicates, runner)
    return Threshold(record)
