"""Profile intervals: one unknown is moved step by step, and all the others are fitted again."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from ode.fitting.descent import Point, descend
from ode.fitting.objective import Effort, Objective

#: A profile is followed this far in its coordinate, a factor of about 20,000, or for so many fits.
_FURTHEST, _MOST_FITS = 10.0, 60


class Profile(NamedTuple):
    #: NaN where the data set no bound.
    low: float
    high: float
    #: Increasing values of the unknown, and the deviance at each.
    values: np.ndarray
    deviances: np.ndarray
    #: Whether each end is merely that of the allowed values.
    at_bounds: tuple[bool, bool]


class BetterFitError(Exception):
    """A profile has come upon a lower cost than the supposed best."""

    def __init__(self, z: np.ndarray) -> None:
        self.z = z


def threshold(objective: Objective) -> float:
    """The deviance at the ends of a 95% interval. It is exact for a line, and nears 3.84."""
    spare = objective.points - len(objective.unknowns)
    # The restricted likelihood has already given up an observation for each rate.
    points = objective.points - (~objective.variances).sum() * (objective.plan.loss == "noise")
    return float(points * np.log1p(fdtri(1, spare, 0.95) / spare))


def profile(
    objective: Objective,
    k: int,
    best: Point,
    rivals: Sequence[Point],
    effort: Effort,
    restless: bool,
) -> Profile:
    """Of unknown `k`. The interval takes in the `rivals`, other minima that fit nearly as well.

    If `restless`, a better fit is raised.
    """
    walker = _Walker(objective, k, best, effort, restless)
    ends = []
    for side in (-1, 1):
        end = walker.walk(best, side)
        for rival in rivals:
            end = walker.walk(rival, side) if side * (rival.z[k] - end) > 0 else end
        ends.append(end)
    coordinates, unknown = objective.coordinates, objective.unknowns[k]

    def values_at(z: Sequence[float]) -> np.ndarray:
        return coordinates.values(np.outer(z, np.ones(len(best.z))))[:, k]

    reached = [ends[0] == coordinates.lower[k], ends[1] == coordinates.upper[k]]
    order = -1 if coordinates.inverted[k] else 1
    (low, high), reached = values_at(ends)[::order], reached[::order]
    # A bound counts as an end where it is the model's or the user's, and not the search's own.
    if reached[0]:
        low = unknown.lowest if coordinates.lowest[k] == unknown.lowest > -1e12 else np.nan
    if reached[1]:
        high = unknown.highest if coordinates.highest[k] == unknown.highest < 1e12 else np.nan
    z, deviances = np.array(sorted(walker.seen.items()))[::order].T
    at_bounds = bool(reached[0] and low == low), bool(reached[1] and high == high)
    return Profile(float(low), float(high), values_at(z), deviances, at_bounds)


class _Walker:
    """It steps by the root of the deviance, which is nearly linear in the coordinate."""

    def __init__(
        self, objective: Objective, k: int, best: Point, effort: Effort, restless: bool
    ) -> None:
        self.objective, self.k, self.best, self.restless = objective, k, best, restless
        self.evaluate = partial(objective.point, effort=effort)
        self.effort = effort
        self.goal = threshold(objective) ** 0.5
        self.seen = {best.z[k]: 0.0}

    def walk(self, here: Point, side: int) -> float:
        """The coordinate at which the interval ends, or NaN."""
        k, goal, coordinates = self.k, self.goal, self.objective.coordinates
        edge, origin = (coordinates.lower if side < 0 else coordinates.upper)[k], here.z[k]
        covariance, root = here.covariance(), self._root(here)
        direction = covariance[k] / covariance[k, k]
        step = min(0.3 * goal * covariance[k, k] ** 0.5, 0.3)
        for _ in range(_MOST_FITS):
            travelled = abs(here.z[k] - origin)
            if here.z[k] == edge:
                return edge
            if travelled > _FURTHEST and abs(edge - here.z[k]) > _FURTHEST:
                return np.nan
            step = min(step, abs(edge - here.z[k]))
            there = self._fitted(here.z + side * step * direction, here.z, side * step, edge)
            reached = self._root(there) if there else np.inf
            if there is None or reached > goal + 0.15:
                # A long step may have landed in the wrong valley, so only a short one is believed.
                if step < 1e-4 * travelled:
                    return here.z[k] if there else np.nan
                step *= np.clip((goal + 0.03 - root) / (reached - root), 0.2, 0.8)
                continue
            self.seen[there.z[k]] = reached**2
            if reached >= goal:
                return here.z[k] + side * step * (goal - root) / (reached - root)
            rise = min(goal + 0.03 - reached, 0.3 * goal)
            direction = (there.z - here.z) / (side * step)
            step = min(step * rise / max(reached - root, rise / 2.5), 1.5)
            here, root = there, reached
        return np.nan

    def _fitted(
        self, hoped: np.ndarray, last: np.ndarray, move: float, edge: float
    ) -> Point | None:
        k, coordinates = self.k, self.objective.coordinates
        lower, upper = coordinates.lower.copy(), coordinates.upper.copy()
        lower[k] = upper[k] = edge if abs(move) == abs(edge - last[k]) else last[k] + move
        for z in (hoped, last):
            if end := descend(self.evaluate, np.clip(z, lower, upper), lower, upper, 5e-4, 60):
                return end
        return None

    def _root(self, point: Point) -> float:
        deviance = self.objective.deviance(point.cost, self.best.cost)
        if deviance < -0.02 and self.restless and self.objective.confirms(point.z, self.effort):
            raise BetterFitError(point.z)
        return float(max(deviance, 0.0)) ** 0.5
