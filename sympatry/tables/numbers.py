"""A matrix or vector of numbers, with or without a header row and a column of labels."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sympatry.errors import InputError
from sympatry.tables.cells import (
    Cell,
    Form,
    NumberReader,
    is_footnote,
    is_number,
    is_text,
    is_total,
)
from sympatry.tables.files import open_table
from sympatry.tables.grids import Grid
from sympatry.tables.text import folded, tidy

# Headings under which even numbers are labels.
_LABEL_HEADING = re.compile(
    r"((plot|site|patch|sample|quadrat|station|transect|species|taxon|otu|row)[ _.]?"
    r"(id|no|number|code|names?)?|id|no|index|rank|name|unnamed: 0|#"
    r"|вид|виды|площадка|участок|проба|номер)?"
)
_SPECIES_HEADING = re.compile(r"(species|taxon|otu)[ _.]?(id|code|names?)?|виды?")
_UNIT = re.compile(r"[(\[].*[)\]]|\W+")
_WITH_UNIT = re.compile(r"[$€£₽] ?[\d.,]+|[\d.,]+ ?[^\d]{1,8}")
_Rows = dict[int, list[Cell]]


@dataclass(frozen=True)
class NumberTable:
    """`values` has two dimensions and NaN where a cell is empty. Absent labels are None."""

    values: np.ndarray
    row_labels: list[str] | None
    column_labels: list[str] | None
    #: The heading above the row labels.
    label_heading: str | None = None


def read_numbers(path: str | Path) -> NumberTable:
    """The numbers in a file, without its titles, footnotes, totals and columns of remarks."""
    grid = open_table(path)
    header, body = _split(grid)
    width = max(map(len, body.values()))
    if header and len(header) == width - 1:
        header = ["", *header]  # R leaves out the corner.
    _check_widths(grid, header, body)
    cells = np.array([row + [""] * (width - len(row)) for row in body.values()], object)
    names = [tidy(cell) for cell in header + [""] * width] if header else None
    label_column, columns = _columns(cells, names)
    rows = np.arange(len(cells))
    if label_column is not None:
        rows = rows[[not is_total(label) for label in cells[:, label_column]]]
    if not columns or not rows.size:
        raise InputError(f"{grid.name} has no column of numbers. Check that it is the right file.")
    return NumberTable(
        _values(grid, cells[rows][:, columns], np.array(list(body))[rows], columns),
        None if label_column is None else [tidy(label) for label in cells[rows, label_column]],
        [names[column] for column in columns] if names else None,
        names[label_column] if names and label_column is not None else None,
    )


def is_label_heading(name: object) -> bool:
    return bool(_LABEL_HEADING.fullmatch(folded(name)))


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != "" and tidy(cell)]


def _split(grid: Grid) -> tuple[list[Cell], _Rows]:
    """The header (empty if there is none) and the rows of data, by row number."""
    rows = {number: row for number, row in enumerate(grid.rows(), 1) if any(map(tidy, row))}
    data = [
        number
        for number, row in rows.items()
        if any(map(is_number, row)) and not is_footnote(row[0])
    ]
    if not data:
        raise InputError(f"{grid.name} holds no numbers. Check that it is the right file.")
    above = {number: row for number, row in rows.items() if number < data[0]}
    body = {
        number: row
        for number, row in rows.items()
        if number >= data[0] and (not is_footnote(row[0]) or any(map(is_number, row[1:])))
    }
    if len(body) > 1 and _is_numbered_header(*body.values()):
        return body.pop(data[0]), body
    width = max(len(_filled(row)) for row in body.values())
    headers = {at: header for at, row in above.items() if (header := _as_header(row, width))}
    if headers:
        at = max(headers, key=lambda at: _likeness(headers[at], at, above))
        # Below the header, a row without numbers gives units, or is data with values missing.
        gaps = {number: row for number, row in above.items() if number > at and not _is_aside(row)}
        return headers[at], gaps | body
    if above and grid.separator == "," and all(_one_number(row) for row in body.values()):
        raise InputError(
            f"{grid.name} has one heading over rows such as {','.join(map(str, body[data[0]]))}, "
            "which may be one number or two. Use decimal points, or head both columns."
        )
    return [], body


def _as_header(row: list[Cell], width: int) -> list[Cell] | None:
    """The row as the header of `width` columns, or None if it is a title or a comment."""
    first = str(row[0])
    if first.startswith(("```", "sep=")):
        return None
    if first.startswith("#") and len(row) != width:
        return None
    if first.startswith("# "):
        row = [first[2:], *row[1:]]
    named = sum(map(is_text, row))
    return row if named >= max(width - 1, min(width, 2)) or (named and first == "") else None


def _likeness(header: list[Cell], at: int, above: _Rows) -> tuple[bool, int, bool]:
    """The header adjoins the data, names the most columns, and heads the labels as usual."""
    adjoins = all(number in above for number in range(at, max(above)))
    names = {tidy(cell) for cell in _filled(header) if not _UNIT.fullmatch(tidy(cell))}
    return adjoins, len(names), any(map(is_label_heading, names))


def _is_aside(row: list[Cell]) -> bool:
    units = not tidy(row[0]) or all(_UNIT.fullmatch(tidy(cell)) for cell in _filled(row))
    return is_footnote(row[0]) or units


def _one_number(row: list[Cell]) -> bool:
    return len(row) <= 2 and all(str(cell).isdigit() for cell in row)


def _is_numbered_header(first: list[Cell], *others: list[Cell]) -> bool:
    """Whether a first row that holds numbers names the columns, as in `plot,1,2,3`."""
    corner = folded(first[0])
    if sum(map(is_text, first[1:])) > len(first) / 2:
        return not any(is_text(cell) for cell in others[0][1:])
    if corner:
        return is_label_heading(corner) and not is_number(first[0])
    # An empty corner may also be an empty diagonal.
    sides = [row[0] for row in others]
    return all(map(is_text, sides)) or (_counts_up(first[1:]) and _counts_up(sides))


def _counts_up(cells: list[Cell]) -> bool:
    texts = [tidy(cell) for cell in cells]
    return any(texts == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _check_widths(grid: Grid, header: list[Cell], body: _Rows) -> None:
    """In text, a row of another length has lost a cell or split one."""
    if grid.separator is None:
        return
    used = {
        number: max((place + 1 for place, cell in enumerate(row) if tidy(cell)), default=0)
        for number, row in body.items()
    }
    widest = max(used.values())
    width = len(header) or widest
    for number, row in body.items():
        if used[number] > width or len(row) < min(width, widest):
            raise InputError(
                f"{grid.name}, row {number}, has {len(row)} cells where {width} are expected. "
                "Give every row the same number, and quote any cell that contains the separator."
            )


def _columns(cells: np.ndarray, names: list[str] | None) -> tuple[int | None, list[int]]:
    """The column of labels, if any, and the columns of numbers."""
    used = [
        place
        for place, column in enumerate(cells.T)
        if (names and names[place]) or any(map(tidy, column))
    ]
    headings = [folded(name) for name in names or [""] * len(cells.T)]
    species = [place for place in used if _SPECIES_HEADING.fullmatch(headings[place])]
    headed = [place for place in used if headings[place] and is_label_heading(headings[place])]
    first = used[0]
    corner = (names and not names[first]) or 2 * sum(map(is_text, cells[:, first])) > len(cells)
    words = [place for place in used if _is_words(set(cells[:, place]))]
    labels = [*species, *headed, *([first] if corner else []), *words] if len(used) > 1 else words
    columns = [place for place in used if place not in labels]
    parts = [place for place in columns if not (names and is_total(names[place]))]
    return (labels[0] if labels else None), parts or columns


def _is_words(column: set[Cell]) -> bool:
    texts = [tidy(cell) for cell in column if is_text(cell)]
    return not any(map(is_number, column)) and not all(map(_WITH_UNIT.fullmatch, texts))


def _values(grid: Grid, cells: np.ndarray, rows: np.ndarray, columns: list[int]) -> np.ndarray:
    def place(index: int) -> str:
        row, column = divmod(index, len(columns))
        return f"{grid.name}, row {rows[row]}, column {columns[column] + 1},"

    reader = NumberReader(grid.separator)
    reader.add(cells.ravel(), place)
    if Form.BOUND in reader.examples:
        raise InputError(f"{reader.examples[Form.BOUND]}, which is only a bound. Give a number.")
    remedy = "Remove the thousands separators, or add a 0 after the last decimal."
    return reader.finish(remedy).reshape(cells.shape)
