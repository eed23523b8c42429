"""Figures of a market. Each draws on the axes it is given."""

import numpy as np
import pandas as pd

from experiments.markets.analysis import Analysis
from experiments.markets.outlook import chance, next_exits
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    colours_of,
    draw_band,
    in_percent,
    inner_legend,
    label,
    log_axis,
    name_rows,
    new_figure,
    shade,
    side_legend,
    species_colours,
    top_legend,
    whole_ticks,
)
from experiments.output.lazy import Axes, Figure, mpl
from market.competition import METHOD
from market.concentration import BANDS, CR3_BANDS
from market.criteria import share_histogram
from market.forecasts import BASELINE
from market.rivalry import LEADING_SHARE, WINDOW
from market.yearly import COMPETITIVE_CORE

_BAND_COLOURS = ("#eef7f3", "#fdf8ea", "#fcf0e8")
_GREY = "#777777"
_BLUE, _RED, _GREEN = species_colours(3)
_LEGEND_MOST = 12
_BARS_MOST = 15
_AT_RISK = 8


def _cr3_axis(ax: Axes) -> None:
    edges = (0, *CR3_BANDS, 1.02)
    for name, colour, low, high in zip(BANDS, _BAND_COLOURS, edges, edges[1:], strict=False):
        ax.axhspan(low, high, color=colour, zorder=0, linewidth=0)
        middle, side = (low + high) / 2, ax.get_yaxis_transform()
        ax.text(
            1.005, middle, name, color=_GREY, size=7.5, transform=side, rotation=270, va="center"
        )
    ax.set(ylim=(0, 1.02), ylabel="CR3")


def _year_axis(ax: Axes) -> None:
    ax.set_xlabel("year")
    whole_ticks(ax.xaxis, 5, steps=[1, 2, 5, 10])
    ax.ticklabel_format(axis="x", useOffset=False)


def plot_kind(record: Analysis, kind: str, items: list[str], ax: Axes) -> None:
    """CR3 for all the `items`, or another kind of plot for the first."""
    indices, item = record.measures.tables["indices"], items[0]
    if kind == "cr3":
        plot_concentration(indices[indices["item"].isin(items)], ax)
        return _dated(ax, record, item)
    if kind == "comparison" and (found := record.comparison):
        plot_comparison(found.table[found.table["item"] == item], found.setting, "cr3", ax)
        side_legend(ax)
        return
    if kind == "exits":
        rows = next_exits(record, item)
        year = record.rows("share_forecasts", item)["year"].min()
        return plot_exits(rows, record.trade.period(year), ax)
    panel = record.trade.volumes[item]
    if kind == "competition":
        plot_competition(record.rows("indices", item), record.rows("cr3_forecasts", item), ax)
    elif kind == "forecast":
        plot_forecast(record.rows("indices", item), record.rows("cr3_forecasts", item), ax)
    elif len(panel) > 1:
        plot_leaders(panel, ax)
    else:
        return plot_ranking(record.rows("shares", item), ax)
    return _dated(ax, record, item)


def draw_item(record: Analysis, item: str) -> Figure:
    year, unit = record.rows("criteria", item).iloc[0][["year", "unit"]]
    figure, axes = new_figure(2, 2, (8.5, 5.4))
    plot_kind(record, "forecast", [item], axes[0, 0])
    plot_kind(record, "shares", [item], axes[0, 1])
    plot_survival(record.rows("indices", item), axes[1, 0])
    _dated(axes[1, 0], record, item)
    what = f"volume in {record.trade.period(year)}"
    what += f" ({label(unit)})" if isinstance(unit, str) and unit else ""
    plot_histogram(record.trade.volumes[item].loc[year], what, axes[1, 1])
    return figure


def draw_competition(record: Analysis, item: str) -> Figure:
    figure, axes = new_figure(1, 2, (8.5, 3.3))
    for kind, ax in zip(("competition", "exits"), axes, strict=True):
        plot_kind(record, kind, [item], ax)
    return figure


def _dated(ax: Axes, record: Analysis, item: str) -> None:
    """Too short a series for whole years on its axis has its periods named."""
    times = record.trade.volumes[item].index
    if record.trade.months != 12 and times[-1] - times[0] < 3:
        ticks = times[:: len(times) // 5 + 1]
        ax.set_xticks(ticks, map(record.trade.period, ticks))
        ax.set_xlabel("")


def plot_ranking(shares: pd.DataFrame, ax: Axes) -> None:
    top = shares.head(_BARS_MOST)
    ax.barh(range(len(top)), top["share"], color=_BLUE)
    name_rows(ax, [label(name, 28) for name in top["entity"]])
    in_percent(ax.xaxis)
    ax.set_xlabel("share")


def plot_concentration(indices: pd.DataFrame, ax: Axes) -> None:
    _cr3_axis(ax)
    groups = indices.groupby("item")
    for (item, rows), colour in zip(groups, species_colours(len(groups)), strict=True):
        ax.plot(rows["year"], rows["cr3"], ".-", color=colour, markersize=5, label=label(item, 28))
    _year_axis(ax)
    ax.set_ylabel("CR3, the share of the three largest")
    if indices["year"].nunique() == 1:
        ax.set_xticks(indices["year"].unique())
    if len(groups) <= _LEGEND_MOST:
        ax.legend(loc="upper left", bbox_to_anchor=(1.03, 1), frameon=False)


def plot_forecast(indices: pd.DataFrame, forecasts: pd.DataFrame, ax: Axes) -> None:
    _cr3_axis(ax)
    ax.plot(indices["year"], indices["cr3"], ".-", color=_BLUE, markersize=4, label="yearly")
    ax.plot(indices["year"], indices["cumulative_cr3"], "--", color=_GREY, label="all years so far")
    best = forecasts[forecasts["best"].astype(bool)]
    if len(best):
        ax.vlines(best["year"], best["low"], best["high"], color=_RED, alpha=0.5)
        ax.plot(best["year"], best["cr3"], ".", color=_RED, label="forecast, 95%")
    _year_axis(ax)
    inner_legend(ax, loc="lower right" if indices["cr3"].mean() > 0.4 else "upper right")


def plot_competition(indices: pd.DataFrame, forecasts: pd.DataFrame, ax: Axes) -> None:
    past = indices.dropna(subset="cr3").tail(WINDOW)
    ax.plot(past["year"], past["cr3"], ".-", color=_BLUE, markersize=4, label="observed")
    for method, name, colour in ((BASELINE, BASELINE, _GREY), (METHOD, "competition model", _RED)):
        rows = forecasts[forecasts["method"] == method]
        years = [past["year"].iloc[-1], *rows["year"]]
        middle, low, high = ([past["cr3"].iloc[-1], *rows[end]] for end in ("cr3", "low", "high"))
        draw_band(ax, years, middle, low, high, color=colour, label=name)
    ax.set_ylabel("CR3")
    _year_axis(ax)
    top_legend(ax, 3, fontsize=7, handlelength=1.2, columnspacing=1)


def plot_exits(rows: pd.DataFrame, period: str, ax: Axes) -> None:
    top = rows.head(_AT_RISK)
    bars = ax.barh(range(len(top)), top["exit_chance"], color=_RED)
    ax.bar_label(bars, list(map(chance, top["exit_chance"])), padding=3, size=8)
    names = [f"{label(row.entity, 20)} ({row.latest_share:.1%})" for row in top.itertuples()]
    name_rows(ax, names, size=8)
    ax.set_xticks([0, 0.5, 1])
    in_percent(ax.xaxis)
    ax.set(xlim=(0, 1.15), xlabel=f"chance of under {LEADING_SHARE:.0%} in {period}")
    if top.empty:
        ax.text(0.5, 0, f"No entity holds {LEADING_SHARE:.0%}.", ha="center")


def plot_leaders(panel: pd.DataFrame, ax: Axes) -> None:
    shares = panel.div(panel.sum(axis=1), axis=0)
    latest = shares.dropna(how="all").iloc[-1].nlargest(3).index
    leaders = latest.append(shares.sum().drop(latest).nlargest(2).index)
    for name, colour in colours_of(list(leaders)).items():
        ax.plot(shares.index, shares[name], ".-", color=colour, markersize=3, label=label(name, 20))
    ax.set(ylabel="share", ylim=(0, 1.55 * shares[leaders].max().max()))
    ax.set_yticks([tick for tick in ax.get_yticks()[:-1] if tick <= 1])
    in_percent(ax.yaxis)
    _year_axis(ax)
    inner_legend(ax, fontsize=7, ncols=2, loc="upper left", columnspacing=1)


def plot_survival(indices: pd.DataFrame, ax: Axes) -> None:
    for column, colour in (("survivors", _BLUE), ("core", _GREEN)):
        ax.plot(indices["year"], indices[column], ".-", color=colour, markersize=3, label=column)
    ax.axhline(COMPETITIVE_CORE, color=_GREY, linestyle=":", label="core of 12: competitive")
    ax.set(ylabel="entities", ylim=(0, 1.3 * max(indices["survivors"].max(), COMPETITIVE_CORE)))
    _year_axis(ax)
    inner_legend(ax, fontsize=7, ncols=3, loc="upper left", columnspacing=1)


def plot_histogram(volumes: pd.Series, what: str, ax: Axes) -> None:
    counts, edges = share_histogram(volumes)
    ax.stairs(counts, edges, fill=True, facecolor=_BLUE, edgecolor=_BLUE, linewidth=1)
    ax.set_yscale("symlog", linthresh=1, linscale=0.5)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_major_formatter(mpl.ticker.EngFormatter(sep=""))
    ax.set(xlabel=what, ylabel="entities")


def plot_cores(criteria: pd.DataFrame, ax: Axes) -> None:
    _cr3_axis(ax)
    ax.plot(criteria["core"], criteria["cr3"], "o", color=_BLUE, alpha=0.6)
    ax.axvline(COMPETITIVE_CORE - 0.5, color=_GREY, linestyle=":")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="core: entities that hold 80%", xlim=(-1, None))


def plot_trend(trend: pd.DataFrame, ax: Axes) -> None:
    ax.plot(trend["cr3"], trend["mean_k"], "o", color=_BLUE, label="mean over the items")
    if trend["fitted"].notna().any():
        ax.plot(trend["cr3"], trend["fitted"], color=EQUATION_COLOUR, label="exp(a + μ·CR3)")
    ax.set(xlabel="CR3", ylabel="correlated entities, k", xlim=(0, 1), ylim=(0, None))
    top_legend(ax, fontsize=8)


def plot_comparison(rows: pd.DataFrame, setting: str | None, what: str, ax: Axes) -> None:
    """One item's observed `what` ("cr3" or "survivors") against the simulated central 95%."""
    x = rows[setting].to_numpy() if setting else np.ones(1)
    low, median, high = (rows[f"{what}_{part}"] for part in ("low", "median", "high"))
    if setting == "environment":
        shade(ax, x, low, high, AGENT_COLOUR)
    ax.vlines(x, low, high, color=AGENT_COLOUR, label="simulated, middle 95%")
    ax.plot(x, median, "o", color=AGENT_COLOUR, markersize=4)
    if setting == "environment":
        ax.axhline(rows[what].iloc[0], color=_RED, label="this market")
    else:
        ax.plot(x, rows[what], "D", color=_RED, label="this market")
    ax.set(ylabel="CR3" if what == "cr3" else what, ylim=(0, 1.02 if what == "cr3" else None))
    if setting:
        log_axis(ax, "x")
        ax.set_xlabel(
            "ε, the strength of competition" if setting == "environment" else "volume of one lot"
        )
    else:
        ax.set(xticks=[], xlabel="the model")
    ax.set_title(label(rows["item"].iloc[0]), size=10)
