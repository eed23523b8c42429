"""A market analysis in words."""

from typing import Any

import pandas as pd

from experiments.markets import compared, outlook
from experiments.markets.analysis import Analysis
from experiments.markets.details import add_details
from experiments.markets.measures import UNREPORTED
from experiments.markets.simulated import NOTICE
from experiments.markets.tables import add_table, aligned, main_table, ranked_table
from experiments.output.page import Page, Tone
from experiments.output.report import Report
from experiments.output.wording import listed, worded
from market import exponential, forecasts
from market.competition import MOST_MISSING

_SUMMARY_ITEMS = 20
_RANKED = 10
_JSON_INDICES = "item year period entities total cr3 cr3_band hhi hhi_band core"
_SENTENCES = {
    "short for volume": "Too few consecutive years to forecast the volume of {among}: that takes "
    f"{exponential.SHORTEST} since the last gap.",
    "short for CR3": "Too few consecutive years to forecast CR3 and exits for {among}: that takes "
    f"{forecasts.SHORTEST} since the last gap.",
    "few rivals": "The competition model was not fitted to {among}: too few entities trade. It "
    "needs four in the latest year, and rivals in the years before.",
    "gappy": "The competition model was not fitted to {among}: in over "
    f"{MOST_MISSING:.0%} of cases, a leading entity has no value in the next year. If those "
    "entities sold nothing, write 0.",
    "whole": "The forecast intervals of {among} are wide, because CR3 is 1 in some years.",
    "detail": "Only the {shown} largest of {items} items have figures and forecasts of CR3. Use "
    "--detail for more, or --item to choose.",
    "idle": "No trade is recorded for {among}, so nothing can be measured there.",
    "resumed": "The table has a gap of a year or more just before {among}.",
    "absent": "Nothing was traded in the chosen year, so there are no criteria or forecasts, for "
    "{among}.",
    "loose": "No category is given for {among}, which the group score therefore leaves out.",
    "few": "CR3 is 1 for {among}, simply because fewer than three entities traded.",
    "unreported": "The indices may mislead for {among}: entities that together held over "
    f"{UNREPORTED:.0%} the year before have no value (the largest is in brackets). Use --year to "
    "summarise another year.",
}
_TERMS = (
    "An entity is a country, firm or other seller. CR3 is the share of the market that the three "
    "largest hold: low below 0.45, high from 0.7. HHI is the sum of the squared shares: low below "
    "0.1, high from 0.2. The core is the fewest entities that together hold 80%."
)


def _moved(change: float) -> str:
    return "changed little" if abs(change) < 0.01 else "rose" if change > 0 else "fell"


class MarketReport(Report[Analysis]):
    command = "market"

    def title(self) -> str:
        trade = self.record.trade
        return f"Market analysis of {', '.join(filter(None, [trade.name, trade.element]))}"

    def headline(self) -> str:
        found = self.record.comparison
        return (
            compared.headline(found, self.record.trade.period) if found else self._concentration()
        )

    def _concentration(self) -> str:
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
        found = self.record.comparison
        return [
            *([compared.explanation(found), compared.CAVEAT] if found else []),
            *([NOTICE] if NOTICE in self.notes() else []),
            _TERMS,
            self.record.trade.read_as.sentence(),
            *self._left_out(6),
            *self._warned(),
        ]

    def tone(self) -> Tone:
        if self.warnings():
            return "open"
        return compared.tone(found) if (found := self.record.comparison) else "plain"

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
            text += (
                ", while the number of entities went from "
                f"{whole.first_entities} to {whole.entities}"
            )
        for recent in spans[1:]:
            text += (
                f". After {period(recent.first_year)} it {_moved(recent.cr3 - recent.first_cr3)} "
                f"from {recent.first_cr3:.3f}"
            )
        return text + "."

    def _findings(self, item: str) -> list[str]:
        """An item's trend and forecasts, in sentences."""
        return [
            *filter(None, [self._trend(item)]),
            *outlook.forecast_sentences(self.record, item),
            *outlook.competition_sentences(self.record, item),
        ]

    def _track_record(self) -> list[str]:
        return [outlook.RECORD] if len(self.record.measures.tables["cr3_forecasts"]) else []

    def _categories(self) -> list[str]:
        return [
            " in ".join(filter(None, [row.category, self.record.trade.period(row.year)]))
            + f": this category is {'' if row.competitive else 'not '}competitive, as its group "
            f"score ({row.score:.3f}) is {'not ' if row.competitive else ''}negative."
            for row in self.record.current_categories().itertuples()
        ]

    def _compared(self) -> list[str]:
        if not (found := self.record.comparison):
            return []
        return [
            self.headline(),
            compared.explanation(found),
            *compared.sentences(found, self.record.trade.period),
            compared.method(found),
            compared.CAVEAT,
        ]

    def summary(self) -> str:
        answer = self._compared()
        return self.paragraphs(
            answer[:1],
            answer[1:],
            [self.title(), self._concentration()],
            [aligned(main_table(self.record).drop(columns="top three"), _SUMMARY_ITEMS)],
            [_TERMS],
            [aligned(table, _SUMMARY_ITEMS) for table in self._ranking()],
            *map(self._findings, self.record.measures.detailed),
            self._track_record(),
            self._categories(),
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
        for item in self.record.measures.detailed:
            page.bullets(self._findings(item))
        for sentence in self._track_record():
            page.text(sentence)
        return page.bullets(self._categories())

    def add_details(self, page: Page) -> None:
        add_details(page, self.record)
        trade = self.record.trade
        missing = (
            "A missing value is not taken for zero when arrivals and departures are counted. In "
            "the tables by year, 'entries' and 'exits' count entities whose volume rose above the "
            "cutoff (0 by default) or fell to it. 'Appeared' and 'vanished' count those whose "
            "value had been missing, or went missing."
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
                "verdicts": compared.verdicts(record.comparison),
                "statements": self._compared(),
            }
        return document

    def manifest(self) -> dict[str, Any]:
        return self.record.manifest | {"columns": self.record.trade.read_as.columns}

    def tables(self) -> dict[str, pd.DataFrame]:
        excluded = pd.DataFrame(self.record.trade.excluded.items(), columns=["name", "reason"])
        tables = self._results() | {"excluded": excluded}
        return {f"{name}.csv": table for name, table in tables.items()}
