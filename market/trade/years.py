"""Months, quarters and days: summed into whole years, or kept as periods of their own."""

import numpy as np
import pandas as pd

from market.trade.findings import Findings, numbered
from sympatry.errors import some

PERIODS = ("sum", "keep")
_NAMES = {1: "months", 3: "quarters", 6: "half-years"}
_SERIES = ("item", "entity", "partner")


def period_name(year: float, months: int) -> str:
    if months == 12:
        return f"{year:.15g}"
    whole, month = divmod(round(12 * year), 12)
    number = month // months + 1
    return (
        f"{whole}-{number:02}" if months == 1 else f"{whole} {'Q' if months == 3 else 'H'}{number}"
    )


def settle_periods(table: pd.DataFrame, way: str, findings: Findings) -> tuple[pd.DataFrame, int]:
    """The table by `year` alone, and the months in each of its periods.

    A period that is kept has the fraction of the year gone at its start added to its `year`.
    """
    if "span" not in table:
        return table, 12
    table = _one_grain(table, way, findings)
    parts = table[table["span"] != 12]
    step = _step(parts, len(parts) < len(table)) if len(parts) else 12
    if step == 12:
        if len(parts):
            findings.notes.append("Each entity has one date in a year, which stands for that year.")
        return table, 12
    slot = (parts["month"] - 1) // step
    slots = slot.groupby(parts["year"]).agg(frozenset)
    whole = [year for year in slots.index if len(slots[year]) == 12 // step]
    whole = [year for year in whole if year not in _cut_short(parts)]
    name, yearly = _NAMES[step], len(parts) < len(table)
    if way == "sum" and not whole and not yearly:
        if slots.nunique() == 1:
            whole = list(slots.index)
            findings.warnings.append(
                f"No year is whole: totals are of {len(slots.iloc[0])} of {12 // step} {name}."
            )
        else:
            way = "keep"
            findings.notes.append(f"No year is whole, so the {name} are kept apart.")
    if way == "keep":
        findings.notes.append(
            f"Each step is one of the {name}: where the results speak of years, read {name}. "
            "The growth rate is still by the year."
        )
        if yearly:
            findings.left_out["the values for whole years"] = f"the {name} are kept apart"
        return parts.assign(year=parts["year"] + slot * (step / 12)), step
    if whole:
        findings.notes.append(
            f"The {name} were summed into years; --periods keep keeps them apart."
        )
        _warn_of_late(parts[parts["year"] == whole[-1]], step, findings)
    if partial := [year for year in slots.index if year not in whole]:
        counts = [f"{year} ({len(slots[year])} of {12 // step} {name})" for year in partial]
        findings.notes.append(f"Part years were left out: {some(counts)}.")
        findings.left_out |= {f"the {name} of {year}": "a part year" for year in partial}
    return table[(table["span"] == 12) | table["year"].isin(whole)], 12


def _one_grain(table: pd.DataFrame, way: str, findings: Findings) -> pd.DataFrame:
    """Where a year is given both whole and in parts, the longest periods are the ones to sum."""
    if table["span"].nunique() == 1:
        return table
    spans = table["span"].groupby(numbered(table, (*_SERIES, "year")))
    used = table["span"] == spans.transform("max" if way == "sum" else "min")
    if not used.all():
        findings.left_out[f"{(~used).sum():,} values"] = (
            "the same time, in periods of another length"
        )
    return table[used]


def _step(parts: pd.DataFrame, beside_years: bool) -> int:
    """The months from one period to the next; 12 where each date only marks its year."""
    months = parts["year"].to_numpy(np.int64) * 12 + parts["month"].to_numpy()
    series, days = numbered(parts, _SERIES).to_numpy(), parts["day"].to_numpy()
    order = np.lexsort((days, months, series))
    gaps, years = np.diff(months[order]), np.diff(parts["year"].to_numpy()[order])
    moved = (np.diff(series[order]) == 0) & ((gaps > 0) | (np.diff(days[order]) != 0))
    span = int(parts["span"].max())
    if not (years[moved] == 0).any() and (not moved.any() or np.median(gaps[moved]) >= 9):
        # Months or quarters say for themselves that they are short; days may be closing dates.
        return span or 12 if beside_years or span > 1 or len(np.unique(months % 12)) == 1 else 12
    return max(span, next(step for step in (6, 3, 1) if gaps[moved].min() >= step or step == 1))


def _cut_short(parts: pd.DataFrame) -> list[int]:
    """The first and last year of daily figures, if they start late or end early."""
    dated = parts[parts["span"] == 0]
    days = np.unique((dated["year"] * 12 + dated["month"] - 1) * 31 + dated["day"] - 1)
    if len(days) == len(np.unique(days // 31)):
        return []
    slack = max(np.diff(days).max(), 7)
    ends = ((days[0], days[0] % 372), (days[-1], 371 - days[-1] % 372))
    return [day // 372 for day, gap in ends if gap > slack]


def _warn_of_late(last: pd.DataFrame, step: int, findings: Findings) -> None:
    entities = last.groupby(["item", "entity"], observed=True).agg(
        month=("month", "max"), value=("value", "sum")
    )
    shares = entities["value"] / entities["value"].groupby("item", observed=True).transform("sum")
    if len(late := entities[(entities["month"] <= last["month"].max() - step) & (shares > 0.05)]):
        findings.warnings.append(
            f"{some(late.index.unique('entity'))}: no value for the end of {last['year'].iloc[0]}. "
            "If it is yet to be reported, the share is too low; --year summarises another year."
        )
