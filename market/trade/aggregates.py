"""Leaving out the rows that would count a country twice."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from market.trade import names
from sympatry.tables.text import folded

_Verdicts = dict[str, str]


@dataclass
class Sifted:
    """Which rows stay, and the reason for each name that lost rows."""

    keep: np.ndarray
    reasons: _Verdicts = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def sift_entities(table: pd.DataFrame, columns: dict[str, str], kept: Collection[str]) -> Sifted:
    side = _Side(table, columns, "entity", "code", kept)
    groups = side.groups()
    sifted = Sifted(~table["entity"].isin(groups).to_numpy(), groups)
    side.drop_china(sifted, ["item", "year", "partner"])
    return sifted


def sift_partners(table: pd.DataFrame, columns: dict[str, str]) -> Sifted:
    """An exporter's flows to single partners; failing those, to the world; or else to regions."""
    side = _Side(table, columns, "partner", "partner_code", ())
    groups, market = side.groups(), ["item", "year", "entity"]
    sifted = Sifted(np.ones(len(table), bool))
    if groups:
        world = table["partner"].isin(list(filter(names.is_world, groups)))
        rank = 2 * table["partner"].isin(groups) - world
        least = rank.groupby([table[key] for key in market], observed=True).transform("min")
        sifted.keep = (rank == least).to_numpy().copy()
        sifted.reasons = {name: groups[name] for name in table["partner"][~sifted.keep].unique()}
    side.drop_china(sifted, market)
    return sifted


class _Side:
    """The exporters or the importers of a table, each with its code."""

    def __init__(
        self,
        table: pd.DataFrame,
        columns: dict[str, str],
        role: str,
        code: str,
        kept: Collection[str],
    ) -> None:
        self.table, self.role = table, role
        if code in table:
            pairs = table[[role, code]].drop_duplicates().sort_values(code)
            self.codes = dict(zip(pairs[role], pairs[code], strict=True))
        else:
            self.codes = dict.fromkeys(table[role].unique(), "")
        heading = columns.get(code, "")
        faostat = bool(re.match(r"area|reporter country|partner country|код", folded(heading)))
        self.scheme = names.code_scheme(heading, faostat=faostat and "element" in columns)
        lettered = sum(bool(re.fullmatch("[A-Z]{3}", code)) for code in self.codes.values())
        if (folded(columns[role]), self.scheme) == ("entity", "code") and lettered:
            self.scheme = "owid"
        self.open = {name: code for name, code in self.codes.items() if name not in kept}

    def groups(self) -> _Verdicts:
        found = {
            name: reason
            for name, code in self.open.items()
            if (reason := names.why_aggregate(name, code, self.scheme))
        }
        # Micronesia is also a country's short name; the region comes with its neighbours.
        keys = {folded(name): name for name in self.open}
        if "micronesia" in keys and {"melanesia", "polynesia"} <= set(keys):
            name = keys["micronesia"]
            found |= {} if self.codes[name] == "FSM" else {name: "a region or group"}
        return found

    def drop_china(self, sifted: Sifted, market: list[str]) -> None:
        """The whole goes only from those markets in which its parts stand for it."""
        places = {
            name: names.place_in_china(name, code, self.scheme) for name, code in self.codes.items()
        }
        whole = ("whole", "whole or mainland") if "mainland" in places.values() else ("whole",)
        for name in [name for name in self.open if places[name] in whole]:
            parts = [other for other in places if places[other] in ("mainland", "part")]
            rows = np.flatnonzero(self.table[self.role].isin([name, *parts]))
            family = self.table.iloc[rows]
            own = family[self.role] == name
            facts = pd.DataFrame(
                {
                    "mainland": family[self.role].map(places).astype(object) == "mainland",
                    "parts": family["value"].where(~own, 0),
                    "whole": family["value"].where(own, 0),
                }
            )
            keys = [family[key] for key in market if key in family]
            sums = facts.groupby(keys, observed=True).transform("sum")
            overlaps = own & (sums["parts"] > 0)
            covered = own & (sums["mainland"] > 0)
            covered |= overlaps & (sums["parts"] >= 0.995 * sums["whole"])
            if covered.any():
                sifted.keep[rows[covered]] = False
                sifted.reasons[name] = "the sum of its parts, wherever they are listed"
            if (overlaps & ~covered).any():
                sifted.warnings.append(
                    f"{name} includes Hong Kong, Macao and Taiwan, and some of them are listed "
                    "beside it without the mainland, so they count twice. Add the mainland's "
                    "rows, or leave those parts out with --exclude."
                )
