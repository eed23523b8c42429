"""Forecasts of CR3 by five time-series methods, beside "same as last year"."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit, stdtrit

from market.series import as_series, held_out, latest_run
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError
from sympatry.threads import one_thread

SHORTEST = 12
BASELINE = "same as last year"
_LEVEL = 0.95
# CR3 of exactly 0 or 1 has no logit.
_EDGE = 1e-4


@dataclass
class _Fit:
    """One-step predictions of the held-out years; then the mean and variance of years to come."""

    tested: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    parameters: int


@one_thread()
def forecast_cr3(cr3: ArrayLike, *, horizon: int = 3) -> pd.DataFrame:
    """Forecast CR3 by several methods, each with a 95% interval and its error on held-out years.

    The models are fitted to logit CR3, which keeps every figure between 0 and 1. `error` is the
    mean absolute error one year ahead, over final years that the scored fit never saw.

    Args:
        cr3: CR3 for each of twelve or more years, as a Series indexed by year or as a list.
        horizon: How many years ahead to forecast.

    Examples:
        >>> history = [0.50, 0.52, 0.51, 0.55, 0.54, 0.58, 0.57, 0.60, 0.62, 0.61, 0.65, 0.64]
        >>> forecasts = sy.forecast_cr3(history, horizon=2)
    """
    horizon = whole_number("horizon", horizon, 1, limits.FORECAST_YEARS)
    series = as_series(cr3)
    if (series > 1).any():
        raise InputError("cr3: give fractions from 0 to 1, not percentages.")
    series, step = latest_run(series, SHORTEST)
    values, tested = series.to_numpy(), held_out(len(series))
    years = series.index[-1] + step * np.arange(1, horizon + 1)
    logits = logit(np.clip(values, _EDGE, 1 - _EDGE))
    # Optimisers need unit scale, and the held-out years must not set it.
    centre, scale = logits[:-tested].mean(), logits[:-tested].std()
    steady = scale < 1e-9
    scale = 1.0 if steady else scale
    tables = []
    for method, fitter in _METHODS.items():
        fit = _attempt(_last_year if steady else fitter, (logits - centre) / scale, tested, horizon)
        freedom = len(values) - fit.parameters
        # Student's t, and the variance on its degrees of freedom, allow for a short series.
        reach = stdtrit(freedom, (1 + _LEVEL) / 2) * np.sqrt(fit.variance * len(values) / freedom)
        mean, low, high, past = (
            _restored(centre + scale * part)
            for part in (fit.mean, fit.mean - reach, fit.mean + reach, fit.tested)
        )
        error = np.abs(past - values[-tested:]).mean()
        columns = {"method": method, "year": years, "cr3": mean, "low": low, "high": high}
        tables.append(pd.DataFrame(columns | {"held_out": tested, "error": error}))
    return side_by_side(tables)


def side_by_side(forecasts: list[pd.DataFrame]) -> pd.DataFrame:
    """Several methods' rows in one table, in which `best` marks the first with the least error."""
    table = pd.concat(forecasts, ignore_index=True)
    table["best"] = table["method"] == table["method"][table["error"].round(12).idxmin()]
    return table


def _restored(logits: np.ndarray) -> np.ndarray:
    values = expit(logits)
    return np.where(values > 1 - _EDGE - 1e-12, 1.0, values)


_Fitter = Callable[[np.ndarray, int, int], _Fit]


def _attempt(fitter: _Fitter, values: np.ndarray, tested: int, horizon: int) -> _Fit:
    """The fit; NaN throughout if the method cannot be fitted to this series."""
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("ignore")
        try:
            return fitter(values, tested, horizon)
        except (np.linalg.LinAlgError, ValueError):
            unknown = np.full(horizon, np.nan)
            return _Fit(np.full(tested, np.nan), unknown, unknown, 0)


def _last_year(values: np.ndarray, tested: int, horizon: int) -> _Fit:
    variance = np.mean(np.diff(values) ** 2) * np.arange(1, horizon + 1)
    return _Fit(values[-tested - 1 : -1], np.full(horizon, values[-1]), variance, 1)


def _arima(order: tuple[int, int, int], values: np.ndarray, tested: int, horizon: int) -> _Fit:
    from statsmodels.tsa.arima.model import ARIMA

    past, whole = (
        ARIMA(part, order=order, concentrate_scale=True) for part in (values[:-tested], values)
    )
    trained = past.fit(return_params=True)
    predicted = whole.filter(trained, cov_type="none").fittedvalues[-tested:]
    # From either start alone the optimiser may stop at a poor peak, and still report success.
    fits = (whole.fit(start, cov_type="none") for start in (trained, None))
    ahead = max(fits, key=lambda fit: fit.llf).get_forecast(horizon)
    return _Fit(predicted, ahead.predicted_mean, ahead.var_pred_mean, len(trained) + order[1])


def _smoothing(values: np.ndarray, tested: int, horizon: int) -> _Fit:
    from statsmodels.tsa.holtwinters import SimpleExpSmoothing

    past, whole = (
        SimpleExpSmoothing(part, initialization_method="known", initial_level=values[0])
        for part in (values[:-tested], values)
    )
    trained = past.fit().params["smoothing_level"]
    predicted = whole.fit(smoothing_level=trained, optimized=False).fittedvalues[-tested:]
    fit = whole.fit()
    spread = 1 + np.arange(horizon) * fit.params["smoothing_level"] ** 2
    return _Fit(predicted, fit.forecast(horizon), fit.sse / len(values) * spread, 2)


# The baseline comes first, so that it wins a tie.
_METHODS: dict[str, _Fitter] = {
    BASELINE: _last_year,
    "AR": partial(_arima, (1, 0, 0)),
    "MA": partial(_arima, (0, 0, 1)),
    "ARMA": partial(_arima, (1, 0, 1)),
    "ARIMA": partial(_arima, (1, 1, 1)),
    "SES": _smoothing,
}
