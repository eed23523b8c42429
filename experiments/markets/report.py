"""A market analysis in words."""

from typing import Any

import pandas as pd

from experiments.markets import compared
from experiments.markets.analysis import Analysis
from experiments.markets.measures import UNREPORTED
from experiments.markets.simulated import NOTICE
from experiments.markets.tables import add_table, aligned, main_table, ranked_table
from experiments.output.page import Page, Tone
from experiments.output.report import Report
from experiments.output.wording import listed, worded

_SUMMARY_ITEMS = 20
_RANKED = 10
_JSON_INDICES = "item year period entities total cr3 cr3_band hhi hhi_band core"
_SENTENCES = {
    "short": "Too few consecutive years to forecast {what} for {among}.",
    "whole": "CR3 is 1 in some years, which widens the forecast's interval, for {among}.",
    "detail": "Forecasts of CR3 and figures are for the {shown} largest of {items} items; "
    "--detail or --item gives others.",
    "idle": "No trade, so no shares or indices: {among}.",
    "resumed": "Years without any value come just before {among}.",
    "absent": "No criteria or forecasts, for want of trade in the year: {among}.",
    "loose": "In no category, so not in the group criterion: {among}.",
    "few": "With fewer than three entities, CR3 is 1: {among}.",
    "unreported": f"Entities that held over {UNREPORTED:.0%} the year before have no value, so "
    "the indices may mislead, in {among}. --year summarises another year.",
}


def _moved(change: float) -> str:
    return "changed little" if abs(change) < 0.01 else "rose" if change > 0 else "fell"


class MarketReport(Report[Analysis]):
    command = "market"

    def title(self) -> str:
        trade = self.record.trade
        return f"Market analysis of {', '.join(filter(None, [trade.name, trade.element]))}"

    def headline(self) -> str:
        rows = self.record.measures.tables["criteria"]
        first, last = rows["year"].min(), rows["year"].max()
        period = self.record.trade.period(last)
        when = " in their latest years" if first != last else f" in {period}" if period else ""
        if len(rows) == 1:
            row = rows.iloc[0]
            return f"{row['item']}: {row['cr3_band']} concentration{when} (CR3 {row['cr3']:.3f})"
        counts = rows["cr3_band"].value_counts()
        low, moderate, high = (counts.get(band, 0) for band in ("low", "moderate", "high"))
        tally = f"{low} low, {moderate} moderate, {high} high"
        return f"Concentration of {len(rows)} items{when}: {tally}"

    def notes(self) -> list[str]:
        found = self.record.measures.notes
        return self.record.trade.read_as.notes + [worded(each, _SENTENCES) for each in found]

    def warnings(self) -> list[str]:
        found = self.record.measures.warnings
        return self.record.trade.warnings + [worded(each, _SENTENCES) for each in found]

    def _left_out(self, most: int) -> list[str]:
        names = list(self.record.trade.read_as.left_out)
        return [f"Left out: {listed(names, most)}."] if names else []

    def _warned(self) -> list[str]:
        return [f"Warning: {warning}" for warning in self.warnings()]

    def lead(self) -> list[str]:
        terms = (
            "CR3 is the share of the three largest entities: low below 0.45, high from 0.7. "
            "The core is the fewest entities that together hold 80%."
        )
        notice = [NOTICE] if NOTICE in self.notes() else []
        return [
            *notice,
            terms,
            self.record.trade.read_as.sentence(),
            *self._left_out(6),
            *self._warned(),
        ]

    def tone(self) -> Tone:
        return "open" if self.warnings() else "plain"

    def _ranking(self) -> list[pd.DataFrame]:
        """The shares of a lone item. Several items have theirs further down the page."""
        items = self.record.measures.tables["criteria"]["item"]
        return [ranked_table(self.record, items[0], _RANKED)] if len(items) == 1 else []

    def _trend(self, item: str) -> str:
        period, spans = (
            self.record.trade.period,
            list(self.record.rows("trends", item).itertuples()),
        )
        if not spans:
            return ""
        whole = spans[0]
        text = (
            f"{item}: CR3 {_moved(whole.cr3 - whole.first_cr3)} from {whole.first_cr3:.3f} in "
            f"{period(whole.first_year)} to {whole.cr3:.3f} in {period(whole.year)}"
        )
        if whole.first_entities != whole.entities:
            text += f", while the entities went from {whole.first_entities} to {whole.entities}"
        for recent in spans[1:]:
            text += (
                f". After {period(recent.first_year)} it {_moved(recent.cr3 - recent.first_cr3)} "
                f"from {recent.first_cr3:.3f}"
            )
        return text + "."

    def _findings(self) -> list[str]:
        """The trends, the forecasts and the group criterion, in sentences."""
        period = self.record.trade.period
        lines = list(filter(None, map(self._trend, self.record.measures.detailed)))
        forecasts = self.record.measures.tables["cr3_forecasts"]
        for row in forecasts[forecasts["best"].astype(bool)].drop_duplicates("item").itertuples():
            lines.append(
                f"{row.item}: CR3 in {period(row.year)} is forecast at {row.cr3:.3f} "
                f"(95%: {row.low:.3f} to {row.high:.3f}; {row.method})."
            )
        for row in self.record.current_categories().itertuples():
            verdict = "competitive" if row.competitive else "not competitive"
            lines.append(
                f"{row.category} {period(row.year)}".strip()
                + f": {verdict} (group score {row.score:.3f})."
            )
        return lines

    def _compared(self) -> list[str]:
        found = self.record.comparison
        return (
            [
                *compared.sentences(found, self.record.trade.period),
                compared.method(found),
                compared.CAVEAT,
            ]
            if found
            else []
        )

    def summary(self) -> str:
        return self.paragraphs(
            [self.title(), self.headline()],
            [aligned(main_table(self.record).drop(columns="top three"), _SUMMARY_ITEMS)],
            [aligned(table, _SUMMARY_ITEMS) for table in self._ranking()],
            self._findings(),
            self._compared(),
            [
                self.record.trade.read_as.sentence(),
                *self._left_out(12),
                *self.notes(),
                *self._warned(),
            ],
        )

    def overview(self) -> Page:
        page = self.cover()
        add_table(page, main_table(self.record).drop(columns="leader"), "Every item")
        for table in self._ranking():
            page.table(table)
        return page.bullets(self._findings())

    def add_details(self, page: Page) -> None:
        from experiments.markets.details import add_details

        add_details(page, self.record)
        trade = self.record.trade
        missing = (
            "Missing is not zero. Entries and exits are moves from and to a volume known to be at "
            "or below the cutoff; moves from and to a missing value are 'appeared' and 'vanished'."
        )
        page.heading("How the table was read")
        page.bullets([trade.read_as.sentence(), missing, *self.notes()])
        excluded = pd.DataFrame(trade.read_as.left_out.items(), columns=["left out", "why"])
        add_table(page, excluded, "What was left out")

    def _results(self) -> dict[str, pd.DataFrame]:
        found = self.record.comparison
        placed = {"comparison": found.table, "environment_ranges": found.ranges} if found else {}
        return self.record.measures.tables | placed

    def document(self) -> dict[str, Any]:
        record, tables = self.record, self._results()
        tables["indices"] = tables["indices"].filter(_JSON_INDICES.split())
        document: dict[str, Any] = {name: rows.to_dict("records") for name, rows in tables.items()}
        document |= {
            "excluded": list(record.trade.excluded),
            "read_as": record.trade.read_as.to_dict(),
            "notes": self.notes(),
            "warnings": self.warnings(),
        }
        if record.comparison:
            document["against"] = {
                "model": record.comparison.model,
                "seed": record.manifest["seed"],
                "statements": self._compared(),
            }
        return document

    def manifest(self) -> dict[str, Any]:
        return self.record.manifest | {"columns": self.record.trade.read_as.columns}

    def tables(self) -> dict[str, pd.DataFrame]:
        excluded = pd.DataFrame(self.record.trade.excluded.items(), columns=["name", "reason"])
        tables = self._results() | {"excluded": excluded}
        return {f"{name}.csv": table for name, table in tables.items()}
