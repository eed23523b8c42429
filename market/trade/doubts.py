"""Signs that something still counts twice, once the known totals are gone."""

import re

import pandas as pd

from market.trade import countries, names
from market.trade.findings import TIME, Findings, numbered
from market.trade.structure import Panels
from sympatry.errors import InputError, brief, some
from sympatry.tables.text import folded

_GROUP_WORDS = re.compile(r"\b(union|zone|bloc|region|world|aggregate|combined|союз)\b")
# Sources differ from their own totals by a few per cent; more than this is an overlap.
_EXCESS = 1.1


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
    present = {name for row in latest for name in row.index[row > 0]}
    sample = every[:: len(every) // 100 + 1]
    of_countries = 4 * sum(bool(countries.by_name(name)) for name in sample) > 3 * len(sample)
    suspects = [
        name
        for name in every
        if not any(warning.startswith(f"{name} equals") for warning in findings.warnings)
        if (names.says_total(name) and name in present)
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
            f"Counted as one entity, but perhaps a group: {some(suspects)}. If a group's members "
            "are listed too, they count twice: leave it out with --exclude."
        )


def grand_totals(table: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """The rows, since left out, that give a whole market's volume once."""
    gone = [name for name, why in findings.excluded.items() if why == "a total"]
    whole = [name for name in gone if names.is_world(name) or not names.bare(name)]
    if len(gone) == 1 and sum(map(names.says_total, table["entity"].unique())) < 2:
        whole = gone
    rows = table[table["entity"].isin(whole)]
    return rows[~numbered(rows, ("item", *TIME, "entity")).duplicated(keep=False)]


def compare_with_total(panels: Panels, totals: Panels, complete: bool, findings: Findings) -> None:
    """In their last year the entities must not exceed the total; if `complete`, nor fall short."""
    remarks = []
    for item, given in totals.items():
        year, name, total = given.index[-1], given.iloc[-1].idxmax(), given.iloc[-1].max()
        if item not in panels or year not in panels[item].index or not total > 0:
            continue
        volumes = panels[item].loc[year]
        ratio = volumes.sum() / total
        subject = f"{item}: the table's own total ({name})" + (f" in {year:.0f}" if year else "")
        if volumes.max() > 1.02 * total:
            remarks.append(f"{subject} is less than one of its parts, so these may be ratios.")
        elif ratio > _EXCESS:
            raise InputError(
                f"{subject} is exceeded by {ratio - 1:.0%}, so some entities hold others. The "
                f"largest are {some(volumes.nlargest(12).index, 12)}. Leave the groups out with "
                f"--exclude. If there are none, give --exclude {brief(name)} to ignore that "
                "total, or --keep if it is an entity."
            )
        elif ratio > 1.02:
            remarks.append(f"{subject} is exceeded by {ratio - 1:.0%}: some entities may overlap.")
        elif ratio < 0.9 and complete:
            remarks.append(f"{subject} is only {ratio:.0%} accounted for; shares are of that part.")
    findings.warnings += remarks[:1]
