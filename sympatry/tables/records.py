"""A long or wide table of volumes, as one row for each value that it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sympatry.errors import InputError, brief
from sympatry.tables import headings
from sympatry.tables.cells import NumberReader, is_footnote, is_missing, is_number, is_total
from sympatry.tables.files import open_table
from sympatry.tables.grids import FrameGrid, Grid
from sympatry.tables.labels import Labels
from sympatry.tables.layout import Layout, find_layout
from sympatry.tables.text import folded

Source: TypeAlias = str | Path | pd.DataFrame | np.ndarray


@dataclass
class Records:
    """`table` has `row`, `year`, `value`, and a categorical column for each other role found.

    Missing values have no row. `columns` gives the heading that was read for each role.
    """

    name: str
    table: pd.DataFrame
    columns: dict[str, str]
    notes: list[str]


def read_records(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Records:
    grid = open_table(source, sheet) if isinstance(source, str | Path) else _in_memory(source)
    layout = find_layout(grid, columns or {})
    reader = _Reader(grid, layout, decimal)
    table = reader.read()
    if table.empty:
        raise InputError(f"{grid.name} holds no volumes: every value is missing. Check the file.")
    used = {role: layout.header[place] for role, place in layout.roles.items()}
    used |= {layout.across: "the headings"} if layout.across else {}
    used |= {} if layout.across else {"value": layout.header[layout.values[0]]}
    return Records(grid.name, table, used, [*grid.notes, *layout.notes, *reader.notes])


def _in_memory(source: pd.DataFrame | np.ndarray) -> Grid:
    """The index counts if it is named, or if no column says what it would."""
    if not isinstance(source, pd.DataFrame | np.ndarray) or source.ndim != 2 or not source.size:
        raise InputError(
            "source: give a file's path, a DataFrame with rows, or an array of times by entities, "
            f"not {brief(source)}."
        )
    frame = pd.DataFrame(source)
    header = [str(name) for name in frame.columns]
    numbered = frame.index.dtype.kind in "iufM"
    dated = headings.candidates("year", [*header]) or any(map(headings.heading_year, header))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not numbered:
        frame = frame.reset_index(names="" if dated else "time", allow_duplicates=True)
    elif not dated and all(kind.kind in "iuf" for kind in frame.dtypes):
        frame = frame.reset_index(names="time")
    return FrameGrid(frame)


class _Reader:
    def __init__(self, grid: Grid, layout: Layout, decimal: str | None) -> None:
        self.grid, self.layout = grid, layout
        self.numbers = NumberReader(grid.separator, decimal)
        self.labels = {role: Labels() for role in layout.roles}
        self.needed = [role for role in ("entity", "year", "item") if role in layout.roles]
        year = layout.header[layout.roles["year"]] if "year" in layout.roles else ""
        calendar = folded(year) not in ("time", "t", "время")
        self.year = cache(lambda key: headings.cell_year(key, calendar=calendar))
        self.skipped: list[int] = []
        self.notes: list[str] = []

    def read(self) -> pd.DataFrame:
        roles, width = self.layout.roles, len(self.layout.values)
        parts: dict[str, list[np.ndarray]] = {role: [] for role in ("row", *roles)}
        wanted = [*roles.values(), *self.layout.values]
        for rows, cells in self.grid.blocks(self.layout.start, len(self.layout.header), wanted):
            codes = {role: self.labels[role].encode(cells[at]) for role, at in roles.items()}
            volumes = np.column_stack([cells[place] for place in self.layout.values])
            keep = self._data_rows(rows, codes, volumes)
            self.numbers.add(volumes[keep].ravel(), self._placer(rows[keep]))
            for role, column in {"row": rows.astype(np.int32), **codes}.items():
                parts[role].append(column[keep])
        values = self.numbers.finish("Give --decimal . or --decimal , to say which is decimal.")
        given = np.flatnonzero(~np.isnan(values))
        if not given.size:
            return pd.DataFrame()
        source, across = np.divmod(given, width)
        table = {role: np.concatenate(parts.pop(role))[source] for role in list(parts)}
        if self.layout.across:
            labels = self.labels[self.layout.across] = Labels()
            names = np.array(self.layout.header, object)[self.layout.values]
            table[self.layout.across] = labels.encode(names)[across]
        self._note()
        decoded = {role: self._decode(role, codes) for role, codes in table.items()}
        return pd.DataFrame(decoded | {"value": values[given]}, copy=False)

    def _placer(self, rows: np.ndarray) -> Callable[[int], str]:
        def place(index: int) -> str:
            row, column = divmod(index, len(self.layout.values))
            heading = self.layout.header[self.layout.values[column]]
            return f"{self.grid.name}, row {rows[row]}, column {brief(heading)},"

        return place

    def _data_rows(
        self, rows: np.ndarray, codes: dict[str, np.ndarray], volumes: np.ndarray
    ) -> np.ndarray:
        """Leaves out empty rows, totals, footnotes and repeated headers; refuses other gaps."""
        faulty = {role: self._faulty(role, codes[role]) for role in self.needed}
        keep = ~np.logical_or.reduce(list(faulty.values()))
        empty = np.logical_and.reduce([column == 0 for column in codes.values()])
        empty[empty] = (volumes[empty] == "").all(axis=1) if volumes.dtype == object else False
        for at in np.flatnonzero(~keep & ~empty):
            keys = {role: self.labels[role].keys[codes[role][at]] for role in codes}
            if self._is_remark(keys, volumes[at]):
                if any(keys.values()):
                    self.skipped.append(rows[at])
                continue
            role = next(role for role in faulty if faulty[role][at])
            found = brief(self.labels[role].name(codes[role][at])) if keys[role] else "nothing"
            raise InputError(
                f"{self.grid.name}, row {rows[at]}, has {found} as its {role} "
                f"(column {brief(self.layout.header[self.layout.roles[role]])}). Give every row "
                f"its {role}, unmerging any merged cells, or delete the row."
            )
        return keep

    def _faulty(self, role: str, codes: np.ndarray) -> np.ndarray:
        keys = self.labels[role].keys
        if role == "year":
            return np.array([self.year(key) is None for key in keys])[codes]
        heading = folded(self.layout.header[self.layout.roles[role]])
        return (codes == 0) | (codes == self.labels[role].find(heading))

    def _is_remark(self, keys: dict[str, str], volumes: np.ndarray) -> bool:
        header = self.layout.header
        return (
            all(map(is_missing, volumes))
            or not any(map(is_number, [*volumes, keys.get("year", "")]))
            or any(is_total(key) or is_footnote(key) for key in keys.values())
            or all(keys[role] == folded(header[self.layout.roles[role]]) for role in keys)
        )

    def _decode(self, role: str, codes: np.ndarray) -> np.ndarray | pd.Categorical:
        if role == "row":
            return codes
        if role != "year":
            return self.labels[role].decode(codes)
        years = np.array([self.year(key) or 0 for key in self.labels[role].keys], float)
        return (years.astype(np.int64) if (years % 1 == 0).all() else years)[codes]

    def _note(self) -> None:
        self.notes += self.numbers.notes
        if self.skipped:
            listed = ", ".join(map(str, self.skipped[:8])) + (", ..." * (len(self.skipped) > 8))
            self.notes.append(f"Rows of totals or remarks, not read as data: {listed}.")
        for key in self.labels["year"].keys:
            if len(key) > 6 and ("-" in key or "/" in key) and self.year(key):
                self.notes.append(f"Periods count as one year each: {key} as {self.year(key)}.")
                break
