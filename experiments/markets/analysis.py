"""The record of a market analysis, and the plan of its comparison.

The engines are imported only when there is a comparison, since they are slow to load.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.markets.measures import Measures
from market.trade.reading import Trade
from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError
from sympatry.seeds import resolve_seed

if TYPE_CHECKING:
    from experiments.markets.comparison import Comparison
    from sympatry.scenario.scenario import Scenario

# Fewer draws have no central 95%.
_FEWEST_COMMUNITIES = 39


@dataclass(frozen=True)
class Analysis:
    """`manifest` has all that repeats the work."""

    trade: Trade
    measures: Measures
    comparison: "Comparison | None"
    manifest: dict[str, Any]

    def rows(self, table: str, item: str) -> pd.DataFrame:
        """One item's part of a table of the measures."""
        rows = self.measures.tables[table]
        return rows[rows["item"] == item].drop(columns="item")

    def current_categories(self) -> pd.DataFrame:
        """The group criterion in the latest year of each category."""
        criteria, rows = (self.measures.tables[name] for name in ("criteria", "categories"))
        return rows[
            rows["year"] == rows["category"].map(criteria.groupby("category")["year"].max())
        ]


class Plan:
    """What to compare against, checked before a large file is read."""

    def __init__(
        self,
        against: "str | Path | Scenario | None",
        changes: Mapping[str, Any],
        communities: int | None,
        per_individual: float | None,
        seed: int | None,
    ) -> None:
        neutral = against == "neutral"
        if per_individual is not None and not neutral:
            raise InputError("per_individual: it applies only to --against neutral. Leave it out.")
        if per_individual is not None:
            per_individual = number_between("per_individual", per_individual, 0, ends=False)
        if changes and (neutral or against is None):
            raise InputError("--set changes a model's parameters. Name the model with --against.")
        wanted = (999 if neutral else 40) if communities is None else communities
        self.count = whole_number("communities", wanted, _FEWEST_COMMUNITIES, limits.REPLICATES)
        self.unit, self.seed = per_individual, resolve_seed(seed)
        self.scenario = None
        if against is not None and not neutral:
            from experiments.markets.communities import base_scenario

            self.scenario = base_scenario(against, changes, seed)
            self.seed = self.scenario.seed

    def compare(
        self, trade: Trade, measures: Measures, cutoff: float, workers: int | None
    ) -> "Comparison":
        from experiments.markets.comparison import Observed, against_model, against_neutral

        years = measures.tables["criteria"].set_index("item")["year"]
        markets = [
            Observed.of(item, years[item], trade.volumes[item], cutoff)
            for item in measures.detailed
        ]
        if self.scenario is None:
            return against_neutral(markets, self.unit, self.count, self.seed)
        return against_model(markets, self.scenario, self.count, workers)
