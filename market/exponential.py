"""Exponential fits: the growth rate, and the two cumulative forecasts of volume."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import leastsq

from market.series import as_panel, as_series, held_out, latest_run

#: A forecast of volume is accepted when its mean error, relative to a year's total, is within this.
ACCEPTED_ERROR = 0.1
SHORTEST = 6


def fit_exponential(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """a and μ of exp(a + μx), by least squares on y itself, which may hold zeros."""
    span, end, top = np.ptp(x), x.max(), y.max()
    u, v = (x - end) / span, y / top

    def curve(p: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(p[0] + p[1] * u, 50))

    def slopes(p: np.ndarray) -> np.ndarray:
        return curve(p) * np.array([np.ones_like(u), u])

    start = np.polyfit(u, np.log(np.maximum(v, 1e-6)), 1, w=np.sqrt(v) + 1e-3)[::-1]
    a, rate = leastsq(lambda p: curve(p) - v, start, Dfun=slopes, col_deriv=True, full_output=True)[
        0
    ]
    return float(a + np.log(top) - rate * end / span), float(rate / span)


def yearly_totals(volumes: ArrayLike) -> pd.Series:
    """Totals of the years that had trade, from a series of totals or years by entities."""
    totals = as_panel(volumes).sum(axis=1) if np.ndim(volumes) > 1 else volumes
    series = as_series(totals)
    return series[series > 0]


def growth_rate(volumes: ArrayLike) -> float:
    """The market's yearly rate of growth: the slope of the logarithm of its total.

    It is NaN with fewer than three years.

    Args:
        volumes: The total for each year, as a Series indexed by year, or a table of years by
            entities.

    Examples:
        >>> round(sy.growth_rate([1, 2, 4, 8]), 3)
        0.693
    """
    totals = yearly_totals(volumes)
    if len(totals) < 3:
        return np.nan
    years = totals.index.to_numpy(float)
    return float(np.polyfit(years - years.mean(), np.log(totals), 1)[0])


def forecast_volume(volumes: ArrayLike) -> pd.DataFrame:
    """Forecast next year's total in two ways, and score both on held-out years.

    The method `local` fits an exponential to the yearly totals, and `full` to their running sum.
    `yearly_error` is the mean miss relative to a year's total, and a forecast is `accepted` if that
    is within 10%. `error` is Gorynia's (2024) figure: the same miss relative to what was fitted.

    Args:
        volumes: The total for each year, as a Series indexed by year, or a table of years by
            entities. Six years are needed.

    Examples:
        >>> round(sy.forecast_volume([1, 2, 4, 8, 16, 32])["forecast"][0])
        64
    """
    totals, step = latest_run(yearly_totals(volumes), SHORTEST)
    yearly, tested = totals.to_numpy(), held_out(len(totals))
    rows = []
    for method, fitted in (("local", yearly), ("full", yearly.cumsum())):
        ahead = np.array([_next(fitted[:n]) for n in range(len(yearly) - tested, len(yearly) + 1)])
        miss = np.abs(ahead[:-1] - fitted[-tested:])
        yearly_error = np.mean(miss / yearly[-tested:])
        implied = ahead[-1] - (fitted[-1] if method == "full" else 0)
        rows.append(
            {
                "method": method,
                "year": totals.index[-1] + step,
                "forecast": ahead[-1],
                "yearly_forecast": implied if implied > 0 else np.nan,
                "held_out": tested,
                "error": np.mean(miss / fitted[-tested:]),
                "yearly_error": yearly_error,
                "accepted": bool(yearly_error <= ACCEPTED_ERROR),
            }
        )
    return pd.DataFrame(rows)


def _next(values: np.ndarray) -> float:
    """The fitted curve one step past the last value."""
    level, _ = fit_exponential(np.arange(-len(values), 0.0), values)
    return float(np.exp(min(level, 700)))
