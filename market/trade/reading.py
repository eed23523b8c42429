"""A trade table's rows, checked and sorted into markets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from market.trade import aggregates, doubts, naming, panels, selection
from market.trade.categories import Categories, item_categories
from market.trade.findings import Findings
from market.trade.quantities import one_measure
from market.trade.repeats import DUPLICATES, settle_repeats
from market.trade.structure import Totals
from market.trade.years import PERIODS, period_name, settle_periods
from sympatry.errors import InputError, check_name, some
from sympatry.tables import headings
from sympatry.tables.choices import ReadAs, flag
from sympatry.tables.records import Records

Names = str | Iterable[str]


@dataclass(frozen=True)
class Trade:
    """`volumes` has, for each item, years by entities. `excluded` gives the reason by name.

    `months` is the length of a period, or 0 for a table of one period that has no date.
    """

    name: str
    volumes: dict[str, pd.DataFrame]
    months: int
    element: str
    units: dict[str, str]
    categories: dict[str, str]
    excluded: dict[str, str]
    read_as: ReadAs
    warnings: list[str]

    def period(self, year: float) -> str:
        """The name of a panel's row, such as 2019, 2019 Q3 or 2019-07; "" if it has no date."""
        return period_name(year, self.months) if self.months else ""


def sort_into_markets(
    records: Records,
    *,
    item: Names | None = None,
    element: str | None = None,
    unit: str | None = None,
    keep: Names = (),
    exclude: Names = (),
    keep_aggregates: bool = False,
    duplicates: str = "error",
    periods: str = "sum",
    categories: Categories | None = None,
) -> Trade:
    check_name("way to treat duplicates", duplicates, DUPLICATES)
    check_name("way to treat months and quarters", periods, PERIODS)
    read_as = records.read_as
    findings = Findings(dict(read_as.columns), {}, dict(read_as.left_out), list(read_as.notes))
    table, coded = naming.name_countries(records.table, findings, records.layout.known.coded)
    table, other_names = naming.name_items(_with_item(table, records))
    table = selection.select(table, "item", item, other_names)
    kept, unwanted = (
        selection.match_names("entity", given, table["entity"], coded) for given in (keep, exclude)
    )
    for role, wanted in (("element", element), ("unit", unit)):
        table = selection.select(table, role, wanted)
    measure = selection.one_element(table)
    table = one_measure(_without(table, kept, unwanted, findings), records.layout, findings)
    totals = table[:0]
    if not keep_aggregates and len(table):
        table, whole = aggregates.sift_entities(table, findings, kept), table
        totals = doubts.grand_totals(whole, findings)
        del whole
    if table.empty:
        raise InputError(
            f"No entity is left in {records.name} without {some(findings.excluded, 8)}. "
            "Exclude fewer, or name with --keep those that you want to compare."
        )
    units = selection.item_units(table)
    table = settle_repeats(naming.join_renamed(table, findings), records, duplicates, findings)
    if "partner" in table:
        _warn_of_one_reporter(table, findings)
        table = aggregates.sift_partners(table, findings)
    panels.check_volumes(table, records.name)
    table, months = settle_periods(table, periods, findings)
    volumes, first_rows = panels.build_panels(table)
    by_figures = Totals(volumes, None if keep_aggregates else kept, findings)
    by_figures.strike(first_rows, records.of_which)
    if len(totals) and not kept and "partner" not in table:
        given, total_rows = panels.build_panels(settle_periods(totals, periods, Findings())[0])
        by_figures.strike_memoranda(first_rows, given, total_rows)
        doubts.compare_with_total(volumes, given, not unwanted, findings)
    doubts.warn_of_groups(volumes, findings)
    value = findings.columns.get("value", "")
    findings.warnings += selection.unaddable_warnings([measure, *units.values(), *volumes, value])
    grouped = item_categories(table, categories)
    if "category" in table and not grouped:
        heading = findings.columns["category"]
        findings.warnings.append(
            f"The column {heading!r} does not give each item one category: not used."
        )
    excluded = dict(sorted(findings.excluded.items()))
    chosen = {"item": item, "element": element, "unit": unit}
    where = {
        findings.columns.get(role, role): sorted(table[role].unique())
        for role in chosen
        if chosen[role] and role in table
    }
    read_as = replace(
        read_as,
        columns=findings.columns,
        where=read_as.where | where,
        left_out=excluded | findings.left_out,
        notes=findings.notes,
    )
    months *= "year" in findings.columns
    warnings = list(dict.fromkeys(findings.warnings))
    return Trade(
        records.name, volumes, months, measure, units, grouped, excluded, read_as, warnings
    )


def _with_item(table: pd.DataFrame, records: Records) -> pd.DataFrame:
    """A table without items is one market, named after its values or else its file."""
    if "item" in table:
        return table
    heading = records.read_as.columns.get("value", "")
    general = not heading or heading.isdecimal() or headings.candidates("value", [heading])
    name = Path(records.name).stem if general else re.split(r"__| \|", heading)[0] or heading
    return table.assign(item=pd.Categorical.from_codes(np.zeros(len(table), np.int8), [name]))


def _without(
    table: pd.DataFrame, kept: list[str], unwanted: list[str], findings: Findings
) -> pd.DataFrame:
    if both := set(kept) & set(unwanted):
        raise InputError(f"{min(both)} is given to both keep and exclude. Choose one.")
    findings.excluded |= dict.fromkeys(unwanted, "as asked")
    return table[~table["entity"].isin(unwanted)] if unwanted else table


def _warn_of_one_reporter(table: pd.DataFrame, findings: Findings) -> None:
    if table["entity"].nunique() == 1 and table["partner"].nunique() > 2:
        findings.warnings.append(
            f"{table['entity'].iloc[0]} is the only entity. To compare its partners, give "
            f"{flag('column', 'entity', findings.columns['partner'])}."
        )
