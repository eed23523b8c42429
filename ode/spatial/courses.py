"""The way that a front takes through the habitat, and how far along it the front is."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sympatry.habitat import Habitat
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories


class Course(NamedTuple):
    """Strips across the front's way, or rings round a patch, in the order that it passes them."""

    population: int
    distances: np.ndarray
    #: Strips × cells: takes the mean over each strip.
    averaging: sparse.csr_array
    #: The width of a cell in the direction of travel.
    spacing: float
    #: The axis of that direction; None for a round front.
    axis: int | None = None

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
        return _course(population, along, spacing[axis], reach[axis])._replace(axis=int(axis))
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
