"""Finds the row of headings in a table of time series, and says what a heading stands for."""

import re
from collections.abc import Callable, Iterable, Sequence

from sympatry.errors import InputError
from sympatry.tables.cells import Cell, is_footnote, is_number, is_total
from sympatry.tables.grids import Grid
from sympatry.tables.text import folded, tidy

ROLES = ("time", "series", "species", "value")
# A later tier counts only when no earlier one is found.
HEADINGS = {
    "time": (
        r"t|times?|время|zeit|temps|tiempo",
        r"(year|month|week|day|hour|minute|generation|step)s?|yr|год|день|сутки|jahr|tag|a[nñ]o",
        r"dates?|дата|datum",
    ),
    "species": (r"species|population|variable|taxon|compartment|вид",),
    "value": (r"density|counts?|values?|abundance|numbers?|individuals|n|численность|плотность",),
    "series": (
        r"(series|treatment|replicate|rep|run|culture|experiment|site|plot|trial|flask|tank"
        r"|серия|опыт|повторность)( ?(id|no|number|name))?",
    ),
}
_UNIT = re.compile(r"\s*[(\[].*[)\]]$")


def bare(heading: object) -> str:
    return _UNIT.sub("", folded(heading)).removeprefix("#").replace("_", " ").strip()


def has_role(heading: object, role: str) -> bool:
    return any(re.fullmatch(tier, bare(heading)) for tier in HEADINGS[role])


def spelt_by(text: object, names: Iterable[str]) -> str | None:
    """The one name that the text spells: exactly, or else in any case and with any unit."""
    for spelling in (tidy, folded, bare):
        if same := [name for name in names if spelling(name) == spelling(text)]:
            return same[0] if len(same) == 1 else None
    return None


def header_and_body(
    grid: Grid, is_heading: Callable[[Cell], bool], populations: Sequence[str]
) -> tuple[list[str], dict[int, list[Cell]]]:
    """The header, and the rows of data by their numbers."""
    rows = {n: row for n, row in enumerate(grid.rows(), 1) if any(map(tidy, row))}
    filled = [n for n, row in rows.items() if any(map(is_number, row)) and _is_record(row)]
    if not filled:
        raise InputError(f"{grid.name} holds no rows of numbers. Check that it is the right file.")
    above = [n for n in rows if n < filled[0] and sum(bool(tidy(c)) for c in rows[n]) > 1]
    if not above:
        raise InputError(
            f"{grid.name} has no row of headings above its numbers. Give each time a row, "
            f"under headings such as time, {', '.join(populations[:3])}."
        )
    at = max(above, key=lambda n: (sum(map(is_heading, rows[n])), n))
    header = [tidy(cell) for cell in rows[at]]
    body = {n: rows[n] for n in rows if n > at and _is_record(rows[n]) and rows[n] != rows[at]}
    # Without a number, a row gives units or a remark, or has no observation.
    body = {n: row for n, row in body.items() if any(map(is_number, row)) or n > filled[0]}
    if grid.separator and all(len(row) == len(header) + 1 for row in body.values()):
        trailing = not any(tidy(row[-1]) for row in body.values())
        header = [*header, ""] if trailing else ["", *header]  # R leaves out the corner.
    for number, row in body.items():
        if grid.separator and any(map(tidy, row[len(header) :])):
            raise InputError(
                f"{grid.name}, row {number}, has more cells than the header. Name every "
                "column, and quote any number that contains the separator."
            )
    padding: list[Cell] = [""] * len(header)
    return header, {n: (row + padding)[: len(header)] for n, row in body.items()}


def _is_record(row: list[Cell]) -> bool:
    lone = sum(bool(tidy(cell)) for cell in row) == 1 and not any(map(is_number, row))
    return not (lone or is_footnote(row[0]) or is_total(row[0]))
