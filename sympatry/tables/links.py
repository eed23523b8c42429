"""A table with a row for each link of a network."""

from collections.abc import Sequence
from itertools import dropwhile
from pathlib import Path
from typing import Any

from sympatry.errors import InputError, brief
from sympatry.tables.text import folded, tidy

LINK_FORM = '[["a", "b"], ["b", "c", 0.5]]'
_HEADINGS = {
    "from": ("from", "source", "origin"),
    "to": ("to", "target", "destination"),
    "weight": ("weight", "rate"),
}


def link_columns(headings: Sequence[object]) -> dict[str, int] | None:
    """Where "from", "to" and any "weight" are; None unless these head a list of links."""
    names = [folded(heading) for heading in headings]
    places = {
        role: [place for place, name in enumerate(names) if name in words]
        for role, words in _HEADINGS.items()
    }
    if not places["from"] or not places["to"]:
        return None
    found = {role: at[0] for role, at in places.items() if at}
    others = [name for place, name in enumerate(names) if name and place not in found.values()]
    # A column such as "distance" must be neither taken for the weights nor passed over.
    if (others and "weight" not in found) or any(len(at) > 1 for at in places.values()):
        raise InputError(
            f"a list of links has the columns from, to and weight, and {brief(others[0])} is none "
            "of them. Head it weight, or remove it."
        )
    return found


def read_links(path: Path) -> list[list[Any]] | None:
    """From, to and any weight of each link; None if the file is not headed as a list of them."""
    # These load pandas, which most scenarios do not need.
    import numpy as np

    from sympatry.tables.cells import NumberReader
    from sympatry.tables.files import open_table

    grid = open_table(path)
    rows = [
        (number, row)
        for number, row in enumerate(grid.rows(), 1)
        if any(map(tidy, row)) and not str(row[0]).startswith(("# ", "sep="))
    ]
    # A title, or a note, fills one cell.
    rows = list(dropwhile(lambda numbered: sum(map(bool, map(tidy, numbered[1]))) < 2, rows))
    if not rows:
        return None
    (_, header), *body = rows
    # The patches of a matrix may be called "source" and "target".
    if {tidy(row[0]) for _, row in body} == set(map(tidy, header[1:])) and len(header) > 2:
        return None
    if not (columns := link_columns(header)):
        return None
    for number, row in body:
        filled = len(row) > max(columns.values()) and all(tidy(row[k]) for k in columns.values())
        if not filled or any(map(tidy, row[len(header) :])):
            raise InputError(
                f"{grid.name}, row {number}, does not fit the headings. Give each link its "
                f"{', '.join(columns)}, and quote any cell that contains the separator."
            )
    links: list[list[Any]] = [
        [tidy(row[columns[end]]) for end in ("from", "to")] for _, row in body
    ]
    if "weight" in columns and body:
        reader = NumberReader(grid.separator)
        cells = np.array([row[columns["weight"]] for _, row in body], object)
        reader.add(cells, lambda at: f"{grid.name}, row {body[at][0]},")
        remedy = "Remove the thousands separators, or add a 0 after the last decimal."
        for link, weight in zip(links, reader.finish(remedy).tolist(), strict=True):
            link.append(weight)
    return links
