"""The competition model of a market's leaders, on markets that are made by its own rule here."""

import numpy as np
import pandas as pd
import pytest

from market import rivalry
from market.competition import GappyError, forecast_competition
from market.rivalry import TooFewError, leaders_of, simulate_futures

ADVANTAGE = np.linspace(0.25, 0, 6)
CROWDING = 2.0


def made(years, shock, seed, advantage=ADVANTAGE, crowding=CROWDING):
    random = np.random.default_rng(seed)
    history = [random.dirichlet(np.full(len(advantage), 5))]
    for _ in range(years - 1):
        noise = shock * random.standard_normal(len(advantage))
        grown = history[-1] * np.exp(advantage - crowding * history[-1] + noise)
        history.append(grown / grown.sum())
    return np.array(history)


def panel(shares):
    return pd.DataFrame(1000 * shares, index=range(2000, 2000 + len(shares))).add_prefix("firm ")


def test_a_quiet_market_gives_its_parameters_and_its_next_year():
    *past, coming = made(21, 1e-4, seed=0)
    futures = simulate_futures(np.array(past), 1, 500, np.random.default_rng(0))
    assert futures.crowding.mean() == pytest.approx(CROWDING, rel=0.01)
    own = (ADVANTAGE - ADVANTAGE.mean())[futures.leaders]
    assert futures.advantage.mean(axis=0) == pytest.approx(own, abs=0.002)
    assert futures.shares[0].mean(axis=0) == pytest.approx(coming[futures.leaders], abs=2e-4)


def covered(markets):
    hits = 0
    for seed in range(markets):
        *past, coming = made(21, 0.1, seed)
        futures = simulate_futures(np.array(past), 1, 400, np.random.default_rng(seed))
        low, high = np.quantile(futures.cr3[0], [0.025, 0.975])
        hits += low <= np.sort(coming)[-3:].sum() <= high
    return hits


@pytest.mark.slow
def test_intervals_hold_next_years_cr3(monkeypatch):
    """At 95%, fewer than 87 of 100 has a chance of 0.05%. Futures half as wide must be caught."""
    assert covered(100) >= 87
    whole = rivalry.Futures.cr3.fget
    halved = property(lambda futures: (whole(futures) + np.median(whole(futures))) / 2)
    monkeypatch.setattr(rivalry.Futures, "cr3", halved)
    assert covered(100) < 87


def test_a_leader_in_steady_decline_is_expected_to_exit_when_it_does():
    falling = 0.0115 * 0.8 ** np.arange(-13, 1)
    others = np.outer(1 - falling, [0.3, 0.25, 0.2, 0.15, 0.1])
    found = forecast_competition(panel(np.column_stack([others, falling])), 1)
    chances = found.shares.set_index("entity")["exit_chance"]
    assert chances.pop("firm 5") > 0.99
    assert (chances == 0).all()


def test_held_out_years_are_not_seen_by_their_forecasts():
    shares = made(20, 0.1, seed=1)
    actual = np.sort(shares)[:, -3:].sum(axis=1)
    misses = [
        abs(forecast_competition(panel(shares[:year]), 1).cr3["cr3"].item() - actual[year])
        for year in range(15, 20)
    ]
    (fit,) = forecast_competition(panel(shares), 1).fit.itertuples()
    assert fit.error == pytest.approx(np.mean(misses))
    assert fit.baseline_error == pytest.approx(np.abs(np.diff(actual[-6:])).mean())


def test_leaders_are_those_with_one_per_cent_within_limits():
    assert leaders_of(np.array([0.001, 0.9, 0.099, 0])).tolist() == [1, 2, 0]
    assert len(leaders_of(np.r_[np.full(8, 0.1), np.full(40, 0.005)])) == 8
    assert len(leaders_of(np.full(50, 0.02))) == 30


def test_markets_that_cannot_be_fitted_are_refused():
    with pytest.raises(TooFewError):
        forecast_competition(panel(made(15, 0.1, 0, ADVANTAGE[:3])), 1)
    gappy = panel(made(15, 0.1, 0))
    gappy.iloc[1::2, :3] = np.nan
    with pytest.raises(GappyError):
        forecast_competition(gappy, 1)
