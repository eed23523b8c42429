"""Where a species' front is, in the PDE or in runs of individuals, and how fast it moves."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import minimize_scalar

from ode.solver.field import MeanField
from ode.solver.solution import solve
from sympatry.habitat import Habitat
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

#: A front is followed over this share of its way, since it speeds up as it meets an edge.
_CLEAR = 0.85
_SAMPLES = 101
_FEWEST_STRIPS = 8
#: A front has not settled if its fitted limit is further than this share from its speed.
_SETTLED = 0.1


class Course(NamedTuple):
    """Strips across the front's way, or rings round a patch, in the order that it passes them."""

    population: int
    distances: np.ndarray
    #: Strips × cells: takes the mean over each strip.
    averaging: sparse.csr_array
    #: The width of a cell in the direction of travel.
    spacing: float

    def positions(self, result: Trajectories) -> np.ndarray:
        """Replicates × times: the furthest point at half the final peak; NaN if there is none."""
        amounts = result.amounts[:, :, self.population]
        profiles = np.array([run @ self.averaging.T for run in amounts])
        held = profiles[:, -1].any(axis=1)
        level = profiles[held, -1].mean(axis=0).max() / 2 if held.any() else np.inf
        last = profiles.shape[-1] - 1
        behind = last - (profiles[..., ::-1] >= level).argmax(axis=-1)
        ahead = np.minimum(behind + 1, last)
        high, low = (np.take_along_axis(profiles, i[..., None], 2)[..., 0] for i in (behind, ahead))
        share = np.divide(
            high - level, high - low, np.full(high.shape, np.nan), where=behind < last
        )
        return self.distances[behind] + share * (self.distances[ahead] - self.distances[behind])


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
    #: 2√(Dμ), with μ the growth rate just ahead; and its counterpart on the mesh. NaN unless μ > 0.
    linear: float
    linear_on_mesh: float


def find_course(scenario: Scenario, population: int) -> Course | None:
    """The way into the widest empty stretch beside a species' start, if there is one."""
    habitat = scenario.habitat
    start = scenario.initial[population]
    occupied = habitat.centres[start > 1e-6 * start.max()]
    if not len(occupied) or not scenario.diffusion[population]:
        return None
    length, spacing = np.array(habitat.length), np.array(habitat.spacing)
    below, above = occupied.min(axis=0) - spacing / 2, length - occupied.max(axis=0) - spacing / 2
    room = np.maximum(below, above)
    open_axes = np.flatnonzero(room > spacing / 2)
    # On a ring the front meets its twin half way.
    wraps = np.array([edges[0] == "periodic" for edges in habitat.boundary])
    reach = length - room + np.where(wraps, np.minimum(room, (below + above) / 2), room)
    if len(open_axes) == 1:
        (axis,) = open_axes
        x = habitat.centres[:, axis]
        along = x if above[axis] >= below[axis] else length[axis] - x
        return _course(population, along, spacing[axis], reach[axis])
    if len(open_axes) == 2:
        centre = _centre(habitat, start, below, above)
        furthest = (reach - np.where(above >= below, centre, length - centre)).min()
        radius = np.linalg.norm(habitat.centres - centre, axis=1)
        return _course(population, radius, spacing.max(), furthest)
    return None


def _centre(
    habitat: Habitat, start: np.ndarray, below: np.ndarray, above: np.ndarray
) -> np.ndarray:
    """A patch that touches an edge spreads as if it were centred on it."""
    half = np.array(habitat.spacing) / 2
    middle = np.average(habitat.centres, axis=0, weights=start)
    return np.select([below < half, above < half], [0.0, np.array(habitat.length)], middle)


def _course(population: int, distance: np.ndarray, spacing: float, reach: float) -> Course:
    cells = np.flatnonzero(distance <= max(reach, distance.min()))
    _, strips, counts = np.unique(
        distance[cells] // spacing, return_inverse=True, return_counts=True
    )
    entries = (1 / counts[strips], (strips, cells))
    averaging = sparse.csr_array(entries, shape=(len(counts), len(distance)))
    return Course(population, averaging @ distance, averaging, float(spacing))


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
    linear = _linear_speeds(solution, course)
    return Front(scenario, course, positions, speed, float(limit), *linear)


def _linear_speeds(solution: Trajectories, course: Course) -> tuple[float, float]:
    """The least speed of a tail e^(−λx) that grows at the rate found beyond the front."""
    scenario, population = solution.scenario, course.population
    if problem_of(scenario).varies_by_cell:
        return math.nan, math.nan
    late = slice(len(solution.times) // 2, None)
    beyond = solution.amounts[0, late] @ course.averaging[[-1]].toarray()[0]
    beyond[:, population] = 0
    mean_field = MeanField(scenario)
    pairs = zip(beyond, solution.times[late], strict=True)
    growth = np.mean([mean_field.jacobian(u, time)[population, population] for u, time in pairs])
    if not growth > 0:
        return math.nan, math.nan
    diffusion, h = scenario.diffusion[population], course.spacing
    steepest = min(2 * math.sqrt(growth / diffusion), 100 / h)
    on_mesh = minimize_scalar(
        lambda decay: (growth + diffusion * (2 / h * math.sinh(decay * h / 2)) ** 2) / decay,
        bounds=(1e-3 * steepest, steepest),
        options={"xatol": 1e-8 * steepest},
    )
    return 2 * math.sqrt(diffusion * growth), float(on_mesh.fun)
