"""`fit_series`: a scenario, observations and the names to free go in, and a `Fitted` comes out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ode.fitting.descent import Point
from ode.fitting.objective import Effort, Objective
from ode.fitting.plan import Plan, make_plan
from ode.fitting.profiles import BetterFitError, Profile, profile, threshold
from ode.fitting.restriction import Restricted
from ode.fitting.search import MOST_STEPS, fine_effort, polish, search
from ode.fitting.unknowns import Bounds, Unknown
from sympatry.errors import RunError
from sympatry.progress import staged
from sympatry.scenario.scenario import Scenario, derived, problem_of, source_of
from sympatry.series import Series
from sympatry.threads import one_thread

#: Starts whose deviances differ by less than this have found the same fit.
_SAME = 0.05
_MOST_RESTARTS = 5
#: Shares of the time between observations. They are uneven, so that no cycle hides among them.
_BETWEEN = np.array([0, 0.13, 0.31, 0.47, 0.62, 0.86])
#: Where a start ended: its cost and coordinates.
_End = tuple[float, np.ndarray]


class Estimated(NamedTuple):
    """A value and its 95% interval. An end that the data do not bound is NaN."""

    name: str
    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Fitted:
    #: The cost as a function, its minimum (under `noise`, the restricted one), and its accuracy.
    objective: Objective
    best: Point
    effort: Effort
    #: By the position of each unknown that the user named; empty without intervals.
    profiles: dict[int, Profile]
    #: Other minima that fit nearly as well.
    rivals: list[Point]
    #: The number of starts, and of those that ended at the best fit.
    tries: int
    hits: int
    guess_blows_up: bool
    #: Whether equally good fits were set aside because they swing between the observations.
    aliases: bool

    @property
    def plan(self) -> Plan:
        return self.objective.plan

    @property
    def values(self) -> np.ndarray:
        """Of all the plan's unknowns."""
        return self.objective.coordinates.values(self.best.z)

    @property
    def rss(self) -> float | None:
        return None if self.plan.loss == "noise" else self.best.cost - self.objective.least_cost

    @property
    def loglik(self) -> float | None:
        if self.plan.loss != "noise":
            return None
        with np.errstate(all="ignore"):
            return -float(self.objective.cost(self.best.z, self.effort)) / 2

    @property
    def estimates(self) -> list[Estimated]:
        """Of what the user named."""
        found = [
            Estimated(each.name, float(value), *self.profiles.get(k, (np.nan, np.nan))[:2])
            for k, (each, value) in enumerate(zip(self.plan.unknowns, self.values, strict=True))
            if each.named
        ]
        for each in self.plan.anchors:
            errors = self.objective.errors(self.values[:, None])
            variance = errors.constant[each.index[0], 0] + errors.relative[0] * each.guess**2
            value, margin = float(each.guess), float(variance * threshold(self.objective)) ** 0.5
            found.append(Estimated(each.name, value, max(value - margin, 0.0), value + margin))
        return found

    @property
    def starts(self) -> np.ndarray:
        """Series × populations."""
        runs, values = range(len(self.plan.runs)), self.values[:, None]
        return np.array([self.objective.start(number, values)[:, 0] for number in runs])

    @property
    def fullest(self) -> int:
        """The earliest series among those with the most populations."""
        ranks = [(run.absent.sum(), run.course.times[0]) for run in self.plan.runs]
        return ranks.index(min(ranks))

    def scenario(self, values: np.ndarray | None = None, series: int | None = None) -> Scenario:
        """With the fitted `values` or others, from the start of one series, or else the fullest."""
        values, given = self.values if values is None else values, self.plan.scenario
        source, arrays = source_of(given), dict[str, np.ndarray]()
        changes: dict[str, Any] = {}
        for each, value in zip(self.plan.unknowns, values.tolist(), strict=True):
            if any(driver.parameter == each.parameter for driver in source.drivers):
                changes[each.name] = value  # Its other entries keep their tables.
            elif each.kind == "parameter":
                array = arrays.setdefault(each.parameter, source.arrays[each.parameter].copy())
                array[each.index] = value
            elif each.kind == "size":
                changes["size"] = value
        if "competition" in arrays and source.ignores_diagonal:
            # Written out, a diagonal that a single number had filled would draw a warning.
            np.fill_diagonal(arrays["competition"], 0)
        if not problem_of(given).sized and not (given.initial % 1).any():
            # SBML's amounts were whole individuals, though a fitted start is not whole.
            changes.setdefault("size", given.size)
        changes |= {f"parameters.{name}": array for name, array in arrays.items()}
        start = self.objective.start(self.fullest if series is None else series, values[:, None])
        return derived(given, changes | _start_fields(given, start[:, 0]))

    @property
    def inseparable(self) -> list[list[str]]:
        """Groups of loosely known values, each of which would be well known given the others."""
        loose = [k for k, each in self.profiles.items() if _is_loose(each, self.values[k])]
        covariance = self.best.covariance()[np.ix_(loose, loose)]
        spreads = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(spreads, spreads)
        tied = np.diag(np.linalg.pinv(correlation, rcond=1e-15, hermitian=True)) > 25
        _, groups = connected_components((np.abs(correlation) > 0.3) & np.outer(tied, tied))
        names = np.array([self.plan.unknowns[k].name for k in loose])
        found = [names[groups == group].tolist() for group in np.unique(groups)]
        return [group for group in found if len(group) > 1]


def fit_series(
    scenario: Scenario,
    series: Sequence[Series],
    free: Sequence[str],
    *,
    loss: str = "squares",
    bounds: Bounds | None = None,
    starts: int | None = None,
    fixed_start: bool = False,
    t0: float | None = None,
    intervals: bool = True,
) -> Fitted:
    """The arguments are those of `experiments.fit`. Without `intervals`, nothing is profiled."""
    plan = make_plan(scenario, series, free, loss, bounds or {}, fixed_start, t0)
    starts = starts or (16 if loss == "noise" else 40)
    with one_thread(), np.errstate(all="ignore"):
        rough = Objective(plan)
        found = search(rough, starts)
        objective = Objective(plan, _rescaled(rough, found.ends[0]))
        coordinates = objective.coordinates
        ends = [
            (end.cost, coordinates.within(coordinates.of(rough.coordinates.values(end.z))))
            for end in found.ends
        ]
        ends, aliases = _without_aliases(objective, ends)
        effort = fine_effort(objective, ends[0][1])
        plain = _minima(objective, ends, effort)
        hits = sum(objective.deviance(cost, plain[0].cost) < _SAME for cost, _ in ends)
        judge, minima = _judged(objective, plain, effort)
        profiles = {}
        for restarts_left in reversed(range(_MOST_RESTARTS * intervals)):
            try:
                profiles = _profiles(judge, minima, effort, restarts_left > 0)
                break
            except BetterFitError as better:
                plain, hits = [polish(objective, better.z, effort) or plain[0], *plain], 0
                judge, minima = _judged(objective, plain, effort)
        best = minima[0]
        rivals = _rivals(judge, best, minima)
    remarks = found.guess_blows_up, aliases
    return Fitted(objective, best, effort, profiles, rivals, starts, hits, *remarks)


def _judged(
    objective: Objective, minima: list[Point], effort: Effort
) -> tuple[Objective, list[Point]]:
    """The cost by which intervals are found, and its minima near those of the plain one."""
    if objective.plan.loss != "noise":
        return objective, minima
    judge = Restricted(objective, minima[0].z, effort)
    starts = [judge.z, *(each.z for each in minima[1:])]
    return judge, _minima(judge, [(-np.inf, z) for z in starts], effort)


def _without_aliases(objective: Objective, ends: list[_End]) -> tuple[list[_End], bool]:
    """A cycle that goes round once more between observations fits them just as well."""
    close = [end for end in ends if objective.deviance(end[0], ends[0][0]) < threshold(objective)]
    calm = [end for end in close if not swings_unseen(objective, end[1])]
    return (calm or ends), 0 < len(calm) < len(close)


def swings_unseen(objective: Objective, z: np.ndarray) -> bool:
    """Whether the solution does most of its rising and falling between the observations."""
    values, effort = objective.coordinates.values(z), Effort(1e-5, 10 * MOST_STEPS)
    for number, run in enumerate(() if objective.tape.generations else objective.plan.runs):
        times = np.unique(run.course.times[1:])
        dense = np.append(times[:-1, None] + np.diff(times)[:, None] * _BETWEEN, times[-1])
        path = objective.solution(number, dense, values, effort)
        whole, seen = (
            np.abs(np.diff(p, axis=0)).sum(axis=0) for p in (path, path[:: len(_BETWEEN)])
        )
        if (
            (whole > 2.5 * seen + 0.1 * path.max(axis=0)) & np.isfinite(run.course.data).any(axis=0)
        ).any():
            return True
    return False


def _rescaled(objective: Objective, best: Point) -> list[Unknown]:
    """On scales that come from the fit, so that what follows hardly depends on the guess."""
    coordinates = objective.coordinates
    values = np.abs(coordinates.values(best.z))
    errors = np.sqrt(np.diag(best.covariance())) * np.hypot(values, coordinates.scales)
    scales = np.maximum(0.3 * values, np.minimum(errors, 100 * coordinates.scales))
    return [
        replace(each, scale=scale) if each.kind == "parameter" and not each.positive else each
        for each, scale in zip(objective.unknowns, scales.tolist(), strict=True)
    ]


def _minima(objective: Objective, ends: list[_End], effort: Effort) -> list[Point]:
    """The few best, polished, less those within a standard error of an earlier one."""
    minima: list[Point] = []
    for cost, z in ends:
        near = objective.deviance(cost, minima[0].cost) < threshold(objective) if minima else True
        if near and len(minima) < 5 and all(_apart(each, z) for each in minima):
            minima += filter(None, [polish(objective, z, effort)])
    if not minima:
        raise RunError(
            "The best fit lies where the equation is about to blow up or is too stiff to solve "
            "accurately. Give `bounds` that keep the parameters away from there."
        )
    return sorted(minima, key=lambda each: each.cost)


def _apart(point: Point, z: np.ndarray) -> bool:
    return bool((np.abs(z - point.z) > np.sqrt(np.diag(point.covariance()))).any())


def _rivals(objective: Objective, best: Point, minima: list[Point]) -> list[Point]:
    close = threshold(objective)
    return [
        each
        for each in minima
        if _apart(best, each.z) and objective.deviance(each.cost, best.cost) < close
    ]


def _profiles(
    objective: Objective, minima: list[Point], effort: Effort, restless: bool
) -> dict[int, Profile]:
    named = [k for k, each in enumerate(objective.unknowns) if each.named]
    best, profiles = minima[0], {}
    rivals = _rivals(objective, best, minima)
    for k in staged("Finding the intervals", named):
        profiles[k] = profile(objective, k, best, rivals, effort, restless)
    return profiles


def _is_loose(profile: Profile, value: float) -> bool:
    return not profile.high - profile.low < 1.5 * abs(value)


def _start_fields(scenario: Scenario, start: np.ndarray) -> dict[str, Any]:
    model, species = problem_of(scenario).model, len(scenario.species)
    if model.typed:
        return {"initial": dict(zip(scenario.populations, start.tolist(), strict=True))}
    stock = start[species:] if model.sharing == "own" else start[-1]
    return {"initial": start[:species]} | ({"initial_resource": stock} if model.sharing else {})
