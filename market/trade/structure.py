"""Leaving out the entities that the figures show to be totals, and warning of those in doubt."""

import math
import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from market.trade import countries, names
from market.trade.findings import Findings, some
from market.trade.runs import nested_totals
from market.trade.sums import Sum, scattered_sums, sum_of_all
from sympatry.tables.text import folded

Panels = dict[str, pd.DataFrame]
_MOST_ROUNDS = 5
_GROUP_WORDS = re.compile(r"\b(union|zone|bloc|region|world|aggregate|combined|союз)\b")


def strike_totals(
    panels: Panels,
    first_rows: dict[str, np.ndarray],
    of_which: list[int],
    kept: Collection[str] | None,
    findings: Findings,
) -> None:
    """Changes `panels` in place. With `kept` None every entity stays, and sums are only named."""
    # Chance then takes a true entity for a total in under one table in 300.
    needed = math.log10(sum(panel.shape[1] for panel in panels.values())) + 2.5
    every = {name for panel in panels.values() for name in panel.columns}
    said = set(filter(names.says_total, every))
    inside = set(filter(names.says_of_which, every))
    doubtful: dict[str, list[str]] = {}

    def settle(found: Sum, items: Iterable[str]) -> bool:
        if not found.certain or kept is None or found.total in kept:
            doubtful[found.total] = found.parts
            return False
        struck = [_strike(panels, item, found) for item in items]
        if any(struck):
            findings.excluded.setdefault(found.total, f"the sum of {some(found.parts, 4)}")
        return any(struck)

    for item, panel in list(panels.items()):
        order = np.argsort(first_rows[item])
        ordered, rows = panel.columns[order], first_rows[item][order]
        holders = {at - 1 for at in np.searchsorted(rows, of_which) if 0 < at < len(rows)}
        holders = {at for at in holders if np.isin(of_which, [int(rows[at]) + 1]).any()}
        parts = _parts_by_holder(ordered, rows, inside)
        hinted = {*holders, *parts, *np.flatnonzero(ordered.isin(said))}
        values = np.nan_to_num(panel.to_numpy()[:, order])
        runs = nested_totals(values, hinted, needed) if len(ordered) > 2 else []
        for run in runs:
            settle(Sum(ordered[run.total], list(ordered[run.parts]), True), [item])
        totals = {run.total for run in runs}
        for at in set(parts) - totals if kept is not None else ():
            for name in set(parts[at]) - set(kept or ()):
                panels[item] = panels[item].drop(columns=name, errors="ignore")
                findings.excluded[name] = f"a part of {ordered[at]}"
        for name in ordered[sorted(holders - totals)].difference(list(findings.excluded)):
            findings.warnings.append(
                f"The rows after {name} are said to be parts of it, but do not add up to it. "
                "They count twice unless you leave them out with --exclude."
            )
    for _ in range(_MOST_ROUNDS):
        doubtful_before = dict(doubtful)
        struck = [settle(found, list(panels)) for found in scattered_sums(panels)]
        for item in panels:
            struck += [settle(found, [item]) for found in sum_of_all(panels[item], needed)]
        if not any(struck):
            break
        doubtful = doubtful_before
    findings.warnings += [
        f"{name} equals the sum of {some(parts)}. If it is their total, they count twice: "
        "leave it out with --exclude."
        for name, parts in list(doubtful.items())[:8]
    ]


def _parts_by_holder(ordered: pd.Index, rows: np.ndarray, inside: set[str]) -> dict[int, list[str]]:
    """Rows named "of which ...", by the place of the row just before them."""
    parts: dict[int, list[str]] = {}
    for at in np.flatnonzero(ordered.isin(inside)):
        holder = next((known for known in parts if ordered[at - 1] in parts[known]), at - 1)
        if at and int(rows[at]) - int(rows[at - 1]) == 1:
            parts.setdefault(int(holder), []).append(ordered[at])
    return parts


def _strike(panels: Panels, item: str, found: Sum) -> bool:
    """The total goes from the years in which its parts stand for it."""
    panel = panels[item]
    if found.total not in panel:
        return False
    own = panel[found.total]
    covered = panel[panel.columns.intersection(found.parts)].sum(axis=1) >= 0.9 * own
    rest = own.mask(covered)
    panels[item] = (
        panel.assign(**{found.total: rest}) if rest.any() else panel.drop(columns=found.total)
    )
    return bool((covered & (own > 0)).any())


def warn_of_groups(panels: Panels, findings: Findings) -> None:
    """Remainders, and leaders of the latest year that look like several entities."""
    every = sorted({name for panel in panels.values() for name in panel.columns})
    if rest := [name for name in every if names.remainder_of(name) is not None]:
        stand = (
            "stands for many entities but counts"
            if len(rest) == 1
            else "each stand for many entities but count"
        )
        findings.warnings.append(
            f"{some(rest)} {stand} as one, which can overstate concentration; --exclude leaves "
            "a name out."
        )
    latest = [panel.iloc[-1] for panel in panels.values() if panel.size]
    leaders = {name for row in latest for name in row[row > 0].nlargest(3).index} - set(rest)
    sample = every[:: len(every) // 100 + 1]
    of_countries = 4 * sum(bool(countries.by_name(name)) for name in sample) > 3 * len(sample)
    suspects = [
        name
        for name in every
        if not any(warning.startswith(f"{name} equals") for warning in findings.warnings)
        if names.says_total(name)
        or (
            name in leaders
            and (
                names.why_aggregate(name, "", "")
                or (
                    not countries.by_name(name)
                    and (of_countries or _GROUP_WORDS.search(folded(name)))
                )
            )
        )
    ]
    if suspects:
        findings.warnings.append(
            f"{some(suspects)} may be a group, but counts as one entity. If its members are "
            "listed too, they count twice: leave it out with --exclude."
        )


def compare_with_total(panels: Panels, totals: pd.DataFrame, findings: Findings) -> None:
    """The entities should add up to the table's own total. `totals` has its rows."""
    given = totals.drop_duplicates(["item", "year", "entity"], keep=False)
    given = given.sort_values(["year", "value"]).drop_duplicates("item", keep="last")
    for row in given.itertuples():
        if row.item not in panels or row.year not in panels[row.item].index or not row.value > 0:
            continue
        volumes = panels[row.item].loc[row.year]
        ratio, when = volumes.sum() / row.value, f" in {row.year}" if row.year else ""
        if volumes.max() > 1.02 * row.value:
            text = "is less than one of its parts, so these may be ratios, which do not add up"
        elif ratio > 1.02:
            text = f"is exceeded by {ratio - 1:.0%}, so some entities overlap: see --exclude"
        elif ratio < 0.9:
            text = f"is only {ratio:.0%} accounted for, and shares are of that part"
        else:
            continue
        findings.warnings.append(f"{row.item}: the table's own total ({row.entity}){when} {text}.")
        return
