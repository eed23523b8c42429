"""A scenario's numbers as tables and phrases, for a notebook and for reports."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from sympatry.changing.drivers import Draws, Driver
from sympatry.model.model import definition_of
from sympatry.model.notation import letter
from sympatry.scenario.resolving import Source

if TYPE_CHECKING:
    import pandas as pd

#: A longer side of a table is summed up in a phrase.
_LONGEST = 10
_LAWS = {
    "normal": "a normal distribution with mean {} and standard deviation {}",
    "lognormal": "a lognormal distribution whose logarithm has mean {} and standard deviation {}",
    "uniform": "a uniform distribution from {} to {}",
}


class Numbers(NamedTuple):
    """Each value of a scenario, in one of three forms."""

    phrases: list[str]
    #: A column for each quantity, and a row for each species, resource or patch.
    tables: list["pd.DataFrame"]
    #: By the quantity's name.
    matrices: dict[str, "pd.DataFrame"]


def numbers_of(source: Source, patches: Sequence[str] = ()) -> Numbers:
    import pandas as pd

    phrases, matrices, typed = [], {}, definition_of(source.model).typed
    columns: dict[tuple[str, ...], dict[str, np.ndarray]] = {}
    for name, values in source.arrays.items():
        title, axes = _title(source, name), [*source.axes[name]]
        if drivers := [each for each in source.drivers if each.parameter == name]:
            phrases.append(f"{title} {_course(drivers)}")
            continue
        if name in ("turnover", "immigration") and not values.any():
            # Immigration is in the equation as it is printed, and turnover cancels out of it.
            phrases += [f"{title} = 0"] * (name == "immigration" or typed)
            continue
        by_cell = values.ndim > len(axes)
        if by_cell and patches:
            axes, by_cell = [*axes, patches], False
            if len(axes) == 2 and len(axes[0]) == 1:
                axes, values = axes[1:], values[0]
        if name == "competition" and source.ignores_diagonal:
            values = values.copy()
            values[np.diag_indices(len(values))] = np.nan
            if len(values) == 1:
                continue
        if by_cell and len(axes) == 1 and len(axes[0]) <= _LONGEST:
            cells = np.array([_range(row, "by cell") for row in values])
            columns.setdefault(tuple(axes[0]), {})[title] = cells
        elif by_cell or not 0 < len(axes) < 3 or max(values.shape) > _LONGEST:
            phrases.append(f"{title} = {_range(values, 'by cell' if by_cell else '')}")
        elif len(axes) == 1:
            columns.setdefault(tuple(axes[0]), {})[title] = values
        else:
            matrices[title] = pd.DataFrame(values, list(axes[0]), list(axes[1]))
    tables = [pd.DataFrame(table, list(rows)) for rows, table in columns.items()]
    return Numbers(phrases, tables, matrices)


def _title(source: Source, name: str) -> str:
    """With the letter that stands for it in the equation."""
    held = definition_of(source.model)
    symbol = letter(held, name) if name in held.parameters else {"diffusion": "D"}.get(name, name)
    return name if held.typed or symbol == name else f"{name} ({symbol})"


def _range(values: np.ndarray, how: str) -> str:
    low, high = np.nanmin(values), np.nanmax(values)
    return f"{low:.6g}" if low == high else f"{low:.3g} to {high:.3g} {how}".strip()


def _course(drivers: list[Driver]) -> str:
    driver = drivers[0]
    if len(drivers) > 1 or not driver.governs.all():
        return "changes over time"
    if not isinstance(driver, Draws):
        return "follows a table over time"
    law = _LAWS[driver.law].format(_entries(driver.first), _entries(driver.second))
    return f"is drawn anew at intervals of {driver.every:g}, from {law}"


def _entries(values: np.ndarray) -> str:
    if values.ndim == 1 and len(values) <= _LONGEST and np.ptp(values):
        return f"({', '.join(f'{value:.6g}' for value in values)})"
    return _range(values, "")


def as_html(heading: str, source: Source, patches: Sequence[str] = ()) -> str:
    phrases, tables, matrices = numbers_of(source, patches)
    tables += [matrix.rename_axis(columns=name) for name, matrix in matrices.items()]
    lines = [heading, *source.model.equations(), "; ".join(phrases)]
    return "".join(
        [f"<p>{escape(line)}</p>" for line in lines if line]
        + [table.to_html(na_rep="", float_format="{:.6g}".format) for table in tables]
    )
