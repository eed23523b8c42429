"""The individuals' threshold at one size: from runs, or exactly from the master equation."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from abm.engines import ENGINES
from experiments.inference.findings import Finding
from experiments.inference.intervals import ALPHA, share_bounds
from experiments.runs.choice import planned
from experiments.thresholds.crossings import Crossing, Crossings, widened
from experiments.thresholds.question import Event, Span
from experiments.thresholds.sampling import Sampler
from experiments.thresholds.search import SCAN_POINTS, Search
from ode.master.transient import expectations
from sympatry.progress import staged
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario

#: Cheap runs buy a smoother curve: the scan may spend one in this many of the events that an
#: engine can afford, up to 200 runs a point.
_SCAN_SHARE = 40


@dataclass(frozen=True, eq=False)
class AtSize:
    scenario: Scenario
    crossings: Crossings
    #: Columns value, runs, probability, low and high, for each value tried.
    curve: pd.DataFrame
    replicates: int = 0
    stops: Finding | None = None

    @property
    def size(self) -> float:
        return self.scenario.size

    @property
    def whole_size(self) -> float:
        return int(self.size) if self.size % 1 == 0 else self.size

    def fields(self) -> dict[str, Any]:
        only = self.crossings.only
        return {
            "size": self.whole_size,
            **{name: getattr(only, name, None) for name in ("value", "low", "high")},
            "status": self.crossings.status,
            "replicates": self.replicates,
        }


@dataclass
class Runs:
    """The search at one size. Building it refuses a job that is too large."""

    scenario: Scenario
    span: Span
    event: Event
    engine: str

    def __post_init__(self) -> None:
        self.costs = [planned(self.span.at(self.scenario, p), self.engine).cost for p in (0, 1)]

    def search(self, runner: Runner, precision: float | None, budget: int) -> AtSize:
        scenario, span, engine = self.scenario, self.span, ENGINES[self.engine]
        peak = max(cost.peak_individuals for cost in self.costs)
        sampler = Sampler(scenario, self.engine, runner, peak)

        def sample(wanted: dict[float, int]) -> list[tuple[int, int]]:
            finals = sampler.finals([({span.name: span.value(p)}, n) for p, n in wanted.items()])
            return [(int(self.event.happened(scenario, f).sum()), len(f)) for f in finals]

        search = Search(span, sample, precision, budget, engine.precision, span.grain(scenario))
        events = max(np.inf if cost.explodes else cost.events for cost in self.costs)
        crossings = search.run(
            int(min(200, engine.affordable / _SCAN_SHARE / SCAN_POINTS / (events + 1)))
        )
        tried = sorted(position for position, (_, runs) in search.tally.items() if runs)
        hits, runs = np.array([search.tally[position] for position in tried], int).reshape(-1, 2).T
        curve = _curve(
            [*map(span.value, tried)], runs, hits / runs, *share_bounds(hits / runs, runs, ALPHA)
        )
        return AtSize(scenario, crossings, curve, sampler.made, sampler.stops())


def exactly(scenario: Scenario, span: Span, event: Event) -> AtSize:
    """Between whole starting counts the probability is interpolated, as it is for runs."""
    grain = span.grain(scenario)
    solved: dict[float, tuple[float, float, float]] = {}

    def solve_at(value: float) -> float:
        if value not in solved:
            here = span.at(scenario, span.position(value), samples=2)
            exact = expectations(here, lambda n: event.happened(here, n / here.size)[:, None])
            solved[value] = (
                min(float(exact.values[-1, 0]), 1.0),
                exact.truncation,
                exact.inexactness,
            )
        return solved[value][0] - 0.5

    def excess(value: float) -> float:
        if not grain:
            return solve_at(value)
        below, part = divmod(round(value / grain, 9), 1)
        return (1 - part) * solve_at(below * grain) + (
            part and part * solve_at((below + 1) * grain)
        )

    def sure(rising: bool, value: float, side: int) -> bool:
        gap = excess(value) * (side if rising else -side)
        return gap > max(lost + inexact for _, lost, inexact in solved.values())

    grid = [span.value(position) for position in np.linspace(0, 1, 7).tolist()]
    result, tolerance = Crossings(), 1e-6 * (grid[1] - grid[0])
    label = f"Solving the master equation at size {scenario.size:,.10g}"
    for low, high in staged(label, pairwise(grid)):
        if (excess(low) > 0) != (excess(high) > 0):
            root = brentq(excess, low, high, xtol=tolerance)
            rising = excess(high) > 0
            ends = widened(root, 2 * tolerance, (grid[0], grid[-1]), partial(sure, rising))
            result.found.append(Crossing(root, rising, "master equation", *ends))
    result.throughout = None if result.found else excess(grid[0]) > 0
    values = sorted(solved)
    chance, lost, inexact = np.array([solved[value] for value in values]).T
    bounds = np.clip([chance - inexact, chance + lost + inexact], 0, 1)
    return AtSize(scenario, result, _curve(values, 0, chance, *bounds))


def _curve(*columns: object) -> pd.DataFrame:
    return pd.DataFrame(
        dict(zip(("value", "runs", "probability", "low", "high"), columns, strict=True))
    )
