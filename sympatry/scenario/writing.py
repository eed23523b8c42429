"""Writes a scenario's fields as TOML, laid out as one would by hand."""

import re
from collections.abc import Mapping
from typing import Any

_WIDTH = 100
_TABLES = ("model", "parameters", "habitat", "entries")


def toml_text(fields: Mapping[str, Any]) -> str:
    tables = [(f"[{name}]", fields[name]) for name in _TABLES if isinstance(fields.get(name), dict)]
    tables += [("[[interventions]]", each) for each in fields.get("interventions", ())]
    top = {
        name: value
        for name, value in fields.items()
        if name != "interventions" and not (name in _TABLES and isinstance(value, dict))
    }
    parts = [_lines(top), *(f"{heading}\n{_lines(table)}" for heading, table in tables if table)]
    return "\n".join(parts)


def _given(table: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in table.items() if value is not None]


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_key(name)} = {_block(value)}\n" for name, value in _given(table))


def _block(value: Any) -> str:
    """Text keeps its lines, and a wide matrix gets a line for each row."""
    if isinstance(value, str) and "\n" in value:
        lines = "\n".join(map(_escaped, value.strip("\n").split("\n")))
        return f'"""\n{lines}\n"""'
    text = _inline(value)
    if len(text) > _WIDTH and isinstance(value, list) and isinstance(value[0], list | dict):
        return "[\n" + "".join(f"  {_inline(row)},\n" for row in value) + "]"
    return text


def _inline(value: Any) -> str:
    if isinstance(value, str):
        return f'"{_escaped(value)}"'
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_inline(v)}" for k, v in _given(value)) + " }"
    return repr(value).lower()


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _inline(name)


def _escaped(text: str) -> str:
    text = text.replace("\\", "\\\\").replace('"', '\\"')
    return re.sub("[\x00-\x1f\x7f\xa0]", lambda sign: f"\\u{ord(sign[0]):04x}", text)
