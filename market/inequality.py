"""How unequal the shares are, among entities with a positive volume (the last axis)."""

import numpy as np
from numpy.typing import ArrayLike

from market.concentration import cr, ranked, shares
from sympatry.arguments import whole_number


def entropy(volumes: ArrayLike) -> np.ndarray:
    """Shannon's entropy of the shares, −Σ s ln s: 0 for a monopoly, and ln N for N equal shares.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.

    Examples:
        >>> print(sy.entropy([1, 1]).round(3))
        0.693
    """
    share = shares(volumes)
    return np.abs((share * np.log(np.where(share > 0, share, 1))).sum(axis=-1))


def hall_tideman(volumes: ArrayLike) -> np.ndarray:
    """The Hall-Tideman index, which weighs each share by its rank.

    It is 1/(2Σ k sₖ − 1): 1/N for N equal shares, and 1 for a monopoly.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.

    Examples:
        >>> print(sy.hall_tideman([10, 10, 10, 10]))
        0.25
    """
    order = ranked(volumes)
    return 1 / (2 * (order * np.arange(1, order.shape[-1] + 1)).sum(axis=-1) - 1)


def gini(volumes: ArrayLike, *, corrected: bool = False) -> np.ndarray:
    """Gini's coefficient of inequality among the entities that have a positive volume.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        corrected: Multiply by N/(N − 1), so that the greatest value is 1. One entity then gives
            NaN.

    Examples:
        >>> print(sy.gini([3, 1]).round(2))
        0.25
    """
    count = _entities(volumes)
    plain = np.maximum(1 - 1 / (count * hall_tideman(volumes)), 0)
    return plain * count / np.where(count > 1, count - 1, np.nan) if corrected else plain


def relative_concentration(volumes: ArrayLike, n: int = 3) -> np.ndarray:
    """The leaders' fraction of the entities, divided by their share of the total.

    It is 1 for equal shares, and falls as the market concentrates.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        n: How many of the largest count as leaders.

    Examples:
        >>> print(sy.relative_concentration([50, 25, 15, 10], n=1))
        0.5
    """
    share, count = cr(volumes, n), _entities(volumes)
    return np.minimum(n, count) / np.maximum(count, 1) / share


def linda(volumes: ArrayLike, k: int = 3, *, european: bool = False) -> np.ndarray:
    """Linda's index of inequality among the k leaders, which is 1 if their shares are equal.

    It is the mean, over i < k, of the top i's mean share divided by the other k − i's mean share.
    It is NaN where there are fewer than k entities.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        k: How many of the largest to compare.
        european: Divide by k, so that equal shares give 1/k.

    Examples:
        >>> print(sy.linda([50, 25, 15, 10], k=2))
        2.0
    """
    k = whole_number("k", k, 2, 2**31)
    order = ranked(volumes)
    if k > order.shape[-1]:
        return np.full(order.shape[:-1], np.nan)[()]
    index = _linda(*_running_sums(order[..., :k]), k) / (k if european else 1)
    return np.where(order[..., k - 1] > 0, index, np.nan)[()]


def linda_core(volumes: ArrayLike, *, european: bool = False) -> np.ndarray:
    """How many leaders there are before Linda's index first rises; all entities if it never does.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        european: Use the form of the index that is divided by the number of leaders.

    Examples:
        >>> print(sy.linda_core([40, 40, 5, 5]))
        2
    """
    order = ranked(volumes)
    rows = order.reshape(-1, order.shape[-1])
    size = (rows > 0).sum(axis=-1)
    means, tails = _running_sums(rows)
    falling, before, k = np.flatnonzero(size > 1), np.inf, 2
    while falling.size:
        index = _linda(means[falling, :k], tails[falling, : k + 1], k) / (k if european else 1)
        rises = index > before * (1 + 1e-9)
        size[falling[rises]] = k - 1
        going = size[falling] > k
        falling, before, k = falling[going], index[going], k + 1
    return size.reshape(order.shape[:-1])[()]


def _running_sums(order: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the top i + 1, and the sum of all but the top i (added smallest first)."""
    means = order.cumsum(axis=-1) / np.arange(1, order.shape[-1] + 1)
    tails = np.zeros((*order.shape[:-1], order.shape[-1] + 1))
    tails[..., :-1] = order[..., ::-1].cumsum(axis=-1)[..., ::-1]
    return means, tails


def _linda(means: np.ndarray, tails: np.ndarray, k: int) -> np.ndarray:
    with np.errstate(all="ignore"):
        ratios = means[..., : k - 1] / (tails[..., 1:k] - tails[..., k : k + 1])
        return ratios @ np.arange(k - 1.0, 0, -1) / (k - 1)


def _entities(volumes: ArrayLike) -> np.ndarray:
    return (shares(volumes) > 0).sum(axis=-1)
