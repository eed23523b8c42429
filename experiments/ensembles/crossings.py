"""Where a swept mean crosses a level, with bootstrap intervals over the communities."""

from collections.abc import Sequence

import numpy as np

from experiments.inference.intervals import Estimate
from sympatry.seeds import stream

RESAMPLES = 1000


def is_logarithmic(values: Sequence[float]) -> bool:
    """Whether a sweep's values are spread more evenly in their logarithms than as they are."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    plain, logs = np.diff(values), np.diff(np.log(values))
    return bool(logs.max() / logs.sum() < plain.max() / plain.sum())


def resampled_means(sample: np.ndarray, seed: int) -> np.ndarray:
    """The mean over communities (the first axis), followed by its bootstrap replicates.

    A community is resampled whole, since its runs at different values share their draws.
    """
    random = np.random.default_rng(stream(seed, "bootstrap"))
    count = len(sample)
    known = ~np.isnan(sample.reshape(count, -1))
    filled, counted = np.where(known, sample.reshape(count, -1), 0.0), known.astype(float)
    means = np.empty((1 + RESAMPLES, filled.shape[1]))
    weights: np.ndarray = np.ones(count)
    with np.errstate(invalid="ignore"):
        for row in means:
            row[:] = np.einsum("i,ij", weights, filled) / np.einsum("i,ij", weights, counted)
            weights = np.bincount(random.integers(count, size=count), minlength=count) * 1.0
    if count == 1:
        means[1:] = np.nan
    return means.reshape(-1, *sample.shape[1:])


def crossing(values: Sequence[float], curves: np.ndarray, level: float) -> Estimate:
    """Where the first of `curves` first crosses `level`; the others are its replicates.

    The interval is for the interpolated crossing, and covers sampling alone.
    """
    found = np.array([_first_crossing(curve, level) for curve in curves])
    return percentile_interval(_along(values, found, is_logarithmic(values)))


def bracketed_crossing(values: Sequence[float], curves: np.ndarray, level: float) -> Estimate:
    """As `crossing`, but each bound is a value tried: between two, the curve has any shape."""
    places = np.array([_first_crossing(curve, level) for curve in curves])
    known = np.flatnonzero(~np.isnan(curves[0]))
    value, low, high = percentile_interval(places)
    below, above = known[known <= low], known[known >= high]
    return Estimate(
        float(_along(values, np.array(value), is_logarithmic(values))),
        values[below[-1]] if len(below) else np.nan,
        values[above[0]] if len(above) else np.nan,
    )


def at_crossing(other: np.ndarray, curves: np.ndarray, level: float) -> Estimate:
    """The height of the `other` curves at each of those crossings."""
    places = [_first_crossing(curve, level) for curve in curves]
    heights = [_along(row, np.array(place)) for row, place in zip(other, places, strict=True)]
    return percentile_interval(np.array(heights))


def plain_crossing(
    values: Sequence[float], curve: np.ndarray, other: np.ndarray, level: float
) -> tuple[float, float]:
    """Where one curve first crosses `level`, and the height of the `other` there."""
    place = np.array(_first_crossing(curve, level))
    return float(_along(values, place, is_logarithmic(values))), float(_along(other, place))


def _first_crossing(curve: np.ndarray, level: float) -> float:
    """As a fractional position; NaN if there is none."""
    places = np.flatnonzero(~np.isnan(curve))
    gaps = curve[places] - level
    changes = np.flatnonzero((gaps[:-1] >= 0) != (gaps[1:] >= 0))
    if not len(changes):
        return np.nan
    i = changes[0]
    return places[i] + (places[i + 1] - places[i]) * gaps[i] / (gaps[i] - gaps[i + 1])


def _along(
    heights: Sequence[float] | np.ndarray, places: np.ndarray, logarithmic: bool = False
) -> np.ndarray:
    if logarithmic:
        return np.exp(_along(np.log(heights), places))
    found = np.interp(places, np.arange(len(heights)), heights)
    return np.where(np.isnan(places), np.nan, found)


def percentile_interval(found: np.ndarray) -> Estimate:
    """From a value and its replicates. One that is NaN could lie on either side."""
    value, replicates = float(found[0]), found[1:]
    if np.isnan(value):
        return Estimate(np.nan, np.nan, np.nan)
    low, high = (
        float(np.quantile(np.nan_to_num(replicates, nan=side), share, method="nearest"))
        for side, share in ((-np.inf, 0.025), (np.inf, 0.975))
    )
    return Estimate(value, *(end if np.isfinite(end) else np.nan for end in (low, high)))
