"""Leaving out the rows whose names say that they would count a country twice."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from market.trade import names, regions
from market.trade.findings import Findings, some
from market.trade.nested import strike_nested
from market.trade.overlaps import Side
from sympatry.errors import InputError
from sympatry.tables.choices import counted, flag
from sympatry.tables.text import folded

_CATALOGUED = ("fao", "country code", "owid")
# Below this part of a group, its listed members are the smaller loss if they count twice.
_FEW_MEMBERS = 0.1


def sift_entities(table: pd.DataFrame, findings: Findings, kept: Collection[str]) -> pd.DataFrame:
    side = Side(table, "entity", findings, kept)
    totals, groups = _sorted_out(side)
    for name in totals:
        side.strike(name, "a total")
    _strike_groups(side, groups, totals)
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
    _strike_groups(side, groups, [])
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


def _strike_groups(side: Side, groups: dict[str, str], totals: list[str]) -> None:
    """A group goes where its members are listed; or, if they are not known, where anyone is."""
    if not groups:
        return
    plain = [name for name in side.codes if name not in groups and name not in totals]
    world = side.largest(totals)
    if world.any() and np.allclose(side.held([*plain, *groups])[world > 0], world[world > 0], 1e-3):
        return  # The table's own total shows that nothing overlaps.
    rest = {name: names.remainder_of(name) for name in plain}
    single = [name for name in plain if rest[name] is None]
    legible = 2 * sum(name in side.countries for name in single) >= len(single)
    anyone, years, items = side.held(plain), side.by_market("year"), side.by_market("item")
    known = {name: regions.members(names.bare(name)) if legible else None for name in groups}
    unknown = [name for name in groups if not known[name]]
    standing = {}
    for name, members in known.items():
        if not members:
            continue
        inside: dict[int, list[str]] = {
            0: [other for other in plain if _within(rest[other], members)]
        }
        for other in single:
            if side.countries.get(other) in members.since and not names.excepts(name, other):
                inside.setdefault(members.since[side.countries[other]], []).append(other)
        listed = sum(
            side.held(each) * ((years >= since) | (years < 1000)) for since, each in inside.items()
        )
        own = side.held([name])
        overlaps = (own > 0) & (listed > 0)
        share = np.divide(listed, own, out=np.ones_like(own), where=overlaps)
        no_room = (own > 0) & (world > 0) & (anyone + own / 2 > world)
        few = overlaps & ~no_room & (share < 0.5) & (anyone > 1.001 * listed)
        gone = no_room | (overlaps & ~(few & (share < _FEW_MEMBERS)))
        # A subtotal in most of an item's years is one in the rest, where its members are missing.
        usual = 2 * np.bincount(items, gone) >= np.bincount(items, own > 0)
        side.strike(name, groups[name], gone | usual[items])
        stays = (own > 0) & ~gone & ~usual[items]
        if stays.any():
            standing[name] = members
        if side.role == "entity" and side.scheme not in _CATALOGUED and name not in side.kept:
            _warn_of_few(side, name, share[own > 0], few[own > 0], stays.any())
    if side.role == "partner" and unknown:
        _check_partners(side, [*unknown, *standing], anyone == 0)
    covered = (anyone > 0) | (side.held(standing) > 0)
    # They overlap nothing if the table's own total needs them.
    missing = (world - anyone - side.held(standing))[world > 0]
    needed = np.isclose(missing, side.held(unknown)[world > 0], 0.01).all() and missing.any()
    for name in [] if needed else unknown:
        side.strike(
            name, groups[name], None if side.role == "entity" and covered.mean() >= 0.5 else covered
        )
    # A database's full list of groups overlaps in every way; one or two were asked for.
    if side.scheme in _CATALOGUED and plain and any(map(side.is_struck, groups)):
        for name in groups:
            side.strike(name, groups[name])
    else:
        _strike_inner(side, standing, groups)


def _within(region: str | None, members: regions.Members) -> bool:
    inner = regions.members(region) if region else None
    return bool(inner and set(inner.since) <= set(members.since))


def _warn_of_few(side: Side, name: str, shares: np.ndarray, few: np.ndarray, stays: bool) -> None:
    if len(few) and 2 * few.sum() > len(few):
        fate, remedy = (
            ("stays, so that they count twice", "Leave out one or the other with --exclude.")
            if stays
            else ("is left out", "To count it instead, give --keep for it and --exclude for them.")
        )
        side.findings.warnings.append(
            f"Its listed members hold only {np.median(shares[few]):.0%} of {name}, which {fate}. "
            + remedy
        )


def _strike_inner(side: Side, standing: dict[str, regions.Members], why: dict[str, str]) -> None:
    """Where groups stand for their countries, one inside another must go, or the outer one."""
    by_size = sorted(standing, key=lambda name: len(standing[name].since))
    for at, outer in enumerate(by_size):
        whole = set(standing[outer].since)
        inner = [
            name
            for name in by_size[:at]
            if 5 * len(set(standing[name].since) & whole) >= 4 * len(standing[name].since)
            and not side.is_struck(name)
        ]
        if inner and standing[outer].exact:
            own = side.held([outer])
            made_up = side.held(inner) >= 0.98 * own
            side.strike(outer, why[outer], made_up)
            for name in inner:
                side.strike(name, f"a part of {outer}", ~made_up)


def _check_partners(side: Side, standing: list[str], alone: np.ndarray) -> None:
    present = [side.held([name]) > 0 for name in standing]
    if np.any(np.sum(present, axis=0)[alone] > 1):
        heading = side.findings.columns["partner"]
        raise InputError(
            f"The partners {some(standing)} are groups that may overlap, so they cannot be added. "
            f"Choose one, as in {flag('where', heading, standing[0])}."
        )
