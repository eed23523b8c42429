"""Runs beside their equation: the judgement, its causes, and the tables behind them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments.comparison.agents import StandIn
from experiments.comparison.looks import Schedule
from experiments.comparison.verdict import DIVERGES, INCONCLUSIVE, NOT_APPLICABLE, Judgement
from experiments.inference.findings import Finding
from experiments.inference.intervals import ALPHA, share_bounds
from experiments.runs.environment import Environment, study_environment
from experiments.runs.irregular import irregular_rates
from experiments.runs.solving import sensitivity
from experiments.space.speeds import FrontSpeeds, speeds_in
from ode.noise.linear import linear_noise_variances
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories, completed_pair, failure_of

#: Two engines of the same law are called different this often.
_FALSE_MISMATCH = 0.001


class OtherRules(NamedTuple):
    """For runs that follow rules other than the scenario's own: what the report should say."""

    manifest: dict[str, Any]
    notes: list[str]
    #: The likely reason for a gap that has none of the usual causes.
    unexplained: str | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    equation: Trajectories
    #: By engine. The first is the one that was judged.
    runs: dict[str, Trajectories]
    tolerance: float
    #: Whether the equation is another scenario's.
    against: bool = False
    other_rules: OtherRules | None = None
    #: None if the equation or all but one of the runs ended early.
    judgement: Judgement | None = None
    causes: dict[str, Finding] = field(default_factory=dict)
    caveats: list[Finding] = field(default_factory=list)
    engines_p: float | None = None
    time_averages: pd.DataFrame | None = None
    schedule: Schedule | None = None
    #: Where Mesa was too costly for the scenario itself: the runs behind `engines_p`.
    stand_in: StandIn | None = None

    @property
    def judged(self) -> Trajectories:
        return next(iter(self.runs.values()))

    @cached_property
    def _pair(self) -> tuple[Trajectories, Trajectories]:
        return completed_pair(self.equation, self.judged)

    @property
    def complete(self) -> Trajectories:
        return self._pair[1]

    @property
    def matched(self) -> Trajectories:
        """The equation's one solution, or its solution for each run that is `complete`."""
        return self._pair[0] if self.judgement else self.equation

    @cached_property
    def environment(self) -> Environment | None:
        return study_environment(self.scenario)

    @cached_property
    def fronts(self) -> FrontSpeeds | None:
        return speeds_in(self.equation, self.complete) if self.judgement else None

    @property
    def scenario(self) -> Scenario:
        return self.judged.scenario

    @property
    def verdict(self) -> str:
        """It never agrees if a run ended early."""
        verdict = self.judgement.verdict if self.judgement else INCONCLUSIVE
        return INCONCLUSIVE if self.judged.stops and verdict != DIVERGES else verdict

    @property
    def looks(self) -> list[int]:
        """The numbers of runs at which the verdict was sought."""
        planned = self.schedule.looks if self.schedule else [len(self.judged)]
        return [runs for runs in planned if runs <= len(self.judged)]

    @property
    def limit_met(self) -> str | None:
        """What kept more runs from being added to an inconclusive verdict."""
        if self.schedule and self.schedule.looks[-1] == len(self.judged):
            return self.schedule.limit if self.verdict == INCONCLUSIVE else None
        return None

    @property
    def engines_match(self) -> bool | None:
        return None if self.engines_p is None else self.engines_p > _FALSE_MISMATCH

    @cached_property
    def replicates_needed(self) -> int | None:
        if self.judgement is None or self.judgement.verdict != INCONCLUSIVE:
            return None
        return self.judgement.replicates_needed()

    @property
    def measures(self) -> pd.DataFrame:
        rows = []
        for name, measure in self.judgement.measures.items() if self.judgement else ():
            sample, population, _ = worst = measure.worst
            rows.append(
                (
                    name,
                    measure.verdict,
                    *(float(values[worst]) for values in (measure.gap, measure.low, measure.high)),
                    None if name == "cr3" else self.scenario.populations[population],
                    float(self.scenario.times[-1 if name == "survival" else sample]),
                )
            )
        if self.judgement and "cr3" not in self.judgement.measures:
            rows.insert(2, ("cr3", NOT_APPLICABLE, np.nan, np.nan, np.nan, None, np.nan))
        columns = ["measure", "verdict", "gap", "low", "high", "species", "time"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def densities(self) -> pd.DataFrame:
        runs, count = self.complete, self._predicted.shape[1]
        observed = runs.densities[:, :, :count]
        table = {
            "time": np.repeat(runs.times, count),
            "species": list(self.scenario.populations[:count]) * len(runs.times),
            "equation": self._predicted.ravel(),
        }
        if len(runs) > 1:
            low, high = np.quantile(observed, [0.05, 0.95], axis=0)
            table.update(
                mean=observed.mean(axis=0).ravel(), sd=observed.std(axis=0, ddof=1).ravel()
            )
            table.update(q05=low.ravel(), q95=high.ravel())
        if self.predicted_variances is not None:
            table["sd_linear_noise"] = np.sqrt(self.predicted_variances).ravel()
        return pd.DataFrame(table)

    @property
    def survival(self) -> pd.DataFrame:
        runs, count = self.complete, len(self.scenario.species)
        alive = pd.DataFrame(runs.densities[:, -1, :count] > self.scenario.cutoff).mean().to_numpy()
        alpha = self.judgement.alpha if self.judgement else ALPHA
        low, high = share_bounds(alive, len(runs), alpha / count)
        lives = self.matched.densities[:, -1, :count] > self.scenario.cutoff
        return pd.DataFrame(
            {
                "species": self.scenario.species,
                "equation_density": self._predicted[-1, :count],
                "equation_alive": lives.mean(axis=0) if len(lives) > 1 else lives[0],
                "share_alive": alive,
                "low": low,
                "high": high,
            }
        )

    @property
    def _predicted(self) -> np.ndarray:
        """The equation's densities of the populations that it shares with the runs."""
        same = len(self.equation.scenario.populations) == len(self.scenario.populations)
        return self.matched.densities.mean(axis=0)[
            :, : None if same else len(self.scenario.species)
        ]

    @cached_property
    def predicted_variances(self) -> np.ndarray | None:
        if self.against or self.other_rules or self.judgement is None:
            return None
        try:
            return linear_noise_variances(self.equation.scenario)
        except InputError:
            return None

    @cached_property
    def irregular_rates(self) -> list[Finding]:
        return irregular_rates([self.equation, *self.runs.values()]) + sensitivity(self.equation)

    @property
    def failure(self) -> str | None:
        failures = [failure_of(runs) for runs in (self.equation, *self.runs.values())]
        return " ".join(filter(None, failures)) or None
