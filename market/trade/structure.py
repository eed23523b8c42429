"""Leaving out the entities that the figures show to be totals."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from market.trade import evidence, names
from market.trade.findings import Findings
from market.trade.runs import nested_totals
from market.trade.sums import Sum, scattered_sums, sum_of_all
from sympatry.errors import some

Panels = dict[str, pd.DataFrame]
#: For each item, the row of the table in which each entity first stands.
Rows = dict[str, np.ndarray]
_MOST_ROUNDS = 5


class Totals:
    """Strikes totals from `panels`, in place. With `kept` None they stay, and are only named."""

    def __init__(self, panels: Panels, kept: Collection[str] | None, findings: Findings) -> None:
        self.panels, self.listed, self.kept, self.findings = panels, dict(panels), kept, findings
        # Digits of agreement, at which chance takes an entity for a total in few tables in 1,000.
        self.needed = math.log10(sum(panel.shape[1] for panel in panels.values())) + 2
        self.doubtful: dict[str, list[str]] = {}

    def strike(self, first_rows: Rows, of_which: list[int]) -> None:
        every = {name for panel in self.panels.values() for name in panel.columns}
        said, inside = (
            set(filter(test, every)) for test in (names.says_total, names.says_of_which)
        )
        for item, rows in first_rows.items():
            self._in_order(item, rows, set(of_which), said, inside)
        for _ in range(_MOST_ROUNDS):
            before, items = dict(self.doubtful), list(self.panels)
            struck = [self._settle(found, items) for found in scattered_sums(self.panels)]
            for item in items:
                sums = sum_of_all(self.panels[item], self.needed)
                struck += [self._settle(found, [item]) for found in sums]
            if not any(struck):
                break
            self.doubtful = before
        self.findings.warnings += [
            f"{name} equals the sum of {some(parts)}. If it is their total, they count twice: "
            "leave it out with --exclude."
            for name, parts in list(self.doubtful.items())[:8]
        ]

    def strike_memoranda(self, first_rows: Rows, totals: Panels, total_rows: Rows) -> None:
        """Rows below a total that the rows above it already make up."""
        for item in totals.keys() & self.panels.keys():
            panel, given = self.panels[item], totals[item].iloc[-1]
            below = self.listed[item].columns[first_rows[item] > total_rows[item].max()]
            below = panel.columns.intersection(below)
            if 0 < 2 * len(below) < panel.shape[1] and given.name in panel.index:
                above = panel.loc[given.name].drop(below).sum()
                if panel.loc[given.name, below].any() and math.isclose(
                    above, given.max(), rel_tol=1e-4
                ):
                    self._drop(item, list(below), f"the rows above {given.idxmax()} make it up")

    def _in_order(
        self, item: str, rows: np.ndarray, of_which: set[int], said: set[str], inside: set[str]
    ) -> None:
        """Totals beside their parts, and rows that say that they are parts of the one above."""
        order = np.argsort(rows)
        ordered, rows = self.listed[item].columns[order], rows[order].astype(int)
        holders = {at for at, row in enumerate(rows.tolist()) if row + 1 in of_which}
        parts = _parts_by_holder(ordered, rows, inside)
        hinted = {*holders, *parts, *np.flatnonzero(ordered.isin(said))}
        values = np.nan_to_num(self.listed[item].to_numpy()[:, order])
        runs = nested_totals(values, hinted, self.needed) if len(ordered) > 2 else []
        for run in runs:
            self._settle(Sum(ordered[run.total], list(ordered[run.parts]), True), [item])
        totals = {run.total for run in runs}
        for at in set(parts) - totals:
            self._drop(item, parts[at], f"a part of {ordered[at]}")
        for name in ordered[sorted(holders - totals)]:
            if name not in self.findings.excluded:
                self.findings.warnings.append(
                    f"The rows after {name} are said to be parts of it, but do not add up to it. "
                    "They count twice unless you leave them out with --exclude."
                )

    def _drop(self, item: str, unwanted: list[str], why: str) -> None:
        for name in self.panels[item].columns.intersection(unwanted):
            if self.kept is not None and name not in self.kept:
                self.panels[item] = self.panels[item].drop(columns=name)
                self.findings.excluded.setdefault(name, why)

    def _settle(self, found: Sum, items: list[str]) -> bool:
        """The total goes from the years in which its parts stand for it. True if it did go."""
        if not found.certain or self.kept is None or found.total in self.kept:
            self.doubtful[found.total] = found.parts
            return False
        struck = False
        for item in [item for item in items if found.total in self.panels[item]]:
            listed, own = self.listed[item], self.panels[item][found.total]
            covered = listed[listed.columns.intersection(found.parts)].sum(axis=1) >= 0.9 * own
            if (covered & (own > 0)).any():
                struck, why = True, f"the sum of {some(found.parts, 4)}"
                self.findings.excluded.setdefault(found.total, why)
                self.panels[item] = self.panels[item].copy()
                self.panels[item][found.total] = own.mask(covered)
                self._drop(item, [] if own.mask(covered).any() else [found.total], why)
                self._second_division(item, found)
        return struck

    def _second_division(self, item: str, found: Sum) -> None:
        """If all that is left makes the same total again, the coarser division is of groups."""
        listed = self.listed[item].fillna(0.0)
        rest = list(listed.columns.difference([found.total, *found.parts]))
        total, values = listed[found.total].to_numpy(), listed[rest].to_numpy()
        if rest and evidence.digits(total, values, evidence.resolution(values)) >= self.needed:
            groups = min(rest, found.parts, key=len)
            self._drop(
                item, groups, f"one of {len(groups)} groups that make up {found.total} again"
            )


def _parts_by_holder(ordered: pd.Index, rows: np.ndarray, inside: set[str]) -> dict[int, list[str]]:
    """Rows named "of which ...", by the place of the row just before them."""
    parts: dict[int, list[str]] = {}
    for at in np.flatnonzero(ordered.isin(inside)):
        holder = next((known for known in parts if ordered[at - 1] in parts[known]), at - 1)
        if at and int(rows[at]) - int(rows[at - 1]) == 1:
            parts.setdefault(int(holder), []).append(ordered[at])
    return parts
