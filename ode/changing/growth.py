"""A rare species' long-run growth rate while parameters change by themselves (Chesson 1994).

The species is followed as a logarithm, so far down that it never comes to affect the others.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ode.changing.solution import solve_changing
from ode.solver.field import MeanField
from ode.stability.lineages import Lineage, find_lineage
from sympatry.changing.arrivals import founding_densities
from sympatry.changing.drivers import Draws
from sympatry.changing.phases import Timeline
from sympatry.changing.schedule import Schedule
from sympatry.problem import Problem
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.scenario.worlds import average_world, last_world

_DEEP, _SHALLOW = -1e8, -60.0
#: The long run is cut in this many blocks, whose scatter gives the bounds.
_BLOCKS = 20
#: The intervals that it spans, for a map and in continuous time.
_GENERATIONS, _INTERVALS = 50_000, 3_000
#: Environments are numbered like runs. No run has these two numbers.
_SETTLING, _MEASURED = 2**62, 2**62 + 1
_TOLERANCE = 1e-7


class Growth(NamedTuple):
    """In logarithms per unit time; NaN where there is no such rate. The bounds are 95% ones."""

    rate: float = math.nan
    low: float = math.nan
    high: float = math.nan
    in_average_environment: float = math.nan


def growth_when_rare(scenario: Scenario, species: int) -> Growth:
    """For a well-mixed scenario, with the parameters that its last intervention leaves.

    Without draws, it is the mean over the horizon, once the others have been through it before.
    """
    problem = problem_of(scenario)
    assert problem.schedule is not None and not problem.schedule.responsive
    average = last_world(average_world(scenario))
    lineage = find_lineage(average, MeanField(average), species)
    if lineage.supplied:
        return Growth()
    timeline = Timeline(problem)
    while timeline:
        timeline.next_phase(problem.initial)
    problem = replace(
        problem,
        values=dict(timeline.values),
        initial=founding_densities(problem),
        schedule=Schedule((), problem.schedule.drivers),
    )
    span = _long_run(problem)
    rate, reach = _mean_growth(problem, lineage, span)
    steady = replace(problem, values=problem_of(average).values, schedule=Schedule((), ()))
    return Growth(rate, rate - reach, rate + reach, _mean_growth(steady, lineage, span)[0])


def _long_run(problem: Problem) -> float:
    assert problem.schedule is not None
    drivers = problem.schedule.drivers
    if not (everies := [each.every for each in drivers if isinstance(each, Draws)]):
        return problem.t_end
    quick = problem.model.generations and not problem.model.derived
    count = min(_GENERATIONS if quick else _INTERVALS, 4e6 / sum(d.governs.size for d in drivers))
    # It spans several horizons, and many of the slowest draws, as far as the quickest allow.
    span = min(max(count * max(everies), 10 * problem.t_end), 10 * count * min(everies))
    span = max(span, problem.t_end)
    return _BLOCKS * math.ceil(span / _BLOCKS) if problem.model.generations else span


def _mean_growth(problem: Problem, lineage: Lineage, span: float) -> tuple[float, float]:
    """The rate, and the reach of its bounds."""
    assert problem.schedule is not None
    members, random = lineage.members, problem.schedule.random
    whole = math.ceil if problem.model.generations else float

    def followed(logs: np.ndarray, depth: float, times: np.ndarray, run: int) -> np.ndarray:
        start = np.where(members, logs - logs[members].max() + depth, logs)
        orbit = solve_changing(replace(problem, times=times), _TOLERANCE, run, start[:, None])
        return orbit.logs[:, :, 0] * (math.nan if orbit.stop else 1)

    def gains(logs: np.ndarray) -> np.ndarray:
        return np.diff(np.logaddexp.reduce(logs[:, members], axis=1))

    with np.errstate(all="ignore"):
        logs = np.where(members, 0, np.log(problem.initial[:, 0] * ~lineage.sources))
        settling = np.array([0.0, whole(span / 5 if random else span)])
        if not np.isfinite((logs := followed(logs, _DEEP, settling, _SETTLING)[-1])[members].max()):
            return math.nan, math.nan
        times = np.linspace(0, span, 1 + (_BLOCKS if random else 1))
        path = followed(logs, _DEEP, times, _MEASURED)
        rates = gains(path) / times[1]
        if not (np.isfinite(rates).all() and path[:, members].max() < _SHALLOW):
            return math.nan, math.nan
        # Growth per head may have no limit at zero, as Gompertz's has none.
        brief = np.array([0.0, whole(min(problem.t_end / 100, 1 / np.abs(rates).max()))])
        deep, shallow = (gains(followed(logs, at, brief, _MEASURED))[0] for at in (_DEEP, _SHALLOW))
    if not abs(deep - shallow) <= 1e-5 + 1e-3 * abs(deep):
        return math.nan, math.nan
    error = rates.std(ddof=1) / math.sqrt(_BLOCKS) if random else 0.0
    # At that depth a logarithm is rounded by this much.
    rate = rates.mean() * (abs(rates.mean()) * span > 1e-5)
    return float(rate) + 0.0, float(stdtrit(_BLOCKS - 1, 0.975) * error)
