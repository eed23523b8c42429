"""Where a market's CR3 and survivors fall among simulated communities."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import market
from abm.neutral.nulls import neutral_cr3
from experiments.ensembles.result import ensemble
from experiments.inference.tables import stretches
from experiments.markets.communities import NEUTRAL, with_entities
from sympatry import limits
from sympatry.errors import InputError, RunError
from sympatry.model.catalogue import CATALOGUE
from sympatry.progress import stage, staged
from sympatry.scenario.scenario import UNNAMED, Scenario

_ENVIRONMENTS = (0.01, 0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 1.6, 2.5, 5.0, 15.0, 50.0, 150.0)
_INDIVIDUALS = 10_000
_Row = dict[str, Any]


@dataclass(frozen=True)
class Observed:
    """One item in one year. `pool` counts the entities that had traded it by then."""

    item: str
    year: float
    volumes: np.ndarray
    pool: int
    survivors: int

    @classmethod
    def of(cls, item: str, year: float, panel: pd.DataFrame, cutoff: float) -> "Observed":
        volumes = panel.loc[year].dropna().to_numpy()
        pool = int((panel.loc[:year] > 0).any().sum())
        return cls(item, year, volumes, pool, int(market.survivors(volumes, cutoff)))


@dataclass(frozen=True)
class Comparison:
    """`table` has a row for each item and value of `setting`; `chosen` marks the main one."""

    model: str
    setting: str | None
    table: pd.DataFrame
    ranges: pd.DataFrame
    scenario: Scenario | None = None
    #: In a neutral sample, unless the user gives a unit.
    individuals: int = _INDIVIDUALS

    @property
    def bundled(self) -> bool:
        """Whether ε is known to scale competition. A user's model may mean anything by it."""
        return self.scenario is not None and self.scenario.model.name in CATALOGUE


def place(what: str, observed: float, simulated: np.ndarray) -> _Row:
    """The central 95% of the simulated values, and the observed one's percentile (ties halved)."""
    # Weibull's positions leave a new draw outside 5% of the time, even in a small ensemble.
    low, median, high = np.quantile(simulated, [0.025, 0.5, 0.975], method="weibull")
    tied = np.isclose(simulated, observed, rtol=1e-9, atol=0)
    below = np.mean((simulated < observed) & ~tied) + tied.mean() / 2
    return {
        what: observed,
        f"{what}_low": low,
        f"{what}_median": median,
        f"{what}_high": high,
        f"{what}_percentile": 100 * below,
        f"{what}_inside": bool(low - 1e-9 <= observed <= high + 1e-9),
    }


def against_model(
    markets: list[Observed], scenario: Scenario, communities: int, workers: int | None
) -> Comparison:
    varied = "environment" in scenario.parameters
    own = float(np.mean(scenario.parameters["environment"])) if varied else math.nan
    vary, values = ("environment", sorted({own, *_ENVIRONMENTS})) if varied else (None, None)
    sized = {seen.pool: with_entities(scenario, seen.pool) for seen in markets}
    runs = {}
    with stage("Simulating communities", sum(pool**2 for pool in sized)) as advance:
        for pool, community in sized.items():
            done = ensemble(
                community,
                communities,
                vary=vary,
                values=values,
                seed=scenario.seed,
                workers=workers,
            )
            runs[pool] = done.communities.dropna(subset="cr3")
            advance(pool**2)
    rows = []
    for seen in markets:
        run = runs[seen.pool]
        if run.empty:
            raise RunError(
                f"Every {scenario.name} community died out or blew up. Change the model."
            )
        for value, group in run.groupby("environment") if varied else [(own, run)]:
            rows.append(
                {"item": seen.item, "year": seen.year, "environment": value}
                | {"chosen": value == own or not varied}
                | {"entities": seen.pool, "communities": len(group)}
                | place("cr3", float(market.cr(seen.volumes)), group["cr3"].to_numpy(float))
                | place("survivors", seen.survivors, group["alive"].to_numpy(float))
            )
    table = pd.DataFrame(rows)
    ranges = environment_ranges(table if varied else table[:0])
    name = scenario.model.name if scenario.name == UNNAMED else scenario.name
    return Comparison(name, vary, table, ranges, scenario)


def environment_ranges(table: pd.DataFrame) -> pd.DataFrame:
    """The stretches of ε whose central 95% holds the observed CR3, survivors, or both."""
    found = []
    for item, rows in table.groupby("item", sort=False):
        # Between the values that were run, the band's edges are interpolated in log ε.
        steps = np.arange(len(rows))
        fine = np.linspace(0, steps[-1], 200 * steps[-1] + 1)
        values = np.exp(np.interp(fine, steps, np.log(np.maximum(rows["environment"], 1e-12))))
        inside = {}
        for what in ("cr3", "survivors"):
            low, high = (np.interp(fine, steps, rows[f"{what}_{end}"]) for end in ("low", "high"))
            inside[what] = (low - 1e-9 <= rows[what].iloc[0]) & (rows[what].iloc[0] <= high + 1e-9)
        inside["both"] = inside["cr3"] & inside["survivors"]
        for matched, mask in inside.items():
            found += [(item, matched, values[a], values[b - 1]) for a, b in stretches(mask)]
    return pd.DataFrame(found, columns=["item", "matched", "low", "high"])


def against_neutral(
    markets: list[Observed], per_individual: float | None, draws: int, seed: int
) -> Comparison:
    rows: list[_Row] = []
    for seen in staged("Drawing neutral samples", markets):
        unit = per_individual or seen.volumes.sum() / max(_INDIVIDUALS, 10 * seen.survivors)
        rows += _neutral_rows(seen, unit, draws, seed)
    table = pd.DataFrame(rows)
    return Comparison(NEUTRAL, "per_individual", table, environment_ranges(table[:0]))


def _neutral_rows(seen: Observed, unit: float, draws: int, seed: int) -> Iterator[_Row]:
    for factor in (0.1, 1, 10):
        with np.errstate(over="ignore"):
            counts = np.floor(seen.volumes / (unit * factor) + 0.5)
        if not 0 < counts.sum() <= limits.NEUTRAL_COMMUNITY:
            if factor != 1:
                continue
            raise InputError(
                f"per_individual: {unit:g} turns {seen.item} into {counts.sum():.3g} individuals. "
                f"Choose a unit that gives from 1 to {limits.NEUTRAL_COMMUNITY:,}; the year's "
                f"total is {seen.volumes.sum():.6g}."
            )
        individuals, entities = int(counts.sum()), int(np.count_nonzero(counts))
        yield (
            {"item": seen.item, "year": seen.year, "per_individual": unit * factor}
            | {"chosen": factor == 1, "individuals": individuals}
            | {"entities": entities, "communities": draws}
            | place(
                "cr3", float(market.cr(counts)), neutral_cr3(individuals, entities, draws, seed)
            )
        )
