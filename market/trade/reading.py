"""A trade table's rows, checked and sorted into markets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from market.trade import aggregates, names, panels, selection
from market.trade.categories import Categories, item_categories
from market.trade.sums import sum_warnings
from sympatry.errors import InputError, unknown_name
from sympatry.tables import headings
from sympatry.tables.records import Records

Names = str | Iterable[str]


@dataclass
class Trade:
    """`volumes` has, for each item, years by entities. `excluded` gives the reason by name."""

    volumes: dict[str, pd.DataFrame]
    element: str
    units: dict[str, str]
    categories: dict[str, str]
    excluded: dict[str, str]
    notes: list[str]
    warnings: list[str]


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
    categories: Categories | None = None,
) -> Trade:
    if duplicates not in panels.DUPLICATES:
        raise unknown_name("way to treat duplicates", duplicates, panels.DUPLICATES)
    table = _with_item(records, item)
    kept, unwanted = (selection.match_names("entity", n, table["entity"]) for n in (keep, exclude))
    for role, wanted in (("element", element), ("unit", unit)):
        table = selection.select(table, role, wanted)
    measure = selection.one_element(table)
    table, sifted = _sift(table, records, kept, unwanted, keep_aggregates)
    panels.check_volumes(table, records.name)
    units = selection.item_units(table)
    table, joined = panels.join_renamed(table)
    volumes = panels.build_panels(table, records.name, duplicates)
    notes = [*records.notes, *joined]
    if "partner" in table:
        notes.append(f"Volumes are summed over the partners in {records.columns['partner']!r}.")
    warnings = [
        *sifted.warnings,
        *sum_warnings(volumes),
        *selection.ratio_warnings([measure, *units.values(), *volumes]),
        *(
            f"{name} stands for many entities but counts as one, which can overstate "
            "concentration; --exclude leaves it out."
            for name in filter(names.is_remainder, table["entity"].unique())
        ),
    ]
    grouped = item_categories(table, categories)
    if "category" in table and not grouped:
        heading = records.columns["category"]
        warnings.append(f"The column {heading!r} does not give each item one category: not used.")
    excluded = dict(sorted(sifted.reasons.items()))
    return Trade(volumes, measure, units, grouped, excluded, notes, warnings)


def _with_item(records: Records, wanted: Names | None) -> pd.DataFrame:
    """A table without items is one market, named after its values or else its file."""
    table = records.table
    if "item" not in table:
        heading = records.columns.get("value", "")
        general = not heading or headings.candidates("value", [heading])
        name = Path(records.name).stem if general else re.split(r"__| \|", heading)[0] or heading
        table = table.assign(item=pd.Categorical.from_codes(np.zeros(len(table), np.int8), [name]))
    return selection.select(table, "item", wanted)


def _sift(
    table: pd.DataFrame, records: Records, kept: list[str], unwanted: list[str], keep_all: bool
) -> tuple[pd.DataFrame, aggregates.Sifted]:
    if both := set(kept) & set(unwanted):
        raise InputError(f"{min(both)} is given to both keep and exclude. Choose one.")
    if unwanted:
        table = table[~table["entity"].isin(unwanted)]
    sifted = aggregates.Sifted(np.ones(len(table), bool))
    if not keep_all:
        sifted = aggregates.sift_entities(table, records.columns, kept)
    sifted.reasons |= dict.fromkeys(unwanted, "as asked")
    if not sifted.keep.any():
        raise InputError(
            f"No entity is left in {records.name} without {', '.join(list(sifted.reasons)[:8])}. "
            "Give --keep-aggregates to compare regions or groups, or exclude fewer."
        )
    table = table if sifted.keep.all() else table[sifted.keep]
    if "partner" in table:
        partners = aggregates.sift_partners(table, records.columns)
        table = table[partners.keep]
        marked = {name: f"as a partner: {why}" for name, why in partners.reasons.items()}
        sifted.reasons = marked | sifted.reasons
        sifted.warnings += partners.warnings
    return table, sifted
