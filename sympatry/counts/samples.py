"""Which sample each count belongs to."""

import numpy as np
import pandas as pd

from sympatry import limits
from sympatry.counts.request import Request, listed
from sympatry.counts.table import Column
from sympatry.counts.vocabulary import Kind


def samples_across(request: Request, counted: list[Column]) -> list[str]:
    """With species in rows, each column of counts is a sample."""
    if request.sample:
        raise request.ask(
            "with species in rows, each column of counts is a sample. Leave out --column sample."
        )
    return _told_apart([column.title for column in counted], [c.place + 1 for c in counted])


def samples_down(request: Request, label: Column | None) -> list[str]:
    """With species in columns, each row is a sample, unless the user groups the rows."""
    if request.sample:
        return _names(request, [request.sample]).tolist()
    numbers = request.table.row_numbers[request.rows].tolist()
    named = (c for c in request.columns if c.is_text or c.kind == Kind.PLOT)
    label = next((c for c in named if len(set(c.names[request.rows])) == len(numbers)), label)
    return _told_apart(list(label.names[request.rows]) if label else [""] * len(numbers), numbers)


def samples_of_records(request: Request) -> list[Column]:
    """The columns that together name a record's sample. Their number goes into the request."""
    columns = [request.sample] if request.sample else request.of_kind(Kind.PLOT)
    if columns:
        codes = pd.DataFrame({c.place: pd.factorize(c.names[request.rows])[0] for c in columns})
        request.samples = len(codes.drop_duplicates())
    return columns


def records_apart(
    request: Request, columns: list[Column], counts: np.ndarray, names: np.ndarray
) -> pd.DataFrame:
    """Species × samples."""
    if not all(names):
        raise request.ask("to match species between samples, give --column species=HEADING.")
    if len(columns) > 1:
        request.notes.append(
            f"Each combination of {listed(columns)} is a sample. --column sample=HEADING takes "
            "one column alone."
        )
    else:
        request.sample = columns[0]
    (rows, species), (places, samples) = map(pd.factorize, (names, _names(request, columns)))
    remedy = "Keep only some of the samples, with --where."
    cells = len(species) * len(samples)
    limits.check_limit("species × samples", cells, limits.STORED_VALUES, remedy)
    table = np.zeros((len(species), len(samples)), np.int64)
    np.add.at(table, (rows, places), counts)
    return pd.DataFrame(table, species, samples)


def _names(request: Request, columns: list[Column]) -> np.ndarray:
    parts = [column.names[request.rows] for column in columns]
    unnamed = np.all([part == "" for part in parts], axis=0)
    if request.choices.apart and unnamed.any():
        row = request.table.row_numbers[request.rows][unnamed][0]
        raise request.ask(
            f"row {row} has no {listed(columns)}, so its sample is unknown ({unnamed.sum():,} such "
            "in all). Fill in the gaps, or choose the samples with --where."
        )
    return np.array([" / ".join(row) for row in zip(*parts, strict=True)], object)


def _told_apart(names: list[str], numbers: list[int]) -> list[str]:
    repeated = pd.Index(names).duplicated(keep=False)
    return [
        f"{name} ({number})".lstrip() if again or not name else name
        for name, number, again in zip(names, numbers, repeated, strict=True)
    ]
