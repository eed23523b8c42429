import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from statsmodels.tsa.arima.model import ARIMA

import market
from sympatry.errors import InputError

YEARS = np.arange(1981, 2021)


def autoregressive(random, length):
    values = [random.normal(0, 0.2 / 0.8)]
    for _ in range(length - 1):
        values.append(0.6 * values[-1] + random.normal(0, 0.2))
    return expit(values)


def test_exponential_growth_is_recovered():
    totals = pd.Series(500 * np.exp(0.07 * (YEARS - 2000)), YEARS)
    assert market.growth_rate(totals.drop([1990, 1991])) == pytest.approx(0.07)
    assert market.growth_rate(pd.DataFrame({"a": totals, "b": totals})) == pytest.approx(0.07)
    local = market.forecast_volume(totals).iloc[0]
    assert (local.year, local.accepted) == (2021, True)
    assert (local.forecast, local.error) == pytest.approx((500 * np.exp(0.07 * 21), 0), abs=1e-6)
    assert np.isnan(market.growth_rate([1, 2]))


def test_the_full_method_is_exact_when_the_running_sum_is_exponential():
    running = np.exp(0.1 * np.arange(21))
    full = market.forecast_volume(np.diff(running[:-1], prepend=0)).iloc[1]
    assert full.forecast == pytest.approx(running[-1])
    assert full.yearly_forecast == pytest.approx(running[-1] - running[-2])


def test_an_error_on_the_running_sum_flatters():
    full = market.forecast_volume(np.exp(0.05 * np.arange(60))).iloc[1]
    assert not full.accepted
    assert full.yearly_error > 10 * full.error


def test_held_out_years_are_never_seen():
    series = autoregressive(np.random.default_rng(0), 40)
    table = market.forecast_cr3(pd.Series(series, YEARS), horizon=2)
    assert table["year"].tolist() == [2021, 2022] * 6
    errors = table.groupby("method")["error"].first()
    assert errors["same as last year"] == pytest.approx(np.abs(np.diff(series)[-5:]).mean())
    # With the last year far above every prediction, each error moves by exactly its change.
    moved = [market.forecast_cr3([*series[:-1], last], horizon=1)["error"] for last in (0.9, 0.95)]
    assert (moved[1] - moved[0]).tolist() == pytest.approx([0.01] * 6)


def test_autoregression_matches_least_squares():
    series = autoregressive(np.random.default_rng(1), 400)
    line = stats.linregress(logit(series[:-1]), logit(series[1:]))
    found = market.forecast_cr3(series, horizon=1).set_index("method").loc["AR", "cr3"]
    assert found == pytest.approx(expit(line.intercept + line.slope * logit(series[-1])), abs=1e-3)


@pytest.mark.slow
def test_intervals_cover():
    """Right 95% intervals fail this less than 1% of the time, over all six methods."""
    random, draws = np.random.default_rng(2), 50
    misses = halved = 0
    for _ in range(draws):
        *past, truth = autoregressive(random, 31)
        table = market.forecast_cr3(past, horizon=1)
        misses += ~((table["low"] <= truth) & (truth <= table["high"]))
        halved += abs(table["cr3"] - truth) > (table["high"] - table["low"]) / 4
    most = stats.binom.ppf(1 - 0.01 / 6, draws, 0.05)
    assert (misses <= most).all()
    assert (halved > most).all()


@pytest.mark.parametrize(
    "series", [np.ones(12), np.full(20, 0.5), np.linspace(0.5, 1, 15), [0.01, 1] * 8]
)
def test_forecasts_stay_inside_the_unit_interval(series):
    table = market.forecast_cr3(series, horizon=20).dropna()
    assert table["best"].sum() == 20
    assert (np.diff(table[["low", "cr3", "high"]], prepend=0, append=1) >= 0).all()
    if np.ptp(series) == 0:
        assert table["cr3"].tolist() == pytest.approx([series[0]] * 120)


def test_a_short_or_broken_series_is_refused():
    with pytest.raises(InputError, match="11 consecutive years, and this forecast needs 12"):
        market.forecast_cr3(pd.Series(0.5, YEARS).drop(2009))
    with pytest.raises(InputError, match="needs 6"):
        market.forecast_volume([1, 2, 3])
    with pytest.raises(InputError, match="percentages"):
        market.forecast_cr3([45.0] * 20)


@pytest.mark.filterwarnings("ignore")
def test_a_forecast_comes_from_the_highest_peak_of_the_likelihood():
    """CR3 of buckwheat exports, 2008 to 2023: the first twelve years favour another peak."""
    series = [0.763, 0.747, 0.787, 0.757, 0.677, 0.562, 0.571, 0.534]
    series += [0.448, 0.598, 0.636, 0.553, 0.527, 0.590, 0.415, 0.536]
    model = ARIMA(logit(series), order=(1, 0, 1))
    starts = [[0.4, ar, ma, 0.1] for ar in (0.1, 0.8) for ma in (-0.6, 0, 0.6)]
    best = max((model.fit(start) for start in starts), key=lambda fit: fit.llf)
    found = market.forecast_cr3(series, horizon=1).set_index("method").loc["ARMA", "cr3"]
    assert found == pytest.approx(expit(best.forecast(1)[0]), abs=2e-3)
