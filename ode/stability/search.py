"""Every stationary point of a small system, and the one that a large system reaches."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from ode.solver.sliding import has_jumps
from ode.solver.solution import solve
from ode.solver.zeros import may_jump_at_zero
from ode.stability.points import Equilibrium, classify, held_at_jump
from ode.stability.roots import Root, linear_roots, newton_roots
from ode.stability.systems import System, local_system
from sympatry import limits
from sympatry.progress import staged
from sympatry.scenario.restarts import well_mixed
from sympatry.scenario.scenario import Scenario, problem_of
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
    #: For a system searched in full, where the start leads, if that was asked.
    reached: "Reached | None" = None

    @property
    def complete(self) -> bool:
        return self.method == "exact"

    @property
    def end(self) -> Equilibrium | None:
        """The point on which the orbit from the start is known to settle."""
        if self.reached:
            return self.reached.point if self.reached.settled else None
        return self.points[0] if self.settled else None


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
    Conserved totals keep the values that they have at the start.
    """
    system = local_system(scenario)
    if system.count > (MOST_LINEAR if system.linear else MOST_NONLINEAR):
        reached = state_reached(system)
        points = [reached.point] if reached.point else []
        return Search(
            system, points, "reached", [_account(system, reached)], reached.settled, reached.failure
        )
    points = []
    everyone = range(system.count)
    subsets = [each for n in range(system.count + 1) for each in combinations(everyone, n)]
    for members in staged("Searching for stationary points", subsets):
        roots = sorted(_roots(system, np.isin(everyone, members)), key=lambda at: tuple(at.state))
        points += [classify(system, root.state, isolated=root.isolated) for root in roots]
    if system.linear:
        return Search(system, points, "exact")
    note = (
        "The equations are not linear in the densities, so the points were found by Newton's "
        "method from many starts. The list may be incomplete."
    )
    if has_jumps(problem_of(scenario)):
        note += " A rest at which a rate jumps is listed only if the start leads to it."
    return Search(system, points, "multistart", [note])


def with_state_reached(search: Search) -> Search:
    """The search, and where the start leads. A line of rests is listed by the point reached."""
    if search.method == "reached" or search.system.averaged:
        return search
    reached, points = state_reached(search.system, patience=PATIENCE[1:3]), list(search.points)
    if reached.settled and (end := reached.point):
        for number, point in enumerate(points):
            alike = (point.present == end.present).all() and point.isolated == end.isolated
            if alike and (not end.isolated or np.allclose(point.state, end.state, 1e-4, 0)):
                points[number] = end
                break
        else:
            points.append(end)
    return replace(search, points=points, reached=reached)


def _roots(system: System, present: np.ndarray, near: np.ndarray | None = None) -> list[Root]:
    if not (system.allows(present) or (system.typed and _may_stay_empty(system, present))):
        return []
    if not present.any():
        roots = [] if system.totals.values.any() else [Root(np.zeros(system.count))]
    elif system.linear:
        roots = linear_roots(system.linear, present, near, system.totals)
    else:
        roots = newton_roots(system, present, near)
    return [root for root in roots if not system.typed or stays_empty(system, root.state)]


def stays_empty(system: System, states: np.ndarray) -> np.ndarray:
    """For each state, whether nothing enters the absent populations."""
    with np.errstate(all="ignore"):
        return ((system.change(states) == 0) | (states > 0)).all(axis=-1)


def _may_stay_empty(system: System, present: np.ndarray) -> bool:
    """An inflow may be switched off, or be less than a constant harvest."""
    decades = np.random.default_rng(0).uniform(-6, 6, (64, system.count))
    return bool(stays_empty(system, system.typical * present * 10**decades).any())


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
        for point in _points_near(system, path[-1], path.max(axis=0)):
            if _rests_on(point, path):
                return Reached(time, path[-1], point, True)
        if (held := _rest_at_jump(system, late, time)) is not None:
            return Reached(time, held, held_at_jump(system, held), True)
    around = _points_near(system, late.mean(axis=0), path.max(axis=0))
    return Reached(time, path[-1], next(around, None), False)


def _rest_at_jump(system: System, late: np.ndarray, time: float) -> np.ndarray | None:
    """Where an orbit stands still, though gains and losses differ."""
    if system.generations or system.averaged or not may_jump_at_zero(problem_of(system.scenario)):
        return None
    gone = late[-1] <= 1e-12 * system.typical
    if not ((np.ptp(late, axis=0) <= 1e-6 * late[-1]) | (gone & (late[-1] <= late[0]))).all():
        return None
    fed = (system.change(late[-1]) > 0)[late.max(axis=0) == 0].any()
    if not (fed or has_jumps(problem_of(system.scenario))):
        return None
    finer = solve(well_mixed(system.scenario, late[-1] * ~gone, t_end=time, samples=2))
    state = finer.densities[0, -1]
    around = state * (1 + 1e-6 * np.vstack([np.eye(len(state)), -np.eye(len(state))]))
    gains, losses = system.flows(around)
    unequal = (abs(gains - losses) > 1e-3 * (gains + losses))[:, ~gone].any()
    return state if fed or unequal else None


def _points_near(system: System, state: np.ndarray, peaks: np.ndarray) -> Iterator[Equilibrium]:
    choices = [system.reach.closure(state > 1e-6 * peaks)]
    # A typed population may rest far below its start, or be held at zero though it is fed.
    if system.typed and (choices[0] != (state > 0)).any():
        choices.append(state > 0)
    for present in choices:
        for root in _roots(system, present, state)[:1]:
            yield classify(system, root.state, isolated=root.isolated)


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
