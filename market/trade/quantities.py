"""Choosing among Comtrade's quantity, weight and value, which few reporters give in full."""

import pandas as pd

from market.trade.findings import Findings
from sympatry.errors import InputError, brief, some
from sympatry.tables.choices import flag
from sympatry.tables.layout import Layout

# The part of a year's trade that may lack a measure which is chosen for the user.
_NEGLIGIBLE = 0.01


def one_measure(table: pd.DataFrame, layout: Layout, findings: Findings) -> pd.DataFrame:
    """The rows of the measure named, or else of the first that is complete and in one unit."""
    if "measure" not in table:
        return table
    heading = dict(zip(layout.labels["measure"], map(layout.heading, layout.values), strict=True))
    faults = {kind: _fault(table, kind) for kind in heading}
    sound = [kind for kind in heading if not faults[kind]]
    kind = layout.measure or next(iter(sound), "")
    advice = " or ".join(flag("column", "value", heading[each]) for each in sound)
    if not kind:
        reasons = "; ".join(f"{brief(heading[each])} {faults[each]}" for each in heading)
        raise InputError(
            f"No column measures the whole market: {reasons}. Download the trade value too, or "
            f"accept the gaps with {flag('column', 'value', heading[list(heading)[-1]])}."
        )
    if faults[kind].startswith("mixes"):
        raise InputError(
            f"{brief(heading[kind])} {faults[kind]}, which cannot be added. Give "
            f"{advice or '--column value= with the column of weights or trade values'} instead."
        )
    if faults[kind]:
        remedy = f" {advice} has no such gaps." if advice else ""
        findings.warnings.append(f"{brief(heading[kind])} {faults[kind]}.{remedy}")
    findings.columns["value"] = heading[kind]
    others = {each: faults[each] or "another measure" for each in heading if each != kind}
    findings.left_out |= {f"column {heading[each]}": why for each, why in others.items()}
    if not layout.measure and others:
        passed = "".join(
            f"; {brief(heading[each])} {faults[each]}" for each in others if faults[each]
        )
        findings.notes.append(
            f"Volumes are {brief(heading[kind])}{passed}. --column value=HEADING chooses another."
        )
    rows = table[table["measure"] == kind].drop(columns="measure")
    if kind == "quantity":
        return rows[rows["value"] != 0]
    findings.columns.pop("unit", None)
    return rows.drop(columns="unit", errors="ignore")


def _fault(table: pd.DataFrame, kind: str) -> str:
    """Why the measure cannot stand for the market, or "". An unreported one is empty or 0."""
    given = table[table["value"] != 0]
    own = given[given["measure"] == kind]
    if own.empty:
        return "is empty"
    if kind == "quantity" and "unit" in own:
        units = own.groupby("item", observed=True)["unit"].unique()
        if mixed := [each for each in units if len(each) > 1]:
            return f"mixes the units {some(map(brief, mixed[0]))}"
    if kind == "money":
        return ""
    # Money shows how much is missing; failing that, each row counts alike.
    rows = given[given["measure"] == "money"]
    rows = rows if len(rows) else table.drop_duplicates("row").assign(value=1.0)
    lacking = rows["value"].where(~rows["row"].isin(own["row"]), 0)
    market = [rows["item"], rows["year"]]
    parts = lacking / rows["value"].groupby(market, observed=True).transform("sum")
    missing = parts.groupby(market, observed=True).transform("sum")
    if missing.max() <= _NEGLIGIBLE:
        return ""
    worst = rows.loc[parts[missing == missing.max()].idxmax()]
    return (
        f"is unreported for {missing.max():.0%} of the trade in {worst['year']}, "
        f"that of {worst['entity']} among it"
    )
