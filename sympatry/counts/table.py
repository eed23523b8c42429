"""A table's cells, held once each, and what each column's values are like."""

from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pandas as pd

from sympatry import limits
from sympatry.counts.header import filled, find_header, is_remark
from sympatry.counts.vocabulary import Kind, kind_of
from sympatry.errors import InputError
from sympatry.progress import stage
from sympatry.runner import checkpoint
from sympatry.tables.cells import Cell, Form, NumberReader, is_missing, is_number, read_cell
from sympatry.tables.choices import RowFilter, Where, find_column
from sympatry.tables.grids import FrameGrid, Grid
from sympatry.tables.labels import Labels
from sympatry.tables.text import tidy

_HEAD_ROWS = 100
# A column is judged by this many of its distinct values. Counts are then checked one by one.
_JUDGED = 300


class _Codes(dict[Cell, int]):
    """Numbers each distinct cell. The empty cell is 0."""

    def __missing__(self, cell: Cell) -> int:
        return self.setdefault(cell, len(self)) if cell == cell else 0


@dataclass(eq=False)
class Column:
    table: "Table"
    place: int
    heading: str

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.heading) if self.table.has_header else Kind.UNKNOWN

    @property
    def title(self) -> str:
        """What `--column` calls it: its heading, or else its number."""
        return self.heading or str(self.place + 1)

    @property
    def codes(self) -> np.ndarray:
        return self.table.codes[:, self.place]

    @cached_property
    def _judged(self) -> list[tuple[float, Form]]:
        distinct = pd.unique(self.codes)
        read = map(self.table.read, distinct[:: 1 + len(distinct) // _JUDGED].tolist())
        return [(value, form) for value, form in read if form != Form.MISSING]

    @property
    def is_empty(self) -> bool:
        return not self._judged

    @cached_property
    def is_text(self) -> bool:
        """A stray word among numbers leaves them numbers, so that it is reported if counted."""
        return 2 * sum(form == Form.TEXT for _, form in self._judged) > len(self._judged)

    @cached_property
    def is_whole(self) -> bool:
        """Whether its numbers could be counts."""
        grouped = (Form.COMMA_OR_THOUSANDS,)
        return not self.is_text and all(
            value >= 0 and (value.is_integer() or form in grouped)
            for value, form in self._judged
            if form < Form.MISSING
        )

    @cached_property
    def rough(self) -> np.ndarray:
        """Its numbers, with 0 for anything else: good enough to compare columns by."""
        places, distinct = pd.factorize(self.codes)
        read = map(self.table.read, distinct.tolist())
        values = [v * 1000 if form == Form.COMMA_OR_THOUSANDS else v for v, form in read]
        return np.nan_to_num(np.array(values, float)).round(6)[places]

    @cached_property
    def names(self) -> np.ndarray:
        """Its cells as names, with the spellings of one name made alike; empty where missing."""
        labels = Labels()
        codes = labels.encode(self.table.cells[self.codes])
        names = [labels.name(code) for code in range(len(labels.keys))]
        return np.array(["" if is_missing(name) else name for name in names], object)[codes]

    @cached_property
    def distinct(self) -> list[str]:
        return [name for name in pd.unique(self.names) if name]

    @property
    def repeats(self) -> bool:
        return len(self.distinct) < int(np.count_nonzero(self.names != ""))

    @property
    def is_serial(self) -> bool:
        """Whether it numbers the rows."""
        return not self.is_text and len(self.codes) > 3 and bool((np.diff(self.rough) == 1).all())


class Table:
    """`codes` has a row for each row of data, and points into `cells`."""

    def __init__(self, grid: Grid, where: Where | None, named: Collection[str]) -> None:
        self.name, self._separator = grid.name, grid.separator
        self.notes = list(grid.notes)
        self._read: dict[int, tuple[float, Form]] = {}
        rows = ((at, row) for at, row in enumerate(grid.rows(), 1) if any(map(tidy, row)))
        head = list(islice(rows, _HEAD_ROWS))
        if not head:
            raise InputError(f"{self.name} is empty. Check that it is the right file.")
        first = [row for _, row in head]
        at = (
            0
            if isinstance(grid, FrameGrid)
            else find_header(first, [*named, *map(str, where or ())])
        )
        self.has_header = at is not None
        head = head[_first_data(first) if at is None else at + 1 :]
        headings = self._headings([] if at is None else first[at], [row for _, row in head])
        self.filter = RowFilter(where, headings, self.name)
        self._store(chain(head, rows), len(headings), [] if at is None else first[at])
        self.filter.check()
        if not len(self.codes):
            raise InputError(f"{self.name} has no rows of data. Check that it is the right file.")
        self._all = [Column(self, place, heading) for place, heading in enumerate(headings)]
        self.columns = [column for column in self._all if column.heading or not column.is_empty]

    def _headings(self, header: list[Cell], rows: list[list[Cell]]) -> list[str]:
        rows = [row for row in rows if not is_remark(row)]
        width = max(map(len, rows), default=0)
        names = [tidy(cell) for cell in header]
        if self._separator and names and all(len(row) == len(names) + 1 for row in rows):
            if self._separator == "," and len(names) == 1 and all(is_number(r[0]) for r in rows):
                raise InputError(
                    f"{self.name} has one heading over rows of two numbers, which may be one "
                    "number with a comma in it. Write plain whole numbers, or head both columns."
                )
            if any(tidy(row[-1]) for row in rows):
                names.insert(0, "")  # R leaves out the corner.
        names = ["" if name.startswith("Unnamed: ") else name.removeprefix("# ") for name in names]
        if names and self._separator:
            return names
        return names + [""] * (width - len(names))

    def _store(
        self, rows: Iterator[tuple[int, list[Cell]]], width: int, header: list[Cell]
    ) -> None:
        known, codes, numbers = _Codes({"": 0}), array("i"), array("i")
        lengths: dict[int, int] = {}
        with stage(f"Reading {self.name}"):
            for number, row in rows:
                if not str(row[0])[:1].isdigit() and (row == header or is_remark(row)):
                    continue
                if self._separator and len(row) > width and filled(row[width:]):
                    raise self._ragged(number, len(row), width)
                lengths.setdefault(min(len(row), width), number)
                if self.filter.places and not self.filter.keeps(row):
                    continue
                codes.extend(map(known.__getitem__, row[:width] + [""] * (width - len(row))))
                numbers.append(number)
                if not number % 4096:
                    remedy = "Keep only the part that you need."
                    limits.check_limit(
                        f"cells in {self.name}", len(codes), limits.STORED_VALUES, remedy
                    )
                    checkpoint()
        needed = min(max(lengths, default=0), len(filled(header)) or width)
        if self._separator and min(lengths, default=0) < needed:
            raise self._ragged(lengths[min(lengths)], min(lengths), width)
        self.cells = np.array(list(known), object)
        self.codes = np.asarray(codes).reshape(len(numbers), width)
        #: As a spreadsheet shows them.
        self.row_numbers = np.asarray(numbers)

    def _ragged(self, row: int, cells: int, width: int) -> InputError:
        return InputError(
            f"{self.name}, row {row}, has {cells} cells where {width} are expected. "
            "Give every row the same number, and quote any cell that contains the separator."
        )

    def read(self, code: int) -> tuple[float, Form]:
        if code not in self._read:
            self._read[code] = read_cell(self.cells[code])
        return self._read[code]

    def column(self, heading: str) -> Column:
        return self._all[find_column([column.heading for column in self._all], heading, self.name)]

    def numbers(self, rows: np.ndarray, columns: list[Column]) -> np.ndarray:
        """The cells of the `rows` marked, as numbers; NaN where missing. Text is refused."""
        block = self.codes[rows][:, [column.place for column in columns]]
        places, distinct = pd.factorize(block.ravel())

        def where(index: int) -> str:
            row, column = divmod(int(np.argmax(places == index)), len(columns))
            return (
                f"{self.name}, row {self.row_numbers[rows][row]}, column {columns[column].title},"
            )

        reader = NumberReader(self._separator)
        reader.add(self.cells[distinct], where)
        if Form.BOUND in reader.examples:
            raise InputError(
                f"{reader.examples[Form.BOUND]}, which is only a bound. Give a number."
            )
        values = reader.finish("Write the counts without thousands separators or decimals.")
        self.notes += reader.notes
        return values[places].reshape(block.shape)


def _first_data(rows: list[list[Cell]]) -> int:
    """Without a header, titles are the rows above the first number."""
    numbered = (at for at, row in enumerate(rows) if any(map(is_number, row)))
    first = next(numbered, 0)
    return next((at for at in range(first) if len(rows[at]) == len(rows[first]) > 1), first)
