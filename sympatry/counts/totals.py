"""From cells to each species' number of individuals, or the reason why they are not counts."""

import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from sympatry.counts.request import listed
from sympatry.counts.vocabulary import is_binomial
from sympatry.errors import InputError

#: By species: pooled, or with a column for each sample.
Counts: TypeAlias = pd.Series | pd.DataFrame
_MOST = 1e12
_STAGE = re.compile(
    r"(?i)(?<=\w)[ ._(-]+(adults?|juv(eniles?)?|larvae?|pupae?|nymphs?|naupli(i|us)|copepodites?"
    r"|(fe)?males?|seedlings?|saplings?|(size|instar|stage)[ ._]?\d+)[.)]?$"
)


def whole_counts(values: np.ndarray, missing: int | None, where: Callable[..., str]) -> np.ndarray:
    """`values` as integers, with `missing` in the gaps. `where(*index)` names a cell."""
    gaps = np.isnan(values)
    if missing is None and gaps.any():
        raise InputError(
            f"{where(*np.argwhere(gaps)[0])} has a missing count ({gaps.sum():,} in all). Give "
            "--missing 0 to leave such records out, or --missing 1 to count each as one individual."
        )
    values = np.where(gaps, missing or 0, values)
    whole = np.round(values)
    faults = {
        "Counts cannot be negative. If it marks a missing value, empty the cell.": values < 0,
        "That is more than can be counted. Correct it.": values > _MOST,
        "The likelihood needs whole individuals, not shares, densities, cover or biomass. "
        "Give the raw counts.": ~np.isclose(values, whole, rtol=0, atol=1e-9),
    }
    for advice, wrong in faults.items():
        if wrong.any():
            index = tuple(np.argwhere(wrong)[0])
            raise InputError(f"{where(*index)} has a count of {values[index]:.12g}. {advice}")
    return whole.astype(np.int64)


def by_species(
    source: str, counts: np.ndarray, names: Sequence[str] | np.ndarray | None
) -> pd.Series:
    """Counts summed by name, in the order of first appearance. Each nameless one is a species."""
    return pd.Series(counts, _named(source, counts, names)).groupby(level=0, sort=False).sum()


def by_species_and_sample(
    source: str, counts: np.ndarray, names: Sequence[str] | np.ndarray, samples: Sequence[str]
) -> pd.DataFrame:
    """From species × samples. Rows with one name are summed, and so are such columns."""
    table = pd.DataFrame(counts, _named(source, counts, names), pd.Index(samples, object))
    return table.groupby(level=0, sort=False).sum().T.groupby(level=0, sort=False).sum().T


def _named(source: str, counts: np.ndarray, names: Sequence[str] | np.ndarray | None) -> list[str]:
    if not counts.any():
        raise InputError(f"{source}: there are no individuals. Give at least one count above 0.")
    given = [""] * len(counts) if names is None else names
    return [name or f"(species {place})" for place, name in enumerate(given, 1)]


def join_stages(counts: Counts, notes: list[str]) -> Counts:
    """The stages, sexes or size classes of one Latin name are one species."""
    stems = pd.Index([_STAGE.sub("", name) for name in counts.index])
    shared = stems[stems.duplicated()].unique()
    joined = [stem for stem in shared if is_binomial(stem)]
    if joined:
        notes.append(f"Stages, sexes or sizes were added together for {listed(joined)}.")
    if apart := [stem for stem in shared if not is_binomial(stem)]:
        notes.append(f"Each stage, sex or size of {listed(apart)} counts as a species of its own.")
    return counts.groupby(stems.where(stems.isin(joined), counts.index), sort=False).sum()
