"""Which of a file's first rows names the columns, if any does."""

import re
from collections.abc import Collection
from statistics import median_low

from sympatry.counts.vocabulary import Kind, kind_of
from sympatry.tables.cells import Cell, is_footnote, is_number, is_text
from sympatry.tables.text import folded, tidy

_DEEPEST = 40
# Enough of a wide table's columns to judge a row by.
_COLUMNS = 300
_UNIT = re.compile(r"[(\[].*[)\]]|\W*")
_CORNERS = (
    Kind.SPECIES,
    Kind.PLOT,
    Kind.LABEL,
    Kind.TIME,
    Kind.COVARIATE,
    Kind.GENUS,
    Kind.TAXONOMY,
)


def filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != "" and tidy(cell)]


def is_remark(row: list[Cell]) -> bool:
    """A comment, a footnote, or a row of units or rules."""
    if is_footnote(row[0]):
        return not any(map(is_number, row[1:])) or str(row[0]).startswith("# ")
    return all(_UNIT.fullmatch(tidy(cell)) for cell in row)


def find_header(head: list[list[Cell]], named: Collection[str]) -> int | None:
    """The header's place among `head`, the first filled rows. The user has `named` headings."""
    head = [row[:_COLUMNS] for row in head]
    body = [row for row in head if not is_remark(row)] or head
    body = body[len(body) // 2 :]
    usual = median_low(len(filled(row)) for row in body)
    numeric = [
        place
        for place in range(max(map(len, body)))
        if _mostly_numbers([row[place] for row in body if place < len(row)])
    ]
    wanted = {folded(heading) for heading in named if not heading.isdecimal()} - {""}
    scores, data_rows = {}, 0
    for at, row in enumerate(head[:_DEEPEST]):
        if _is_title(row, usual):
            continue
        names = {tidy(cell) for cell in row if is_text(cell) and not _UNIT.fullmatch(tidy(cell))}
        known = sum(folded(name) in wanted or kind_of(name) != Kind.UNKNOWN for name in names)
        under = [row[place] for place in numeric if place < len(row)]
        over_row_numbers = numeric == [0] and names and not tidy(row[0]) and not data_rows
        if over_row_numbers or (any(map(is_text, under)) and not _mostly_numbers(under)):
            if not data_rows or (known and known >= min(2, usual)):
                scores[at] = (known > 0, len(names), known, at)
        elif not numeric:
            if known and not scores:
                scores[at] = (True, len(names), known, at)
        elif any(map(is_number, under)) and not is_remark(row[:2] + row[-1:]):
            headed = at - 1 in scores and len(filled(head[at - 1])) >= max(len(filled(row)) - 1, 2)
            if (
                not (data_rows or headed)
                and at + 1 < len(head)
                and _is_numbered(row, under, body, wanted)
            ):
                scores[at] = (known > 0, len(names) if scores else len(row), known, -at)
            data_rows += 1
            if data_rows == 2:
                break
    return max(scores, key=scores.__getitem__, default=None)


def _mostly_numbers(cells: list[Cell]) -> bool:
    return sum(map(is_number, cells)) > sum(map(is_text, cells))


def _is_title(row: list[Cell], usual: int) -> bool:
    first, cells = str(row[0]), len(filled(row))
    if first.startswith(("```", "sep=")) or (is_footnote(first) and cells < usual):
        return True
    return bool(tidy(first)) and cells < max(
        usual / 2, min(usual - 1, 2), min(usual, 2) * (len(row) > 1 or not _heads_counts(first))
    )


def _heads_counts(cell: str) -> bool:
    """R leaves out the corner, so that one heading may stand over names and counts."""
    return cell == "x" or kind_of(cell) in (Kind.COUNT, Kind.MAYBE_COUNT)


def _is_numbered(
    row: list[Cell], under: list[Cell], body: list[list[Cell]], wanted: set[str]
) -> bool:
    """Whether a row with numbers names the columns, as in `plot,1,2,3`."""
    corner = tidy(row[0])
    if any(map(is_text, under)) or (is_text(corner) and folded(corner) in wanted):
        return True
    if corner:
        others = {tidy(other[0]) for other in body if other is not row}
        return is_text(corner) and kind_of(corner) in _CORNERS and corner not in others
    numbers = [tidy(cell) for cell in filled(under)]
    return len(set(numbers)) == len(numbers) and all(tidy(other[0]) for other in body[1:])
