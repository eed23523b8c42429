"""Several tables one below another on a sheet, of which the user must choose."""

import re
from dataclasses import dataclass, field
from itertools import islice, pairwise

from sympatry.arguments import as_list
from sympatry.errors import InputError, brief, unknown_name
from sympatry.tables import headings, periods
from sympatry.tables.cells import Cell, is_footnote, is_number
from sympatry.tables.grids import Grid
from sympatry.tables.layout import Layout
from sympatry.tables.text import folded, tidy

#: The name under which `where` chooses a block.
BLOCK = "block"
# Longer tables are written by programs, in one piece.
_MOST_ROWS = 3000
_REPEATS_ANYWAY = re.compile(r"(sub ?)?total|others?|итого|всего|прочие|другие|")


@dataclass
class _Block:
    """`header` is a row's index, as are `rows`. `keys` are those rows' labels."""

    header: int
    title: str
    rows: list[int] = field(default_factory=list)
    keys: set[tuple[str, ...]] = field(default_factory=set)


def choose_block(grid: Grid, layout: Layout, wanted: object) -> tuple[Grid, list[str]]:
    """The grid without its other blocks, and the titles of those kept if there was a choice."""
    rows = list(islice(grid.rows(), _MOST_ROWS + 1))
    blocks = _joined(_sections(rows, layout), rows) if len(rows) <= _MOST_ROWS else []
    if len(blocks) < 2 and wanted is None:
        return grid, []
    if len(blocks) < 2:
        raise InputError(f"where: {grid.name} holds one table, not blocks. Leave {BLOCK} out.")
    if wanted is None:
        listed = "; ".join(
            f"{number}: {brief(block.title)}, from row {block.rows[0] + 1}"
            for number, block in enumerate(blocks[:20], 1)
        )
        raise InputError(
            f"{grid.name} holds {len(blocks)} blocks of rows, which cannot be added together "
            f"({listed}). Choose one with --where {BLOCK}=NUMBER."
        )
    chosen = [_named(blocks, name) for name in as_list(wanted)]
    if len({tuple(map(tidy, rows[block.header][1:])) for block in chosen}) != 1:
        raise InputError("where: those blocks have different headings. Choose one of them.")
    first = min(block.header for block in chosen)
    kept = {first, *(at for block in chosen for at in block.rows)}
    kept |= {at for at in (first - 2, first - 1) if not any(map(is_number, rows[at]))}
    part = grid.with_rows([row if at in kept else [] for at, row in enumerate(rows)])
    return part, [block.title for block in chosen]


def _named(blocks: list[_Block], name: object) -> _Block:
    for number, block in enumerate(blocks, 1):
        if folded(name) in (str(number), folded(block.title)):
            return block
    raise unknown_name(BLOCK, name, map(str, range(1, len(blocks) + 1)))


def _sections(rows: list[list[Cell]], layout: Layout) -> list[_Block]:
    """Runs of data, each after a title or a header."""
    header, title, sections = layout.start - 1, "", []
    fresh = True
    for at, row in enumerate(rows):
        filled = [cell for cell in row if cell != ""]
        if len(filled) == 1 and not is_footnote(filled[0]) and not _is_data(row, layout):
            title, fresh = tidy(filled[0]), True
        elif at >= layout.start and _is_header(row, layout, fresh or not any(rows[at - 1])):
            header, fresh = at, True
        elif at >= layout.start and _is_data(row, layout):
            if fresh:
                sections.append(_Block(header, title or tidy(rows[header][0])))
            title, fresh = "", False
            key = tuple(folded(row[place]) for place in layout.roles.values() if place < len(row))
            sections[-1].rows.append(at)
            if not all(map(_REPEATS_ANYWAY.fullmatch, key)):
                sections[-1].keys.add(key)
    return sections


def _is_data(row: list[Cell], layout: Layout) -> bool:
    return any(is_number(row[place]) for place in layout.values if place < len(row))


def _is_header(row: list[Cell], layout: Layout, after_a_break: bool) -> bool:
    entity = layout.roles.get("entity", len(row))
    if entity < len(row) and layout.header[entity] and tidy(row[entity]) == layout.header[entity]:
        return True
    if "year" not in layout.labels:
        return False
    times = []
    for cell in (row[place] for place in layout.values if place < len(row) and row[place] != ""):
        if (period := periods.heading_period(cell)) is None:
            return False
        times.append(period.year + period.month / 12)
    steps = {round(later - earlier, 2) for earlier, later in pairwise(times)}
    even = len(steps) == 1 and 0 < abs(min(steps)) <= 10
    return even and (after_a_break or len(times) > 2)


def _joined(sections: list[_Block], rows: list[list[Cell]]) -> list[_Block]:
    """A section continues the one before, unless it has other headings or the same entities."""
    blocks = sections[:1]
    for section in sections[1:]:
        last = blocks[-1]
        again = section.keys & last.keys
        old, new = (list(filter(None, map(folded, rows[each.header]))) for each in (last, section))
        titled = section.title not in (last.title, tidy(rows[section.header][0]))
        if (
            old != new
            or (titled and section.header != last.header)
            or (titled and headings.candidates("value", [section.title]))
            or (titled and 2 * len(again) >= min(len(section.keys), len(last.keys)) > 0)
            or (titled and any("world" in " ".join(key) for key in again))
        ):
            blocks.append(section)
        else:
            last.rows += section.rows
            last.keys |= section.keys
    return blocks
