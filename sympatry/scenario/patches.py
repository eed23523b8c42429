"""Values that are given by the names of a network's patches."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from sympatry.errors import InputError, brief, unknown_name
from sympatry.scenario.documents import Labelled

#: Keys with another meaning where a table of patches may stand.
RESERVED = frozenset(
    ("default", "file", "shape", "uniform", "normal", "lognormal", "every", "over_time")
)


def in_patch_order(field: str, given: Mapping[str, Any], patches: Sequence[str]) -> list[Any]:
    for name in sorted(given.keys() - {*patches, "default"}):
        raise unknown_name(f"patch in {field}:", name, patches)
    for name in () if "default" in given else patches:
        if name not in given:
            raise InputError(
                f"{field}: the patch {brief(name)} has no value. Add it, or add default = ... for "
                "all that are not named."
            )
    return [given.get(name, given.get("default")) for name in patches]


def keyed_by_patch(value: Any, patches: Sequence[str], species: Collection[str] = ()) -> Any:
    """`value` with each table that is labelled by patches turned into their names and values.

    Where the labels could also be the `species`, they are taken to be.
    """
    if isinstance(value, dict):
        return {key: keyed_by_patch(item, patches, species) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    if not isinstance(value, Labelled):
        return [keyed_by_patch(item, patches, species) for item in value]
    spelt = {name.casefold(): name for name in patches} | {name: name for name in patches}
    for axis, labels in enumerate(value.labels):
        names = [str(label).strip() for label in labels or ()]
        names = [spelt.get(name) or spelt.get(name.casefold(), name) for name in names]
        if set(names).isdisjoint(patches) or set(names) <= set(species):
            continue
        if len(set(names)) < len(names):
            raise InputError(f"A table labelled {brief(names)} has a patch twice. Keep one.")
        rows = np.moveaxis(np.array(value), axis, -1).reshape(-1, len(names)).tolist()
        tables = [dict(zip(names, row, strict=True)) for row in rows]
        if len(value.labels) == 1 or len(tables) == 1:
            return tables[0]
        return Labelled(np.array(tables), [value.labels[1 - axis]], value.file)
    return value
