"""Every stationary point of a small system, and the one that a large system reaches."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ode.solver.solution import solve
from ode.stability.points import Equilibrium, classify
from ode.stability.roots import Root, linear_roots, newton_roots, typical_densities
from ode.stability.systems import System, local_system
from sympatry import limits
from sympatry.progress import stage
from sympatry.scenario.restarts import well_mixed
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import failure_of

#: The most populations for which every subset is searched.
MOST_LINEAR, MOST_NONLINEAR = 10, 6
#: The longest that a state is followed, in horizons.
PATIENCE = (1, 10, 100, 1000)


@dataclass(frozen=True, eq=False)
class Search:
    """Stationary points, by the number of populations present, and how they were found."""

    system: System
    points: list[Equilibrium]
    #: "exact" (linear algebra on every subset), "multistart" or "reached".
    method: str
    notes: list[str] = field(default_factory=list)
    #: For "reached": whether the orbit came to rest, and why it stopped early if it did.
    settled: bool | None = None
    failure: str | None = None

    @property
    def complete(self) -> bool:
        return self.method == "exact"


@dataclass(frozen=True, eq=False)
class Reached:
    """Where the orbit from the scenario's start has got to."""

    time: float
    state: np.ndarray
    #: The stationary point that it has settled on or, failing that, moves around; or None.
    point: Equilibrium | None
    settled: bool
    failure: str | None = None


def find_equilibria(scenario: Scenario) -> Search:
    """The non-negative stationary points of the local equations.

    Seasonal rates are taken at their means. In space these are the homogeneous states, and their
    stability is to homogeneous disturbances. Of a large system, only the state reached is found.
    """
    system = local_system(scenario)
    if system.count > (MOST_LINEAR if system.linear else MOST_NONLINEAR):
        reached = state_reached(system)
        points = [reached.point] if reached.point else []
        return Search(
            system, points, "reached", [_account(system, reached)], reached.settled, reached.failure
        )
    points = []
    with stage("Searching for stationary points", 2**system.count) as advance:
        for count in range(system.count + 1):
            for members in combinations(range(system.count), count):
                present = np.isin(np.arange(system.count), members)
                roots = sorted(_roots(system, present), key=lambda root: tuple(root.state))
                points += [classify(system, root.state, isolated=root.isolated) for root in roots]
                advance(1)
    if system.linear:
        return Search(system, points, "exact")
    note = (
        "The equations are not linear in the densities, so the points were found by Newton's "
        "method from many starts. The list may be incomplete."
    )
    return Search(system, points, "multistart", [note])


def _roots(system: System, present: np.ndarray, near: np.ndarray | None = None) -> list[Root]:
    if not system.allows(present):
        return []
    if not present.any():
        return [Root(np.zeros(system.count))]
    if system.linear:
        return linear_roots(system.linear, present, near)
    return newton_roots(system, present, _starts(system, present) if near is None else near[None])


def _starts(system: System, present: np.ndarray) -> np.ndarray:
    """Half are spread evenly below the typical densities, and half over many decades.

    They are always the same, so that the answer does not depend on the scenario's seed.
    """
    shape = (24 * 2 ** int(present.sum()), system.count)
    random = np.random.default_rng(0)
    even, wide = 1.2 * random.random(shape), 10 ** random.uniform(-5, 2, shape)
    middle = np.full((1, system.count), 0.5)
    return typical_densities(system) * np.vstack([middle, even, wide])


def state_reached(
    system: System, start: np.ndarray | None = None, patience: tuple[int, ...] = PATIENCE
) -> Reached:
    """Follow the well-mixed orbit to the horizon, and on until it settles or patience ends."""
    scenario = system.scenario
    start = scenario.initial.mean(axis=1) if start is None else start
    longest = limits.GENERATIONS / 100 if system.generations else limits.DENSITY
    # A forced orbit never settles, and each further season costs as much as the last.
    for horizons in patience[: 2 if system.averaged else None]:
        time = min(horizons * scenario.t_end, max(longest, scenario.t_end))
        orbit = solve(well_mixed(scenario, start, t_end=time, samples=1001), tolerance=1e-8)
        path = orbit.densities[0]
        if orbit.stops:
            last = path[np.isfinite(path).all(axis=1)][-1]
            return Reached(orbit.stops[0].time, last, None, False, failure_of(orbit))
        late = path[len(path) // 2 :]
        point = _point_near(system, path[-1], path.max(axis=0))
        if point and _rests_on(point, path):
            return Reached(time, path[-1], point, True)
    return Reached(time, path[-1], _point_near(system, late.mean(axis=0), path.max(axis=0)), False)


def _point_near(system: System, state: np.ndarray, peaks: np.ndarray) -> Equilibrium | None:
    present = system.reach.closure(state > 1e-6 * peaks)
    roots = _roots(system, present, state)
    return classify(system, roots[0].state, isolated=roots[0].isolated) if roots else None


def _rests_on(point: Equilibrium, path: np.ndarray) -> bool:
    """Close is not enough: an orbit lingers at a saddle while a rare population recovers."""
    close = np.abs(path[-5:] - point.state) <= 1e-4 * point.state + 1e-6 * path.max(axis=0)
    returning = (point.invasion > 0) & (path.max(axis=0) > 0)
    return bool(close.all()) and not (point.invadable and returning.any())


def _account(system: System, reached: Reached) -> str:
    opening = f"With {system.count} populations, only the state reached from the start is sought."
    if reached.failure:
        return f"{opening} {reached.failure}"
    if reached.settled:
        return f"{opening} The orbit had settled on it by t = {reached.time:g}."
    ending = (
        "The point listed is the one nearest its time average."
        if reached.point
        else "No stationary point was found near its time average."
    )
    return f"{opening} The orbit had not settled by t = {reached.time:g}. {ending}"
