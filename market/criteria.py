"""Gorynia's group, share-distribution and frequency criteria."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.concentration import BANDS, CR3_BANDS, band, checked
from market.series import as_panel
from sympatry.errors import InputError

_GROUP_WEIGHTS = (0.3, 0.2, -0.5)


def group_score(fractions: ArrayLike) -> np.ndarray:
    """The score of a category of goods, 0.3x₁ + 0.2x₂ − 0.5x₃ (Gorynia 2024).

    Args:
        fractions: The fractions x₁, x₂ and x₃ of its items that have low, moderate and high CR3.

    Examples:
        >>> print(sy.group_score([0.5, 0.5, 0]))
        0.25
    """
    values = checked(fractions)
    if values.shape[-1] != len(BANDS):
        raise InputError("fractions: give three, for low, moderate and high CR3.")
    return np.round(values @ _GROUP_WEIGHTS, 12) + 0.0


def group_criterion(cr3: Mapping[str, float], categories: Mapping[str, str]) -> pd.DataFrame:
    """Score each category of goods with `group_score`. A score of 0 or more is competitive.

    Args:
        cr3: Each item's CR3, by name.
        categories: Each item's category, by name.

    Examples:
        >>> fruit = {"figs": "fruit", "pears": "fruit"}
        >>> sy.group_criterion({"figs": 0.8, "pears": 0.3}, fruit)["score"].tolist()
        [-0.1]
    """
    counts: dict[str, list[int]] = {}
    for item, value in cr3.items():
        if item in categories and not math.isnan(value):
            tally = counts.setdefault(categories[item], [0, 0, 0])
            tally[BANDS.index(str(band(value, CR3_BANDS)))] += 1
    names = sorted(counts)
    tallies = np.array([counts[name] for name in names], int).reshape(-1, 3)
    fractions = tallies / tallies.sum(axis=1, keepdims=True)
    score = group_score(fractions)
    columns = {"category": names, "items": tallies.sum(axis=1)}
    columns |= dict(zip(BANDS, fractions.T, strict=True))
    return pd.DataFrame(columns | {"score": score, "competitive": score >= 0})


def share_histogram(volumes: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Counts and edges of ⌊0.4·N⌋ equal bins, over one year's N positive volumes."""
    values = _one_year(volumes)
    spread = values.size and np.ptp(values) > 1e-9 * values[-1]
    if not spread:
        return np.array([values.size]), values[[0, -1]] if values.size else np.zeros(2)
    return np.histogram(values, max(2 * values.size // 5, 1))


def share_groups(volumes: ArrayLike) -> pd.DataFrame:
    """Divide entities into groups of like size, with the largest volumes first.

    The N volumes go into a histogram of 0.4N bins. Groups are parted by a run of empty bins at
    least a tenth as long as the histogram.

    Args:
        volumes: Each entity's volume in one year.

    Examples:
        >>> sy.share_groups([100, 95, 8, 7, 6, 5, 4, 3, 2, 1])["entities"].tolist()
        [2, 8]
    """
    values = _one_year(volumes)
    counts, _ = share_histogram(values)
    filled = np.flatnonzero(counts)
    ends = filled[:-1][np.diff(filled) - 1 >= math.ceil(len(counts) / 10)]
    groups = np.split(values, counts.cumsum()[ends])[::-1] if values.size else []
    return pd.DataFrame(
        [
            (place, group.size, group[0], group[-1], group.sum() / values.sum())
            for place, group in enumerate(groups, 1)
        ],
        columns=["group", "entities", "smallest", "largest", "share"],
    )


def _one_year(volumes: ArrayLike) -> np.ndarray:
    values = checked(volumes) if np.size(volumes) else np.zeros(1)
    if values.ndim != 1 or np.isinf(values).any():
        raise InputError("volumes: give one year's volumes, a finite number for each entity.")
    return np.sort(values[values > 0])


def leader_frequency(volumes: ArrayLike) -> pd.Series:
    """The fraction of the years with trade that each leader spent in the top three.

    All who tie for third place count.

    Args:
        volumes: A DataFrame or array with a row for each year and a column for each entity, and NaN
            where a value is missing.

    Examples:
        >>> sy.leader_frequency([[4, 3, 2, 1], [4, 3, 1, 2]]).tolist()
        [1.0, 1.0, 0.5, 0.5]
    """
    panel = as_panel(volumes)
    known = np.nan_to_num(panel.to_numpy())
    third = np.sort(known, axis=1)[:, -3:][:, :1]
    years = ((known >= third) & (known > 0)).sum(axis=0)
    frequency = pd.Series(years / max(known.any(axis=1).sum(), 1), panel.columns, name="frequency")
    # Among leaders of equal frequency, the larger comes first.
    order = np.lexsort((-known.sum(axis=0), -years))
    return frequency.iloc[order[years[order] > 0]]
