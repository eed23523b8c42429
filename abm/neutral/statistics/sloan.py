"""Sloan and others' (2006) model of how often a taxon occurs among many samples.

A taxon with mean share p has a local share distributed as Beta(Nmp, Nm(1 − p)), and is found
where that exceeds 1/N, for samples of N individuals. Nm is fitted by least squares, and the band
is Wilson's interval about the curve, as in Burns and others (2016).
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betainc, stdtrit
from scipy.stats import norm

from abm.neutral.statistics.estimates import Interval
from abm.neutral.statistics.peaks import highest
from sympatry.errors import InputError
from sympatry.progress import staged

FEWEST_SAMPLES = 3
_JACKKNIFE_GROUPS = 20
_LOG_M = np.linspace(-20, 8, 29)


@dataclass(frozen=True)
class Sloan:
    m: float
    #: From a jackknife over the samples; NaN if some of them alone decide the fit.
    m_interval: Interval
    r2: float
    #: Of samples drawn at random from one pool, which has nothing to fit.
    r2_sampling: float
    #: The individuals in each sample. N is their mean.
    depths: np.ndarray
    #: taxon, share, occurrence, predicted, low, high, and position: above, within or below.
    taxa: pd.DataFrame
    #: share, predicted, low and high, evenly spaced for a figure.
    curve: pd.DataFrame

    @property
    def nm(self) -> float:
        return self.m * float(self.depths.mean())


def occurrence(shares: np.ndarray, depth: float, m: float) -> np.ndarray:
    return 1 - betainc(depth * m * shares, depth * m * (1 - shares), 1 / depth)


def fit_sloan(table: pd.DataFrame) -> Sloan:
    """`table` is taxa × samples, with none of either empty."""
    counts = table.to_numpy()
    samples, depths = counts.shape[1], counts.sum(axis=0)
    totals, found = counts.sum(axis=1), np.count_nonzero(counts, axis=1)
    if found.min() == found.max():
        raise InputError(
            f"sample: every taxon occurs in {found[0]} of the {samples} samples, so there is no "
            "curve to fit. Include the rare taxa, or give --model samples."
        )
    log_m = _least_squares(totals, found, samples)
    if math.isnan(log_m):
        raise InputError(
            "sample: no value of m fits these occurrences best, since the fit only improves "
            "towards 0 or infinity. Give more samples and taxa, or --model samples."
        )
    m, depth = math.exp(log_m), float(depths.mean())
    shares, observed = totals / totals.sum(), found / samples
    taxa = _band(shares, depth, m, samples)
    taxa.insert(0, "taxon", table.index)
    taxa.insert(2, "occurrence", observed)
    # The band stops short of 100%, so it would mark a taxon that is everywhere, as predicted.
    differs = (observed - taxa["predicted"]).abs() > 0.5 / samples
    outside = [differs & (observed > taxa["high"]), differs & (observed < taxa["low"])]
    taxa["position"] = np.select(outside, ["above", "below"], "within")
    r2, r2_sampling = (
        float(1 - np.mean((observed - predicted) ** 2) / observed.var())
        for predicted in (taxa["predicted"], 1 - (1 - shares) ** depth)
    )
    curve = _band(np.geomspace(shares.min(), shares.max(), 200), depth, m, samples)
    return Sloan(m, _jackknife(counts, log_m), r2, r2_sampling, depths, taxa, curve)


def _least_squares(totals: np.ndarray, found: np.ndarray, samples: int) -> float:
    """ln m; NaN at either end of its range. Taxa with one total share one prediction."""
    kept = totals > 0
    distinct, group, taxa = np.unique(totals[kept], return_inverse=True, return_counts=True)
    means = np.bincount(group, found[kept]) / taxa / samples
    shares, depth = distinct / totals.sum(), totals.sum() / samples

    def closeness(log_m: float) -> float:
        return -float(taxa @ (means - occurrence(shares, depth, math.exp(log_m))) ** 2)

    if depth == 1 or len(totals[kept]) == 1:
        return math.nan
    log_m = highest(closeness, _LOG_M, 1e-12)[0]
    return log_m if _LOG_M[0] < log_m < _LOG_M[-1] else math.nan


def _jackknife(counts: np.ndarray, log_m: float) -> Interval:
    """Samples are the independent units: the taxa of one sample rise and fall together."""
    groups, refits = min(counts.shape[1], _JACKKNIFE_GROUPS), []
    totals, found = counts.sum(axis=1), np.count_nonzero(counts, axis=1)
    for group in staged("Leaving out samples in turn", range(groups)):
        out = counts[:, group::groups]
        rest = totals - out.sum(axis=1), found - np.count_nonzero(out, axis=1)
        refits.append(_least_squares(*rest, counts.shape[1] - out.shape[1]))
    reach = stdtrit(groups - 1, 0.975) * math.sqrt((groups - 1) * np.var(refits))
    return math.exp(log_m - reach), math.exp(log_m + reach)


def _band(shares: np.ndarray, depth: float, m: float, samples: int) -> pd.DataFrame:
    predicted, pull = occurrence(shares, depth, m), norm.ppf(0.975) ** 2 / samples
    middle = (predicted + pull / 2) / (1 + pull)
    reach = np.sqrt(pull * predicted * (1 - predicted) + pull**2 / 4) / (1 + pull)
    low, high = np.clip([middle - reach, middle + reach], 0, 1)
    return pd.DataFrame({"share": shares, "predicted": predicted, "low": low, "high": high})
