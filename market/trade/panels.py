"""Rows to panels of years by entities."""

import numpy as np
import pandas as pd

from sympatry import limits
from sympatry.errors import InputError, brief, some

_LARGEST_VOLUME = 1e100


def check_volumes(table: pd.DataFrame, name: str) -> None:
    wrong = table[(table["value"] < 0) | (table["value"] > _LARGEST_VOLUME)]
    if len(wrong):
        first = wrong.iloc[0]
        kind = "a negative" if first["value"] < 0 else "an impossibly large"
        raise InputError(
            f"{name}, row {first['row']}, gives {brief(first['entity'])} {kind} volume in "
            f"{first['year']}: {first['value']:g}. Correct it, or empty the cell if it stands "
            f"for a missing value. Such values in all: {len(wrong):,}, of "
            f"{some(wrong['entity'].unique())}; --exclude leaves an entity out."
        )


def build_panels(table: pd.DataFrame) -> tuple[dict[str, pd.DataFrame], dict[str, np.ndarray]]:
    """For each item, the sums by year and entity (NaN where none), and each entity's first row."""
    entities, entity = table["entity"].cat.categories, table["entity"].cat.codes.to_numpy()
    year, value, row = (table[column].to_numpy() for column in ("year", "value", "row"))
    panels, first_rows, stored = {}, {}, 0
    for item, rows in sorted(table.groupby("item", observed=True).indices.items()):
        (down, years), (across, present) = (
            pd.factorize(column[rows], sort=True) for column in (year, entity)
        )
        shape = len(years), len(present)
        stored += shape[0] * shape[1]
        limits.check_limit(
            "years × entities over all items", stored, limits.STORED_VALUES, "Choose fewer items."
        )
        cell = down * shape[1] + across
        counts = np.bincount(cell, minlength=shape[0] * shape[1])
        sums = np.where(counts > 0, np.bincount(cell, value[rows], counts.size), np.nan)
        axes = pd.Index(years, name="year"), pd.Index(entities[present], name="entity")
        panels[item] = pd.DataFrame(sums.reshape(shape), *axes, copy=False)
        # Entities across share a row, so a fraction keeps the order of their columns.
        first_rows[item] = np.full(shape[1], np.inf)
        np.minimum.at(first_rows[item], across, row[rows] + np.arange(len(rows)) / len(rows))
    return panels, first_rows
