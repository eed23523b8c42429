"""From a file, an array or a DataFrame to each species' count."""

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.errors import InputError, brief
from sympatry.tables.cells import is_total
from sympatry.tables.numbers import NumberTable, is_label_heading, read_numbers

_COUNT_HEADING = re.compile(r"counts?|abundances?|individuals|n|stems|trees|численность")
# Wider than the table reader's: that one decides among columns of counts, where "sp" is a species.
_SPECIES_HEADING = re.compile(r"(species|taxon|taxa|otu|sp|вид|виды)[ _.]?(id|code|names?)?")
_PLOT = re.compile(
    r"(plot|site|sample|quadrat|station|transect|площадка|участок|проба)s?([ _.-]\w+|\d*|id)"
)
_ABOUT_PLOT = re.compile(
    r"(year|date|month|day|season|census|survey|visit|replicate|rep|block|treatment|area|depth"
    r"|elevation|altitude|lat|latitude|lon|long|longitude|easting|northing|год|дата|месяц|высота)"
    r"([ _.]?(id|no|m|ha|m2)| ?\(.*\))?"
)
# A table this narrow is more likely a list of species with some other column beside the counts.
_FEW_SPECIES = 3


def read_counts(given: Any, name: str) -> tuple[pd.Series, str]:
    """Counts by species, and how they were read. Messages call the table `name`."""
    table = read_numbers(Path(given)) if isinstance(given, str | PathLike) else _as_table(given)
    about_plots = [
        name for name in table.column_labels or [] if _ABOUT_PLOT.fullmatch(name.lower())
    ]
    table, reading = _species_in_columns(name, _without_label_columns(table))
    reading += f", leaving out {', '.join(about_plots)}" if about_plots else ""
    counts = _checked_counts(name, table)
    if gaps := np.isnan(table.values).sum():
        reading += f", with {gaps:,} empty or missing cells taken as 0"
    return counts, reading


def _as_table(given: Any) -> NumberTable:
    try:
        frame = pd.Series(given) if isinstance(given, Mapping) else given
        if isinstance(frame, pd.Series):
            frame = frame.to_frame("count")
        if not isinstance(frame, pd.DataFrame):
            values = np.asarray(given, float)
            if values.ndim not in (1, 2):
                raise ValueError
            return NumberTable(np.atleast_2d(values), None, None, "plot")
        return _frame_as_table(frame)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "sample: give a file, a list of counts, a plots-by-species table or a run, "
            f"not {brief(given)}."
        ) from None


def _frame_as_table(frame: pd.DataFrame) -> NumberTable:
    labels = [
        name
        for name in frame
        if not pd.api.types.is_numeric_dtype(frame[name]) or is_label_heading(name)
    ]
    labels.sort(key=lambda name: not _SPECIES_HEADING.fullmatch(str(name).lower()))
    frame = frame.set_index(labels[0]).drop(columns=labels[1:]) if labels else frame
    frame = frame[[not is_total(str(name)) for name in frame.index]]
    frame = frame[[name for name in frame if not is_total(str(name))] or frame.columns]
    rows, columns = ([str(name) for name in axis] for axis in (frame.index, frame.columns))
    return NumberTable(frame.to_numpy(float, na_value=np.nan), rows, columns, str(frame.index.name))


def _without_label_columns(table: NumberTable) -> NumberTable:
    """Plot numbers and the like are not counts, wherever their column stands."""
    names = table.column_labels or []
    kept = [
        place
        for place, name in enumerate(names)
        if not (name and (is_label_heading(name) or _ABOUT_PLOT.fullmatch(name.lower())))
    ]
    if not 0 < len(kept) < len(names):
        return table
    plots = (name for name in names if is_label_heading(name) and _PLOT.fullmatch(name.lower()))
    heading = table.label_heading or next(plots, None)
    return NumberTable(table.values[:, kept], table.row_labels, [names[k] for k in kept], heading)


def _species_in_columns(source: str, table: NumberTable) -> tuple[NumberTable, str]:
    """The table with one column for each species, and how it was understood."""
    values, rows, corner = table.values, table.row_labels, (table.label_heading or "").lower()
    height, width = values.shape
    headings = [name.lower() for name in table.column_labels or []]
    counted = [place for place, name in enumerate(headings) if _COUNT_HEADING.fullmatch(name)]
    if width == 1:
        if _SPECIES_HEADING.fullmatch(corner) and _is_tally(rows or [], values[:, 0]):
            raise InputError(
                f"{source}: column {corner!r} may say how many species have each abundance. "
                "Give one row for each species; if these are their codes, head the column 'id'."
            )
        counted = [0]
    if len(counted) == 1:
        under = f" headed {brief(headings[counted[0]])}" if headings else ""
        reading = f"a list of counts{under}"
        return NumberTable(values[:, counted].T, None, rows), reading
    if _SPECIES_HEADING.fullmatch(corner) or (headings and all(map(_PLOT.fullmatch, headings))):
        reading = f"{width:,} plots (columns) by {height:,} species (rows), pooled"
        return NumberTable(values.T, table.column_labels, rows), reading
    if width <= _FEW_SPECIES < height and not _PLOT.fullmatch(corner):
        raise InputError(
            f"{source}: its {height:,} rows may be species or plots. Head the column of counts "
            "'count', or head a first column of names 'species' or 'plot'."
        )
    reading = f"{height:,} plots (rows) by {width:,} species (columns), pooled"
    return table, reading if height > 1 else "a list of counts"


def _is_tally(labels: list[str], counts: np.ndarray) -> bool:
    """Whether abundances rise from 1 beside numbers that do not, as in a frequency table."""
    if not all(label.isdecimal() for label in labels) or len(labels) < 2:
        return False
    rising = counts[0] == 1 and (np.diff(counts) > 0).all()
    return bool(rising and (np.diff(np.array(labels, float)) <= 0).any())


def _checked_counts(source: str, table: NumberTable) -> pd.Series:
    """Each species' total. A gap among plots is none seen; a repeated name is one species."""
    values = np.where(np.isnan(table.values), 0.0, table.values)
    given = table.column_labels or [""] * values.shape[1]
    names = [name or f"(species {place})" for place, name in enumerate(given, 1)]
    whole = np.round(values)
    faults = {
        "It is missing or not a number. Give the count, or 0.": (
            np.isnan(table.values) & (len(values) == 1)
        ),
        "Counts cannot be negative. If it marks a missing value, write 0.": (values < 0),
        "That is more than can be counted. Correct it.": values > 1e12,
        "The likelihood needs whole individuals, not shares, densities, cover or biomass. "
        "Give the raw counts, or multiply shares by the number of individuals counted.": (
            ~np.isclose(values, whole, rtol=0, atol=1e-9)
        ),
    }
    for advice, wrong in faults.items():
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            count = f"{table.values[row, column]:.12g}"
            raise InputError(f"{source}: {brief(names[column])} has a count of {count}. {advice}")
    if not whole.any():
        raise InputError(f"{source}: there are no individuals. Give at least one count above 0.")
    return pd.Series(whole.sum(axis=0).astype(np.int64), names).groupby(level=0, sort=False).sum()
