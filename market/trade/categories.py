"""Each item's category, from a column of the table or from a mapping."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from sympatry.errors import InputError, brief
from sympatry.tables import headings
from sympatry.tables.files import open_table
from sympatry.tables.text import folded, tidy

Categories = str | Path | Mapping[str, str]


def item_categories(table: pd.DataFrame, given: Categories | None) -> dict[str, str]:
    items = {folded(item): item for item in table["item"].unique()}
    pairs: Iterable[tuple[str, str]] = ()
    if isinstance(given, str | Path):
        pairs = _read_pairs(given, set(items))
    elif given is not None:
        pairs = given.items()
    elif "category" in table:
        pairs = table[["item", "category"]].drop_duplicates().itertuples(index=False)
    found: dict[str, str] = {}
    spelling: dict[str, str] = {}
    for name, text in pairs:
        if folded(name) in items and tidy(text):
            item, category = items[folded(name)], spelling.setdefault(folded(text), tidy(text))
            if found.setdefault(item, category) != category:
                if given is None:
                    return {}  # The column groups something else, such as the countries.
                raise InputError(
                    f"categories: {brief(item)} is in both {brief(found[item])} and "
                    f"{brief(category)}. Give each item one category."
                )
    if given is not None and not found:
        raise InputError(
            f"categories: none of the table's items ({', '.join(list(items.values())[:8])}) is "
            "given a category. List each item beside its category, spelled as in the table."
        )
    return found


def _read_pairs(path: str | Path, items: set[str]) -> list[tuple[str, str]]:
    """The columns headed item and category, or else the first two filled ones."""
    rows = [row for row in open_table(path).rows() if sum(bool(tidy(cell)) for cell in row) > 1]
    for header in rows[:20]:
        item, category = (headings.candidates(role, header) for role in ("item", "category"))
        if item and category:
            wide = [row for row in rows if len(row) > max(item[0], category[0])]
            return [(tidy(row[item[0]]), tidy(row[category[0]])) for row in wide]
    filled = [[name for name in map(tidy, row) if name] for row in rows]
    first, second = (sum(folded(row[side]) in items for row in filled) for side in (0, 1))
    return [(row[0], row[1]) if first >= second else (row[1], row[0]) for row in filled]
