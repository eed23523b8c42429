"""A market's place among simulated communities, in words."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from experiments.markets.comparison import Comparison

CAVEAT = (
    "This shows compatibility, not cause: many other mechanisms give the same concentration, "
    "and a match is no evidence that this one is at work."
)
_Row = dict[str, Any]


def sentences(found: "Comparison", period: Callable[[float], str]) -> list[str]:
    describe = _modelled if found.scenario else _neutral
    chosen = found.table[found.table["chosen"]].to_dict("records")
    return [
        ", ".join(filter(None, [row["item"], period(row["year"])])) + f": {describe(found, row)}"
        for row in chosen
    ]


def method(found: "Comparison") -> str:
    if scenario := found.scenario:
        return (
            "Each community has a species for every entity that had traded the item by that "
            f"year, and is solved as an ODE to t = {scenario.t_end:g}. A species survives above "
            f"density {scenario.cutoff:g}, and an entity above the volume given as --cutoff (0 by "
            "default): the two thresholds are not the same, so the count of survivors is the "
            "weaker test."
        )
    return (
        "Neutral theory counts individuals, and trade has none. Each volume is divided by a unit "
        f"(--per-individual; by default 1/{found.individuals:,} of the year's total) and "
        "rounded, and entities that round to zero are dropped. The neutral samples are Ewens "
        "samples with as many individuals and entities, so the number of survivors is fixed and "
        "is not tested."
    )


def _modelled(found: "Comparison", row: _Row) -> str:
    text = (
        f"among {row['communities']} {found.model} communities of {row['entities']} "
        f"species, CR3 of {_placed(row, 'cr3')}, and the count of survivors, "
        f"{_placed(row, 'survivors')}."
    )
    if not found.setting:
        return text + " This model has no ε to vary."
    cr3, both = (_range(found, row["item"], matched) for matched in ("cr3", "both"))
    tried = found.table["environment"]
    own = f"At the set-up's own ε = {row['environment']:g}, {text}"
    if not cr3:
        return f"No ε from {tried.min():g} to {tried.max():g} gives its CR3. {own}"
    together = f"so do the survivors {both}" if both else "the survivors arise at none of those"
    return f"Its CR3 arises for ε {cr3}; {together}. {own}"


def _range(found: "Comparison", item: str, matched: str) -> str:
    rows = found.ranges[(found.ranges["item"] == item) & (found.ranges["matched"] == matched)]
    return " or ".join(f"from {_rough(row.low)} to {_rough(row.high)}" for row in rows.itertuples())


def _neutral(found: "Comparison", row: _Row) -> str:
    others = found.table[found.table["item"] == row["item"]]
    steady = others["cr3_inside"].nunique() == 1
    return (
        f"with one individual for each {row['per_individual']:,.6g} of volume there are "
        f"{row['individuals']:,} individuals in {row['entities']} entities. Among "
        f"{row['communities']:,} neutral samples of that shape, CR3 of {_placed(row, 'cr3')}. "
        f"The answer {'holds' if steady else 'changes'} when the unit is changed tenfold."
    )


def _rough(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _placed(row: _Row, what: str) -> str:
    value, low, high = row[what], row[f"{what}_low"], row[f"{what}_high"]
    side = "inside" if row[f"{what}_inside"] else "above" if value > high else "below"
    return (
        f"{value:.3g}{',' if what == 'survivors' else ''} lies {side} the central 95% "
        f"({low:.3g} to {high:.3g}; percentile {row[f'{what}_percentile']:.0f})"
    )
