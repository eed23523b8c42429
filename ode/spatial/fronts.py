"""Where a species' front is, in the PDE or in runs of individuals, and how fast it moves."""

import math
from dataclasses import dataclass

import numpy as np

from ode.solver.solution import solve
from ode.spatial.ahead import linear_speeds
from ode.spatial.courses import Course, find_course
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

#: A front is followed over this share of its way, since it speeds up as it meets an edge.
_CLEAR = 0.85
_SAMPLES = 101
_FEWEST_STRIPS = 8
#: A front has not settled if its fitted limit is further than this share from its speed.
_SETTLED = 0.1


@dataclass(frozen=True, eq=False)
class Front:
    """The PDE's front, over a `scenario` that ends before it nears an edge."""

    scenario: Scenario
    course: Course
    positions: np.ndarray
    #: The slope over the second half of the time.
    speed: float
    #: c in x = ct − k·ln t + x₀, which allows for the delay of a pulled front (Bramson's).
    #: NaN if the front has not settled.
    limit: float
    #: The speed of a front pulled by its tip (2√(Dμ) for one population on a segment), and its
    #: counterpart on the mesh. NaN unless the tip grows, in surroundings that stay the same.
    linear: float
    linear_on_mesh: float


def follow_front(solution: Trajectories, population: int) -> Front | None:
    """The front of one species in a solved PDE; None if it has none, or dies out."""
    scenario = solution.scenario
    course = find_course(scenario, population)
    # Immigrants fill the habitat ahead of any front.
    arriving = scenario.parameters.get("immigration", np.zeros(population + 1))[population]
    if course is None or len(course.distances) < _FEWEST_STRIPS or arriving.all():
        return None
    # Each pass shortens the horizon to the part in which the front was clear of the edge.
    for _ in range(5):
        if solution.stops or solution.amounts[0, -1, population].max() <= scenario.cutoff:
            return None
        positions = course.positions(solution)[0]
        lost = np.flatnonzero(~_clear(solution, course, positions))
        if not len(lost) and len(positions) >= _SAMPLES:
            return _measured(solution, course, positions)
        end = solution.times[max(lost[0] - 1, 1) if len(lost) else -1]
        solution = solve(scenario.replace(t_end=float(end), samples=_SAMPLES))
    return None


def _clear(solution: Trajectories, course: Course, positions: np.ndarray) -> np.ndarray:
    """Whether, at each time, the front has yet to near the end of its course."""
    start = course.averaging @ solution.scenario.initial[course.population]
    origin = course.distances[np.flatnonzero(start >= start.max() / 2)[-1]]
    clear = positions <= origin + _CLEAR * (course.distances[-1] - origin)
    # A small start takes a while to reach the level at which the front is read.
    seen = np.isfinite(positions)
    clear[: seen.argmax() if seen.any() else 0] = True
    return clear


def late_slopes(times: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The least-squares speed of each row over the second half of the time; NaN if it has gaps."""
    late = slice(len(times) // 2, None)
    centred = times[late] - times[late].mean()
    return positions[..., late] @ centred / (centred @ centred)


def _measured(solution: Trajectories, course: Course, positions: np.ndarray) -> Front | None:
    scenario, times = solution.scenario, solution.times
    speed = float(late_slopes(times, positions))
    if math.isnan(speed):
        return None
    late = slice(len(times) // 2, None)
    share = times[late] / times[-1]
    terms = np.column_stack([share, np.log(share), np.ones_like(share)])
    limit = np.linalg.lstsq(terms, positions[late])[0][0] / times[-1]
    if abs(limit - speed) > _SETTLED * abs(speed) + 0.1 * course.spacing / times[-1]:
        limit = math.nan
    linear = linear_speeds(solution, course, positions)
    return Front(scenario, course, positions, speed, float(limit), *linear)
