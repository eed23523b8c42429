"""The orbit and the stochastic runs that are drawn over a phase portrait."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from experiments.runs.choice import Plan
from experiments.runs.solving import solve_watched
from sympatry.errors import InputError
from sympatry.runner import Runner
from sympatry.scenario.restarts import well_mixed
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import failure_of

#: A picture should not take more than a few seconds.
_MOST_EVENTS = 5e7
_SAMPLES, _GENERATIONS = 1501, 1000


@dataclass(frozen=True, eq=False)
class Paths:
    #: Times × populations, and runs × times × populations. NaN follows an early stop.
    orbit: np.ndarray
    runs: np.ndarray
    #: Why there are no runs, if any were wanted.
    left_out: Literal["explosion", "cost"] | None = None
    failure: str | None = None


def follow_paths(scenario: Scenario, count: int, workers: int) -> Paths:
    """From the scenario's start (its mean, in space), well mixed."""
    horizon = min(scenario.t_end, _GENERATIONS) if scenario.model.generations else scenario.t_end
    start = scenario.initial.mean(axis=1)
    local = well_mixed(scenario, start, t_end=horizon, samples=_SAMPLES)
    equation = solve_watched(local, tolerance=1e-8)
    orbit = equation.densities[0]
    none = np.empty((0, *orbit.shape))
    cost = (plan := Plan(equation, "fast")).cost
    if not count or cost.explodes:
        return Paths(orbit, none, "explosion" if cost.explodes else None)
    too_large = Paths(orbit, none, "cost")
    if cost.events * count > _MOST_EVENTS and not scenario.model.generations:
        return too_large
    try:
        most = problem_of(scenario).max_events or 3 * _MOST_EVENTS / count
        runs = plan.run(count, Runner(workers), scenario=local.replace(max_events=most))
    except InputError:
        return too_large
    return Paths(orbit, runs.densities, failure=failure_of(runs))
