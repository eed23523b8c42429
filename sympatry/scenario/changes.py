"""Names for parts of a scenario, as `--set` and `Scenario.replace` take them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sympatry.errors import InputError, unknown_name
from sympatry.language.tokens import plain_name
from sympatry.scenario.fields import HabitatFields, ScenarioFields

_ENTRY = re.compile(r"([^\[\]]+)\[(.*)\]", re.DOTALL)
OF_INTERVENTION = re.compile(
    r"interventions?(?:\[(\d{1,9})\]|\.(\d{1,9}))?\.(?:at|(set|add)\.(.+))"
)


def split_entry(name: str) -> tuple[str, list[str]]:
    """ "parameters.competition[fox, jackal]" as ("competition", ["fox", "jackal"])."""
    name = re.sub(r"^(initial|habitat\.diffusion|diffusion)\.(.+)", r"\1[\2]", name.strip())
    match = _ENTRY.fullmatch(name.replace("][", ","))
    base = (match[1] if match else name).strip()
    indices = [part.strip().strip("'\"") for part in match[2].split(",")] if match else []
    return plain_name(base.removeprefix("parameters.").removeprefix("habitat.")), indices


def entry_index(name: str, indices: list[str], axes: Sequence[Sequence[str]]) -> tuple[int, ...]:
    """Positions along `axes` of entries given by label, or by number from 1."""
    if len(axes) == 1 and ",".join(indices) in axes[0]:
        indices = [",".join(indices)]
    if len(indices) != len(axes):
        labels = ",".join(axis[-place] for place, axis in enumerate(axes))
        example = f"[{labels}]" if axes else " with no brackets"
        raise InputError(f"{name}: wrong number of indices. Write {split_entry(name)[0]}{example}.")
    positions = []
    for index, axis in zip(indices, axes, strict=True):
        numbers = [str(number + 1) for number in range(len(axis))]
        if index not in axis and index not in numbers:
            raise unknown_name(f"index in {name}:", index, axis)
        positions.append(axis.index(index) if index in axis else numbers.index(index))
    return tuple(positions)


def changed(document: Mapping[str, Any], changes: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A scenario's fields with `changes` made; the original is left alone."""
    result = dict(document)
    for name, value in changes:
        if re.match(r"interventions?[.\[]", name.strip()):
            result["interventions"] = _changed_intervention(result, name.strip(), value)
            continue
        base, indices = split_entry(name)
        # Entries are laid over drawn values, so a random matrix stays random around them.
        entries = _table(result, "entries")
        if indices:
            key = f"{base}[{','.join(indices)}]"
            entries.pop(key, None)
            result["entries"] = {**entries, key: value}
            continue
        if entries:
            result["entries"] = {k: v for k, v in entries.items() if split_entry(k)[0] != base}
        table = _home(result, name.strip(), base)
        if table:
            result[table] = {**_table(result, table), base: value}
        else:
            result[base] = value
    return result


def _changed_intervention(document: Mapping[str, Any], name: str, value: Any) -> list[Any]:
    given = document.get("interventions") or []
    listed = list(given) if isinstance(given, list) else [given]
    match = OF_INTERVENTION.fullmatch(name)
    number = int(match[1] or match[2] or len(listed) == 1) if match else 0
    if not (match and 1 <= number <= len(listed) and isinstance(listed[number - 1], dict)):
        raise InputError(
            f"{name}: the scenario has {len(listed)} [[interventions]], numbered from 1. Write "
            "interventions[1].at, interventions[1].set.NAME or interventions[1].add.NAME."
        )
    one, kind = listed[number - 1], match[3]
    change = {kind: {**_table(one, kind), match[4]: value}} if kind else {"at": value}
    listed[number - 1] = one | change
    return listed


def _table(document: Mapping[str, Any], name: str) -> dict[str, Any]:
    table = document.get(name) or {}
    if not isinstance(table, dict):
        raise InputError(f"{name}: give a table of names and values.")
    return dict(table)


def _home(document: Mapping[str, Any], name: str, base: str) -> str | None:
    if name.startswith(("parameters.", "habitat.")):
        return name.partition(".")[0]
    if base in ScenarioFields.model_fields:
        return None
    in_habitat = base in HabitatFields.model_fields and base not in _table(document, "parameters")
    return "habitat" if in_habitat else "parameters"
