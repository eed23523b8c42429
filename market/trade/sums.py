"""Noticing an entity that is the sum of others, under a name that gives no sign of it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from market.trade import evidence
from sympatry.threads import one_thread

# The search looks at a sample of bounded size, however large the table.
_MARKETS = 600
_ENTITIES = 400
_SUSPECTS = 60
_SMALL_SETS_AMONG = 30
_TOLERANCE = 1e-3


class Sum(NamedTuple):
    """`certain` says that the agreement is too close to be chance."""

    total: str
    parts: list[str]
    certain: bool


@one_thread()
def scattered_sums(panels: dict[str, pd.DataFrame]) -> list[Sum]:
    """Sums that hold over all the items."""
    return list(_sums_of_some(_pooled(panels)))


def sum_of_all(panel: pd.DataFrame, needed: float) -> Iterator[Sum]:
    values = np.nan_to_num(panel.to_numpy())
    values = values[(values > 0).sum(axis=1) > 2]
    half = np.abs(2 * values / values.sum(axis=1, keepdims=True) - 1) < _TOLERANCE
    for place in np.flatnonzero(2 * half.sum(axis=0) > (values > 0).sum(axis=0)):
        name, parts = panel.columns[place], np.delete(values, place, axis=1)
        certain = evidence.digits(values[:, place], parts, evidence.resolution(values)) >= needed
        yield Sum(name, list(panel.columns.drop(name)), certain)


def _pooled(panels: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Volumes in a sample of the item-years, for the entities that are largest in them."""
    chosen = list(panels.values())[:: len(panels) // 30 + 1]
    parts = [_largest(panel.iloc[-_MARKETS // len(chosen) :]) for panel in chosen]
    return _largest(pd.concat(parts, ignore_index=True)).fillna(0.0)


def _largest(volumes: pd.DataFrame) -> pd.DataFrame:
    return volumes[volumes.div(volumes.sum(axis=1), axis=0).sum().nlargest(_ENTITIES).index]


def _sums_of_some(pooled: pd.DataFrame) -> Iterator[Sum]:
    values = pooled.to_numpy()
    for suspect in range(min(_SUSPECTS, values.shape[1])):
        rows = values[values[:, suspect] > 1e-12 * values.max(axis=1)]
        ratios = rows / rows[:, [suspect]]
        largest = ratios.max(axis=0, initial=0)
        fits = (largest <= 1 + _TOLERANCE) & (largest > 0)
        fits[suspect] = False
        if fits.sum() < 2 or _may_be_chance(rows[:, suspect], fits.sum()):
            continue
        tolerance = _TOLERANCE if len(rows) >= 8 else 1e-9
        for members in _likely_sets(ratios[:, fits]):
            misses = np.abs(ratios[:, fits][:, members].sum(axis=1) - 1)
            if len(members) > 1 and misses.max() < tolerance:
                parts = rows[:, fits][:, members]
                digits = evidence.digits(rows[:, suspect], parts, evidence.resolution(rows))
                sets = math.log10(math.comb(int(fits.sum()), len(members)) * values.shape[1])
                listed = list(pooled.columns[fits][members])
                yield Sum(pooled.columns[suspect], listed, digits >= sets + 3)
                break


def _may_be_chance(volumes: np.ndarray, candidates: int) -> bool:
    """A few round figures are matched by some set or other, given enough sets to try."""
    digits = sum(len(f"{v:.5e}"[:7].rstrip("0")) - 1 for v in np.unique(volumes)[:20])
    return digits < 4 * np.log10(candidates) + 1


def _likely_sets(ratios: np.ndarray) -> Iterator[np.ndarray]:
    """Sets of columns that may add up to 1 in every row."""
    if len(ratios) >= 4:
        yield _greedy(ratios)
    with suppress(RuntimeError):  # It did not converge.
        yield np.flatnonzero(nnls(ratios, np.ones(len(ratios)))[0] > 0.5)
    # With few years least squares has many solutions, so pairs and triples are tried outright.
    for size in (2, 3):
        sets = _sets(min(ratios.shape[1], _SMALL_SETS_AMONG), size)
        misses = np.abs(ratios.mean(axis=0)[sets].sum(axis=1) - 1)
        yield from sets[np.argsort(misses)[:3]]


def _greedy(ratios: np.ndarray) -> np.ndarray:
    """From the largest down, each column that still fits in what is left of every row."""
    left, members = np.ones(len(ratios)), []
    for column in np.argsort(-ratios.sum(axis=0)):
        if left.max() > 1e-6 and (ratios[:, column] <= left + 1e-6).all():
            left -= ratios[:, column]
            members.append(column)
    return np.array(members, int)


@cache
def _sets(among: int, size: int) -> np.ndarray:
    return np.array(list(combinations(range(among), size)), int).reshape(-1, size)
