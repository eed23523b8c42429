"""Leaving out the rows whose names say that they would count a country twice."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from market.trade import names
from market.trade.findings import Findings
from market.trade.groups import strike_groups
from market.trade.nested import strike_nested
from market.trade.overlaps import Side
from sympatry.tables.choices import counted
from sympatry.tables.text import folded


def sift_entities(table: pd.DataFrame, findings: Findings, kept: Collection[str]) -> pd.DataFrame:
    side = Side(table, "entity", findings, kept)
    totals, groups = _sorted_out(side)
    for name in totals:
        side.strike(name, "a total")
    strike_groups(side, groups, totals)
    strike_nested(side, totals)
    return side.remaining()


def sift_partners(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """An exporter's flow to the world; or, where it has none, its flows to separate partners."""
    side = Side(table, "partner", findings, ())
    totals, groups = _sorted_out(side)
    if totals:
        total = max(totals, key=lambda name: side.held([name]).sum())
        whole = side.held([total]) > 0
        if whole.any():
            findings.notes.append(f"Where an exporter has a row for {total}, that is its volume.")
        to_total = (table["partner"] == total).to_numpy()
        parts = whole[side.market] & ~to_total
        if parts.any():
            findings.left_out[f"{counted(parts.sum())} of single partners"] = f"they are in {total}"
        rest = table[~whole[side.market] & ~table["partner"].isin(totals).to_numpy()]
        zeros = table[to_total & ~whole[side.market]]
        sifted = sift_partners(rest, findings) if len(rest) else rest
        return pd.concat([table[to_total & whole[side.market]], zeros, sifted])
    findings.notes.append(
        f"Volumes are summed over the partners in {findings.columns['partner']!r}."
    )
    strike_groups(side, groups, [])
    strike_nested(side, [])
    return side.remaining()


def _sorted_out(side: Side) -> tuple[list[str], dict[str, str]]:
    """The totals, and the groups with the reason for taking each for one."""
    why = {name: names.why_aggregate(name, code, side.scheme) for name, code in side.codes.items()}
    # Micronesia is also a country's short name; the region comes with its neighbours.
    keys = {folded(name): name for name in why}
    neighbours = {"micronesia", "melanesia", "polynesia"} <= set(keys)
    if neighbours and side.codes[keys["micronesia"]] != "FSM":
        why[keys["micronesia"]] = "a region or group"
    totals = [name for name in why if why[name] == "a total"]
    groups = {name: reason for name, reason in why.items() if reason and name not in totals}
    plain = [name for name in why if not why[name]]
    said = [name for name in plain if names.says_total(name)]
    others = [name for name in plain if name not in said]
    said += _country_of_regions(side, others)
    if said:
        largest, whole = side.largest(set(others) - set(said)), side.held(others)
        for name in said:
            own, least = side.held([name]), 0.98 * whole if names.may_be_a_firm(name) else largest
            if 2 * np.sum(own[own > 0] >= least[own > 0]) >= np.sum(own > 0):
                totals.append(name)
    return totals, groups


def _country_of_regions(side: Side, plain: list[str]) -> list[str]:
    """A country that stands among its own regions, and holds about as much as they do."""
    named = [name for name in plain if name in side.countries]
    if len(plain) < 4 or 5 * len(named) > len(plain) + 1:
        return []
    if 2 * sum(map(names.is_russian_region, plain)) > len(plain):
        return [name for name in named if side.countries[name] == "RU"]
    found = []
    for name in named:
        own = side.held([name])
        ratios = side.held(set(plain) - {name})[own > 0] / own[own > 0]
        if len(ratios) and 0.9 < np.median(ratios) < 1.02:
            found.append(name)
    return found
