"""Etienne's (2007) fit to several communities, which share a metacommunity's θ and an equal I."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

from abm.neutral.statistics.coefficients import stirling_rows
from abm.neutral.statistics.estimates import (
    DROP,
    Interval,
    Ridge,
    fit_ewens,
    immigration,
    interval_end,
)
from abm.neutral.statistics.likelihood import highest_on_line, surface_of
from abm.neutral.statistics.peaks import highest
from sympatry.errors import InputError
from sympatry.progress import stage

# The last stands for an infinite I or θ.
_LOGS = np.linspace(-10, 36, 93)
# Rounding in a log-likelihood, for each individual.
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Joint:
    """Estimates with their 95% profile intervals. Either may be infinite."""

    theta: float
    theta_interval: Interval
    immigrants: float
    immigrants_interval: Interval
    loglik: float
    #: Etienne's θ if the samples are taken for one.
    pooled_theta: float
    #: For each sample: individuals, m, species, and the expected species with their deviation.
    communities: pd.DataFrame
    #: θ and the highest log-likelihood there.
    profile: pd.DataFrame


def fit_jointly(table: pd.DataFrame) -> Joint:
    """`table` is species × samples, with none of either empty."""
    counts = table.to_numpy()
    _check_informative(counts)
    surface = surface_of(counts)

    def at_theta(log_theta: float) -> float:
        return highest_on_line(surface, log_theta, 13.0, 0.0, 1.0, 23)[1]

    def at_rivals(log_rivals: float) -> float:
        return highest_on_line(surface, 13.0, log_rivals, 1.0, 0.0, 23)[1]

    with stage("Fitting the samples"):
        noise = 1e-7 + _ROUNDING * counts.sum()
        (x, loglik, thetas), (y, _, rivals) = (
            highest(profile, _LOGS, noise) for profile in (at_theta, at_rivals)
        )
        intervals = _interval(at_theta, x, thetas), _interval(at_rivals, y, rivals)
        theta, immigrants = (math.inf if at == _LOGS[-1] else math.exp(at) for at in (x, y))
        low, high = np.log(np.clip(intervals[0], 1e-3, 1e6))
        near = np.linspace(low - 0.5, high + 0.5, 61)
        profile = pd.DataFrame({"theta": np.exp(near), "loglik": list(map(at_theta, near))})
    individuals = counts.sum(axis=0)
    communities = {
        "sample": table.columns,
        "individuals": individuals,
        "m": [immigration(immigrants, size) for size in individuals],
        "species": np.count_nonzero(counts, axis=0),
    }
    expected = richness_moments(individuals, math.exp(x), math.exp(y))
    communities |= {"expected": expected[:, 0], "deviation": expected[:, 1]}
    return Joint(
        theta,
        intervals[0],
        immigrants,
        intervals[1],
        loglik,
        _pooled_theta(counts.sum(axis=1)),
        pd.DataFrame(communities),
        profile,
    )


def richness_moments(individuals: np.ndarray, theta: float, rivals: float) -> np.ndarray:
    """For samples of these sizes, the exact mean and standard deviation of the species in each."""
    moments = {}
    for size, row in stirling_rows(individuals):
        ancestors = softmax(row + np.arange(size) * math.log(rivals))
        new = theta / (theta + np.arange(size))
        means, variances = np.cumsum(new), np.cumsum(new * (1 - new))
        mean = ancestors @ means
        moments[size] = mean, math.sqrt(ancestors @ (variances + (means - mean) ** 2))
    return np.array([moments[size] for size in individuals.tolist()])


def _interval(profile: Callable[[float], float], best: float, heights: np.ndarray) -> Interval:
    """The span of all values that the data allow. `heights` are the profile's at `_LOGS`."""
    floor = profile(best) - DROP
    allowed = [best, *_LOGS[heights > floor]]
    low, high = (
        interval_end(lambda at: profile(at) - floor, inside, direction)
        for inside, direction in ((min(allowed), -1), (max(allowed), 1))
    )
    return low, high


def _check_informative(counts: np.ndarray) -> None:
    if np.count_nonzero(counts, axis=0).max() == 1:
        raise InputError(
            "sample: no sample holds two species, so immigration cannot be estimated. "
            "Give larger samples, or leave out model to pool them."
        )
    if counts.sum(axis=1).max() == 1:
        raise InputError(
            "sample: every species is a singleton, so θ and I are both infinite. "
            "Give larger samples, or leave out model for a lower limit on θ."
        )


def _pooled_theta(abundances: np.ndarray) -> float:
    return Ridge(abundances, fit_ewens(abundances)).peaks[0].theta
