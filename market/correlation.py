"""Gorynia's correlation criterion: how many entities move in step with another."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market.concentration import ROUNDING, checked
from market.exponential import fit_exponential
from market.series import as_panel
from sympatry import limits
from sympatry.errors import InputError
from sympatry.threads import one_thread

THRESHOLD = 0.95
#: A pair is compared only over this many shared years or more: short series correlate by chance.
SHARED_YEARS = 10
_INTERVALS = 10


@one_thread()
def correlation_criterion(volumes: ArrayLike) -> pd.DataFrame:
    """Count the entities whose series correlate above 0.95 with another's (Gorynia 2024).

    Many such entities indicate low concentration. The table has a row for each of Pearson's and
    Spearman's coefficients, on volumes and on year-on-year changes. The count, `k`, is missing when
    no pair shares ten years.

    Args:
        volumes: A DataFrame or array with a row for each year and a column for each entity, and NaN
            where a value is missing.

    Examples:
        >>> in_step = [[year, 2 * year, year % 2] for year in range(1, 13)]
        >>> print(sy.correlation_criterion(in_step)["k"][0])
        2
    """
    panel = as_panel(volumes)
    values = panel.to_numpy()
    largest_first = np.argsort(-np.nansum(values, axis=0), kind="stable")
    values = values[:, largest_first[: limits.CORRELATED_ENTITIES]]
    steps = np.diff(panel.index) if panel.index.dtype.kind in "iuf" else np.ones(len(panel) - 1)
    changes = np.diff(values, axis=0)[np.isclose(steps, steps.min(initial=10**15), rtol=1e-3)]
    rows = []
    for series, data in (("volumes", values), ("changes", changes)):
        data = data[:, (~np.isnan(data)).sum(axis=0) >= SHARED_YEARS]
        for method, correlate in (("pearson", _pearson), ("spearman", _spearman)):
            k = _count(correlate(data))
            reading = None if k is None else "low" if k > 5 else "moderate" if k else "high"
            rows.append((series, method, k, reading))
    table = pd.DataFrame(rows, columns=["series", "method", "k", "concentration"])
    return table.astype({"k": "Int64"})


def _count(matrix: np.ndarray) -> int | None:
    others = np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)
    return None if np.isnan(others).all() else int((others > THRESHOLD).any(axis=0).sum())


def _pearson(data: np.ndarray) -> np.ndarray:
    if not data.size or np.isnan(data).any():
        return pd.DataFrame(data).corr(min_periods=SHARED_YEARS).to_numpy()
    centred = np.where(np.ptp(data, axis=0) > 0, data - data.mean(axis=0), np.nan)
    scaled = centred / np.linalg.norm(centred, axis=0)
    return scaled.T @ scaled


def _spearman(data: np.ndarray) -> np.ndarray:
    """As pandas computes it, but with every pair's ranks from one product of matrices."""
    years, entities = data.shape
    known = ~np.isnan(data.T)
    if known.all():
        return _pearson(pd.DataFrame(data).rank().to_numpy())
    if years * entities * max(years, entities) > 3e7:
        return pd.DataFrame(data).corr("spearman", SHARED_YEARS).to_numpy()
    mask, first, second = known.astype(np.float32), data.T[:, None, :], data.T[:, :, None]
    signs = (first > second).astype(np.float32) - (first < second)
    # ranks[i, j, t] is twice the centred rank of i's year t, among the years that j also has.
    ranks = (mask @ signs) * mask
    squares = np.einsum("ijt,ijt->ij", ranks, ranks).astype(float)
    with np.errstate(invalid="ignore"):
        matrix = np.einsum("ijt,jit->ij", ranks, ranks) / np.sqrt(squares * squares.T)
    return np.where(mask @ mask.T >= SHARED_YEARS, matrix, np.nan)


def correlation_trend(cr3: ArrayLike, k: ArrayLike) -> pd.DataFrame:
    """How the number of correlated entities falls with concentration, over many markets.

    The table gives the mean k in each tenth of CR3, and exp(a + μx) fitted to those means, where x
    is the middle of the tenth. `a` and `mu` are NaN unless three tenths have a positive mean.

    Args:
        cr3: Each market's CR3.
        k: Each market's count from `correlation_criterion`.

    Examples:
        >>> sy.correlation_trend([0.25, 0.55, 0.85], [8, 4, 2])["mean_k"].tolist()
        [8.0, 4.0, 2.0]
    """
    concentration, counts = checked(cr3), checked(k)
    if concentration.shape != counts.shape or counts.ndim != 1:
        raise InputError("cr3 and k: give one of each for every market.")
    interval = np.minimum(np.floor(concentration * _INTERVALS + ROUNDING), _INTERVALS - 1)
    markets = pd.DataFrame({"cr3": (interval + 0.5) / _INTERVALS, "k": counts}).dropna()
    table = markets.groupby("cr3")["k"].agg(items="size", mean_k="mean").reset_index()
    x, y = table["cr3"].to_numpy(), table["mean_k"].to_numpy()
    a, mu = fit_exponential(x, y) if np.count_nonzero(y) >= 3 else (np.nan, np.nan)
    return table.assign(fitted=np.exp(a + mu * x), a=a, mu=mu)
