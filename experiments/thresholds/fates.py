"""What the equation does from the scenario's start: at the horizon, and in the long run."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from experiments.thresholds.question import Event
from ode.solver.solution import solve
from ode.stability.invasion import invasion_exponent, smooth_mean
from ode.stability.systems import drained
from sympatry import limits
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.process.timing import last_switch
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.scenario.worlds import has_last_world, last_world
from sympatry.trajectories import Trajectories

#: How long an orbit is followed, in horizons, for as long as it has not settled.
_PATIENCE = (20, 200, 2000)
_SAMPLES = 401


class Fate(NamedTuple):
    #: For each population, whether it is lost.
    lost: np.ndarray
    concentration: float
    #: At the horizon, or their late mean.
    densities: np.ndarray
    settled: bool = True
    #: After a blow-up, the populations that explode. The fate of the others is then unknown.
    exploding: np.ndarray | None = None
    #: The most that a lost group may add up to.
    cutoff: float = np.inf

    def shows(self, scenario: Scenario, event: Event) -> bool | None:
        if event.species is None:
            return self.concentration >= (event.level or 0) if self.exploding is None else None
        members = event.members(scenario)
        if self.exploding is not None:
            return False if self.exploding[members].any() else None
        total = self.densities[members].sum()
        if event.below is not None:
            return bool(total <= event.below)
        return bool(self.lost[members].all() and total <= self.cutoff)


def at_horizon(scenario: Scenario, finer: bool = False) -> Fate:
    """A `finer` solve has a hundredth of the usual tolerance."""
    tolerance = (1e-9 if scenario.habitat.spatial else 1e-12) if finer else None
    solution = solve(scenario.replace({"samples": 2}), tolerance=tolerance)
    if solution.stops:
        return _blown_up(solution)
    start, end = solution.densities[0]
    lost = end <= scenario.cutoff
    if not scenario.cutoff:
        # Only a loss that does not slow down reaches zero in finite time, though a float does.
        problem, may_empty = problem_of(scenario), start == 0
        # An intervention may empty any population.
        may_empty |= problem.schedule is not None
        if problem.schedule is None:
            may_empty[drained(build_process(problem))] = True
        lost &= may_empty
    return Fate(lost, float(Event.concentration(scenario, end)), end, cutoff=scenario.cutoff)


def in_long_run(scenario: Scenario, longer: int = 1) -> Fate:
    """A population is lost if it tends to zero, whatever the cutoff.

    Each orbit is followed for `longer` (an odd number) times the usual time.
    """
    most = limits.GENERATIONS if scenario.model.generations else limits.DENSITY
    for t_end in _horizons(_through_every_change(scenario)):
        followed = scenario.replace(t_end=min(longer * t_end, most), samples=_samples(scenario))
        solution = solve(followed, tolerance=1e-6 if scenario.habitat.spatial else 1e-8)
        if solution.stops:
            return _blown_up(solution)
        fate = _read_orbit(scenario, solution.densities[0])
        if fate.settled:
            break
    return _by_invasion(
        followed if problem_of(scenario).schedule else scenario, solution.densities[0], fate
    )


def _by_invasion(scenario: Scenario, path: np.ndarray, fate: Fate) -> Fate:
    """Among rivals that swing, a rare population's exponent is surer than its trend."""
    late, peak = path[len(path) // 2 :], path.max(axis=0)
    mean = late.mean(axis=0)
    rare = (mean < 0.01 * peak) & (mean > 1e-12 * peak)
    swinging = (mean > 0.01 * peak) & (late.std(axis=0) > 0.01 * mean)
    if scenario.habitat.spatial or rare.sum() != 1 or not swinging.any():
        return fate
    if not has_last_world(scenario):
        return fate
    exponent = invasion_exponent(last_world(scenario), int(rare.argmax()), path[-1])
    if exponent is None or not exponent.sign:
        return fate
    # A negative exponent alone does not doom a population that holds its level.
    falling = mean < 0.9 * path[len(path) // 4 : len(path) // 2].mean(axis=0)
    return fate._replace(lost=np.where(rare, (exponent.sign < 0) & falling, fate.lost))


def _blown_up(solution: Trajectories) -> Fate:
    scenario, time = solution.scenario, solution.stops[0].time
    nobody = np.zeros(len(scenario.populations), bool)
    unknown = np.full(len(nobody), np.nan)
    if scenario.model.generations or time <= 0:
        return Fate(nobody, np.nan, unknown, exploding=nobody)
    shortly_before = scenario.replace({"t_end": 0.9999 * time, "samples": 2})
    start, end = solve(shortly_before, tolerance=1e-8).densities[0]
    return Fate(nobody, np.nan, unknown, exploding=(end > 100 * start) & (end > 1e-3 * end.max()))


def _through_every_change(scenario: Scenario) -> Scenario:
    """The long run comes after all interventions and the tables' last rows and timed switches."""
    problem = problem_of(scenario)
    ends = [last if (last := last_switch(problem)) < limits.DENSITY else 0]
    if schedule := problem.schedule:
        ends += [each.course(scenario.t_end, 0, ())[0][-1] for each in schedule.drivers]
        ends += schedule.late
    if max(ends) <= scenario.t_end:
        return scenario
    t_end = math.ceil(max(ends)) if scenario.model.generations else max(ends)
    return derived(scenario, {"t_end": t_end, "samples": 2})


def _last_problem(scenario: Scenario) -> Problem:
    last = last_world(scenario) if has_last_world(scenario) else scenario
    return replace(problem_of(last), schedule=None)


def _samples(scenario: Scenario) -> int:
    values = len(scenario.populations) * scenario.habitat.cell_count
    return max(9, min(_SAMPLES, 10_000_000 // values))


def _horizons(scenario: Scenario) -> list[float]:
    if scenario.model.generations:
        longest = max(scenario.t_end, limits.GENERATIONS // 100)
        # An odd number of generations between samples sees both halves of a cycle of two.
        steps = {int(min(n * max(scenario.t_end, 50), longest)) // 400 | 1 for n in _PATIENCE}
        return [min(step * 400, limits.GENERATIONS) for step in sorted(steps)]
    process = build_process(_last_problem(scenario))
    # Every season and every cell has to be paid for, so those orbits get less patience.
    dear = scenario.habitat.spatial or process.channels["timed"].any()
    # A population's pace is its fastest rule, and the slowest population sets the time needed.
    paces = np.zeros(len(scenario.populations) + 1)
    rates = process.coefficient.max(axis=0) * (process.programs["count"] == 0)
    if problem_of(scenario).model.typed:
        # A typed coefficient may be in any units, so rates per head are taken at the start.
        start = scenario.initial.mean(axis=1)
        start = np.where(start > 0, start, start.max() or 1.0)
        rates = channel_rates(process, start[None], 0.0)[0] / np.append(start, 1)[process.actor]
    np.maximum.at(paces, process.actor, np.nan_to_num(rates, posinf=0.0))
    paces = paces[:-1][paces[:-1] > 0] if paces[:-1].any() else np.ones(1)
    slowest = max(paces.min(), paces.max() / 20) if dear else paces.min()
    unit = max(scenario.t_end, 10 / slowest)
    return [min(n * unit, limits.DENSITY) for n in _PATIENCE[: 2 if dear else None]]


def _read_orbit(scenario: Scenario, path: np.ndarray) -> Fate:
    """Compare the last half of the orbit with the quarter before it.

    Exactly on an invasion threshold a density falls as 1/t, and so halves between the two. Asking
    for that much decline therefore puts the threshold in the right place at any length of orbit.
    """
    quarter = len(path) // 4
    window = path[2 * quarter :]
    early, late, peak = (
        path[quarter : 2 * quarter].mean(axis=0),
        window.mean(axis=0),
        path.max(axis=0),
    )
    # However far it has fallen, one that holds its level does not tend to zero.
    vanished = (late <= 1e-12 * peak) & ~(abs(late - early) < 0.1 * late)
    lost = vanished | ((late < 0.5 * early) & (late < 0.01 * peak))
    steady = abs(late - early) <= 1e-3 * late + 0.3 * window.std(axis=0)
    gone = (late <= 1e-6 * peak) & (late < 0.01 * early)
    returning = window[-1] > 1e3 * window[:-quarter].max(axis=0) + 1e-300
    settled = (vanished | gone | steady) & ~(returning & (not scenario.habitat.spatial))
    concentration = float(Event.concentration(scenario, window).mean())
    return Fate(lost, concentration, smooth_mean(window), bool(settled.all()))
