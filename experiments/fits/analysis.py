"""A fit, its residuals and its prospects, as one record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.fits.prospects import Prospects, find_prospects
from experiments.inference.findings import Finding
from ode.fitting.curves import curves, gap_from_solver, residuals
from ode.fitting.estimation import Fitted, swings_unseen
from ode.fitting.sampling import draw_values
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.tables.choices import ReadAs

#: Draws that are worth fewer independent ones than this give only rough chances.
_FEW_DRAWS = 30


@dataclass(frozen=True, eq=False)
class Analysis:
    #: With the fitted values, and as it was given.
    scenario: Scenario
    given: Scenario
    fitted: Fitted
    #: Draws × unknowns, and what comes of them; None if no draws were asked for.
    draws: np.ndarray | None
    prospects: Prospects | None
    #: The data's name, how they were read, and the call's other arguments.
    source: str
    read_as: ReadAs
    options: dict[str, Any]

    @cached_property
    def estimates(self) -> pd.DataFrame:
        return pd.DataFrame(self.fitted.estimates)

    @cached_property
    def starts(self) -> pd.DataFrame:
        plan = self.fitted.plan
        rows = [
            (run.series.name, plan.t0 + run.course.times[0], name, density)
            for run, start in zip(plan.runs, self.fitted.starts, strict=True)
            for name, density in zip(self.scenario.populations, start, strict=True)
        ]
        return pd.DataFrame(rows, columns=["series", "time", "species", "density"])

    @cached_property
    def errors(self) -> dict[str, Any] | None:
        """The observations' standard deviations: constant, and as a share of the density."""
        pairs = list(
            zip(self.fitted.plan.unknowns, np.sqrt(np.abs(self.fitted.values)), strict=True)
        )
        names = self.scenario.populations
        constant = {names[each.index[0]]: float(sd) for each, sd in pairs if each.kind == "error"}
        relative = [float(sd) for each, sd in pairs if each.kind == "relative"]
        return {"constant": constant, "relative": relative[0]} if relative else None

    @cached_property
    def residuals(self) -> pd.DataFrame:
        return pd.DataFrame(residuals(self.fitted))

    @cached_property
    def curves(self) -> pd.DataFrame:
        return pd.DataFrame(curves(self.fitted, self.draws))

    @cached_property
    def profiles(self) -> pd.DataFrame:
        rows = [
            (self.fitted.plan.unknowns[k].name, value, deviance)
            for k, each in self.fitted.profiles.items()
            for value, deviance in zip(each.values, each.deviances, strict=True)
        ]
        return pd.DataFrame(rows, columns=["name", "value", "deviance"])

    @cached_property
    def drawn(self) -> pd.DataFrame:
        """Each draw's values, and what came of them."""
        if self.draws is None or self.prospects is None:
            return pd.DataFrame()
        unknowns = self.fitted.plan.unknowns
        kept = {
            u.name: self.draws[:, k] for k, u in enumerate(unknowns) if u.named or u.kind == "start"
        }
        fates = self.prospects.fates.dropna(axis=1, how="all")
        return pd.DataFrame(kept).join(fates, lsuffix=" (parameter)")

    @cached_property
    def findings(self) -> list[Finding]:
        return [*self._on_search(), *self._on_values(), *self._on_data()]

    def _on_search(self) -> list[Finding]:
        fitted, prospects = self.fitted, self.prospects
        noticed = {
            "solvers differ": gap_from_solver(fitted) > 1e-3,
            "guess blows up": fitted.guess_blows_up,
            "aliases": fitted.aliases,
            "swings": swings_unseen(fitted.objective, fitted.best.z),
            "sbml": problem_of(self.given).model.sbml,
            "unsettled": not fitted.best.converged,
            "lone best": fitted.hits <= 1 < fitted.tries,
            "rivals": fitted.rivals and not fitted.inseparable and not self._open(),
            "rests on prior": prospects and self._open(),
            "few draws": prospects and prospects.worth < min(_FEW_DRAWS, len(prospects.fates) / 3),
            "too soon": prospects and prospects.too_soon,
            "no individuals": prospects and not prospects.engine,
        }
        return [Finding(kind, tries=fitted.tries) for kind, seen in noticed.items() if seen]

    def _open(self) -> list[str]:
        return [each.name for each in self.fitted.estimates if np.isnan(each.high - each.low)]

    def _on_values(self) -> list[Finding]:
        fitted = self.fitted
        found = [Finding("inseparable", names=group) for group in fitted.inseparable]
        tied = {name for group in fitted.inseparable for name in group}
        for k, profile in fitted.profiles.items():
            unknown, value = fitted.plan.unknowns[k], fitted.values[k]
            ends = zip(("lower", "upper"), profile[:2], profile.at_bounds, strict=True)
            sides = [side for side, end, _ in ends if np.isnan(end)]
            if sides and unknown.name not in tied:
                found.append(Finding("open", name=unknown.name, side=" or ".join(sides)))
            elif (
                not sides
                and any(profile.at_bounds)
                and np.isclose(value, profile[:2], 1e-9, 0).any()
            ):
                found.append(Finding("at bound", name=unknown.name, value=value))
            if unknown.guess * value < 0:
                found.append(Finding("other sign", name=unknown.name))
        return found

    def _on_data(self) -> list[Finding]:
        plan, names = self.fitted.plan, np.array(self.scenario.populations)
        found, seen = [], set(self.residuals["species"])
        for run in plan.runs:
            uncounted = run.absent & np.isnan(run.series.values).all(axis=0)
            for name in set(names[uncounted]) & seen:
                found.append(Finding("absent", name=name, series=run.series.name))
        started = {each.index[0] for each in plan.unknowns if each.kind == "start"}
        counted = np.any([np.isfinite(run.series.values).any(axis=0) for run in plan.runs], axis=0)
        if hidden := [str(n) for i, n in enumerate(names) if not counted[i] and i not in started]:
            found.append(Finding("unobserved", names=hidden, first=hidden[0]))
        scores = self.residuals["residual"]
        by_kind = self.residuals.groupby(["series", "species"])["residual"]
        squares = float(scores @ scores)
        if squares > 100 * self.fitted.objective.least_cost:
            # Measured in its own standard errors, so that the largest residuals do not mislead.
            products = (scores * by_kind.shift()).dropna()
            if products.sum() > 2.33 * float(products @ products) ** 0.5:
                kind = "runs under noise" if plan.loss == "noise" else "runs"
                found.append(Finding(kind, correlation=products.sum() / squares))
        return found


def analyse_fit(
    given: Scenario,
    fitted: Fitted,
    count: int,
    runner: Runner,
    source: str,
    read_as: ReadAs,
    options: dict[str, Any],
) -> Analysis:
    draws = draw_values(fitted, count) if count else None
    prospects = None if draws is None else find_prospects(fitted, draws, runner)
    return Analysis(fitted.scenario(), given, fitted, draws, prospects, source, read_as, options)
