"""Opening a table, whatever holds it: delimited text, a workbook, or a zip or gzip archive."""

import gzip
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.progress import stage
from sympatry.tables.cells import Cell, as_cell, is_number
from sympatry.tables.grids import Grid, SheetGrid, TextGrid
from sympatry.tables.text import folded, tidy

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF": "a PDF document",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"PAR1": "a Parquet file",
    b"version https://git-lfs": "a Git LFS pointer, not the data",
    b"<!DOCTYPE": "a web page",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
}
# What FAOSTAT and the World Bank pack beside the data.
_COMPANION = re.compile(
    r"metadata|read ?me|^notes?$|_(noflag|flags|symboles|areacodes|itemcodes|elements|units)\.",
    re.IGNORECASE,
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_SMALLER = "Keep only the part that you need."


def open_table(path: str | Path, sheet: str | None = None) -> Grid:
    """The cells of a file. `sheet` picks a workbook's sheet or an archive's file."""
    path = Path(path)
    try:
        if path.exists() and not (path.is_file() or path.is_fifo()):
            raise InputError(f"{path} is not a file. Name a CSV, TSV, xlsx or zip file.")
        _check_size(path.name, path.stat().st_size)
        with path.open("rb") as file:
            return _open(file if file.seekable() else _buffered(file, path.name), path.name, sheet)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path} ({reason}). Check the path.") from None


def _check_size(name: str, size: int) -> None:
    limits.check_limit(f"bytes in {name}, unpacked", size, limits.TABLE_BYTES, _SMALLER)


def _buffered(pipe: IO[bytes] | gzip.GzipFile, name: str) -> IO[bytes]:
    buffer = io.BytesIO()
    while block := pipe.read(1 << 20):
        buffer.write(block)
        _check_size(name, buffer.tell())
    buffer.seek(0)
    return buffer


def _open(file: IO[bytes], name: str, sheet: str | None, nested: bool = False) -> Grid:
    start = file.read(64)
    file.seek(0)
    for magic, kind in _OTHER_FORMATS.items():
        if start.lstrip().startswith(magic):
            raise InputError(f"{name} is {kind}. Save the table as CSV, xlsx or zipped CSV.")
    if start.startswith(b"\x1f\x8b") and not nested:
        with _unpacking(name), gzip.open(file) as unpacked:
            file = _buffered(unpacked, name)
        return _open(file, name.removesuffix(".gz"), sheet, nested=True)
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        if sheet is not None:
            raise InputError(f"sheet: {name} is plain text and has no sheets. Leave it out.")
        return TextGrid(file.read(), name)
    with _unpacking(name), zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" in archive.namelist():
            _check_size(name, sum(member.file_size for member in archive.infolist()))
            return _open_workbook(file, name, sheet)
        tables = [] if nested else [each for each in archive.namelist() if _is_table(each)]
        member = archive.getinfo(_choose(tables, name, sheet))
        _check_size(name, member.file_size)
        with archive.open(member) as packed:
            content = io.BytesIO(packed.read(member.file_size + 1))
    grid = _open(content, Path(member.filename).name, None, nested=True)
    grid.sheet = grid.sheet or member.filename
    return grid


def _is_table(member: str) -> bool:
    return member.lower().endswith(_TABLE_SUFFIXES) and not Path(member).name.startswith(".")


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and openpyxl have no common error for damage
        raise InputError(
            f"{name} is damaged, incomplete or protected by a password ({error}). "
            "Download or save it again."
        ) from None


def _choose(tables: list[str], name: str, wanted: str | None) -> str:
    if not tables:
        raise InputError(f"{name} holds no table. Save the table as CSV, xlsx or zipped CSV.")
    if wanted is not None:
        for table in sorted(tables, key=lambda table: table != wanted):
            if folded(wanted) in (folded(table), folded(Path(table).name)):
                return table
        raise unknown_name("sheet", wanted, tables)
    main = [table for table in tables if not _COMPANION.search(table)] or tables
    if len(main) > 1:
        raise InputError(
            f"{name} holds several tables: {', '.join(main[:100])}. Name the one that you mean "
            "with --sheet, or save it as a file of its own."
        )
    return main[0]


def _open_workbook(file: IO[bytes], name: str, wanted: str | None) -> Grid:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs record a wrong extent.
    tables = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        numeric = [title for title in tables if _has(book[title], is_number)]
        tables = numeric or [title for title in tables if _has(book[title], tidy)]
    rows, cells, chosen = [], 0, _choose(tables, name, wanted)
    with stage(f"Reading {name}"):
        for row in book[chosen].values:
            cells += len(row) + 1
            limits.check_limit(f"cells in {name}", cells, limits.STORED_VALUES, _SMALLER)
            rows.append([as_cell(value) for value in row])
    grid = SheetGrid(rows, name)
    grid.sheet = chosen
    return grid


def _has(sheet: Any, test: Callable[[Cell], object]) -> bool:
    """Whether a cell near the top passes the test."""
    values = (value for row in islice(sheet.values, 200) for value in row if value is not None)
    return any(test(as_cell(value)) for value in values)
