"""What a caller gives, as a plain document: dicts, lists and numbers, in the species' order."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sympatry.errors import InputError, brief
from sympatry.model.events import Definition
from sympatry.model.parameters import RESERVED


class Labelled(list[Any]):
    """A table's numbers, with each axis's labels or None, until the species are known."""

    def __init__(
        self, values: np.ndarray, labels: Sequence[list[Any] | None], file: str | None = None
    ) -> None:
        super().__init__(values.tolist())
        self.labels, self.file = labels, file


def plain(value: Any, depth: int = 0) -> Any:
    """A private copy made of dicts, lists and Python numbers."""
    if depth > 10:
        raise InputError("The scenario's lists or tables are nested too deeply. Flatten them.")
    if type(value) in (int, float, str, Labelled):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        labels = pandas_labels(value)
        return Labelled(np.asarray(value), labels) if any(labels) else np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    return value


def pandas_labels(value: Any) -> list[list[Any] | None]:
    """For each axis, its names; None where pandas has merely numbered it."""
    return [list(axis) if axis.dtype.kind == "O" else None for axis in getattr(value, "axes", ())]


def in_species_order(
    fields: dict[str, Any], model: Definition, labels: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """Rows or columns that name the species, or the resources, may come in any order."""

    def ordered(name: str, value: Any, axes: tuple[str, ...]) -> Any:
        named = [labels[axis] for axis in axes if axis in labels]
        if isinstance(value, dict) and "over_time" in value:
            return {**value, "over_time": _over_time(name, value["over_time"], named)}
        if isinstance(value, dict) and "every" in value:
            return {
                law: [ordered(name, each, axes) for each in pair] if type(pair) is list else pair
                for law, pair in value.items()
            }
        if isinstance(value, Labelled):
            return _ordered(name, value, named) if named else list(value)
        if isinstance(value, list) and len(axes) > 1:
            return [ordered(name, row, axes[1:]) for row in value]
        return value

    result: dict[str, Any] = {}
    everyone = "populations" if model.typed else "species"
    for name, value in fields.items():
        if name in ("parameters", "habitat", "set", "add") and isinstance(value, dict):
            result[name] = in_species_order(value, model, labels)
        elif name == "interventions" and isinstance(value, list):
            result[name] = [
                in_species_order(each, model, labels) if isinstance(each, dict) else each
                for each in value
            ]
        elif name in model.families and model.typed:
            result[name] = ordered(name, value, (model.families[name].axis or "",))
        elif name in model.parameters:
            result[name] = ordered(name, value, model.parameters[name].axes)
        elif name == "initial" and isinstance(value, dict) and model.typed:
            axes = {key: (family.axis or "",) for key, family in model.families.items()}
            result[name] = {key: ordered(name, v, axes.get(key, ())) for key, v in value.items()}
        else:
            result[name] = ordered(name, value, (everyone,) * (name in RESERVED))
    return result


def _over_time(name: str, table: Any, named: list[Sequence[str]]) -> Any:
    """Rows of a time and values, whose columns may be headed by the species."""
    if not isinstance(table, Labelled):
        return table
    values, headings = np.array(table, ndmin=2), table.labels[-1]
    if len(named) == 1 and headings and (order := _order(name, headings[1:], table.file, named[0])):
        values = values[:, [0, *(1 + column for column in order)]]
    return values.tolist()


def _ordered(name: str, table: Labelled, named: list[Sequence[str]]) -> Any:
    values, rows, columns = np.array(table), named[0], named[-1]
    if rows != columns and values.ndim == 2:
        found = [set(map(str, labels or ())) for labels in table.labels]
        turned = found[1] & set(rows) or found[0] & set(columns)
        values, sides = (values.T, table.labels[::-1]) if turned else (values, table.labels)
        orders = [_order(name, sides[k], table.file, named[k]) for k in range(2)]
    else:
        orders = [_order(name, labels, table.file, rows) for labels in table.labels]
        if len(named) == 2 and values.shape == (len(rows),) * 2:
            # A matrix labelled along one side lists the species alike along the other.
            orders = [orders[0] or orders[1], orders[1] or orders[0]]
        elif values.ndim == 2 and orders[1] and not orders[0]:
            values, orders = values.T, orders[::-1]  # a column to a species, a row to a cell
    for axis, order in enumerate(orders):
        values = values.take(order, axis) if order else values
    return values.tolist()


def _order(
    name: str, labels: list[Any] | None, file: str | None, species: Sequence[str]
) -> list[int] | None:
    """Where each species is among `labels`; None unless they are its names."""
    names, found = list(species), [str(label).strip() for label in labels or ()]
    if sorted(found) != sorted(names):
        names, found = ([each.casefold() for each in side] for side in (names, found))
    if sorted(found) == sorted(names):
        return [found.index(each) for each in names]
    if set(found) & set(names):
        mismatch = f"is labelled {brief(labels)}, but the species are {brief(list(species))}."
        if file:
            raise InputError(f"{name}: {file} {mismatch} Make them match.")
        warnings.warn(f"{name} {mismatch} Its values are taken in order.", stacklevel=1)
    return None
