"""Reads the [habitat] table's geometry."""

import math
from typing import Any

from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError, brief, check_name, unknown_name
from sympatry.habitat import Habitat
from sympatry.scenario.fields import HabitatFields

_EDGES = ("reflecting", "absorbing", "periodic")
_SIDES = ("left", "right", "bottom", "top")


def read_habitat(fields: HabitatFields) -> Habitat:
    for name in sorted(fields.model_fields_set & {"links", "patches", "both_ways", "positions"}):
        raise InputError(f'habitat.{name}: this is for kind = "network". Set that, or remove it.')
    if fields.cells is None:
        raise InputError("habitat.cells: this field is required. Add it to the scenario.")
    axes = 1 if fields.kind == "segment" else 2
    cells = tuple(
        whole_number("habitat.cells", count, 1, limits.CELLS)
        for count in per_axis("habitat.cells", fields.cells, axes)
    )
    limits.check_limit("cells", math.prod(cells), limits.CELLS, "Lower habitat.cells.")
    length = tuple(
        number_between("habitat.length", side, 1e-6, 1e9)
        for side in per_axis("habitat.length", fields.length, axes)
    )
    return Habitat(length, cells, _boundary(fields.boundary, axes))


def per_axis(field: str, given: Any, axes: int) -> list[Any]:
    values = given if isinstance(given, list) else [given] * axes
    if len(values) != axes:
        wanted = "one number on a segment" if axes == 1 else "one number, or a pair for x and y"
        raise InputError(f"{field}: give {wanted}, not {brief(given)}.")
    return values


def _boundary(given: Any, axes: int) -> tuple[tuple[str, str], ...]:
    sides = _SIDES[: 2 * axes]
    if isinstance(given, dict):
        for side in given.keys() - sides:
            raise unknown_name("edge in habitat.boundary", side, sides)
        words = [given.get(side, "reflecting") for side in sides]
    elif not isinstance(given, list):
        words = [given] * len(sides)
    elif all(isinstance(pair, list) and len(pair) == 2 for pair in given):
        words = [word for pair in given for word in pair]
    else:
        words = given
    if len(words) != len(sides):
        raise InputError(
            f"habitat.boundary: give one word for all edges, or {len(sides)} words for "
            f"{', '.join(sides)}; not {brief(given)}."
        )
    for word in words:
        check_name("habitat.boundary", word, _EDGES)
    pairs = tuple(zip(words[::2], words[1::2], strict=True))
    if any(pair.count("periodic") == 1 for pair in pairs):
        raise InputError(
            "habitat.boundary: a periodic edge joins the opposite one. Make both periodic."
        )
    return pairs
