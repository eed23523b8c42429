"""A market's forecasts in words, each beside its score on the held-out years."""

from typing import Any

import pandas as pd

from experiments.markets.analysis import Analysis
from experiments.markets.measures import UNREPORTED
from experiments.output.wording import listed
from market.competition import METHOD
from market.forecasts import BASELINE
from market.rivalry import LEADING_SHARE

METHOD_NAMES = {
    BASELINE: f'"{BASELINE}"',
    "AR": "autoregression (AR)",
    "MA": "a moving average (MA)",
    "SES": "exponential smoothing (SES)",
    METHOD: "the competition model",
}
RECORD = (
    "Each method is tested on the latest years, which it must forecast without seeing them. So few "
    "years cannot rank close methods. In longer tests on five real export series, none forecast "
    f'CR3 better than "{BASELINE}", and the competition model expected too many exits.'
)
# An entity with a smaller chance of an exit is not named.
_NOTABLE = 0.2


def forecast_sentences(record: Analysis, item: str) -> list[str]:
    """The forecast of the method with the least error, unless `competition_sentences` has it."""
    rows = _next_year(record, item)
    if rows.empty or (best := rows["best"].idxmax()) == METHOD:
        return []
    row = rows.loc[best]
    score = (
        f"It missed the last {_held_out(record, row)} by {row['error']:.3f} on average, and no "
        "other method did better."
        if best == BASELINE
        else _against_baseline(record, rows, best)
    )
    return [f"{item}: {_forecast(record, rows, best)} {score}"]


def competition_sentences(record: Analysis, item: str) -> list[str]:
    rows = _next_year(record, item)
    if METHOD not in rows.index:
        return []
    fit = record.rows("competition_fits", item).iloc[0]
    text = f"{item}: {_forecast(record, rows, METHOD)} {_against_baseline(record, rows, METHOD)}"
    if fit["largest_gap"] > UNREPORTED:
        text += (
            f" An entity that held {fit['largest_gap']:.0%} has no value in some of the fitted "
            "years. The model takes that for a collapse, so its forecasts may be far off."
        )
    return [text, *_exits(record, item, fit)]


def next_exits(record: Analysis, item: str) -> pd.DataFrame:
    """Next year's rows of the leaders that could exit, the likeliest first."""
    rows = record.rows("share_forecasts", item).dropna(subset="exit_chance")
    rows = rows[rows["year"] == rows["year"].min()]
    return rows.sort_values("exit_chance", ascending=False, kind="stable")


def chance(value: float) -> str:
    """A simulation cannot show that something is certain or impossible."""
    return "under 1%" if value < 0.01 else "over 99%" if value > 0.99 else f"{value:.0%}"


def _next_year(record: Analysis, item: str) -> pd.DataFrame:
    return record.rows("cr3_forecasts", item).drop_duplicates("method").set_index("method")


def _held_out(record: Analysis, row: Any) -> str:
    return f"{row['held_out']:.0f} {'years' if record.trade.months == 12 else 'periods'}"


def _forecast(record: Analysis, rows: pd.DataFrame, method: str) -> str:
    row = rows.loc[method]
    return (
        f"{METHOD_NAMES.get(method, method)} forecasts a CR3 of {row['cr3']:.3f} in "
        f"{record.trade.period(row['year'])} (95% interval {row['low']:.3f} to {row['high']:.3f})."
    )


def _against_baseline(record: Analysis, rows: pd.DataFrame, method: str) -> str:
    ours, theirs = (round(rows.loc[name, "error"], 3) for name in (method, BASELINE))
    side = "better than" if ours < theirs else "worse than" if ours > theirs else "as well as"
    return (
        f'On the last {_held_out(record, rows.loc[method])} it did {side} "{BASELINE}", with a '
        f"mean miss of {ours:.3f} against {theirs:.3f}"
        + (", so do not rely on it." if ours > theirs else ".")
    )


def _exits(record: Analysis, item: str, fit: pd.Series) -> list[str]:
    rows = next_exits(record, item)
    if rows.empty:
        return []
    likely = rows[rows["exit_chance"] >= _NOTABLE]
    names = [f"{row.entity} ({chance(row.exit_chance)})" for row in likely.itertuples()]
    return [
        f"{item}: of {len(rows)} leaders with {LEADING_SHARE:.0%} of the market or more, the "
        f"competition model expects {rows['exit_chance'].sum():.1f} to exit, that is, to fall "
        f"below {LEADING_SHARE:.0%}, in {record.trade.period(rows['year'].iloc[0])}."
        + (f" Most at risk: {listed(names)}." if names else "")
        + f" Over the last {_held_out(record, fit)} it expected {fit['exits_expected']:.1f} "
        f"exits, and {fit['exits_seen']:.0f} happened."
    ]
