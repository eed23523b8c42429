"""Several rows for one entity and period: a total beside its breakdown, or a question."""

import re

import numpy as np
import pandas as pd

from market.trade.findings import TIME, Findings, numbered
from sympatry.errors import InputError, brief, some
from sympatry.tables import headings
from sympatry.tables.choices import counted, flag
from sympatry.tables.records import Records
from sympatry.tables.text import folded

DUPLICATES = ("error", "sum", "first", "last")
_KEY = ("item", *TIME, "entity", "partner")
_TOTAL = re.compile(r"(grand )?total( mot| cpc)?|all( \w+){0,3}|_t|world|both sexes|всего|итого")
# Comtrade's codes for "all", which mean that only under these headings.
_TOTAL_CODES = {
    r"(partner2|2nd partner|mot|mos|mode of transport|customs).*": "0|c00|w00",
    "sex": "t",
}
_SIDE = re.compile(r"status|estimat|isreported|isaggregate|update")


def settle_repeats(
    table: pd.DataFrame, records: Records, way: str, findings: Findings
) -> pd.DataFrame:
    """Rows that may be summed: one for each key, or with `way` "sum" the parts of a whole."""
    if not _has_repeats(table):
        return table
    table = table.assign(key=numbered(table, _KEY))
    others = records.other_columns().reindex(table["row"]).set_axis(table.index)
    breakdowns: list[str] = []
    for heading in _differing(table, others):
        rows = _totals_only(table, others[heading].loc[table.index], heading, findings)
        table, breakdowns = rows, breakdowns + [heading] * (len(rows) < len(table))
    if breakdowns:  # Parts that came without their total are no repeats of each other.
        parts = [table["key"], *(others[heading].loc[table.index] for heading in breakdowns)]
        table = table.assign(key=table.groupby(parts, observed=True, sort=False).ngroup())
    repeated = table["key"].duplicated("last" if way == "last" else "first")
    if repeated.any():
        rows = table[table["key"].duplicated(keep=False)]
        others = others.loc[rows.index]
        differing = _differing(rows, others)
        hidden = _hidden_total(rows, others[differing])
        if way == "error" or (way == "sum" and (hidden or _unlike(differing))):
            raise _question(rows, others[differing], hidden, records)
        among = f", which differ in {some(map(brief, differing))}," if differing else ""
        done = "summed" if way == "sum" else f"reduced to the {way} of each"
        findings.notes.append(f"{len(rows):,} repeated rows{among} were {done}.")
        if way == "sum":
            _warn_of_few_rows(table, findings)
        else:
            findings.left_out[f"{counted(repeated.sum())} repeated"] = f"--duplicates {way}"
    return table if way == "sum" else table[~repeated]


def _warn_of_few_rows(table: pd.DataFrame, findings: Findings) -> None:
    """The rows summed may be months or weeks under a heading that we do not know."""
    rows = table["year"].value_counts().sort_index()
    if "span" not in table and len(rows) > 1 and rows.iloc[-1] < 0.8 * rows.iloc[-2]:
        findings.warnings.append(
            f"{rows.index[-1]} has {counted(rows.iloc[-1])}, after {rows.iloc[-2]:,} the year "
            "before, so it may be a part year. Name any column of months with --column "
            "month=HEADING."
        )


def _has_repeats(table: pd.DataFrame) -> bool:
    key, size = np.zeros(len(table), np.int64), 1
    for column in (table[name] for name in _KEY if name in table):
        codes = column.cat.codes.to_numpy() if column.dtype == "category" else column.factorize()[0]
        key, size = key * (int(codes.max()) + 1) + codes, size * (int(codes.max()) + 1)
        if size > 8 * len(table):
            key, distinct = pd.factorize(key)
            size = len(distinct)
    return bool(np.bincount(key).max() > 1)


def _differing(rows: pd.DataFrame, others: pd.DataFrame) -> list[str]:
    """The columns that tell repeated rows apart: names before codes, and measurements last."""
    repeated = rows[rows["key"].duplicated(keep=False)]
    found = {}
    for heading, column in others.loc[repeated.index].items():
        codes = column.cat.codes
        if (codes != codes.groupby(repeated["key"]).transform("first")).any():
            labels = column.unique()
            numbers = pd.to_numeric(pd.Series(labels[:50]).astype(object), errors="coerce")
            aside = headings.is_side_column(str(heading)) or bool(_SIDE.search(folded(heading)))
            found[str(heading)] = (bool(numbers.notna().any()), aside, len(labels))
    return sorted(found, key=lambda heading: found[heading])


def _totals_only(
    table: pd.DataFrame, column: pd.Series, heading: str, findings: Findings
) -> pd.DataFrame:
    """Where one of the rows says in this column that it is the total, the others go."""
    codes = [codes for name, codes in _TOTAL_CODES.items() if re.fullmatch(name, folded(heading))]
    pattern = "|".join([_TOTAL.pattern, *codes])
    labels = [label for label in column.unique() if re.fullmatch(pattern, folded(label))]
    if len(labels) != 1:
        return table
    is_total = column == labels[0]
    totals = table["value"].where(is_total).groupby(table["key"]).transform("max")
    parts = ~is_total & totals.notna()
    # Rows that exceed it are other quantities, not its parts.
    if not parts.any() or (table["value"] > 1.001 * totals)[parts].mean() > 0.2:
        return table
    findings.left_out[f"{counted(parts.sum())} by {heading}"] = f"they are in {brief(labels[0])}"
    findings.notes.append(f"Of rows that differ in {brief(heading)}, {brief(labels[0])} was used.")
    if (partial := totals.isna() & (column != "")).any():
        findings.warnings.append(
            f"{some(table['entity'][partial].unique())}: in some years no row has "
            f"{brief(labels[0])} as its {brief(heading)}, so the parts given were summed. "
            f"{flag('where', heading, labels[0])} leaves such rows out."
        )
    return table[~parts]


def _unlike(differing: list[str]) -> list[str]:
    """Those that are measures or units, which are never parts of one volume."""
    roles = ("element", "unit")
    return [name for name in differing if any(headings.candidates(role, [name]) for role in roles)]


def _hidden_total(rows: pd.DataFrame, others: pd.DataFrame) -> tuple[str, str] | None:
    """A column and its label whose rows are, in most markets, the sum of the rest."""
    by_key = rows.groupby("key")["value"]
    half = (2 * rows["value"] / by_key.transform("sum") - 1).abs() < 1e-3
    several = (rows["value"] > 0).groupby(rows["key"]).transform("sum") > 2
    for heading, column in others.items():
        if column.nunique() <= 50 and (half & several).any():
            label = column[half & several].mode().iloc[0]
            found = half[several & (column == label)]
            if found.sum() > 1 and found.mean() > 0.8:
                return str(heading), label
    return None


def _question(
    rows: pd.DataFrame, others: pd.DataFrame, hidden: tuple[str, str] | None, records: Records
) -> InputError:
    example = rows[rows["key"] == rows["key"].iloc[0]]
    first, second = example.iloc[0], example.iloc[1]
    same_row = first["row"] == second["row"]
    where = (
        f"two columns of row {first['row']}"
        if same_row
        else f"rows {first['row']} and {second['row']}"
    )
    when = f", {first['year']}" if first["year"] else ""
    fact = (
        f"{records.name} has duplicate values for {brief(first['entity'])}, {brief(first['item'])}"
        f"{when}: {first['value']:g} and {second['value']:g}, in {where}."
    )
    if same_row:
        return InputError(f"{fact} Name the column that you mean with --column value=NUMBER.")
    if first.get("written") != second.get("written"):
        return InputError(
            f"{fact} {first['written']} and {second['written']} share the code {first['code']}. "
            "If they are two entities, give --column code=; if one, delete a row."
        )
    if hidden:
        return InputError(
            f"{fact} They differ in {brief(hidden[0])}, where {brief(hidden[1])} is the sum of the "
            f"others. Give {flag('where', *hidden)} for the totals, or another value for a part."
        )
    if others.shape[1]:
        unlike = _unlike(list(others.columns))
        heading = (unlike or list(others.columns))[0]
        summing = (
            " Only if they are separate parts of one volume, with no total among them, give "
            "--duplicates sum."
        )
        labels = list(others[heading].unique())
        return InputError(
            f"{fact} Such rows differ in {some(map(brief, others.columns), 4)}; {brief(heading)} "
            f"has {some(map(brief, labels), 8)}. Choose rows, as in "
            f"{flag('where', heading, labels[0])}, or make each a market with "
            f"{flag('column', 'item', heading)}, or an entity with "
            f"{flag('column', 'entity', heading)}.{'' if unlike else summing}"
        )
    if (rows.groupby("key")["value"].nunique() == 1).all():
        return InputError(f"{fact} If such rows are copies, give --duplicates first.")
    return InputError(
        f"{fact} No column tells such rows apart. If they are separate sales, give --duplicates "
        f"sum; if one corrects the other, --duplicates first or last."
    )
