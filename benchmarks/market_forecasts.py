"""Scores every forecast of CR3, shares and exits on years that it has not seen.

python benchmarks/market_forecasts.py FILE [FILE ...]

Each market is cut off after its 12th year, its 13th, and so on. At each cut every method is fitted
afresh, as `sympatry market` would fit it, and is scored one and three years ahead.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from market import cr, forecast_cr3
from market.competition import METHOD, forecast_competition
from market.concentration import shares
from market.forecasts import BASELINE, SHORTEST, side_by_side
from market.rivalry import LEADING_SHARE, WINDOW
from market.series import TooShortError
from market.trade.reading import sort_into_markets
from sympatry.tables.records import read_records

AHEAD = (1, 3)
PICKED = "best on the held-out years"
CHANCES = (0, 0.01, 0.05, 0.2, 0.4, 1)
# Misses in neighbouring years are not independent, so runs of this many cuts are resampled whole.
BLOCK = 5


def markets(paths: list[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    seen: list[np.ndarray] = []
    for path in paths:
        for item, panel in sort_into_markets(read_records(path)).volumes.items():
            series = cr(panel)
            if any(len(old) == len(series) and np.allclose(old, series, 1e-3) for old in seen):
                print(f"{item} in {path} repeats an earlier market, and is not counted again.\n")
                continue
            seen.append(series)
            yield f"{item} {panel.index[0]}-{panel.index[-1]}", panel


def past_exit_rate(history: np.ndarray, ahead: int) -> float:
    """How often a leader was below the leading share so many years later."""
    leading = history[-WINDOW:] >= LEADING_SHARE
    return (~leading[ahead:])[leading[:-ahead]].mean()


def rolling_forecasts(paths: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecasts of CR3 and of the leaders' shares, each beside what then happened."""
    of_cr3, of_shares = [], []
    for name, panel in markets(paths):
        history = pd.DataFrame(shares(panel), panel.index, panel.columns)
        actual = pd.Series(cr(panel), panel.index)
        for cut in range(SHORTEST, len(panel)):
            print(f"{name}: {cut} of {len(panel)} years", end="\r", file=sys.stderr)
            try:
                rivals = forecast_competition(panel.iloc[:cut], max(AHEAD))
            except TooShortError as reason:
                print(f"{name}, cut after {panel.index[cut - 1]}, is not scored: {reason}\n")
                continue
            table = side_by_side([forecast_cr3(actual.iloc[:cut], horizon=max(AHEAD)), rivals.cr3])
            table = pd.concat([table, table[table["best"]].assign(method=PICKED)])
            for ahead in (ahead for ahead in AHEAD if cut + ahead <= len(panel)):
                year = panel.index[cut + ahead - 1]
                where = {"market": name, "ahead": ahead, "block": f"{name} {cut // BLOCK}"}
                of_cr3.append(table[table["year"] == year].assign(**where, actual=actual[year]))
                rows = rivals.shares[rivals.shares["year"] == year]
                rate = past_exit_rate(history.to_numpy()[:cut], ahead)
                reached = history.loc[year, rows["entity"]].to_numpy()
                of_shares.append(rows.assign(**where, actual=reached, past_rate=rate))
    return pd.concat(of_cr3, ignore_index=True), pd.concat(of_shares, ignore_index=True)


def ratio(ours: pd.Series, theirs: pd.Series, blocks: pd.Series) -> str:
    """The ratio of two sums, with a 95% interval from resampled blocks."""
    sums = pd.DataFrame({"ours": ours, "theirs": theirs}).groupby(blocks).sum().to_numpy()
    drawn = np.random.default_rng(0).choice(sums, (10_000, len(sums))).sum(axis=1)
    low, high = np.quantile(drawn[:, 0] / drawn[:, 1], [0.025, 0.975])
    return f"{ours.sum() / theirs.sum():.2f} ({low:.2f} to {high:.2f})"


def covered(rows: pd.DataFrame) -> str:
    return f"{rows['actual'].between(rows['low'], rows['high']).mean():.0%}"


def show(title: str, rows: list[dict[str, object]]) -> None:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    print(title, "", *("| " + " | ".join(map(str, line)) + " |" for line in lines), "", sep="\n")


def score_cr3(table: pd.DataFrame, ahead: int) -> None:
    table = table.assign(miss=(table["cr3"] - table["actual"]).abs())
    baseline = table[table["method"] == BASELINE].set_index(["market", "year"])["miss"]
    table = table.join(baseline.rename("baseline"), on=["market", "year"]).dropna(subset="miss")
    show(
        f"CR3, {ahead} ahead",
        [
            {
                "method": method,
                "forecasts": len(rows),
                "mean miss": f"{rows['miss'].mean():.4f}",
                "over the baseline's": ratio(rows["miss"], rows["baseline"], rows["block"]),
                "inside the 95% interval": covered(rows),
            }
            for method, rows in table.groupby("method", sort=False)
        ],
    )
    show(
        f"The competition model's CR3 by market, {ahead} ahead",
        [
            {
                "market": name,
                "forecasts": len(rows),
                "mean miss": f"{rows['miss'].mean():.4f}",
                "the baseline's": f"{rows['baseline'].mean():.4f}",
                "inside the 95% interval": covered(rows),
            }
            for name, rows in table[table["method"] == METHOD].groupby("market")
        ],
    )


def score_leaders(table: pd.DataFrame, ahead: int) -> None:
    ours, theirs = ((table[column] - table["actual"]).abs() for column in ("share", "latest_share"))
    print(
        f"Leaders' shares, {ahead} ahead: {len(table)} forecasts, {covered(table)} inside the 95% "
        f"interval; mean miss over the baseline's {ratio(ours, theirs, table['block'])}.\n"
    )
    table = table.dropna(subset="exit_chance").assign(left=lambda t: t["actual"] < LEADING_SHARE)
    brier, of_rate = ((table[name] - table["left"]) ** 2 for name in ("exit_chance", "past_rate"))
    print(
        f"Exits, {ahead} ahead: {table['exit_chance'].sum():.0f} expected and "
        f"{table['left'].sum()} seen, of {len(table)}. Brier score {brier.mean():.4f}; over that "
        f"of no exits {ratio(brier, table['left'], table['block'])}; over that of the market's "
        f"past rate {ratio(brier, of_rate, table['block'])}.\n"
    )
    bands = pd.cut(table["exit_chance"], CHANCES, include_lowest=True)
    show(
        f"Exits by their stated chance, {ahead} ahead",
        [
            {
                "chance": f"{max(band.left, 0):.0%} to {band.right:.0%}",
                "cases": len(rows),
                "mean chance": f"{rows['exit_chance'].mean():.1%}",
                "exits": f"{rows['left'].mean():.1%}",
            }
            for band, rows in table.groupby(bands, observed=True)
        ],
    )


def score(of_cr3: pd.DataFrame, of_shares: pd.DataFrame) -> None:
    for ahead in AHEAD:
        score_cr3(of_cr3[of_cr3["ahead"] == ahead], ahead)
        score_leaders(of_shares[of_shares["ahead"] == ahead], ahead)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        raise SystemExit(__doc__)
    score(*rolling_forecasts(sys.argv[1:]))
