"""The figures and tables of report.html, below its overview."""

import pandas as pd

from experiments.markets import compared, outlook, plots
from experiments.markets.analysis import Analysis
from experiments.markets.tables import add_table, forecast_shares_table, ranked_table
from experiments.output.figures import new_figure, new_panels, shared_legend
from experiments.output.page import Page
from market.correlation import SHARED_YEARS, THRESHOLD
from market.rivalry import LEADING_SHARE

_YEARLY = (
    "year period entities total cr3 hhi core cumulative_core linda3 linda_core entropy gini "
    "entries exits appeared vanished leader1"
)
_CRITERIA = {
    "item": "item",
    "core": "core",
    "core_competitive": "core of 12 or more",
    "correlated": "k (volumes)",
    "correlated_changes": "k (yearly changes)",
    "share_groups": "size groups",
    "most_frequent_leader": "most often in the top three",
    "leader_frequency": "in this fraction of years",
}
_COMPARED = 12
_RANKED = 10


def add_details(page: Page, record: Analysis) -> None:
    items = record.measures.detailed
    caption = "CR3 by year. The shading marks low, moderate and high concentration."
    if record.measures.tables["indices"]["year"].nunique() > 1:
        page.plot("cr3", caption, plots.plot_kind, record, "cr3", items, size=(8.5, 4))
    _comparison(page, record)
    _criteria(page, record)
    for number, item in enumerate(items, 1):
        _item(page, record, item, number)


def _criteria(page: Page, record: Analysis) -> None:
    criteria, trend = (record.measures.tables[name] for name in ("criteria", "correlation_trend"))
    page.heading("Other signs of competition").bullets(
        [
            "A market counts as competitive if its core has 12 entities or more.",
            "k is the number of entities whose volume moves in step with another's (Pearson's "
            f"correlation is above {THRESHOLD}, over {SHARED_YEARS} years or more). A k above 5 "
            "points to low concentration, and 0 to high. Entities also move in step when the "
            "whole market grows, so k is given for the yearly changes too.",
            "Size groups are clusters of entities with similar volumes, set apart by wide gaps.",
        ]
    )
    add_table(page, criteria[list(_CRITERIA)].rename(columns=_CRITERIA), "Every item")
    if trend["mu"].notna().any():
        figure, axes = new_figure(1, 2, (8.5, 3.2))
        plots.plot_cores(criteria, axes[0])
        plots.plot_trend(trend, axes[1])
        page.figure(
            "criteria",
            figure,
            "Left: each dot is an item, and those to the right of the dotted line are competitive. "
            "Right: the mean k of items with similar CR3, and a curve fitted to it "
            f"(a = {trend['a'][0]:.2f}, μ = {trend['mu'][0]:.2f}).",
        )
    if record.measures.tables["categories"].empty:
        page.text("To score whole categories of items, such as fruit, give --categories.")
        return
    page.text(
        "The group score judges a whole category. Take the fractions of its items with low, "
        "moderate and high CR3, multiply them by 0.3, 0.2 and −0.5, and add them up. The category "
        "is competitive unless the score is negative."
    )
    add_table(page, record.current_categories(), "Every category")


def _item(page: Page, record: Analysis, item: str, number: int) -> None:
    indices = record.rows("indices", item)
    page.heading(item)
    if len(record.measures.tables["criteria"]) > 1:
        page.table(ranked_table(record, item, _RANKED))
    if len(indices) > 1:
        page.figure(
            f"item-{number}",
            plots.draw_item(record, item),
            f"{item}. Top left: CR3 of each year, and of the volumes summed over all years so far, "
            "with the forecast that did best in its test, if there is one. Top right: the shares "
            "of the latest top three, and of the two largest others. Bottom left: how many "
            "entities trade (survivors), and how many hold 80% (the core). Bottom right: how many "
            "entities there are of each size.",
        )
    else:
        caption = f"{item}: the largest shares."
        page.plot(f"item-{number}", caption, plots.plot_kind, record, "shares", [item])
    _cr3_forecasts(page, record, item)
    _competition(page, record, item, number)
    _volume_forecasts(page, record, item)
    add_table(page, indices.filter(_YEARLY.split()).iloc[-200:], "Indices by year", fold=True)
    add_table(page, record.rows("leaders", item).head(30), "Years in the top three", fold=True)
    add_table(page, record.rows("share_groups", item), "Size groups", fold=True)
    add_table(page, record.rows("correlations", item), "Entities that move in step", fold=True)


def _cr3_forecasts(page: Page, record: Analysis, item: str) -> None:
    rows = record.rows("cr3_forecasts", item).drop_duplicates("method")
    if rows.empty:
        return
    page.text(
        f"Forecasts of CR3 for {record.trade.period(rows['year'].iloc[0])}. To test a method, each "
        f"of the last {rows['held_out'].iloc[0]} values was hidden from it and forecast one step "
        "ahead. The mean miss is how far off it was: smaller is better."
    )
    shown = {
        "method": [outlook.METHOD_NAMES.get(method, method) for method in rows["method"]],
        "CR3": [f"{value:.3f}" for value in rows["cr3"]],
        "95% interval": [f"{row.low:.3f} to {row.high:.3f}" for row in rows.itertuples()],
        "mean miss": [f"{value:.4f}" for value in rows["error"]],
        "": ["smallest miss" if best else "" for best in rows["best"]],
    }
    table = pd.DataFrame(shown, rows.index)
    table.loc[rows["cr3"].isna(), "CR3":] = "–"
    page.table(table)


def _competition(page: Page, record: Analysis, item: str, number: int) -> None:
    fits = record.rows("competition_fits", item)
    if fits.empty:
        return
    fit, period = next(fits.itertuples()), record.trade.period
    page.text(
        f"The competition model was fitted to the leaders' shares from {period(fit.first_year)} to "
        f"{period(fit.year)}. In it, each leader grows at its own rate, is held back by its own "
        "size and by its rivals, and meets random shocks. In the test, its 95% interval held the "
        f"real CR3 in {fit.covered} of {fit.held_out} cases. It expected {fit.exits_expected:.1f} "
        f"leaders to fall below {LEADING_SHARE:.0%} of the market, and {fit.exits_seen} did."
    )
    page.figure(
        f"competition-{number}",
        plots.draw_competition(record, item),
        f"{item}. Left: the competition model's forecast beside the simplest one, each with its "
        "95% interval. Right: the leaders most at risk of an exit, with their latest shares. On "
        "real markets, chances above 5% have proved too high on the whole.",
    )
    add_table(page, forecast_shares_table(record, item), "Forecasts of shares", fold=True)


def _volume_forecasts(page: Page, record: Analysis, item: str) -> None:
    rows = record.rows("volume_forecasts", item)
    if rows.empty:
        return
    page.text(
        f"Forecasts of the total volume in {record.trade.period(rows['year'].iloc[0])}, from a "
        "curve of steady (exponential) growth. One is accepted if, in the test, its mean miss was "
        "within 10% of the real total. Gorynia (2024) divides the same miss by what was fitted, "
        "which makes the running sum look better than it is."
    )
    fitted = {"local": "the totals (local)", "full": "their running sum (full)"}
    shown = {
        "curve fitted to": rows["method"].map(fitted),
        "forecast": rows["yearly_forecast"],
        "mean miss": rows["yearly_error"].map("{:.1%}".format),
        "accepted": rows["accepted"].astype(bool),
        "Gorynia's error": rows["error"].map("{:.1%}".format),
    }
    add_table(page, pd.DataFrame(shown))


def _comparison(page: Page, record: Analysis) -> None:
    comparison = record.comparison
    if comparison is None:
        return
    page.heading(f"Does the {comparison.model} model fit?")
    page.bullets(compared.sentences(comparison, record.trade.period)).text(
        compared.method(comparison)
    )
    measures = [what for what in ("cr3", "survivors") if what in comparison.table]
    panels = [(item, what) for item in record.measures.detailed[:_COMPARED] for what in measures]
    figure, axes = new_panels(len(panels), 2, 8.5, 2.4)
    for (item, what), ax in zip(panels, axes, strict=True):
        rows = comparison.table[comparison.table["item"] == item]
        plots.plot_comparison(rows, comparison.setting, what, ax)
    shared_legend(figure)
    caption = (
        "Purple marks the median and the middle 95% of the simulated markets. The model matches "
        "where the real market, in orange, lies within that range."
    )
    page.figure("against", figure, caption)
    add_table(page, comparison.table, "Every comparison", fold=True)
