"""The competition model's forecasts of CR3, shares and exits, with their held-out scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from market.concentration import ROUNDING, cr, shares
from market.forecasts import SHORTEST
from market.rivalry import (
    LEADING_SHARE,
    WINDOW,
    Futures,
    TooFewError,
    leaders_of,
    simulate_futures,
)
from market.series import TooShortError, held_out, latest_run
from sympatry.seeds import stream
from sympatry.threads import one_thread

METHOD = "competition"
#: The model is not fitted if more of the leaders than this have no value in the year after.
MOST_MISSING = 0.1
_PATHS = 4000
_QUANTILES = (0.5, 0.025, 0.975)


class GappyError(TooShortError):
    """A market whose leaders too often have no value."""


@dataclass(frozen=True)
class Competition:
    """`cr3` has a row for each year ahead, `shares` for each leader and year, and `fit` one row."""

    cr3: pd.DataFrame
    shares: pd.DataFrame
    fit: pd.DataFrame


@one_thread()
def forecast_competition(panel: pd.DataFrame, horizon: int) -> Competition:
    """Forecasts from volumes by year and entity, over the years since the last gap."""
    totals = panel.sum(axis=1)
    run, step = latest_run(totals[totals > 0], SHORTEST)
    volumes = panel.loc[run.index].to_numpy(float)
    history, tested = shares(volumes), held_out(len(run))
    if np.count_nonzero(history[-1]) <= 3:
        raise TooFewError("volumes: with three entities or fewer, CR3 is 1.")
    _check_reported(volumes[-WINDOW - tested :], history[-WINDOW - tested :])
    scores = _held_out_scores(history, tested)
    futures = _futures(history, horizon)
    years = run.index[-1] + step * np.arange(1, horizon + 1)
    middle, low, high = np.quantile(futures.cr3, _QUANTILES, axis=1)
    cr3 = {"method": METHOD, "year": years, "cr3": middle, "low": low, "high": high}
    fit = {"first_year": run.index[-WINDOW:][0], "year": run.index[-1]}
    fit |= {"leaders": len(futures.leaders), "crowding": futures.crowding.mean()}
    fit["largest_gap"] = _largest_gap(volumes[-WINDOW:], history[-WINDOW:])
    return Competition(
        pd.DataFrame(cr3 | {"held_out": tested, "error": scores["error"]}),
        _leaders_ahead(futures, history[-1], panel.columns, years),
        pd.DataFrame([fit | scores]),
    )


def _futures(history: np.ndarray, horizon: int) -> Futures:
    # One stream for all, so that the same table always gets the same forecast.
    return simulate_futures(history, horizon, _PATHS, np.random.default_rng(stream(0, METHOD)))


def _check_reported(volumes: np.ndarray, history: np.ndarray) -> None:
    missing = [
        np.isnan(after[leaders_of(year)]) for year, after in zip(history, volumes[1:], strict=False)
    ]
    if np.concatenate(missing).mean() > MOST_MISSING:
        raise GappyError("volumes: too many leaders have no value in the year after.")


def _largest_gap(volumes: np.ndarray, history: np.ndarray) -> float:
    """The largest share held in the year before or after a missing value."""
    missing = np.isnan(volumes)
    return max(history[:-1][missing[1:]].max(initial=0), history[1:][missing[:-1]].max(initial=0))


def _exit_chances(futures: Futures, latest: np.ndarray) -> np.ndarray:
    """By year and leader; NaN for one that is below the leading share already."""
    chances = _below(futures.shares).mean(axis=1)
    return np.where(_below(latest[futures.leaders]), np.nan, chances)


def _below(share: np.ndarray) -> np.ndarray:
    return share < LEADING_SHARE - ROUNDING


def _leaders_ahead(
    futures: Futures, latest: np.ndarray, names: pd.Index, years: np.ndarray
) -> pd.DataFrame:
    middle, low, high = np.quantile(futures.shares, _QUANTILES, axis=1)
    columns = {
        "entity": names.to_numpy()[futures.leaders],
        "year": years[:, None],
        "latest_share": latest[futures.leaders],
        "advantage": futures.advantage.mean(axis=0),
        "share": middle,
        "low": low,
        "high": high,
        "exit_chance": _exit_chances(futures, latest),
    }
    return pd.DataFrame(
        {name: np.broadcast_to(values, middle.shape).ravel() for name, values in columns.items()}
    )


def _held_out_scores(history: np.ndarray, tested: int) -> dict[str, float]:
    """Each of the last years is forecast by a fit to the years before it."""
    actual, misses, covered, chances, exits = cr(history), [], 0, [], []
    for year in range(len(history) - tested, len(history)):
        futures = _futures(history[:year], 1)
        middle, low, high = np.quantile(futures.cr3[0], _QUANTILES)
        misses.append(abs(middle - actual[year]))
        covered += int(low - ROUNDING <= actual[year] <= high + ROUNDING)
        chance = _exit_chances(futures, history[year - 1])[0]
        chances += list(chance[~np.isnan(chance)])
        exits += list(_below(history[year, futures.leaders])[~np.isnan(chance)])
    return {
        "held_out": tested,
        "error": float(np.mean(misses)),
        "baseline_error": np.abs(np.diff(actual)[-tested:]).mean(),
        "covered": covered,
        "exits_expected": float(np.sum(chances)),
        "exits_seen": int(np.sum(exits)),
        "exit_error": np.square(np.subtract(chances, exits)).mean() if exits else np.nan,
        # "Same as last year" gives every exit a chance of 0.
        "baseline_exit_error": float(np.mean(exits)) if exits else np.nan,
    }
