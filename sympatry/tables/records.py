"""A long or wide table of volumes, as one row for each value that it gives."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from sympatry.errors import InputError, brief, some
from sympatry.tables import headings, periods
from sympatry.tables.blocks import BLOCK, choose_block
from sympatry.tables.cells import MarkedNumberReader, is_footnote, is_missing, is_number, is_total
from sympatry.tables.choices import (
    ReadAs,
    RowFilter,
    Where,
    checked_columns,
    checked_mapping,
    counted,
)
from sympatry.tables.files import open_table
from sympatry.tables.grids import FrameGrid, Grid, split_dimensions
from sympatry.tables.labels import Labels
from sympatry.tables.layout import Layout, find_layout
from sympatry.tables.text import folded

Source: TypeAlias = str | Path | pd.DataFrame | np.ndarray
# Eurostat explains its flags below the table.
_LEGEND = re.compile(r"special values?|(available|observation) flags")
_OF_WHICH = re.compile(r"of which|including|в том числе|в т\. ?ч|из них|из нее")


@dataclass
class Records:
    """`table` has `row`, `year`, `value`, and a categorical column for each other role found.

    Missing values have no row. Where some period is less than a year, the table also has the
    `month`, `span` and `day` of a `Period`. A table of one undated period has the year 0.
    `of_which` lists the rows that say only that the next ones are parts of the one before.
    """

    name: str
    table: pd.DataFrame
    read_as: ReadAs
    layout: Layout
    grid: Grid
    of_which: list[int]

    def other_columns(self) -> pd.DataFrame:
        """By row number, the columns that have no role. They are read only when they matter."""
        layout = self.layout
        used = {*layout.roles.values(), *layout.values}
        labels = {place: Labels() for place in range(len(layout.header)) if place not in used}
        parts = [
            pd.DataFrame({at: each.encode(cells[at]) for at, each in labels.items()}, rows)
            for rows, cells in self.grid.blocks(layout.start, len(layout.header), list(labels))
        ]
        codes = pd.concat(parts)
        named = {layout.heading(at): labels[at].decode(codes[at].to_numpy()) for at in labels}
        return pd.DataFrame(named, codes.index)


def read_records(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Records:
    named, where = checked_columns(columns, headings.ROLES), checked_mapping("where", where)
    grid = open_table(source, sheet) if isinstance(source, str | Path) else _in_memory(source)
    grid = split_dimensions(grid)
    layout = find_layout(grid, named)
    titles: list[str] = []
    if BLOCK not in map(folded, layout.header) and not isinstance(grid, FrameGrid):
        grid, titles = choose_block(grid, layout, where.pop(BLOCK, None))
        layout = find_layout(grid, named) if titles else layout
    chosen = RowFilter(where, layout.header, grid.name)
    reader = _Reader(grid, layout, chosen, decimal)
    table = reader.read()
    if table.empty:
        raise InputError(f"{grid.name} holds no volumes: every value is missing. Check the file.")
    used = {role: layout.heading(place) for role, place in layout.roles.items()}
    used |= dict.fromkeys(set(layout.labels) - {"measure"}, "the headings")
    used |= {"value": layout.heading(layout.values[0])} if len(layout.values) == 1 else {}
    filters = {f"column {heading}" for heading in chosen.where}
    read_as = ReadAs(
        layout.describe(),
        dict(sorted(used.items(), key=lambda pair: pair[1] == "the headings")),
        chosen.where | ({BLOCK: titles} if titles else {}),
        grid.sheet,
        {what: why for what, why in layout.left_out.items() if what not in filters}
        | reader.left_out(),
        [*grid.notes, *reader.notes],
    )
    return Records(grid.name, table, read_as, layout, grid, reader.of_which)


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
    dated = headings.candidates("year", [*header]) or any(map(periods.heading_period, header))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not numbered:
        timed = not dated and all(periods.cell_period(str(label)) for label in frame.index[:20])
        frame = frame.reset_index(names="time" if timed else "", allow_duplicates=True)
    elif not dated and all(kind.kind in "iuf" for kind in frame.dtypes):
        frame = frame.reset_index(names="time")
    return FrameGrid(frame)


class _Reader:
    def __init__(self, grid: Grid, layout: Layout, chosen: RowFilter, decimal: str | None) -> None:
        self.grid, self.layout, self.chosen = grid, layout, chosen
        self.numbers = MarkedNumberReader(grid.separator, decimal, layout.known.flagged)
        self.labels = {role: Labels() for role in layout.roles}
        self.needed = [role for role in ("entity", "year", "item") if role in layout.roles]
        year = layout.header[layout.roles["year"]] if "year" in layout.roles else ""
        self.calendar = layout.known.coded or folded(year) not in ("time", "t", "время")
        self.period = cache(lambda key: periods.cell_period(key, calendar=self.calendar))
        self.remarks: list[int] = []
        self.undated: list[int] = []
        self.of_which: list[int] = []
        self.notes: list[str] = []

    def read(self) -> pd.DataFrame:
        layout, roles = self.layout, self.layout.roles
        parts: dict[str, list[np.ndarray]] = {role: [] for role in ("row", *roles)}
        wanted = sorted({*roles.values(), *layout.values, *self.chosen.places})
        for rows, cells in self.grid.blocks(layout.start, len(layout.header), wanted):
            if self.chosen.places:
                mask = np.array(self.chosen.mask(cells, len(rows)), bool)
                rows, cells = rows[mask], {at: column[mask] for at, column in cells.items()}
            codes = {role: self.labels[role].encode(cells[at]) for role, at in roles.items()}
            volumes = np.column_stack([cells[place] for place in layout.values])
            keep = self._data_rows(rows, codes, volumes)
            self.numbers.add(volumes[keep].ravel(), self._placer(rows[keep]))
            for role, column in {"row": rows.astype(np.int32), **codes}.items():
                parts[role].append(column[keep])
        self.chosen.check()
        self._check_undated(sum(map(len, parts["row"])))
        values = self.numbers.finish("Give --decimal . or --decimal , to say which is decimal.")
        given = np.flatnonzero(~np.isnan(values))
        if not given.size:
            return pd.DataFrame()
        source, across = np.divmod(given, len(layout.values))
        table = {role: np.concatenate(parts.pop(role))[source] for role in list(parts)}
        for role, names in layout.labels.items():
            self.labels[role] = Labels()
            table[role] = self.labels[role].encode(np.array(names, object))[across]
        self.notes += self.numbers.notes
        times = self._times(table)
        decoded = {
            role: self.labels[role].decode(codes) if role in self.labels else codes
            for role, codes in table.items()
        }
        return pd.DataFrame(decoded | times | {"value": values[given]}, copy=False)

    def _placer(self, rows: np.ndarray) -> Callable[[int], str]:
        def place(index: int) -> str:
            row, column = divmod(index, len(self.layout.values))
            heading = self.layout.header[self.layout.values[column]]
            return f"{self.grid.name}, row {rows[row]}, column {brief(heading)},"

        return place

    def _data_rows(
        self, rows: np.ndarray, codes: dict[str, np.ndarray], volumes: np.ndarray
    ) -> np.ndarray:
        """Leaves out empty and undated rows, totals, footnotes and repeated headers."""
        faulty = {role: self._faulty(role, codes[role]) for role in self.needed}
        keep = ~np.logical_or.reduce([np.zeros(len(rows), bool), *faulty.values()])
        if "entity" in codes:
            marks = self._among("entity", codes["entity"], _OF_WHICH.fullmatch)
            self.of_which += rows[marks].tolist()
            legend = rows[self._among("entity", codes["entity"], _LEGEND.fullmatch)]
            keep &= rows < legend.min(initial=rows.max(initial=0) + 1)
        empty = np.logical_and.reduce([~keep, *(column == 0 for column in codes.values())])
        empty[empty] = (volumes[empty] == "").all(axis=1) if volumes.dtype == object else False
        for at in np.flatnonzero(~keep & ~empty):
            keys = {role: self.labels[role].keys[codes[role][at]] for role in codes}
            role = next((role for role in faulty if faulty[role][at]), "entity")
            if self._is_remark(keys, volumes[at]):
                self.remarks += [rows[at]] if any(keys.values()) else []
            elif role == "year" and not re.search(r"\d", keys[role]):
                self.undated.append(rows[at])
            else:
                raise self._lacking(rows[at], role, self.labels[role].name(codes[role][at]))
        return keep

    def _lacking(self, row: int, role: str, found: str) -> InputError:
        heading = brief(self.layout.heading(self.layout.roles[role]))
        return InputError(
            f"{self.grid.name}, row {row}, has {brief(found) if found else 'nothing'} as its "
            f"{role} (column {heading}). Give every row its {role}, unmerging any merged cells, "
            f"or delete the row. If that is the wrong column, give --column {role}=HEADING."
        )

    def _check_undated(self, dated: int) -> None:
        """So many gaps are merged cells, or the wrong column."""
        if 2 * len(self.undated) > dated:
            raise self._lacking(self.undated[0], "year", "")
        if self.undated:
            self.notes.append(f"Rows with no date were passed over: {some(self.undated, 8)}.")

    def _among(self, role: str, codes: np.ndarray, test: Callable[[str], object]) -> np.ndarray:
        """Which rows' labels pass the test, which only the block's own labels are put to."""
        places, present = pd.factorize(codes)
        keys = self.labels[role].keys
        return np.array([bool(test(keys[code])) for code in present.tolist()], bool)[places]

    def _faulty(self, role: str, codes: np.ndarray) -> np.ndarray:
        if role == "year":
            return ~self._among(role, codes, self.period)
        heading = folded(self.layout.header[self.layout.roles[role]])
        return (codes == 0) | (codes == self.labels[role].find(heading))

    def _is_remark(self, keys: dict[str, str], volumes: np.ndarray) -> bool:
        header, entity = self.layout.header, keys.get("entity", "")
        repeated = [keys[role] == folded(header[self.layout.roles[role]]) for role in keys]
        return (
            all(map(is_missing, volumes))
            or not any(map(is_number, [*volumes, keys.get("year", "")]))
            or any(is_total(key) or is_footnote(key) for key in keys.values())
            or (all(repeated) and (bool(entity) or all(map(periods.heading_period, volumes))))
        )

    def _times(self, table: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Takes the labels of the year and the month out of `table`, and gives them as numbers."""
        keys = self.labels["year"].keys if "year" in table else []
        read = periods.read_periods(keys, calendar=self.calendar) or [None]
        fields = np.array([period or periods.Period(0) for period in read], float)
        years, codes = fields[:, 0], table.pop("year", np.zeros(len(table["row"]), np.int8))
        times = {"year": (years.astype(np.int64) if (years % 1 == 0).all() else years)[codes]}
        for key, period in zip(keys, read, strict=False):
            if period and period.span == 12 and re.search(r"\d ?[-/] ?\d", key):
                self.notes.append(f"Periods count as one year each: {key} as {period.year}.")
                break
        parts = fields[:, 1:].astype(np.int8)
        if "month" in table:
            months = table.pop("month")
            if (parts[:, 1] == 12).all():
                parts, codes = self._parts(months, table["row"]), months
        if (parts[:, 1] != 12).any():
            times |= dict(zip(("month", "span", "day"), parts[codes].T, strict=True))
        return times

    def _parts(self, codes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The month, span and day for each label of a column of months, quarters or dates."""
        keys, place = self.labels["month"].keys, self.layout.roles.get("month")
        quarters = place is not None and re.search("^q|кв", folded(self.layout.header[place]))
        parts = np.array([(1, 12, 0)] * len(keys), np.int8)
        dates = periods.read_periods(keys)
        for code in np.unique(codes):
            if part := periods.read_part(keys[code], 3 if quarters else 1):
                parts[code, :2] = part
            elif (date := dates[code]) and date.year > 1000:
                parts[code] = date[1:]
            else:
                raise self._lacking(rows[codes == code][0], "month", keys[code])
        return parts

    def left_out(self) -> dict[str, str]:
        reasons = {"totals or remarks": self.remarks, "no date": self.undated}
        found = {
            f"row{'s' * (len(rows) > 1)} {some(rows, 8)}": why
            for why, rows in reasons.items()
            if rows
        }
        dropped = self.chosen.dropped
        return found | ({counted(dropped): "not chosen by --where"} if dropped else {})
