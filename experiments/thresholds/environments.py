"""The equation's thresholds where parameters are drawn anew, so that its fate is random too."""

from functools import cache
from itertools import count, islice, pairwise

import numpy as np
from scipy.optimize import brentq

from experiments.inference.findings import Finding
from experiments.thresholds.crossings import Crossing, Crossings
from experiments.thresholds.equation import EquationThresholds
from experiments.thresholds.question import Event, Span
from experiments.thresholds.search import Search
from ode.changing.growth import Growth, growth_when_rare
from ode.solver.solution import solve
from sympatry.progress import stage
from sympatry.scenario.scenario import Scenario, problem_of

#: The most solutions behind the threshold at the horizon, and the reach asked of its interval.
_SOLUTIONS, _SHARE = 2_000, 0.02


def random_thresholds(scenario: Scenario, span: Span, event: Event) -> EquationThresholds:
    with stage("Solving the equation in many environments", 2) as advance:
        horizon = _at_horizon(scenario, span, event)
        advance(1)
        long_run = _in_long_run(scenario, span, event)
    return EquationThresholds(long_run, horizon, long_run.found, [])


def _at_horizon(scenario: Scenario, span: Span, event: Event) -> Crossings:
    """Where the event happens in half of all environments."""
    numbers, stopped = count(), []

    def hits(position: float, wanted: int) -> tuple[int, int]:
        here = span.at(scenario, position, samples=2)
        solved = [solve(here, tolerance=1e-6, replicate=k) for k in islice(numbers, wanted)]
        ends = [each.densities[0, -1] for each in solved if not each.stops]
        stopped.extend([span.value(position)] * (wanted - len(ends)))
        return sum(bool(event.happened(scenario, end)) for end in ends), len(ends)

    def sample(wanted: dict[float, int]) -> list[tuple[int, int]]:
        return [hits(*each) for each in wanted.items()]

    found = Search(span, sample, None, _SOLUTIONS, _SHARE).run()
    # The user asked for no precision here, and the interval speaks for itself.
    found.caveats = [each for each in found.caveats if each.kind != "wide interval"]
    found.caveats.append(Finding("half of environments"))
    if stopped:
        found.caveats.append(Finding("environments blow up", count=len(stopped)))
    return found


def _in_long_run(scenario: Scenario, span: Span, event: Event) -> Crossings:
    """Where growth when rare changes sign. Every value meets the same draws, so it is smooth."""
    schedule, unknown = problem_of(scenario).schedule, Crossings(caveats=[Finding("no long run")])
    assert schedule is not None
    if event.below or event.species not in scenario.species:
        return unknown
    if scenario.habitat.spatial or schedule.responsive or span.grain(scenario):
        return unknown
    species = scenario.species.index(str(event.species))

    @cache
    def growth(position: float) -> Growth:
        return growth_when_rare(span.at(scenario, position), species)

    def root(bound: str, low: float, high: float) -> float | None:
        if (getattr(growth(low), bound) > 0) == (getattr(growth(high), bound) > 0):
            return None
        return brentq(lambda position: getattr(growth(position), bound), low, high, xtol=1e-4)

    grid = np.linspace(0, 1, 5).tolist()
    if np.isnan([growth(position).rate for position in grid]).any():
        return unknown
    result = Crossings(caveats=[Finding("by growth when rare", species=event.species)])
    for low, high in pairwise(grid):
        if (middle := root("rate", low, high)) is None:
            continue
        rising = growth(low).rate > 0
        # The interval ends at the nearest values whose rates are surely above or below zero.
        ends = [
            next(
                (at for far in side if (at := root(bound, *sorted((middle, far)))) is not None), end
            )
            for bound, side, end in (
                ("low" if rising else "high", [p for p in grid[::-1] if p < middle], 0.0),
                ("high" if rising else "low", [p for p in grid if p > middle], 1.0),
            )
        ]
        result.found.append(
            Crossing(span.value(middle), rising, "mean growth", *map(span.value, ends))
        )
    if all(growth(position).low > 0 for position in grid):
        result.throughout = False
    elif all(growth(position).high < 0 for position in grid):
        result.throughout = True
    return result
