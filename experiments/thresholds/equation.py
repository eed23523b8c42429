"""The equation's thresholds: in the long run, and at the horizon and cutoff that runs share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from experiments.inference.findings import Finding
from experiments.thresholds.crossings import Crossing, Crossings, bisect, bracketed, widened
from experiments.thresholds.fates import Fate, at_horizon, in_long_run
from experiments.thresholds.folds import Fold, may_persist, stable_folds
from experiments.thresholds.question import Event, Span
from ode.spatial.critical import Invasion
from ode.stability.invasion import UNLIMITED, Exponent, invasion_rate
from sympatry.errors import InputError
from sympatry.process.timing import has_average, last_switch
from sympatry.progress import stage
from sympatry.scenario.scenario import Scenario, problem_of

#: An invasion threshold is accepted if orbits this far to either side of it bear it out.
_BESIDE = 2e-3


@dataclass(frozen=True)
class EquationThresholds:
    long_run: Crossings
    horizon: Crossings
    #: Where the species' growth rate when rare changes sign.
    invasion: list[Crossing]
    #: Sought unless invasion accounts for the long run.
    folds: list[Fold]


def equation_thresholds(scenario: Scenario, span: Span, event: Event) -> EquationThresholds:
    dear = scenario.habitat.spatial or len(scenario.populations) > 10
    grid = np.linspace(0, 1, 11 if dear else 33).tolist()
    with stage("Solving the equation", 3) as advance:
        horizon = _Scan(scenario, span, event, at_horizon).crossings(
            grid, 1e-5 if dear else 1e-8, []
        )
        advance(1)
        problem = problem_of(scenario)
        if last_switch(problem) == np.inf:
            return EquationThresholds(Crossings(caveats=[Finding("trend")]), horizon, [], [])
        # In a changing world the long run is found by following the equation through it.
        steady = problem.schedule is None and has_average(problem)
        invasion = _invasion_thresholds(scenario, span, event) if steady else []
        advance(1)
        scan = _Scan(scenario, span, event, in_long_run)
        long_run = scan.crossings(grid, 1e-4 if dear else 1e-6, invasion)
    folds = []
    if steady and {crossing.method for crossing in long_run.found} != {"invasion rate"}:
        folds = stable_folds(scenario, span, event)
    exact = [*((c.value, c.method) for c in invasion), *((fold.value, "fold") for fold in folds)]
    long_run.found = [_explained(crossing, exact) for crossing in long_run.found]
    values = [crossing.value for crossing in long_run.found]
    for crossing in invasion:
        if crossing.value not in values and scan.settled_beside(crossing):
            kind = "lost all the same" if long_run.throughout else "start matters"
            side = "below" if crossing.rising else "above"
            long_run.caveats.append(
                Finding(kind, species=event.species, side=side, value=crossing.value)
            )
    long_run.caveats += [_other_fold(fold, event) for fold in folds if fold.value not in values]
    return EquationThresholds(long_run, horizon, invasion, folds)


def _explained(crossing: Crossing, exact: list[tuple[float, str]]) -> Crossing:
    """Orbits are slow beside a bifurcation, so one within the bounds is the better value."""
    inside = [each for each in exact if crossing.low <= each[0] <= crossing.high]
    if crossing.method != "bisection" or not inside:
        return crossing
    value, method = min(inside, key=lambda each: abs(each[0] - crossing.value))
    return replace(crossing, value=value, method=method)


def _other_fold(fold: Fold, event: Event) -> Finding:
    side = "above" if fold.rising else "below"
    facts = {"species": event.species, "side": side, **fold._asdict()}
    if fold.remaining and event.below is None:
        return Finding("jump", level=(fold.density + fold.remaining) / 2, **facts)
    return Finding("other fold", **facts)


class _Scan:
    def __init__(
        self, scenario: Scenario, span: Span, event: Event, fate: Callable[[Scenario], Fate]
    ) -> None:
        self.scenario, self.span, self.event = scenario, span, event
        self.when = "before the horizon" if fate is at_horizon else "in the long run"
        self.in_long_run = fate is in_long_run
        self.fate = cache(lambda position: fate(span.at(scenario, position)))

    def outcome(self, position: float) -> bool | None:
        return self.fate(position).shows(self.scenario, self.event)

    def crossings(self, grid: list[float], tolerance: float, exact: list[Crossing]) -> Crossings:
        result = Crossings()
        for low, high in pairwise(grid):
            before, after = self.outcome(low), self.outcome(high)
            if before is None or after is None or before == after:
                continue
            crossing = next((c for c in exact if self._bears_out(c, low, high)), None)
            if crossing is None:
                ends = bisect(self.outcome, low, high, tolerance)
                crossing = bracketed(self.span, ends, after, "bisection")
                crossing = self._with_lasting_bounds(crossing, ends)
            result.found.append(crossing)
        outcomes = [self.outcome(position) for position in grid]
        if len(set(outcomes)) == 1:
            result.throughout = outcomes[0]
        result.caveats += self._doubts(result.found, grid)
        if blown := [p for p, outcome in zip(grid, outcomes, strict=True) if outcome is None]:
            reach = {"first": self.span.value(blown[0]), "last": self.span.value(blown[-1])}
            result.caveats.append(
                Finding("blow-up", when=self.when, count=len(blown), tried=len(grid), **reach)
            )
        return result

    def _with_lasting_bounds(self, crossing: Crossing, ends: tuple[float, float]) -> Crossing:
        """Bisection finds where two solves part. The bounds must hold for longer or finer ones."""

        def lasts(position: float, side: int) -> bool:
            here = self.span.at(self.scenario, position)
            fate = in_long_run(here, longer=3) if self.in_long_run else at_horizon(here, finer=True)
            return fate.shows(self.scenario, self.event) == (crossing.rising == (side > 0))

        middle = sum(ends) / 2
        low, high = widened(middle, 8 * (ends[1] - middle), (0.0, 1.0), lasts)
        # If the error falls at least as fast as 1/time, the longer orbits leave a third of it.
        low, high = max(2 * low - middle, 0.0), min(2 * high - middle, 1.0)
        return replace(crossing, low=self.span.value(low), high=self.span.value(high))

    def _beside(self, crossing: Crossing) -> tuple[float, float]:
        position = self.span.position(crossing.value)
        return max(position - _BESIDE, 0.0), min(position + _BESIDE, 1.0)

    def settled_beside(self, crossing: Crossing) -> bool:
        return all(self.fate(position).settled for position in self._beside(crossing))

    def _bears_out(self, crossing: Crossing, low: float, high: float) -> bool:
        below, above = self._beside(crossing)
        if above < low or below > high or crossing.rising != self.outcome(high):
            return False
        # Where it may persist though it cannot invade, the start moves the threshold, if slightly.
        losing = self.span.position(crossing.value) + (1e-6 if crossing.rising else -1e-6)
        if may_persist(self.span.at(self.scenario, losing), self.event):
            return False
        return all(
            self.outcome(position) == expected or not self.fate(position).settled
            for position, expected in ((below, not crossing.rising), (above, crossing.rising))
        )

    def _doubts(self, found: list[Crossing], grid: list[float]) -> list[Finding]:
        """Orbits are slow on a threshold itself, so only those away from one raise a doubt."""
        near = [self._beside(crossing) for crossing in found]
        away = [p for p in grid if not any(low <= p <= high for low, high in near)]
        for crossing, ends in zip(found, near, strict=True):
            away += ends if crossing.method == "bisection" else ()
        restless = sorted(self.span.value(p) for p in away if not self.fate(p).settled)
        if not restless:
            return []
        return [Finding("unsettled", count=len(restless), first=restless[0], last=restless[-1])]


def _invasion_thresholds(scenario: Scenario, span: Span, event: Event) -> list[Crossing]:
    members = np.flatnonzero(event.members(scenario)).tolist()
    if not members or members[-1] >= len(scenario.species) or event.below or span.grain(scenario):
        return []

    @cache
    def exponent(position: float) -> Exponent:
        here = span.at(scenario, position)
        found = [each for member in members if (each := _invasion_rate(here, member, members))]
        # A group is lost only with the last of its members.
        return max(found) if len(found) == len(members) else Exponent(np.nan, np.nan)

    def rate(position: float) -> float:
        found = exponent(position)
        # A long-run average is too noisy to search within its error. An eigenvalue is smooth.
        return found.rate if found.sign or scenario.habitat.spatial else 0.0 * found.rate

    def sure(rising: bool, position: float, side: int) -> bool:
        return exponent(position).sign == (-side if rising else side)

    method = "eigenvalue" if scenario.habitat.spatial else "invasion rate"
    found = []
    for low, high in pairwise(np.linspace(0, 1, 9).tolist()):
        if np.isnan([rate(low), rate(high)]).any() or (rate(low) > 0) == (rate(high) > 0):
            continue
        # A resident that does not settle somewhere between the two leaves bisection to decide.
        with suppress(ValueError):
            root, rising = brentq(rate, low, high, xtol=1e-11), rate(low) > 0
            change = sum(abs(rate(end)) for end in (low, high) if abs(rate(end)) < UNLIMITED)
            # The rate also changes sign where the residents jump to another state.
            if 0 < root < 1 and abs(rate(root)) < 1e-5 * change < np.inf:
                reach = 2.5 * exponent(root).error * (high - low) / change
                ends = max(root - 2e-11, 0.0), min(root + 2e-11, 1.0)
                if reach:
                    ends = widened(root, reach + 2e-11, (0.0, 1.0), partial(sure, rising))
                found.append(Crossing(span.value(root), rising, method, *map(span.value, ends)))
    return found


def _invasion_rate(scenario: Scenario, index: int, group: list[int]) -> Exponent | None:
    """Growth when rare; None where it is supplied, or the others settle into no lasting pattern."""
    species = scenario.species[index]
    if not problem_of(scenario).model.typed and scenario.parameters["immigration"][index].any():
        return None
    if scenario.habitat.spatial:
        try:
            rate = Invasion(scenario, rivals=True).growth(species)
            alone = Invasion(scenario).growth(species) if len(scenario.species) > 1 else rate
            # The rivals' steady state is known to about 1e-5 of their density.
            return Exponent(rate, 1e-4 * abs(rate - alone))
        except InputError:
            return None
    return invasion_rate(scenario, index, group)
