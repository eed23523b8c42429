"""A table's cells by row and column, before anything is known of their meaning."""

import csv
import io
import re
import warnings
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from sympatry.errors import InputError
from sympatry.progress import stage
from sympatry.tables.cells import Cell, as_cell
from sympatry.tables.text import STRAY_BYTES, find_encoding

if TYPE_CHECKING:
    import pandas as pd

#: Row numbers as a spreadsheet shows them, and those rows' cells by column.
Block = tuple[np.ndarray, dict[int, np.ndarray]]
_HEAD_ROWS = 200
_BLOCK_CELLS = 1_000_000
# Eurostat joins a row's labels by commas into its first cell, under `freq,unit,geo\TIME_PERIOD`.
_JOINED = r"[\w ]+(,[\w ]+)+\\[\w ]+"
_DIMENSIONS = re.compile(f"(?m)^{_JOINED}\t|\t{_JOINED}$")
_CODE_PAGES = {"cp1251": "Windows-1251", "cp1252": "Windows-1252 (Latin-1)"}


class Grid(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self.separator: str | None = None
        #: The workbook's sheet or the archive's file that holds the cells.
        self.sheet: str | None = None
        self.notes: list[str] = []

    @abstractmethod
    def rows(self) -> Iterator[list[Cell]]:
        """Every row from the first, empty ones included."""

    @abstractmethod
    def blocks(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Block]:
        """Some `columns` of the rows after the first `start`; no row may exceed `width`."""

    def head(self) -> list[list[Cell]]:
        """The first rows, not counting those without cells."""
        head: list[list[Cell]] = []
        filled = 0
        for row in islice(self.rows(), 50 * _HEAD_ROWS):
            head.append(row)
            if (filled := filled + bool(row)) == _HEAD_ROWS:
                break
        return head

    def with_rows(self, rows: list[list[Cell]]) -> "Grid":
        """The same file, with its cells rearranged."""
        grid = SheetGrid(rows, self.name)
        grid.separator, grid.sheet, grid.notes = self.separator, self.sheet, self.notes
        return grid

    def _too_wide(self, row: int) -> InputError:
        return InputError(
            f"{self.name}, row {row}, has more cells than the header. Name every column, "
            "and put quotes round any name or number that contains the separator."
        )


class SheetGrid(Grid):
    def __init__(self, rows: list[list[Cell]], name: str) -> None:
        super().__init__(name)
        self._rows = rows

    def rows(self) -> Iterator[list[Cell]]:
        return iter(self._rows)

    def blocks(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Block]:
        # A sheet's cells cannot slip sideways, so remarks beside the table do no harm.
        body = self._rows[start:]
        cells = {
            column: np.array([row[column] if column < len(row) else "" for row in body], object)
            for column in columns
        }
        yield start + 1 + np.arange(len(body)), cells


def split_dimensions(grid: Grid) -> Grid:
    """A Eurostat table that was saved again, with its labels still joined."""
    for start, header in enumerate(islice(grid.rows(), 20)):
        for at in (at for at, cell in enumerate(header) if re.fullmatch(_JOINED, str(cell))):
            rows = [
                [*row[:at], *str(row[at]).split(","), *row[at + 1 :]] if len(row) > at else []
                for row in islice(grid.rows(), start, None)
            ]
            return grid.with_rows([[]] * start + rows)
    return grid


class FrameGrid(Grid):
    """A DataFrame, with its column names as the first row."""

    def __init__(self, frame: "pd.DataFrame") -> None:
        super().__init__("the table")
        self._frame = frame

    def rows(self) -> Iterator[list[Cell]]:
        yield [str(name) for name in self._frame.columns]
        for row in self._frame.itertuples(index=False):
            yield [as_cell(value) for value in row]

    def blocks(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Block]:
        body = self._frame.iloc[start - 1 :]
        cells = {column: _as_cells(body.iloc[:, column]) for column in columns}
        yield start + np.arange(len(body)), cells


def _as_cells(column: "pd.Series") -> np.ndarray:
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    codes, values = column.astype(str).where(column.notna()).factorize()
    return np.array([*values, ""], object)[codes]


class TextGrid(Grid):
    def __init__(self, data: bytes, name: str) -> None:
        super().__init__(name)
        encoding = find_encoding(data, name)
        if encoding in _CODE_PAGES:
            self.notes.append(
                f"{name} is not UTF-8 and was read as {_CODE_PAGES[encoding]}. "
                "If names look wrong, save it as UTF-8."
            )
        elif not encoding.startswith("utf-8"):
            data, encoding = data.decode(encoding).encode(), "utf-8"
        self._encoding = "utf-8-sig" if encoding == "utf-8" else encoding
        self._data = data.replace(b"\0", b"").removesuffix(b"\x1a")
        start = self._text().read(200_000)
        if _DIMENSIONS.search(start[:2000]):
            self._data, self.separator = self._data.replace(b",", b"\t"), "\t"
        else:
            self.separator = _find_separator(start)

    def _text(self, buffer: io.BytesIO | None = None) -> io.TextIOWrapper:
        return io.TextIOWrapper(buffer or io.BytesIO(self._data), self._encoding, STRAY_BYTES)

    def _records(self, text: io.TextIOWrapper) -> Iterator[list[Cell]]:
        lines = map(str.strip, text) if self.separator == " " else text
        reader = csv.reader(lines, delimiter=self.separator or "\t", skipinitialspace=True)
        try:
            yield from map(list, reader)
        except csv.Error:
            raise self._open_quote() from None

    def _open_quote(self) -> InputError:
        return InputError(
            f"{self.name} has a quotation mark that is never closed, or is cut short. "
            "Close the quote, or download the file again."
        )

    def rows(self) -> Iterator[list[Cell]]:
        return self._records(self._text())

    def blocks(self, start: int, width: int, columns: Sequence[int]) -> Iterator[Block]:
        import pandas as pd

        buffer = io.BytesIO(self._data)
        text = self._text(buffer)
        for _ in islice(self._records(text), start):
            pass
        # One column more than the header shows overlong rows. "S1" skips a column cheaply.
        kinds = dict.fromkeys(range(width + 1), "S1") | dict.fromkeys(columns, "object")
        done, row = 0, start + 1
        try:
            with stage(f"Reading {self.name}", len(self._data)) as advance:
                reader = pd.read_csv(
                    text,
                    sep=r"\s+" if self.separator == " " else self.separator or "\t",
                    names=list(kinds),
                    dtype=kinds,
                    index_col=False,
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    low_memory=False,
                    chunksize=max(_BLOCK_CELLS // (width + 1), 1000),
                )
                while (chunk := _next_chunk(reader)) is not None:
                    numbers = row + np.arange(len(chunk))
                    if (overlong := chunk[width].to_numpy() != b"").any():
                        raise self._too_wide(numbers[overlong][0])
                    yield numbers, {column: chunk[column].to_numpy(object) for column in columns}
                    advance(buffer.tell() - done)
                    done, row = buffer.tell(), row + len(chunk)
        except pd.errors.ParserError as error:
            line = re.search(r"fields in line (\d+)", str(error))
            raise self._too_wide(start + int(line[1])) if line else self._open_quote() from None


def _next_chunk(reader: Iterator) -> "pd.DataFrame | None":
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Length of header")
        return next(reader, None)


def _find_separator(start: str) -> str | None:
    """The character that parts the cells, or None for a single column."""
    if declared := re.match(r'"?sep=([,;|\t ])', start, re.IGNORECASE):
        return declared[1]
    lines = [line for line in re.sub(r'"[^"]*"', "q", start).split("\n") if line.strip()]
    lines = [line for line in lines if not line.startswith(("#", "```"))][:_HEAD_ROWS] or lines

    def regular(mark: str) -> int:
        counts = Counter(line.count(mark) for line in lines if mark in line)
        return max(counts.values(), default=0)

    # Titles come first, so the later lines decide.
    body = lines[len(lines) // 2 :]
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in body) > len(body)]
    if common:
        parting = any(re.search(r"\D,\S|,[^\d\s]", line) for line in body)
        return "," if "," in common and parting and regular(",") > regular(common[0]) else common[0]
    widths = {len(line.split()) for line in body}
    return " " if len(widths) == 1 and widths != {1} else None
