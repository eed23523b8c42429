"""Looks for the best fit from many starts."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ode.fitting.bundle.following import BLOWN_UP
from ode.fitting.descent import Point, descend
from ode.fitting.matching import match_slopes
from ode.fitting.objective import Effort, Objective
from sympatry.errors import RunError
from sympatry.progress import staged
from sympatry.seeds import stream

#: How far each observation draws the solution to itself, in the stages that lead up to a fit.
_PULLS = (1.0, 0.4)
#: The spread of a start's logarithm about the guess's, by turns.
_SPREADS = (0.5, 1.0, 2.0)
_ROUGH, _FINE = 1e-5, 1e-9
#: Of the solver, in one series at the scenario's values.
MOST_STEPS = 100_000


class Search(NamedTuple):
    #: Where each start ended, the best first. Starts with no solution are left out.
    ends: list[Point]
    #: Whether the equation blows up at the scenario's own values.
    guess_blows_up: bool


def fine_effort(objective: Objective, z: np.ndarray) -> Effort:
    """For work around `z`, with room for solutions that are much dearer."""
    tolerance = _FINE * (100 if objective.plan.loss == "noise" else 1)
    return Effort(tolerance, min(30 * _steps_at(objective, z, tolerance), 10 * MOST_STEPS))


def _steps_at(objective: Objective, z: np.ndarray, tolerance: float) -> int:
    """Those of the dearest series, or of an ordinary one if that is more."""
    values, runs = objective.coordinates.values(z)[:, None], objective.plan.runs
    most = 100 + 2 * max(len(run.course.times) for run in runs)
    for number in range(len(runs)):
        effort, filtered = Effort(tolerance, MOST_STEPS), objective.plan.loss == "noise"
        objective.forecasts(number, values, effort, filtered=filtered)
        most = max(most, objective.outcome)
    return most


def starting_points(objective: Objective, count: int) -> list[np.ndarray]:
    """The guess, what the data's own slopes suggest, and points scattered around both."""
    coordinates = objective.coordinates
    random = np.random.default_rng(stream(objective.problem.seed, "fit"))
    guess, matched = coordinates.values(coordinates.guess), match_slopes(objective)
    suggested = coordinates.values(matched)
    centres = guess, np.where(np.abs(suggested) > 1e-12 * np.abs(guess), suggested, guess)
    observed = np.array([each.kind == "start" and not each.named for each in objective.unknowns])
    points = [coordinates.guess, matched, matched, coordinates.guess]
    for number in range(count - len(points)):
        centre, spread = centres[number // 2 % 2], _SPREADS[number % len(_SPREADS)]
        signs = np.where(coordinates.lowest < 0, random.choice([-1, 1], len(guess)), 1)
        centre = np.where(centre == 0, 10 * signs * coordinates.scales, centre)
        factors = np.exp(np.where(observed, 0.2, spread) * random.standard_normal(len(guess)))
        points.append(coordinates.within(coordinates.of(centre * factors)))
    return points[:count]


def search(objective: Objective, count: int) -> Search:
    blows_up = _blows_up(objective)
    ends = descend_from(objective, starting_points(objective, count))
    if not ends:
        raise RunError(_no_solution(objective, count, blows_up))
    return Search(ends, blows_up)


def descend_from(objective: Objective, starts: list[np.ndarray]) -> list[Point]:
    """Every second start is first led towards the data."""
    ends: list[Point] = []
    box = objective.coordinates.lower, objective.coordinates.upper
    # A start whose solution is far dearer than the best one's so far is given up.
    steps = 5 * max(_steps_at(objective, z, _ROUGH) for z in starts[:2])
    for number, z in staged("Fitting from each start", enumerate(starts)):
        effort = Effort(_ROUGH, steps)
        z = _pulled(objective, z, effort) if number % 2 else z
        end = descend(partial(objective.point, effort=effort), z, *box, 1e-3, 60)
        ends = sorted([*ends, end], key=lambda end: end.cost) if end else ends
        if ends and (number == 3 or (number > 3 and end is ends[0])):
            steps = 5 * _steps_at(objective, ends[0].z, _ROUGH)
    return ends


def polish(
    objective: Objective, z: np.ndarray, effort: Effort, precision: float = 1e-8
) -> Point | None:
    box = objective.coordinates.lower, objective.coordinates.upper
    return descend(partial(objective.point, effort=effort), z, *box, precision, 500)


def _pulled(objective: Objective, z: np.ndarray, effort: Effort) -> np.ndarray:
    box = objective.coordinates.lower, objective.coordinates.upper
    for pull in _PULLS:
        end = descend(partial(objective.point, effort=effort, pull=pull), z, *box, 0.1, 25)
        z = end.z if end else z
    return z


def _blows_up(objective: Objective) -> bool:
    values = objective.coordinates.values(objective.coordinates.guess)[:, None]
    for number in range(len(objective.plan.runs)):
        objective.forecasts(number, values, Effort(_ROUGH, MOST_STEPS))
        if objective.outcome == BLOWN_UP:
            return True
    return False


def _no_solution(objective: Objective, count: int, blows_up: bool) -> str:
    others = f", and none of the {count - 1} other starts has a solution" if count > 1 else ""
    if blows_up:
        return (
            "At the scenario's values the equation blows up, or a rate has no value, before the "
            f"last observation{others}. Give the parameters values at which `sympatry run "
            "--engine ode` reaches the end, and check the signs and the unit of time."
        )
    return (
        f"At the scenario's values the equation is too stiff to fit in {MOST_STEPS:,} "
        f"steps, or its noise has no finite value{others}. Lower the fastest rates, or check "
        "that they are in the data's unit of time."
    )
