"""From a file, an array or a DataFrame to each species' count."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.arguments import as_list, whole_number
from sympatry.counts.request import ROLES, Choices, CountsReadAs, Request, listed
from sympatry.counts.shape import read_table
from sympatry.counts.table import Table
from sympatry.counts.totals import (
    Counts,
    by_species,
    by_species_and_sample,
    join_stages,
    whole_counts,
)
from sympatry.counts.vocabulary import UNIDENTIFIED
from sympatry.errors import InputError, brief, unknown_name
from sympatry.tables.cells import is_total
from sympatry.tables.choices import Where, checked_columns
from sympatry.tables.files import open_table
from sympatry.tables.grids import FrameGrid
from sympatry.tables.text import tidy


def read_counts(
    given: Any,
    *,
    where: Where | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    species_in: str | None = None,
    exclude: str | Iterable[str] | None = None,
    missing: int | None = None,
    apart: bool = False,
) -> tuple[Counts, CountsReadAs]:
    """Counts by species, and how they were read. `experiments.fit_neutral` explains the options.

    With `apart`, a table of several samples gives a column for each.
    """
    if species_in not in (None, "rows", "columns"):
        raise unknown_name("species_in", species_in, ["rows", "columns"])
    choices = Choices(
        checked_columns(columns, ROLES),
        species_in,
        () if exclude is None else tuple(map(tidy, as_list(exclude))),
        None if missing is None else whole_number("missing", missing, 0, 1),
        apart,
    )
    if isinstance(given, str | PathLike):
        grid, usual = open_table(Path(given), sheet), None
    elif sheet is not None:
        raise InputError("sheet: only a file has sheets. Leave it out.")
    elif isinstance(given, pd.DataFrame):
        grid, usual = FrameGrid(_with_labels(given)), "columns"
    elif where or columns:
        raise InputError("where and columns need a file or a DataFrame. Leave them out.")
    else:
        return _read_numbers(given, choices)
    request = Request(Table(grid, where, list(choices.columns.values())), choices)
    counts, layout = read_table(request, usual)
    counts = join_stages(counts, request.notes)
    present = counts.to_numpy().reshape(len(counts), -1).any(axis=1)
    if vague := [name for name in counts.index[present] if UNIDENTIFIED.match(name)]:
        request.notes.append(
            f"Counted as one species each, though they may be several: {listed(vague)}. "
            "--exclude NAME leaves one out."
        )
    return counts, request.record(layout, grid.sheet)


def _with_labels(frame: pd.DataFrame) -> pd.DataFrame:
    """With an index that says something as its first columns."""
    if frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index):
        return frame
    names = [name or "" for name in frame.index.names]
    return frame.rename_axis(names).reset_index(allow_duplicates=True)


def _read_numbers(given: Any, choices: Choices) -> tuple[Counts, CountsReadAs]:
    """A list, a dictionary or a Series of counts; or an array, with species in columns."""
    try:
        given = pd.Series(given) if isinstance(given, Mapping) else given
        named = isinstance(given, pd.Series)
        values = given.to_numpy(float, na_value=np.nan) if named else np.asarray(given, float)
        if values.ndim not in (1, 2):
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "sample: give a file, a list of counts, a plots-by-species table or a run, "
            f"not {brief(given)}."
        ) from None
    by_rows = choices.species_in == "rows" if choices.species_in else values.shape[-1] == 1
    values = np.atleast_2d(values.T if by_rows else values)
    plots, species = values.shape
    if species <= 3 < plots and not choices.species_in:
        raise InputError(
            f"sample: its {plots:,} rows may be species or plots. "
            "Give species_in='rows' or 'columns'."
        )
    names = list(map(str, given.index)) if named else [f"(species {n + 1})" for n in range(species)]
    for name in set(choices.exclude) - set(names):
        raise unknown_name("name to exclude", name, names)
    left_out = {name: "a total" for name in names if named and is_total(name)}
    left_out |= dict.fromkeys(choices.exclude, "excluded on request")
    kept = [place for place, name in enumerate(names) if name not in left_out]
    values, names = values[:, kept], [names[place] for place in kept]
    missing = choices.missing or 0 if plots > 1 else choices.missing
    counts = whole_counts(values, missing, lambda _, at: f"sample: {brief(names[at])}")
    layout = f"{plots:,} plots by {species:,} species" + ", pooled" * (not choices.apart)
    read_as = CountsReadAs(
        layout if plots > 1 else "a list of counts", left_out=left_out, samples=plots
    )
    if gaps := np.isnan(values).sum():
        read_as = replace(
            read_as, notes=[f"Missing counts were taken as {missing}: {gaps:,} of them."]
        )
    if choices.apart:
        samples = [str(place + 1) for place in range(plots)]
        return by_species_and_sample("sample", counts.T, names, samples), read_as
    return by_species("sample", counts.sum(axis=0), names), read_as
