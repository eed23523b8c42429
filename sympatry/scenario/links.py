"""Reads a [habitat] table of kind "network": its patches, and its links as a matrix or a list."""

from collections import Counter
from typing import Any
from unicodedata import normalize

import numpy as np

from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError, brief, unknown_name
from sympatry.network import Network
from sympatry.scenario.documents import Labelled
from sympatry.scenario.fields import HabitatFields
from sympatry.scenario.patches import RESERVED, in_patch_order, keyed_by_patch
from sympatry.tables.links import LINK_FORM, link_columns

#: From, to and weight, with patches by name.
_Link = tuple[str, str, float]


def read_network(fields: HabitatFields) -> tuple[Network, dict[str, Any]]:
    """The network, and those of its fields that came with labels, written without them."""
    for name in sorted(fields.model_fields_set & {"cells", "length", "boundary"}):
        raise InputError(f"habitat.{name}: a network has only patches and links. Remove it.")
    given, rewritten = fields.links, {}
    patches = None if fields.patches is None else _read_patches(fields.patches)
    if not isinstance(given, list):
        raise InputError(
            "habitat.links: a network needs a square matrix, whose row i, column j weighs the move "
            f"from patch i to patch j; or a list of links such as {LINK_FORM}; or, in a TOML file, "
            '{file = "..."}.'
        )
    if isinstance(given, Labelled):
        given, patches = _without_labels(given, patches)
        rewritten = {"links": given, **({"patches": list(patches)} if patches else {})}
    if is_matrix(given):
        patches = patches or _read_patches(len(given))
        links = _from_matrix(given, patches)
    else:
        links = [_read_link(link) for link in given]
        patches = patches or _named_in(links)
    weights = _weights(links, patches, fields.both_ways)
    limits.check_limit(
        "ways to move (patches × the most links from any one)",
        len(patches) * max(Counter(origin for origin, _ in weights).values(), default=0),
        limits.EVENT_CHANNELS,
        "Merge patches, or drop the weakest links of the hubs.",
    )
    positions = keyed_by_patch(fields.positions, patches)
    if positions is not None:
        rewritten["positions"] = positions = _read_positions(positions, patches)
    return Network(
        cells=(len(patches),),
        patches=patches,
        links=tuple(sorted((*ends, weight) for ends, weight in weights.items())),
        positions=tuple((x, y) for x, y in positions or ()),
    ), rewritten


def link_notes(fields: HabitatFields, network: Network) -> list[str]:
    """Lists of links are often meant to hold both ways."""
    if "both_ways" in fields.model_fields_set or is_matrix(fields.links) or not network.links:
        return []
    if network.weights.multiply(network.weights.T).count_nonzero():
        return []
    return [
        "habitat.links: every link is one-way, from its first patch to its second. Add "
        "both_ways = true if individuals also move back, or both_ways = false if they do not."
    ]


def is_matrix(given: list[Any]) -> bool:
    """A list of links has names in it, so numbers alone are a matrix."""
    return bool(given) and all(
        isinstance(row, list) and all(type(cell) in (int, float, bool) for cell in row)
        for row in given
    )


def _read_patches(given: Any) -> tuple[str, ...]:
    if not isinstance(given, list):
        count = whole_number("habitat.patches (a count, or names)", given, 1, limits.CELLS)
        return tuple(str(number + 1) for number in range(count))
    if not given:
        raise InputError("habitat.patches: a network needs a patch. Give a count, or their names.")
    limits.check_limit("patches", len(given), limits.CELLS, "List fewer.")
    names = tuple(_name("habitat.patches", name) for name in given)
    for name, copies in Counter(names).items():
        if copies > 1:
            raise InputError(f"habitat.patches: {brief(name)} is listed twice. Rename one.")
        if name in RESERVED:
            raise InputError(f"habitat.patches: {name!r} has a meaning of its own. Rename it.")
    return names


def _name(field: str, given: Any) -> str:
    if type(given) is float and given.is_integer():
        given = int(given)
    if type(given) not in (str, int) or not str(given).strip():
        raise InputError(f"{field}: {brief(given)} is not a patch's name. Give a word in quotes.")
    return str(given).strip()


def _named_in(links: list[_Link]) -> tuple[str, ...]:
    """In the order in which they appear, unless all are numbers."""
    names = list(dict.fromkeys(name for link in links for name in link[:2]))
    spelt: dict[str, str] = {}
    for name in names:
        plain = normalize("NFKC", name).casefold().rstrip(".")
        if (other := spelt.setdefault(plain, name)) != name:
            raise InputError(
                f"habitat.links: {brief(other)} and {brief(name)} look like one patch. Spell them "
                "alike, or if they are two, list every patch in habitat.patches."
            )
    numbered = all(name.isdecimal() and len(name) < 20 for name in names)
    return _read_patches(sorted(names, key=int) if numbered else names)


def _without_labels(
    table: Labelled, patches: tuple[str, ...] | None
) -> tuple[list[Any], tuple[str, ...] | None]:
    """A table of links as a list, or a labelled matrix in the order of the patches."""
    if len(table.labels) != 2 or not any(table.labels):
        return list(table), patches
    rows, columns = table.labels[0] or table.labels[1], table.labels[1] or table.labels[0]
    assert rows and columns
    if not table.labels[0] and (found := link_columns(columns)):
        return [{role: row[k] for role, k in found.items()} for row in table], patches
    rows, columns = list(_read_patches(rows)), list(_read_patches(columns))
    patches = patches or tuple(rows)
    if np.shape(table) != (len(patches),) * 2 or not set(rows) == set(columns) == set(patches):
        raise InputError(
            f"habitat.links: a matrix needs a row and a column for each of the patches "
            f"{brief(list(patches))}, but it has {len(table)} rows, and columns labelled "
            f"{brief(columns)}. For a list of links, head the columns from, to and weight."
        )
    places = ({name: place for place, name in enumerate(side)} for side in (rows, columns))
    down, across = ([place[name] for name in patches] for place in places)
    return [[table[i][j] for j in across] for i in down], patches


def _from_matrix(rows: list[list[float]], patches: tuple[str, ...]) -> list[_Link]:
    count = len(rows)
    listing = f"For a list of links, put the patches in quotes, as in {LINK_FORM}."
    if count != len(patches) or any(len(row) != count for row in rows):
        lengths = " or ".join(map(str, sorted({len(row) for row in rows})))
        raise InputError(
            f"habitat.links: numbers alone are a matrix, with a row and a column for each patch "
            f"({len(patches)}), but this has {count} rows of {lengths}. {listing}"
        )
    could_be_links = count in (2, 3) and all(
        row[0] != row[1] and row[0] % 1 == row[1] % 1 == 0 for row in rows
    )
    if could_be_links and any(row[place] for place, row in enumerate(rows)):
        raise InputError(
            f"habitat.links: {brief(rows)} could be a matrix or a list of links. For a matrix, "
            f"set the diagonal to 0, since staying is no move. {listing}"
        )
    return [
        (origin, destination, _weight(origin, destination, weight + 0))
        for origin, row in zip(patches, rows, strict=True)
        for destination, weight in zip(patches, row, strict=True)
        if weight
    ]


def _read_link(given: Any) -> _Link:
    parts = given
    if isinstance(given, dict) and given.keys() - {"weight"} == {"from", "to"}:
        parts = [given["from"], given["to"], given.get("weight", 1)]
    if not isinstance(parts, list) or len(parts) not in (2, 3):
        raise InputError(
            f"habitat.links: {brief(given)} is not a link. Write them as {LINK_FORM}, or as "
            '{from = "a", to = "b", weight = 0.5}. A matrix holds only numbers, in rows.'
        )
    origin, destination = (_name("habitat.links", name) for name in parts[:2])
    return origin, destination, _weight(origin, destination, (*parts, 1)[2])


def _weight(origin: str, destination: str, given: Any) -> float:
    if type(given) not in (int, float) or not 0 <= given <= limits.DENSITY:
        remedy = " Staying is no move, so put 0 there." * (origin == destination)
        raise InputError(
            f"habitat.links: the weight from {brief(origin)} to {brief(destination)} must be a "
            f"number from 0 to {limits.DENSITY:g}, not {brief(given)}.{remedy}"
        )
    return float(given)


def _weights(
    links: list[_Link], patches: tuple[str, ...], both_ways: bool
) -> dict[tuple[int, int], float]:
    """By the positions of their ends, without the links that move nobody."""
    place = {name: number for number, name in enumerate(patches)}
    weights: dict[tuple[int, int], float] = {}
    for origin, destination, weight in links:
        for name in (origin, destination):
            if name not in place:
                raise unknown_name("patch in habitat.links:", name, patches)
        if (ends := (place[origin], place[destination])) in weights:
            raise InputError(
                f"habitat.links: the link from {brief(origin)} to {brief(destination)} is listed "
                "twice. List it once, with its whole weight."
            )
        weights[ends] = weight
    for (i, j), weight in list(weights.items()) if both_ways else ():
        if weights.setdefault((j, i), weight) != weight:
            raise InputError(
                f"habitat.both_ways: the links between {brief(patches[i])} and {brief(patches[j])} "
                f"weigh {weight:g} one way and {weights[j, i]:g} the other. Give one weight, or "
                "remove both_ways."
            )
    return {(i, j): weight for (i, j), weight in weights.items() if weight and i != j}


def _read_positions(given: Any, patches: tuple[str, ...]) -> list[list[float]]:
    field = "habitat.positions"
    if isinstance(given, Labelled) and len(given) == 2 and isinstance(given[0], dict):
        given = list(zip(*(in_patch_order(field, axis, patches) for axis in given), strict=True))
    elif isinstance(given, dict):
        given = in_patch_order(field, given, patches)
    pairs = isinstance(given, list) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in given
    )
    if not pairs or len(given) != len(patches):
        raise InputError(f"{field}: give [x, y] for each of the {len(patches)} patches.")
    return [[number_between(field, value, -1e12, 1e12) for value in pair] for pair in given]
