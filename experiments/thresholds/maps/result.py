"""`threshold_map`: the equation's regime boundaries over the individuals' outcomes, in a plane."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.engines import check_engine
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing, from_record
from experiments.thresholds.maps import plots
from experiments.thresholds.maps.mapping import OutcomeMap, map_outcomes
from experiments.thresholds.maps.plane import Plane
from experiments.thresholds.maps.report import MapReport
from experiments.thresholds.question import Span, read_event, read_span
from sympatry import limits
from sympatry.arguments import read_replicates, whole_number
from sympatry.errors import InputError, brief
from sympatry.runner import Runner
from sympatry.scenario.changes import split_entry
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, in_random_world, problem_of


class ThresholdMap(Result[OutcomeMap], report=MapReport):
    """What the runs did at each place, and where the equation changes its answer.

    Attributes:
        outcomes: For each place (x, y) and outcome seen there: its runs and share, and the
            equation's outcome.
        boundaries: Segments from (x0, y0) to (x1, y1), for the sources "ode" and "ode_at_horizon".
        regimes: For each long-run regime of the equation: its places, and the runs that end in it.
    """

    scenario: Scenario = from_record()
    outcomes: pd.DataFrame = from_record()
    boundaries: pd.DataFrame = from_record()
    regimes: pd.DataFrame = from_record()

    plot = drawing(plots.plot_map, (8, 5.4))


@show_progress()
def threshold_map(
    scenario: Scenario | str | Path,
    *,
    x: tuple[str, float, float],
    y: tuple[str, float, float],
    species: str | Sequence[str] | None = None,
    cr3: float | None = None,
    points: int = 15,
    replicates: int = 20,
    engine: str = "auto",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> ThresholdMap:
    """Map the outcome over two quantities, in the equation and among individuals.

    The outcome is who survives, for up to three species, unless `species` or `cr3` is given.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        x: The name, lowest value and highest value of the first quantity, named as for `threshold`.
        y: The same for the second.
        species: Map whether this species, or the total of these, is lost.
        cr3: Map whether CR3 reaches this level.
        points: How many values to try along each axis.
        replicates: Runs at each pair of values.
        engine: The engine of individuals: "fast", "mesa" or "leap". "auto" is "fast", or the
            approximate "leap" where exact runs would take long.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.

    Examples:
        >>> x, y = ("competition[fox,jackal]", 0.2, 1.8), ("competition[jackal,fox]", 0.2, 1.8)
        >>> ax = sy.threshold_map("small-population", x=x, y=y, points=5, seed=1).plot()
    """
    scenario = load_scenario(scenario, seed=seed)
    if in_random_world(scenario):
        problem_of(scenario).check_steady("A map of outcomes", "Use `threshold` or `ensemble`")
    everyone = species is None and cr3 is None and 1 < len(scenario.species) <= 3
    event = None if everyone else read_event(scenario, species, cr3)
    plane = Plane(scenario, _read_axis(scenario, "x", x), _read_axis(scenario, "y", y), event)
    if split_entry(plane.x.name) == split_entry(plane.y.name):
        raise InputError(f"x and y are both {plane.x.name}. Vary two different quantities.")
    points = whole_number("points", points, 2, limits.MAP_POINTS)
    replicates = read_replicates(replicates)
    limits.check_limit(
        "runs (points × points × replicates)",
        points**2 * replicates,
        limits.COMMUNITIES,
        "Lower either.",
    )
    check_engine(engine, "auto")
    with Runner(workers, scheduler) as runner:
        return ThresholdMap(map_outcomes(plane, points, replicates, engine, runner))


def _read_axis(scenario: Scenario, field: str, given: Any) -> Span:
    if not isinstance(given, list | tuple) or len(given) != 3:
        raise InputError(f"{field}: give (name, low, high), not {brief(given)}.")
    return read_span(scenario, given[0], given[1:], field)
