"""The result of `crosscheck`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.comparison import wording
from experiments.comparison.verdict import DIVERGES, INCONCLUSIVE, Judgement
from experiments.inference.intervals import ALPHA, share_bounds
from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.scenarios import scenario_record, unwarned
from experiments.runs.result import Run
from experiments.runs.views import DensityViews
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Two engines of the same law are called different this often.
_FALSE_MISMATCH = 0.001


@dataclass(repr=False, eq=False)
class CrossCheck(DensityViews, Result):
    """A `verdict`, its `causes`, and the tables behind them."""

    equation: Trajectories
    #: By engine. The first is the one that was judged.
    runs: dict[str, Trajectories]
    tolerance: float
    _against: bool = False
    notes: list[str] = field(default_factory=list)
    #: One sentence for each cause.
    explanations: dict[str, str] = field(default_factory=dict)
    #: The p-value of the test that the two engines follow one law, if both ran.
    engines_p: float | None = None
    #: Averages over the second half of the run, where `phase` is a cause.
    time_averages: pd.DataFrame | None = None
    _judgement: Judgement | None = None
    #: For the manifest, where the runs follow rules other than the scenario's own.
    _other_rules: dict[str, Any] = field(default_factory=dict)
    _command = "crosscheck"

    @property
    def scenario(self) -> Scenario:
        return self._judged.scenario

    @property
    def verdict(self) -> str:
        """ "agrees", "diverges" or "inconclusive". It never agrees if a run ended early."""
        verdict = self._judgement.verdict if self._judgement else INCONCLUSIVE
        return INCONCLUSIVE if self._judged.stops and verdict != DIVERGES else verdict

    @property
    def causes(self) -> list[str]:
        return list(self.explanations)

    @property
    def engines_match(self) -> bool | None:
        return None if self.engines_p is None else self.engines_p > _FALSE_MISMATCH

    @cached_property
    def replicates_needed(self) -> int | None:
        """About how many replicates would decide an inconclusive verdict, if any number would."""
        if self._judgement is None or self._judgement.verdict != INCONCLUSIVE:
            return None
        return self._judgement.replicates_needed()

    @property
    def measures(self) -> pd.DataFrame:
        """Each measure's verdict, with the gap and the bounds that decided it, and where."""
        rows = []
        for name, measure in self._judgement.measures.items() if self._judgement else ():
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
        columns = ["measure", "verdict", "gap", "low", "high", "species", "time"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def densities(self) -> pd.DataFrame:
        """By time and species: the equation; the runs' mean, deviation, 5% and 95% points."""
        runs, count = self._complete, self._predicted.shape[1]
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
        if self._predicted_variances is not None:
            table["sd_linear_noise"] = np.sqrt(self._predicted_variances).ravel()
        return pd.DataFrame(table)

    @property
    def survival(self) -> pd.DataFrame:
        """By species, at the horizon: the equation's density, and the share of runs alive."""
        runs, count = self._complete, len(self.scenario.species)
        alive = pd.DataFrame(runs.densities[:, -1, :count] > self.scenario.cutoff).mean().to_numpy()
        low, high = share_bounds(alive, len(runs), ALPHA / count)
        return pd.DataFrame(
            {
                "species": self.scenario.species,
                "equation_density": self._predicted[-1, :count],
                "equation_alive": self._predicted[-1, :count] > self.scenario.cutoff,
                "share_alive": alive,
                "low": low,
                "high": high,
            }
        )

    def plot_survival(self, ax: "Axes | None" = None) -> "Axes":
        """Who is alive over time, in the runs and in the equation."""
        from experiments.comparison.plots import plot_survival

        return plot_survival(self.equation, self._plottable, ax)

    def plot_concentration(self, ax: "Axes | None" = None) -> "Axes":
        """CR3 at the horizon over the runs (CR1 for up to three species), and the equation's."""
        from experiments.comparison.plots import plot_concentration

        return plot_concentration(self.equation, self._plottable, ax)

    @property
    def _judged(self) -> Trajectories:
        return next(iter(self.runs.values()))

    @cached_property
    def _complete(self) -> Trajectories:
        return self._judged.completed()

    @property
    def _plottable(self) -> Trajectories:
        if self._judgement is None:
            raise InputError(f"There is nothing to compare. {self._failure()}")
        return self._complete

    @property
    def _predicted(self) -> np.ndarray:
        """The equation's densities of the populations that it shares with the runs."""
        same = len(self.equation.scenario.populations) == len(self.scenario.populations)
        return self.equation.densities[0, :, : None if same else len(self.scenario.species)]

    @cached_property
    def _predicted_variances(self) -> np.ndarray | None:
        from ode.noise.linear import linear_noise_variances

        if self._against or self._other_rules or self._judgement is None:
            return None
        try:
            return linear_noise_variances(self.equation.scenario)
        except InputError:
            return None

    def _shown(self) -> tuple[Trajectories | None, Trajectories | None]:
        return self.equation, self._judged

    def _failure(self) -> str | None:
        failures = [runs._failure() for runs in (self.equation, *self.runs.values())]
        return " ".join(filter(None, failures)) or None

    def summary(self) -> str:
        lines = [repr(self.scenario), "", wording.headline(self), *wording.explanation(self)]
        if self._judgement:
            lines += ["", wording.measures_table(self).to_string(index=False)]
        return "\n".join([*lines, "", *unwarned(wording.remarks(self), self.scenario)]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        averages = self.time_averages
        return {
            "scenario": self.scenario.name,
            "verdict": self.verdict,
            "causes": self.causes,
            "explanations": self.explanations,
            "seed": self.scenario.seed,
            "tolerance": self.tolerance,
            "replicates": {engine: len(runs) for engine, runs in self.runs.items()},
            "replicates_needed": self.replicates_needed,
            "measures": self.measures.to_dict("records"),
            "engines_match": self.engines_match,
            "engines_p": self.engines_p,
            "time_averages": None if averages is None else averages.to_dict("records"),
            "notes": self.notes,
            "failure": self._failure(),
        }

    def _record(self) -> dict[str, Any]:
        return {
            **scenario_record(self.scenario),
            "against": self.equation.scenario.to_dict(resolved=True) if self._against else None,
            "tolerance": self.tolerance,
            "replicates": {engine: len(runs) for engine, runs in self.runs.items()},
            **self._other_rules,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        outcomes = [Run(runs).outcomes.assign(engine=name) for name, runs in self.runs.items()]
        tables = {"densities.csv": self.densities, "outcomes.csv": pd.concat(outcomes)}
        if self._judgement:
            tables.update({"measures.csv": self.measures, "survival.csv": self.survival})
        else:
            tables["trajectories.csv"] = self._judged.to_frame()
        if self.time_averages is not None:
            tables["time_averages.csv"] = self.time_averages
        return tables

    def _overview(self) -> Page:
        from experiments.comparison.report import overview

        return overview(self)

    def _report(self) -> Page:
        from experiments.comparison.report import report

        return report(self)
