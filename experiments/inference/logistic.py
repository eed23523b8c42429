"""Where a rising curve passes one half, with a profile-likelihood interval.

The curve's logit is (exp(cz) − 1)/c, with z = slope × (x − middle). A plain logistic (c = 0) gives
a biased middle, and an interval that is too narrow, when the true curve is lopsided.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, expit, log_expit

_DROP = chdtri(1, 0.05) / 2
_GRID = 61
#: The curve may be lopsided, or level off short of 0 or 1, by any of these amounts.
_BENDS = np.array([-1.5, -1, -0.6, -0.35, -0.15, 1e-9, 0.15, 0.35, 0.6, 1, 1.5])[:, None, None]


class Fit(NamedTuple):
    middle: float
    low: float
    high: float
    #: Logits per unit of x.
    slope: float


def fit_middle(
    x: np.ndarray, hits: np.ndarray, runs: np.ndarray, within: tuple[float, float]
) -> Fit:
    """The 95% interval is sought `within` a range that is known to hold the crossing.

    Unlike an interval from standard errors, it stays right when the data show a perfect step.
    """
    low, high = within
    while True:
        middles = np.linspace(low, high, _GRID)
        loglik, slopes = _profile(x - middles[:, None], hits, runs)
        inside = np.flatnonzero(loglik >= loglik.max() - _DROP)
        first, last = max(inside[0] - 1, 0), min(inside[-1] + 1, _GRID - 1)
        low, high = middles[first], middles[last]
        if last - first > 0.7 * _GRID or high - low < 1e-9:
            break
    # Every middle in the gap of a perfect step is equally likely.
    likeliest = np.flatnonzero(loglik >= loglik.max() - 1e-6)
    best = likeliest[len(likeliest) // 2]
    return Fit(float(middles[best]), float(low), float(high), float(slopes[best]))


def _profile(
    distances: np.ndarray, hits: np.ndarray, runs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of distances from a middle: the best log likelihood, and the slope there."""
    logs, step = np.full((len(_BENDS), len(distances), 1), 10.0), 8.0
    for _ in range(14):
        logits, change = _logits(np.exp(logs) * distances)
        score = change * (hits * expit(-logits) - (runs - hits) * expit(logits))
        logs += np.where(score.sum(axis=2, keepdims=True) >= 0, step, -step)
        step /= 2
    logits, _ = _logits(np.exp(logs) * distances)
    loglik = (hits * log_expit(logits) + (runs - hits) * log_expit(-logits)).sum(axis=2)
    return loglik.max(axis=0), np.exp(logs[loglik.argmax(axis=0), np.arange(len(distances)), 0])


def _logits(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(exp(cz) − 1)/c for each bend c, and its derivative by log z."""
    z = np.clip(z, -50, 50)
    bent = np.expm1(_BENDS * z)
    return bent / _BENDS, z * (bent + 1)
