"""Choosing the items, the element and the unit, so that like is added to like."""

import re
from collections.abc import Iterable, Mapping

import pandas as pd

from sympatry.arguments import as_list
from sympatry.errors import InputError, brief, some, unknown_name
from sympatry.tables import headings
from sympatry.tables.text import folded

# Eurostat's and the OECD's units for per cent and per head.
_RATIO_CODE = re.compile(r"^PC_|_(PCH|HAB|CAP)\b|_PCH_")
_OWN_MONEY = re.compile(r"\b(LCU|SLC)\b|_NAC\b|[Nn]ational currency")
_TONNES = re.compile(r"t|tonnes?|metric tons?|т|тонны?")


def match_names(
    role: str, wanted: str | Iterable[str], column: pd.Series, others: Mapping[str, str] = {}
) -> list[str]:
    """The column's own spelling of each wanted name. `others` gives it for codes and old names."""
    if not (names := as_list(wanted)):
        return []
    own = sorted(column.unique())
    present = {
        folded(other): name for other, name in (*others.items(), *zip(own, own, strict=True))
    }
    found = []
    for name in names:
        if folded(name) not in present:
            raise unknown_name(role, name, own)
        found.append(present[folded(name)])
    return found


def select(
    table: pd.DataFrame,
    role: str,
    wanted: str | Iterable[str] | None,
    others: Mapping[str, str] = {},
) -> pd.DataFrame:
    if not wanted:
        return table
    if role not in table:
        raise InputError(
            f"{role}: the table has no such column. Leave --{role} out, "
            f"or name the column with --column {role}=HEADING."
        )
    return table[table[role].isin(match_names(role, wanted, table[role], others))]


def one_element(table: pd.DataFrame) -> str:
    """The element that all rows share, or "" without such a column."""
    elements = sorted(table["element"].unique()) if "element" in table else [""]
    if len(elements) > 1:
        raise InputError(
            f"element: the table mixes {', '.join(map(brief, elements[:40]))}, which cannot be "
            "added together. Choose one with --element."
        )
    return elements[0]


def item_units(table: pd.DataFrame) -> dict[str, str]:
    """Each item's one unit."""
    if "unit" not in table:
        return {}
    units: dict[str, str] = {}
    for item, unit in table[["item", "unit"]].drop_duplicates().itertuples(index=False):
        first = units.setdefault(item, unit)
        if first != unit and not all(_TONNES.fullmatch(folded(each)) for each in (first, unit)):
            raise _mixed_units(table[table["item"] == item])
    return units


def _mixed_units(rows: pd.DataFrame) -> InputError:
    """Choosing a unit is a remedy only if it loses nobody."""
    reporting = rows.groupby("unit", observed=True)["entity"].nunique()
    full = reporting.index[reporting >= 0.9 * rows["entity"].nunique()]
    remedy = (
        f"Choose one with --unit, among {some(map(brief, full), 20)}."
        if len(full)
        else "No unit has all the entities, so choosing one with --unit would lose some of them. "
        "Convert the values to one unit, or name another column with --column value=HEADING."
    )
    units = some(map(brief, reporting.index), 20)
    return InputError(f"unit: {brief(rows['item'].iloc[0])} is given in {units}. {remedy}")


def unaddable_warnings(measures: list[str]) -> list[str]:
    ratios = [each for each in measures if headings.is_ratio(each) or _RATIO_CODE.search(each)]
    kinds = {
        "looks like a ratio. Ratios": ratios,
        "is in each country's own currency. Such sums": list(filter(_OWN_MONEY.search, measures)),
    }
    return [
        f"{brief(found[0])} {kind} do not add up to a market, so shares of them mean little."
        for kind, found in kinds.items()
        if found
    ]
