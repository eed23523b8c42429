"""What lies ahead of a front, and the linear speed that follows from it."""

import math

import numpy as np

from ode.solver.field import MeanField
from ode.solver.laplacian import laplacian
from ode.solver.solution import solve
from ode.spatial.courses import Course
from ode.spatial.modes import waves
from ode.spatial.spreading import Medium, linear_speed
from ode.stability.lineages import find_lineage
from sympatry.habitat import hops_of
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import Trajectories

#: There is no one linear speed if two readings of what lies ahead differ by more than this share.
_UNIFORM = 0.02
_MOST_VALUES = 20_000_000


def linear_speeds(
    solution: Trajectories, course: Course, positions: np.ndarray
) -> tuple[float, float]:
    """Without a mesh and on it, among the others as they would be without the invader."""
    scenario, unknown = solution.scenario, (math.nan, math.nan)
    if problem_of(scenario).varies_by_cell:
        return unknown
    mean_field = MeanField(scenario)
    sources, _, supplied = find_lineage(scenario, mean_field, course.population)
    sources = sources & solution.amounts[0].any(axis=(0, 2))
    far, near = (course.averaging @ scenario.initial[sources].T)[-1], scenario.initial[sources]
    if supplied or sources[len(scenario.species) :].any() or (far > 1e-6 * near.max(axis=1)).any():
        return unknown
    samples = max(401, round(8 * scenario.t_end / mean_field.process.longest_step()))
    samples = min(samples, max(len(positions), _MOST_VALUES // scenario.initial.size), 20_001)
    emptied = {f"initial[{scenario.species[i]}]": 0.0 for i in np.flatnonzero(sources)}
    others = solve(scenario.replace(emptied, samples=samples))
    if others.stops:
        return unknown
    front, times = np.interp(others.times, solution.times, positions), others.times
    invader = int(sources[: course.population].sum())

    def speeds(first: int, lead: float) -> tuple[float, float]:
        places = front[first:] + lead * (course.distances[-1] - front[first:])
        strips = np.searchsorted(course.distances, places).clip(max=len(course.distances) - 1)
        cells = np.split(course.averaging.indices, course.averaging.indptr[1:-1])
        states = [u[:, cells[s]].T for u, s in zip(others.amounts[0, first:], strips, strict=True)]
        if course.axis is None:
            states = [np.median(ring, axis=0)[None] for ring in states]
        pairs = zip(states, times[first:], strict=True)
        jacobians = np.array(
            [mean_field.jacobian(u, t)[:, sources][..., sources] for u, t in pairs]
        )
        if np.ptp(jacobians, axis=1).max() <= 1e-6 * np.abs(jacobians).max():
            jacobians = jacobians[:, :1]
        exact, on_mesh = (
            Medium(jacobians, times[1], scenario.diffusion[sources], across)
            for across in _across(solution, course, cells[-1], jacobians.shape[1] == 1)
        )
        return linear_speed(exact, invader), linear_speed(on_mesh, invader, course.spacing)

    found, check = speeds(samples // 2, 0.25), speeds(samples * 5 // 8, 0.0)
    return found if abs(found[0] - check[0]) <= _UNIFORM * found[0] else unknown


def _across(
    solution: Trajectories, course: Course, strip: np.ndarray, uniform: bool
) -> tuple[np.ndarray, np.ndarray]:
    """∇² across the way, without a mesh and on it. If the medium is uniform, its lowest mode's."""
    habitat = solution.scenario.habitat
    if course.axis is None or len(habitat.cells) == 1:
        return np.zeros((1, 1)), np.zeros((1, 1))
    side = 1 - course.axis
    if uniform:
        q = waves(habitat.boundary[side], habitat.length[side], 1).wavenumbers[:, None]
        h = habitat.spacing[side]
        return -(q**2), -((2 / h * np.sin(q * h / 2)) ** 2)
    neighbours, hop_rates = hops_of(habitat)
    sideways = slice(2 * side, 2 * side + 2)
    across = laplacian(neighbours[:, sideways], hop_rates[:, sideways])[strip][:, strip].toarray()
    return across, across
