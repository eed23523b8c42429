"""Names for codes, and one name for what has had several."""

import re

import pandas as pd

from market.trade import countries
from market.trade.findings import Findings, renamed
from sympatry.errors import some
from sympatry.tables.cells import is_missing
from sympatry.tables.text import folded

_OF_COUNTRIES = r"countr|geo|area|location|exporter|importer|origin|destination|headings|стран"


def name_countries(
    table: pd.DataFrame, findings: Findings, known: bool
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table with names for countries' codes, and the name of each entity's code."""
    found: dict[str, dict[str, str]] = {"entity": {}}
    for role in [role for role in ("entity", "partner") if role in table]:
        heading = folded(findings.columns[role])
        numbers = known or bool(re.search(r"reporter|partner|iso|m49", heading))
        if numbers or re.search(_OF_COUNTRIES, heading):
            labels = list(table[role].unique())
            found[role] = countries.code_names(labels, known=known, numbers=numbers)
            table = table.assign(**{role: renamed(table[role], found[role])})
    if found["entity"]:
        examples = some((f"{code} is {name}" for code, name in found["entity"].items()), 2)
        findings.notes.append(f"Countries' codes were given names: {examples}.")
    return table, found["entity"]


def _latest_names(table: pd.DataFrame, role: str, code: str) -> dict[tuple[str, str], str]:
    """For each code and name that occur together, the last name that the code had."""
    last = table.groupby([code, role], observed=True)["year"].max().sort_values(kind="stable")
    pairs = [(each, name) for each, name in last.index if not is_missing(each)]
    latest = {_same_code(each): name for each, name in pairs}
    return {(each, name): latest[_same_code(each)] for each, name in pairs}


def _same_code(code: str) -> str:
    return code.lstrip("'0").removesuffix(".0")


def join_renamed(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Entities that share a code become the latest of them."""
    latest = _latest_names(table, "entity", "code") if "code" in table else {}
    changes = {name: new for (_, name), new in latest.items() if new != name}
    if not changes:
        return table
    listed = "; ".join(f"{old} is now {new}" for old, new in list(changes.items())[:12])
    findings.notes.append(f"Joined into one series by their codes: {listed}.")
    return table.assign(entity=renamed(table["entity"], changes), written=table["entity"])


def name_items(table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    """Comtrade rewords its commodities, so their codes decide. Also gives their other names."""
    if "item_code" not in table or table["item_code"].isin([""]).any():
        return table, {}
    latest = _latest_names(table, "item", "item_code")
    codes: dict[str, set[str]] = {}
    for (code, _), name in latest.items():
        codes.setdefault(name, set()).add(_same_code(code))
    named = {
        code: name if len(codes[name]) == 1 else f"{name} ({code})"
        for (code, _), name in latest.items()
    }
    others = {name: named[code] for code, name in latest} | named
    return table.assign(item=renamed(table["item_code"], named)), others
