"""A table of populations over time, wide or long, as one or several series."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from sympatry.errors import InputError, brief, unknown_name
from sympatry.series import Series
from sympatry.tables.cells import Cell, NumberReader, is_missing, is_number, is_total
from sympatry.tables.choices import ReadAs, RowFilter, Where, checked_mapping, find_column, flag
from sympatry.tables.files import open_table
from sympatry.tables.grids import FrameGrid, Grid
from sympatry.tables.series_headings import (
    HEADINGS,
    ROLES,
    bare,
    has_role,
    header_and_body,
    spelt_by,
)
from sympatry.tables.text import folded, tidy

_ROW_NUMBER = re.compile(r"|unnamed: ?\d+|index|#|no|№|\.\.\.1")
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_OTHER_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{1,4}\b.*")


def read_series(
    data: str | Path | pd.DataFrame,
    populations: Sequence[str],
    *,
    columns: Mapping[str, str] | None = None,
    where: Where | None = None,
    sheet: str | None = None,
) -> tuple[list[Series], ReadAs]:
    """`columns` gives the heading for a role or a population; an empty one says there is none."""
    table = _Table(_grid(data, sheet), populations, columns, where)
    return table.series(), table.read_as()


def _grid(data: str | Path | pd.DataFrame, sheet: str | None) -> Grid:
    if isinstance(data, str | Path):
        return open_table(data, sheet)
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"data: give a file or a DataFrame, not {brief(data)}.")
    if any(data.index.names):
        return FrameGrid(data.reset_index(allow_duplicates=True))
    # An index that is no count of rows holds the times, unless a column does.
    timed = any(has_role(name, "time") for name in data.columns)
    plain = timed or (isinstance(data.index, pd.RangeIndex) and data.index.start == 0)
    return FrameGrid(data if plain else data.reset_index(names="time"))


class _Table:
    def __init__(
        self,
        grid: Grid,
        populations: Sequence[str],
        columns: Mapping[str, str] | None,
        where: Where | None,
    ) -> None:
        self.grid, self.name, self.populations = grid, grid.name, list(populations)
        self.notes, self.left_out = list(grid.notes), dict[str, str]()
        self.told: dict[str, str] = {}
        for role, heading in checked_mapping("columns", columns).items():
            if not (known := spelt_by(role, [*ROLES, *populations])):
                raise unknown_name("role or population in `columns`:", role, [*ROLES, *populations])
            self.told[known] = tidy(heading or "")
        self.header, rows = header_and_body(grid, self._is_heading, populations)
        self.filter = RowFilter(where, self.header, self.name)
        rows = {number: row for number, row in rows.items() if self.filter.keeps(row)}
        self.filter.check()
        self.numbers = np.array(list(rows))
        self.cells = np.array(list(rows.values()), object)
        #: The column of each role, and of each population in a wide table.
        self.places: dict[str, int] = {}
        self.labels: list[int] = []

    def _is_heading(self, cell: Cell) -> bool:
        known = spelt_by(cell, [*self.populations, *filter(None, self.told.values())])
        return bool(known) or any(has_role(cell, role) for role in ROLES)

    def series(self) -> list[Series]:
        for role in self.told.keys() & {"time", "species", "value"}:
            if self.told[role]:
                self.places[role] = find_column(self.header, self.told[role], self.name)
        if self.told.get("series"):
            self.labels = [find_column(self.header, self.told["series"], self.name)]
        self._find_time()
        long = self._find_species()
        if not long:
            self._find_populations()
        wanted = [name for name in ("value", *self.populations) if name in self.places]
        times, amounts = self._read_numbers([self.places[name] for name in wanted])
        values = np.full((len(times), len(self.populations)), np.nan)
        if long:
            who = self._read_species()
            values[who >= 0, who[who >= 0]] = amounts[who >= 0, 0]
        else:
            values[:, [self.populations.index(name) for name in wanted]] = amounts
        seen = np.isfinite(values).any(axis=1)
        if len(undated := self.numbers[seen & np.isnan(times)]):
            raise InputError(f"{self.name}, row {undated[0]}, has no time. Fill it in.")
        if not seen.any():
            raise InputError(f"{self.name} has no observations: its populations' cells are empty.")
        names = self._series_names(times, values, seen)
        self._check_unused(values)
        return [
            _gathered(name, times[seen & (names == name)], values[seen & (names == name)])
            for name in dict.fromkeys(names[seen])
        ]

    def _unused(self) -> list[int]:
        used = {*self.places.values(), *self.labels, *self.filter.places}
        return [
            at
            for at, heading in enumerate(self.header)
            if at not in used
            and not (at == 0 and _ROW_NUMBER.fullmatch(folded(heading)))
            and not all(map(is_missing, self.cells[:, at]))
        ]

    def _holds_numbers(self, at: int) -> bool:
        known = [cell for cell in self.cells[:, at] if not is_missing(cell)]
        return 2 * sum(map(is_number, known)) > len(known)

    def _headed(self, role: str) -> int | None:
        for tier in HEADINGS[role] if role not in self.told else ():
            found = [at for at in self._unused() if re.fullmatch(tier, bare(self.header[at]))]
            found = [
                at for at in found if role == "value" or self.header[at] not in self.populations
            ]
            if len(found) > 1:
                first, second = (self.header[at] for at in found[:2])
                raise InputError(
                    f"{self.name}: both {first!r} and {second!r} could hold the {role}. Say which, "
                    f"as in {flag('column', role, first)}, or join them into one column."
                )
            if found:
                return found[0]
        return self.places.get(role)

    def _find_time(self) -> None:
        if (at := self._headed("time")) is None:
            headings = [self.header[at] for at in self._unused()]
            other = next((each for each in headings if not self._is_heading(each)), "HEADING")
            raise InputError(
                f"{self.name} has no column of times among {brief(headings)}. Head one `time`, or "
                f"name it, as in {flag('column', 'time', other)}."
            )
        self.places["time"] = at

    def _spellings(self) -> dict[str, str]:
        """Each population that may be observed, by the name that it has in the table."""
        return {told: name for name in self.populations if (told := self.told.get(name, name))}

    def _find_species(self) -> bool:
        """Whether the table is long: one column names the population, and one holds the value."""
        spellings = self._spellings()
        headed = {spelt_by(self.header[at], spellings) for at in self._unused()} - {None}
        at = self._headed("species")
        for other in self._unused() if at is None and "species" not in self.told else ():
            if not headed and any(spelt_by(cell, spellings) for cell in set(self.cells[:, other])):
                at = other
        if at is None:
            return False
        listed = {spelt_by(cell, spellings) for cell in set(self.cells[:, at])} - {None}
        if headed and listed <= headed and "species" not in self.told:
            return False
        self.places["species"] = at
        numeric = [at for at in self._unused() if not has_role(self.header[at], "series")]
        numeric = list(filter(self._holds_numbers, numeric))
        if (value := self._headed("value")) is None and len(numeric) != 1:
            example = self.header[numeric[0]] if numeric else "HEADING"
            raise InputError(
                f"{self.name} lists species in {self.header[at]!r}, but it is not clear which "
                f"column holds their values. Name it, as in {flag('column', 'value', example)}."
            )
        self.places["value"] = numeric[0] if value is None else value
        return True

    def _find_populations(self) -> None:
        for name in self.populations:
            if self.told.get(name):
                self.places[name] = find_column(self.header, self.told[name], self.name)
        untold = [name for name in self.populations if name not in self.told]
        for at in self._unused():
            if name := spelt_by(self.header[at], untold) or "":
                if name in self.places:
                    raise InputError(
                        f"{self.name} has several columns for {name}. Put each series below the "
                        f"last, with a column `series`, or choose, as in "
                        f"{flag('column', name, at + 1)}."
                    )
                self.places[name] = at
        if self.places.keys().isdisjoint(self.populations):
            strangers = [at for at in self._unused() if not has_role(self.header[at], "series")]
            raise self._no_match("column", [self.header[at] for at in strangers], self.populations)

    def _no_match(self, what: str, strangers: list[str], unobserved: list[str]) -> InputError:
        if not strangers:
            return InputError(f"{self.name} has times but nothing observed at them. Add a column.")
        names = ", ".join(map(brief, strangers[:5]))
        subject = f"{what} {names} matches" if len(strangers) == 1 else f"{what}s {names} match"
        partly = len(unobserved) < len(self.populations)
        return InputError(
            f"{self.name}: the {subject} no population. The model has "
            f"{', '.join(self.populations[:20])}. Say which is which, as in "
            f"{flag('column', unobserved[0], strangers[0])}"
            + (
                f", or that one was not observed, as in {flag('column', unobserved[0], '')}"
                * partly
            )
            + "."
        )

    def _read_numbers(self, places: list[int]) -> tuple[np.ndarray, np.ndarray]:
        times = self.cells[:, self.places["time"]]
        dated = self._read_dates(times)
        places = places if dated is not None else [self.places["time"], *places]

        def place(index: int) -> str:
            row, column = divmod(index, len(places))
            return f"{self.name}, row {self.numbers[row]}, under {self.header[places[column]]!r},"

        reader = NumberReader(self.grid.separator)
        reader.add(self.cells[:, places].ravel(), place)
        remedy = "Remove the thousands separators, or add a 0 after the last decimal."
        values = reader.finish(remedy).reshape(len(times), -1)
        self.notes += reader.notes
        return (values[:, 0], values[:, 1:]) if dated is None else (dated, values)

    def _read_dates(self, cells: np.ndarray) -> np.ndarray | None:
        texts = ["" if is_missing(cell) else tidy(cell) for cell in cells]
        if not any(_DATE.fullmatch(text) or _OTHER_DATE.fullmatch(text) for text in texts):
            return None
        dates: dict[str, datetime] = {}
        for number, text in zip(self.numbers, texts, strict=True):
            try:
                dates |= {text: datetime.fromisoformat(text).replace(tzinfo=None)} if text else {}
            except ValueError:
                raise InputError(
                    f"{self.name}, row {number}, has the time {brief(text)}. Write dates as "
                    "2024-03-31, or give times as numbers."
                ) from None
        first = min(dates.values())
        self.notes.append(f"Dates are counted in days from {first:%Y-%m-%d}, so rates are per day.")
        return np.array([(dates[t] - first) / timedelta(days=1) if t else np.nan for t in texts])

    def _read_species(self) -> np.ndarray:
        """Each row's population, or −1."""
        spellings, cells = self._spellings(), self.cells[:, self.places["species"]]
        known = {
            cell: spellings.get(spelt_by(cell, spellings) or "") for cell in dict.fromkeys(cells)
        }
        strangers = [tidy(cell) for cell, name in known.items() if not name and not is_total(cell)]
        unobserved = [name for name in spellings.values() if name not in known.values()]
        if "" in strangers:
            row = self.numbers[[not tidy(cell) for cell in cells]][0]
            raise InputError(f"{self.name}, row {row}, names no species. Fill it in.")
        if strangers and (unobserved or not any(known.values())):
            raise self._no_match("name", strangers, unobserved or self.populations)
        self.left_out |= dict.fromkeys(strangers, "no population has this name")
        position = {name: at for at, name in enumerate(self.populations)}
        return np.array([position.get(known[cell] or "", -1) for cell in cells])

    def _series_names(self, times: np.ndarray, values: np.ndarray, seen: np.ndarray) -> np.ndarray:
        def names(places: list[int]) -> np.ndarray:
            columns = [_labels(self.cells[:, at], self.header[at]) for at in places]
            joined = [", ".join(parts) for parts in zip(*columns, strict=True)]
            return np.array(joined or [""] * len(times), object)

        def repeats(places: list[int]) -> int:
            counts = pd.DataFrame(np.isfinite(values[seen]))
            counts = counts.groupby([names(places)[seen], times[seen]]).sum()
            return int((counts - 1).clip(lower=0).to_numpy().sum())

        if "series" not in self.told:
            self.labels = [at for at in self._unused() if has_role(self.header[at], "series")]
            for at in self._unused() if repeats(self.labels) else ():
                if repeats([*self.labels, at]) < repeats(self.labels):
                    self._take_for_series(at, seen)
        if count := repeats(self.labels):
            self.notes.append(
                f"{count:,} observations repeat a time. They are taken as further samples of the "
                "same population; if they are of separate ones, add a column `series`."
            )
        return names(self.labels)

    def _take_for_series(self, at: int, seen: np.ndarray) -> None:
        cells = self.cells[seen, at]
        if 3 * len(set(cells)) > len(cells):
            return
        if self._holds_numbers(at) or not all(map(tidy, cells)):
            raise InputError(
                f"{self.name} repeats some times, and {self.header[at]!r} may tell separate series "
                f"apart. If so, give {flag('column', 'series', self.header[at])}; if they are "
                f"samples of one population, give {flag('column', 'series', '')}."
            )
        self.labels.append(at)

    def _check_unused(self, values: np.ndarray) -> None:
        """A column of numbers that matches nothing may be a misspelt population's."""
        unobserved = [name for name in self._spellings().values() if name not in self.places]
        strangers = [at for at in self._unused() if not has_role(self.header[at], "time")]
        strangers = [at for at in strangers if not has_role(self.header[at], "series")]
        numeric = [self.header[at] for at in strangers if self._holds_numbers(at)]
        if numeric and unobserved and "species" not in self.places:
            raise self._no_match("column", numeric, unobserved)
        for at in self._unused():
            self.left_out[self.header[at] or f"column {at + 1}"] = "no population has this name"

    def read_as(self) -> ReadAs:
        columns = {role: self.header[at] for role, at in self.places.items()}
        columns |= (
            {"series": ", ".join(self.header[at] for at in self.labels)} if self.labels else {}
        )
        layout = "a long table" if "species" in self.places else "a wide table"
        return ReadAs(
            layout, columns, self.filter.where, self.grid.sheet, self.left_out, self.notes
        )


def _labels(cells: np.ndarray, heading: str) -> list[str]:
    """An empty cell continues the one above, as in merged cells. A number gets its heading."""
    labels, spellings = [""], dict[str, str]()
    for cell in cells:
        text = f"{heading} {tidy(cell)}" if is_number(cell) else tidy(cell)
        labels.append(spellings.setdefault(folded(text), text) or labels[-1])
    return labels[1:]


def _gathered(name: str, times: np.ndarray, values: np.ndarray) -> Series:
    """One row for each time, and a further one for each repeated sample."""
    rows: dict[tuple[float, int], np.ndarray] = {}
    filled: dict[tuple[float, int], int] = {}
    for row, population in np.argwhere(np.isfinite(values)):
        copy = filled[times[row], population] = filled.get((times[row], population), -1) + 1
        if (times[row], copy) not in rows:
            rows[times[row], copy] = np.full(values.shape[1], np.nan)
        rows[times[row], copy][population] = values[row, population]
    order = sorted(rows)
    return Series(name, np.array([time for time, _ in order]), np.array([rows[k] for k in order]))
