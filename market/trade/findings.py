"""What the steps of cleaning a trade table have to tell its user."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

#: The columns that together say when; the last three are there only for parts of years.
TIME = ("year", "month", "span", "day")


@dataclass
class Findings:
    """`excluded` gives the reason by entity, and `left_out` for anything else not counted."""

    columns: dict[str, str] = field(default_factory=dict)
    excluded: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def numbered(table: pd.DataFrame, keys: Iterable[str]) -> "pd.Series[int]":
    """The same number, from 0, for rows that agree in those of `keys` that the table has."""
    present = [key for key in keys if key in table]
    return table.groupby(present, observed=True, sort=False).ngroup()


def renamed(column: pd.Series, names: dict[str, str]) -> pd.Categorical:
    """A categorical column under new names, which may join some of the old."""
    new = pd.Index([names.get(name, name) for name in column.cat.categories], dtype=object)
    codes, distinct = new.factorize(sort=True)
    return pd.Categorical.from_codes(codes[column.cat.codes], distinct)
