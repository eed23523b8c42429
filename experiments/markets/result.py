"""What `analyse_market` returns."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.markets.measures import Measures
from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.wording import listed
from market.trade.reading import Trade
from sympatry.errors import unknown_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from experiments.markets.comparison import Comparison

_SUMMARY_ITEMS = 20
_JSON_INDICES = "item year entities total cr3 cr3_band hhi hhi_band core"


class MarketAnalysis(Result):
    """The tables of a market analysis. docs/markets.md describes their columns."""

    _command = "market"

    def __init__(
        self,
        name: str,
        read_as: dict[str, str],
        trade: Trade,
        measures: Measures,
        record: dict[str, Any],
    ) -> None:
        tables = measures.tables
        #: For each item, years by entities, NaN where the table gave no value.
        self.volumes = trade.volumes
        #: A row for each item and year.
        self.indices = tables["indices"]
        #: A row for each item.
        self.criteria = tables["criteria"]
        self.leaders = tables["leaders"]
        self.correlations = tables["correlations"]
        self.correlation_trend = tables["correlation_trend"]
        self.share_groups = tables["share_groups"]
        #: The group criterion, for each year and category.
        self.categories = tables["categories"]
        self.volume_forecasts = tables["volume_forecasts"]
        self.cr3_forecasts = tables["cr3_forecasts"]
        #: The names left out, each with the reason.
        self.excluded = trade.excluded
        self.read_as = trade.read_as
        self.notes = trade.read_as.notes + measures.notes
        self.warnings = trade.warnings + measures.warnings
        self._title = f"{name}, {trade.element}" if trade.element else name
        self._read_as, self._measured, self._manifest = read_as, tables, record
        self._detailed = measures.detailed
        self._comparison: Comparison | None = None

    @property
    def comparison(self) -> pd.DataFrame | None:
        """With `against`: each item among the simulated communities, at each setting tried."""
        return self._comparison and self._comparison.table

    @property
    def environment_ranges(self) -> pd.DataFrame | None:
        """With `against`: the stretches of ε that give each item's CR3, survivors, or both."""
        return self._comparison and self._comparison.ranges

    def _headline(self) -> str:
        rows = self.criteria
        first, last = rows["year"].min(), rows["year"].max()
        when = f"in {last}" if first == last else "in their latest years"
        if len(rows) == 1:
            row = rows.iloc[0]
            return f"{row['item']}: {row['cr3_band']} concentration {when} (CR3 {row['cr3']:.3f})"
        counts = rows["cr3_band"].value_counts()
        low, moderate, high = (counts.get(band, 0) for band in ("low", "moderate", "high"))
        tally = f"{low} low, {moderate} moderate, {high} high"
        return f"Concentration of {len(rows)} items {when}: {tally}"

    def _main_table(self) -> pd.DataFrame:
        rows = self.criteria.merge(self.indices[["item", "year", "leader1", "leader2", "leader3"]])
        top = rows[["leader1", "leader2", "leader3"]].to_numpy()
        return pd.DataFrame(
            {
                "item": rows["item"],
                "year": rows["year"],
                "entities": rows["entities"],
                "CR3": [f"{row.cr3:.3f} {row.cr3_band}" for row in rows.itertuples()],
                "HHI (of 10,000)": [
                    f"{row.hhi:.3f} ({10_000 * row.hhi:,.0f}) {row.hhi_band}"
                    for row in rows.itertuples()
                ],
                "core": rows["core"],
                "growth rate": ["–" if pd.isna(mu) else f"{mu:.3f}" for mu in rows["growth_rate"]],
                "top three": ["; ".join(pd.Series(names).dropna()) for names in top],
            }
        )

    def _findings(self) -> list[str]:
        """The forecasts, the group criterion and the comparison, in sentences."""
        lines = []
        forecasts = self.cr3_forecasts
        for row in forecasts[forecasts["best"].astype(bool)].drop_duplicates("item").itertuples():
            lines.append(
                f"{row.item}: CR3 in {row.year} is forecast at {row.cr3:.3f} "
                f"(95%: {row.low:.3f} to {row.high:.3f}; {row.method})."
            )
        for row in self._current_categories().itertuples():
            verdict = "competitive" if row.competitive else "not competitive"
            lines.append(f"{row.category}, {row.year}: {verdict} (group score {row.score:.3f}).")
        return lines

    def _current_categories(self) -> pd.DataFrame:
        years = self.criteria.groupby("category")["year"].max()
        return self.categories[self.categories["year"] == self.categories["category"].map(years)]

    def _compared(self) -> list[str]:
        if self._comparison is None:
            return []
        from experiments.markets.comparison import CAVEAT

        return [*self._comparison.sentences(), self._comparison.method, CAVEAT]

    def summary(self) -> str:
        table = self._main_table().drop(columns="top three")
        table["leader"] = self.criteria.merge(self.indices[["item", "year", "leader1"]])["leader1"]
        cells = [list(table), *table.head(_SUMMARY_ITEMS).astype(str).to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        if len(table) > _SUMMARY_ITEMS:
            rows.append(f"... and {len(table) - _SUMMARY_ITEMS:,} more items")
        left_out = [f"Left out: {listed(list(self.excluded), 12)}."] if self.excluded else []
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        blocks = (
            [f"Market analysis of {self._title}", self._headline()],
            rows,
            self._findings(),
            self._compared(),
            [*left_out, *self.notes, *warnings],
        )
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def to_dict(self) -> dict[str, Any]:
        tables = self._all_tables() | {"indices": self.indices[_JSON_INDICES.split()]}
        document: dict[str, Any] = {name: rows.to_dict("records") for name, rows in tables.items()}
        document |= {
            "excluded": list(self.excluded),
            "read_as": self.read_as.to_dict(),
            "notes": self.notes,
            "warnings": self.warnings,
        }
        if self._comparison:
            document["against"] = {
                "model": self._comparison.model,
                "seed": self._manifest["seed"],
                "statements": self._compared(),
            }
        return document

    def plot(
        self, ax: "Axes | None" = None, *, kind: str = "cr3", item: str | None = None
    ) -> "Axes":
        """CR3 by year for the largest items; or one `item`'s "forecast", "shares" or "comparison".

        The item is the largest by default. A comparison needs `against`.
        """
        from experiments.markets import plots
        from experiments.output.figures import axes_or_new

        kinds = ["cr3", "forecast", "shares", *(["comparison"] if self._comparison else [])]
        if kind not in kinds:
            raise unknown_name("kind of plot", kind, kinds)
        if item is not None and item not in self._detailed:
            raise unknown_name("item (among those in detail)", item, self._detailed)
        items = self._detailed if item is None else [item]
        if kind == "cr3":
            return plots.plot_concentration(self.indices[self.indices["item"].isin(items)], ax)

        def rows(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["item"] == items[0]]

        ax = axes_or_new(ax)
        if kind == "comparison" and self._comparison:
            plots.plot_comparison(rows(self._comparison.table), self._comparison.setting, "cr3", ax)
            ax.legend(frameon=False)
            return ax
        if kind == "shares":
            return plots.plot_leaders(self.volumes[items[0]], ax)
        return plots.plot_forecast(rows(self.indices), rows(self.cr3_forecasts), ax)

    def _all_tables(self) -> dict[str, pd.DataFrame]:
        if self._comparison is None:
            return self._measured
        compared = {"comparison": self.comparison, "environment_ranges": self.environment_ranges}
        return self._measured | compared

    def _record(self) -> dict[str, Any]:
        return self._manifest | {"columns": self._read_as}

    def _tables(self) -> dict[str, pd.DataFrame]:
        excluded = pd.DataFrame(self.excluded.items(), columns=["name", "reason"])
        tables = self._all_tables() | {"excluded": excluded}
        return {f"{name}.csv": table for name, table in tables.items()}

    def _overview(self) -> Page:
        from experiments.markets.report import overview

        return overview(self)

    def _report(self) -> Page:
        from experiments.markets.report import report

        return report(self)
