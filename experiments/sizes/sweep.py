"""The verdict at each size, and how fast runs approach the equation as size grows."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtri

from abm.engines import ENGINES
from experiments.comparison.causes import find_causes
from experiments.comparison.verdict import AGREES, DIVERGES, INCONCLUSIVE, judge, peaks
from experiments.inference.findings import Finding
from experiments.runs.choice import Plan, default_engine
from experiments.runs.cost import draws_generations
from experiments.runs.irregular import merged
from experiments.runs.pairs import Pair, run_beside_equation
from experiments.runs.solving import sensitivity, solve_watched
from sympatry import limits
from sympatry.arguments import read_sizes
from sympatry.errors import RunError
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.seeds import child_seed
from sympatry.trajectories import Trajectories, failure_of

_SIZES = (10, 30, 100, 300, 1000, 3000, 10_000)
#: The fewest and most runs at one size, by default.
_FEWEST, _MOST = 100, 2000


@dataclass
class SizeRow:
    size: float
    verdict: str
    causes: str
    replicates: int
    #: One run's root mean square distance from the equation, as a share of peak density.
    error: float = math.nan
    error_se: float = math.nan
    #: The worst gaps of the mean density (in peaks) and of the share of runs alive.
    mean_gap: float = math.nan
    survival_gap: float = math.nan
    failure: str | None = None


class Rate(NamedTuple):
    """From `from_size` on, error = factor × size^−value; low and high are 95% bounds on value."""

    value: float
    low: float
    high: float
    from_size: float
    factor: float


@dataclass(frozen=True, eq=False)
class Convergence:
    """A row for each size, from the smallest, and the options that they were run with."""

    scenario: Scenario
    rows: list[SizeRow]
    rate: Rate | None
    replicates: int | None
    tolerance: float
    engine: str
    irregular_rates: list[Finding] = field(default_factory=list)

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.rows)).drop(columns="failure")

    @property
    def smallest_size(self) -> float | None:
        tail = takewhile(lambda row: row.verdict != DIVERGES, reversed(self.rows))
        return min((row.size for row in tail if row.verdict == AGREES), default=None)


def sweep_sizes(
    scenario: Scenario,
    sizes: Sequence[float] | None,
    replicates: int | None,
    tolerance: float,
    engine: str,
    runner: Runner,
) -> Convergence:
    given = None if sizes is None else sorted(read_sizes(sizes))
    equation = solve_watched(scenario)
    if equation.stops:
        raise RunError(f"{failure_of(equation)} No size can agree with it. Lower t_end.")
    chosen = given or _default_sizes(equation)
    if engine == "auto":
        largest = _Step(equation, chosen[-1 if given else 2], "fast").equation
        engine = default_engine(largest, replicates or _FEWEST)
    steps = [_Step(equation, size, engine) for size in chosen]
    if sizes is None:
        steps = steps[:3] + [step for step in steps[3:] if step.affordable >= _FEWEST]
    for step in steps:
        step.checked(replicates or _FEWEST)
    sensitive = sensitivity(equation)
    rows = [step.judged(runner, replicates, tolerance, sensitive) for step in steps]
    irregular = merged([found for step in steps for found in step.irregular])
    return Convergence(scenario, rows, fit_rate(rows), replicates, tolerance, engine, irregular)


def _default_sizes(equation: Trajectories) -> list[float]:
    """A typed model's variables have any scale, so its sizes go by the individuals they give."""
    problem = problem_of(equation.scenario)
    totals = equation.densities[0, :, : problem.species] * problem.per_habitat / problem.size
    if not problem.model.typed or not totals.any():
        return list(_SIZES)
    power = -round(math.log10(totals.max()))
    if totals[0].any():
        # Up to a hundred times larger, if everyone then has a founder.
        needed = math.ceil(math.log10(0.5 / _SIZES[0] / totals[0][totals[0] > 0].min()))
        power = min(max(power, needed), power + 2)
    return read_sizes([float(f"{size}e{power}") for size in _SIZES])


class _Step(Plan):
    """One size. Its equation is the same solution, attached to the scenario at that size."""

    def __init__(self, equation: Trajectories, size: float, engine: str) -> None:
        super().__init__(replace(equation, scenario=equation.scenario.replace(size=size)), engine)
        self.irregular: list[Finding] = []
        events = 0 if draws_generations(self.scenario, engine) else self.cost.events
        self.affordable = int(ENGINES[engine].affordable_in_sweep / (events + 1))

    def judged(
        self, runner: Runner, replicates: int | None, tolerance: float, sensitive: list[Finding]
    ) -> SizeRow:
        # Runs are numbered apart, so that the sizes' errors are independent.
        first = child_seed(0, f"{self.scenario.size}") % 2**40
        run = partial(run_beside_equation, self, runner=runner, sensitive=sensitive)
        fewest = replicates or _FEWEST
        row, needed = self._row(run(fewest, first=first), fewest, tolerance)
        most = min(_MOST, self.affordable, limits.STORED_VALUES // (4 * self.equation.amounts.size))
        if (
            replicates is None
            and row.verdict == INCONCLUSIVE
            and not row.failure
            and most > _FEWEST
        ):
            # Fresh runs judge alone, so the look at the first ones does not bias their verdict.
            more = min(most, 3 * (needed or most))
            row, _ = self._row(run(more, first=first + _FEWEST), more, tolerance)
        return row

    def _row(self, pair: Pair, replicates: int, tolerance: float) -> tuple[SizeRow, int | None]:
        equation, runs, failure, self.irregular = pair
        row = SizeRow(self.scenario.size, INCONCLUSIVE, "", replicates, failure=failure)
        if equation.stops or len(runs) < 2:
            return row, None
        judgement = judge(equation, runs, tolerance)
        row.error, row.error_se = _distance(equation, runs)
        row.mean_gap = float(abs(judgement.measures["density"].gap).max())
        row.survival_gap = float(abs(judgement.measures["survival"].gap).max())
        if judgement.verdict == DIVERGES:
            row.causes = ", ".join(find_causes(equation, runs, judgement))
        if judgement.verdict == DIVERGES or not row.failure:
            row.verdict = judgement.verdict
        return row, judgement.replicates_needed() if judgement.verdict == INCONCLUSIVE else None


def _distance(equation: Trajectories, runs: Trajectories) -> tuple[float, float]:
    """One run's root mean square distance from the equation, in peaks, and its standard error."""
    predicted = equation.densities
    gaps = (runs.densities - predicted) / peaks(predicted.mean(axis=0)[..., None], runs)[..., 0]
    squares = np.square(gaps).mean(axis=(1, 2))
    distance = float(np.sqrt(squares.mean()))
    return distance, float(squares.std(ddof=1) / np.sqrt(len(squares)) / (2 * distance or 1))


def fit_rate(rows: list[SizeRow]) -> Rate | None:
    """A power law by weighted least squares, over the most of the largest sizes that follow one."""
    # Runs that are all alike, as when nobody is there, have no error of sampling to weigh by.
    usable = [row for row in rows if row.error_se > 1e-9 * row.error > 0]
    while len(usable) >= 2:
        size, error, spread = np.array([(r.size, r.error, r.error_se / r.error) for r in usable]).T
        line, covariance = np.polyfit(np.log(size), np.log(error), 1, w=1 / spread, cov="unscaled")
        misfit = np.square((np.polyval(line, np.log(size)) - np.log(error)) / spread).sum()
        freedom = len(usable) - 2
        if freedom <= 1 or chdtrc(freedom, misfit) > 0.05:
            inflation = max(1, misfit / freedom) if freedom else 1
            reach = ndtri(0.975) * np.sqrt(covariance[0, 0] * inflation)
            return Rate(-line[0], -line[0] - reach, -line[0] + reach, size[0], np.exp(line[1]))
        usable = usable[1:]
    return None
