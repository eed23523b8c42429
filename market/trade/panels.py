"""Rows to panels: renamed entities joined, repeated rows settled, partners summed."""

import numpy as np
import pandas as pd

from sympatry import limits
from sympatry.errors import InputError, brief
from sympatry.tables.cells import is_missing

DUPLICATES = ("error", "sum", "first", "last")
_LARGEST_VOLUME = 1e100


def join_renamed(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Names that share a code become the latest of them."""
    if "code" not in table:
        return table, []
    last = table.groupby(["code", "entity"], observed=True)["year"].max().sort_values(kind="stable")
    coded = [(_same_code(code), name) for code, name in last.index if not is_missing(code)]
    latest = dict(coded)
    renamed = {name: latest[code] for code, name in coded if latest[code] != name}
    if not renamed:
        return table, []
    known = table["entity"].cat.categories
    codes = known.get_indexer([renamed.get(name, name) for name in known])
    entity = pd.Categorical.from_codes(codes[table["entity"].cat.codes], known)
    listed = "; ".join(f"{old} is now {new}" for old, new in list(renamed.items())[:12])
    return table.assign(entity=entity), [f"Joined into one series by their codes: {listed}."]


def _same_code(code: str) -> str:
    return code.lstrip("'0").removesuffix(".0")


def check_volumes(table: pd.DataFrame, name: str) -> None:
    wrong = table[(table["value"] < 0) | (table["value"] > _LARGEST_VOLUME)]
    if len(wrong):
        first = wrong.iloc[0]
        kind = "a negative" if first["value"] < 0 else "an impossibly large"
        raise InputError(
            f"{name}, row {first['row']}, gives {brief(first['entity'])} {kind} volume in "
            f"{first['year']}: {first['value']:g}. Correct it, or empty the cell if it stands "
            f"for a missing value. Such values in all: {len(wrong):,}."
        )


def build_panels(table: pd.DataFrame, name: str, duplicates: str) -> dict[str, pd.DataFrame]:
    """For each item, years by entities, NaN where the table gives no value."""
    entities, entity = table["entity"].cat.categories, table["entity"].cat.codes.to_numpy()
    year, value = table["year"].to_numpy(), table["value"].to_numpy()
    partner = table["partner"].cat.codes.to_numpy() if "partner" in table else None
    panels, stored = {}, 0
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
        if counts.max() > 1 and duplicates != "sum":
            key = pd.Index(cell if partner is None else cell * 2**31 + partner[rows])
            repeated = key.duplicated("last" if duplicates == "last" else "first")
            if duplicates == "error" and repeated.any():
                raise _repeated(table.iloc[rows[key == key[repeated][0]]], name, repeated.sum())
            rows, cell = rows[~repeated], cell[~repeated]
        sums = np.where(counts > 0, np.bincount(cell, value[rows], counts.size), np.nan)
        axes = pd.Index(years, name="year"), pd.Index(entities[present], name="entity")
        panels[item] = pd.DataFrame(sums.reshape(shape), *axes, copy=False)
    return panels


def _repeated(rows: pd.DataFrame, name: str, count: int) -> InputError:
    first, second = rows.iloc[0], rows.iloc[1]
    where = f"rows {first['row']} and {second['row']}"
    where = f"two columns of row {first['row']}" if first["row"] == second["row"] else where
    coded = " Names that share a code are one entity, unless you give --column code=."
    return InputError(
        f"{name} has duplicate values for {brief(first['entity'])}, {brief(first['item'])}, "
        f"{first['year']}: {first['value']:g} and {second['value']:g}, in {where} ({count:,} "
        "repeated for this item). Delete the repeats, or give --duplicates sum, first or last. "
        "If another column tells them apart, name it with --column item=HEADING or "
        f"--column partner=HEADING.{coded if 'code' in rows else ''}"
    )
