"""The speeds and paths of fronts, in the PDE and in runs of individuals, as tables."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.inference.intervals import mean_of
from experiments.inference.tables import stacked
from ode.solver.solution import solve
from ode.spatial.courses import find_course
from ode.spatial.fronts import Front, follow_front, late_slopes
from sympatry.network import same_cells
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

_SPEEDS = [
    *("species", "engine", "size", "runs", "speed", "low", "high"),
    *("limit", "linear", "linear_on_mesh"),
]
_POSITIONS = ["species", "engine", "size", "time", "position"]
#: Each front costs a few solves, so a run or a cross-check follows no more than this many.
_MOST_FRONTS = 3
_FEWEST_TIMES = 5


class Measured(NamedTuple):
    speed: dict[str, Any]
    path: pd.DataFrame


@dataclass(frozen=True, eq=False)
class FrontSpeeds:
    scenario: Scenario
    fronts: pd.DataFrame
    positions: pd.DataFrame


def of_equation(front: Front) -> Measured:
    speed = {"runs": 1, "speed": front.speed, "limit": front.limit}
    return _measured(front, "ode", math.nan, speed, front.scenario.times, front.positions)


def of_runs(front: Front, runs: Trajectories) -> Measured:
    """Over the time in which the equation's front is followed."""
    times = _followed(front, runs.times)
    runs = runs.completed()
    positions = front.course.positions(replace(runs, amounts=runs.amounts[:, : len(times)]))
    slopes = late_slopes(times, positions)
    kept = np.isfinite(slopes)
    speed = dict(zip(("speed", "low", "high"), mean_of(slopes), strict=True))
    speed["runs"] = int(kept.sum())
    mean = pd.DataFrame(positions[kept]).mean()
    return _measured(front, runs.engine, runs.scenario.size, speed, times, mean)


def _followed(front: Front, times: np.ndarray) -> np.ndarray:
    return times[times <= front.scenario.t_end * (1 + 1e-9)]


def _measured(
    front: Front, engine: str, size: float, speed: dict[str, Any], times: np.ndarray, positions: Any
) -> Measured:
    name = front.scenario.species[front.course.population]
    who = {"species": name, "engine": engine, "size": size}
    theory = {"linear": front.linear, "linear_on_mesh": front.linear_on_mesh}
    path = pd.DataFrame({**who, "time": times, "position": positions})
    return Measured({**who, **theory, **speed}, path)


def tabled(scenario: Scenario, measured: list[Measured]) -> FrontSpeeds:
    speeds = pd.DataFrame([each.speed for each in measured], columns=_SPEEDS)
    return FrontSpeeds(scenario, speeds, stacked([each.path for each in measured], _POSITIONS))


def speeds_in(equation: Trajectories | None, runs: Trajectories | None) -> FrontSpeeds | None:
    """The fronts in results that are already there. None if they hold none that can be followed."""
    scenarios = [each.scenario for each in (equation, runs) if each is not None]
    scenario = scenarios[0]
    if not all(_may_have_fronts(each, scenario) for each in scenarios):
        return None
    spreading = [p for p in range(len(scenario.species)) if find_course(scenario, p)]
    if not 0 < len(spreading) <= _MOST_FRONTS or (runs is not None and not len(runs.completed())):
        return None
    equation, measured = solve(scenario) if equation is None else equation, []
    for front in filter(None, (follow_front(equation, p) for p in spreading)):
        if runs is None or len(times := _followed(front, runs.times)) < _FEWEST_TIMES:
            measured.append(of_equation(front))
            continue
        # A front gathers speed, so both are read at the same times.
        speed = late_slopes(times, np.interp(times, front.scenario.times, front.positions))
        measured += [of_equation(replace(front, speed=float(speed))), of_runs(front, runs)]
    return tabled(scenario, measured) if measured else None


def _may_have_fronts(scenario: Scenario, like: Scenario) -> bool:
    ours, theirs = scenario.habitat, like.habitat
    alike = same_cells(ours, theirs) and ours.length == theirs.length
    return bool(ours.length) and alike and problem_of(scenario).schedule is None
