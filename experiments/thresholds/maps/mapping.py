"""What runs do at each place of a plane, and where the equation changes its answer."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from experiments.inference.findings import Finding
from experiments.runs.choice import chosen_engine, highest_peak
from experiments.thresholds.fates import Fate, at_horizon, in_long_run
from experiments.thresholds.maps.boundaries import Point, boundaries
from experiments.thresholds.maps.plane import Plane
from experiments.thresholds.sampling import Sampler
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class OutcomeMap:
    plane: Plane
    outcomes: pd.DataFrame
    boundaries: pd.DataFrame
    points: int
    replicates: int
    engine: str
    stops: Finding | None

    @property
    def scenario(self) -> Scenario:
        return self.plane.scenario

    @property
    def regimes(self) -> pd.DataFrame:
        table = self.outcomes
        table = table.assign(
            places=~table.duplicated(["x", "y"]),
            same=table["runs"] * (table["outcome"] == table["ode"]),
        )
        totals = table.groupby("ode", sort=False)[["places", "runs", "same"]].sum()
        totals["share_same"] = totals.pop("same") / totals["runs"]
        return totals.rename_axis("regime").reset_index()


def map_outcomes(
    plane: Plane, points: int, replicates: int, engine: str, runner: Runner
) -> OutcomeMap:
    scenario = plane.scenario
    corners = [scenario.replace(plane.changes(corner)) for corner in product((0, 1), (0, 1))]
    engine = chosen_engine(engine, corners, points * points * replicates)

    grid = np.linspace(0, 1, points).tolist()
    places = list(product(grid, grid))
    sampler = Sampler(scenario, engine, runner, highest_peak(corners, engine))
    finals = sampler.finals([(plane.changes(place), replicates) for place in places])
    fates = {"ode": _outcome(plane, in_long_run), "ode_at_horizon": _outcome(plane, at_horizon)}
    with stage("Tracing the equation's boundaries", 2 * (points - 1) ** 2) as advance:
        lines = {name: boundaries(fate, grid, advance) for name, fate in fates.items()}
    rows = [
        (
            plane.x.value(place[0]),
            plane.y.value(place[1]),
            *(f(place) for f in fates.values()),
            *seen,
        )
        for place, final in zip(places, finals, strict=True)
        for seen in _shares(plane.of_runs(final))
    ]
    outcomes = pd.DataFrame(rows, columns=["x", "y", *fates, "outcome", "runs", "share"])
    traced = _as_table(plane, lines)
    return OutcomeMap(plane, outcomes, traced, points, replicates, engine, sampler.stops())


def _shares(seen: Counter[str]) -> list[tuple[str | None, int, float]]:
    """The commonest outcome first. A place whose runs all ended early still gets a row."""
    if not seen:
        return [(None, 0, np.nan)]
    return [(name, runs, runs / seen.total()) for name, runs in seen.most_common()]


def _outcome(plane: Plane, fate: Callable[[Scenario], Fate]) -> Callable[[Point], str]:
    return cache(lambda point: plane.of_fate(fate(plane.scenario.replace(plane.changes(point)))))


def _as_table(plane: Plane, lines: dict[str, np.ndarray]) -> pd.DataFrame:
    rows = [
        (name, plane.x.value(x0), plane.y.value(y0), plane.x.value(x1), plane.y.value(y1))
        for name, segments in lines.items()
        for (x0, y0), (x1, y1) in segments
    ]
    return pd.DataFrame(rows, columns=["source", "x0", "y0", "x1", "y1"])
