"""The indices, criteria and forecasts of every item, gathered into tables."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

import market
from experiments.inference.findings import Finding
from experiments.inference.tables import stacked
from market.competition import GappyError, forecast_competition
from market.concentration import shares
from market.forecasts import side_by_side
from market.ranking import ranked_shares, trend
from market.rivalry import TooFewError
from market.series import TooShortError
from market.trade.reading import Trade
from sympatry.errors import InputError, brief
from sympatry.progress import stage, staged

#: The share of a market whose missing values deserve a warning.
UNREPORTED = 0.2
# The columns of the tables that may have no rows.
_COLUMNS = {
    "correlations": "item series method k concentration",
    "shares": "item year rank entity volume share cumulative_share change",
    "trends": "item span first_year year first_cr3 cr3 first_entities entities",
    "leaders": "item entity frequency",
    "share_groups": "item year group entities smallest largest share",
    "categories": "year category items low moderate high score competitive",
    "volume_forecasts": "item method year forecast yearly_forecast held_out error yearly_error "
    "accepted",
    "cr3_forecasts": "item method year cr3 low high held_out error best",
    "share_forecasts": "item entity year latest_share advantage share low high exit_chance",
    "competition_fits": "item first_year year leaders crowding largest_gap held_out error "
    "baseline_error covered exits_expected exits_seen exit_error baseline_exit_error",
}


@dataclass(frozen=True)
class Measures:
    """`detailed` lists the largest items, which get forecasts of CR3 and figures of their own."""

    tables: dict[str, pd.DataFrame]
    detailed: list[str]
    notes: list[Finding]
    warnings: list[Finding]


def yearly_indices(trade: Trade, cutoff: float) -> pd.DataFrame:
    panels = staged("Indices", trade.volumes.items())
    tables = {item: market.indices(panel, cutoff=cutoff) for item, panel in panels}
    return pd.concat(tables, names=["item"]).reset_index()


def measure(trade: Trade, cutoff: float, year: int | None, detail: int, horizon: int) -> Measures:
    indices = yearly_indices(trade, cutoff)
    if trade.months not in (0, 12):
        indices.insert(2, "period", indices["year"].map(trade.period))
    focus = _focus(indices, year)
    detailed = list(focus.sort_values("total", ascending=False, kind="stable")["item"][:detail])
    by_item = indices.set_index("year").groupby("item")
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    declined: dict[str, list[str]] = defaultdict(list)
    with stage("Criteria and forecasts", len(focus) + 3 * len(detailed)) as advance:
        for item, when in zip(focus["item"], focus["year"], strict=True):
            panel = trade.volumes[item]
            found = _criteria(panel, when) | {"trends": trend(by_item.get_group(item).loc[:when])}
            try:
                found["volume_forecasts"] = market.forecast_volume(panel)
            except TooShortError:
                declined["short for volume"].append(item)
            if item in detailed:
                forecasts, reason = _forecasts(panel, by_item.get_group(item)["cr3"], horizon)
                found |= forecasts
                if reason:
                    declined[reason].append(item)
            for name, table in found.items():
                parts[name].append(table.assign(item=item))
            advance(4 if item in detailed else 1)
    parts["categories"] = _categories(indices, trade.categories)
    tables = {name: stacked(parts[name], columns.split()) for name, columns in _COLUMNS.items()}
    criteria = _per_item(focus, tables, trade)
    fitted = market.correlation_trend(criteria["cr3"], criteria["correlated"].astype(float))
    tables = {"indices": indices, "criteria": criteria, **tables, "correlation_trend": fitted}
    forecast = indices[indices["item"].isin(tables["cr3_forecasts"]["item"])]
    whole = (forecast["cr3"] > 1 - 1e-9).groupby(forecast["item"])
    notes = _found(**declined) if trade.months else []
    notes += _found(whole=list(whole.any().index[whole.any() & ~whole.all()]))
    if len(focus) > len(detailed):
        notes.append(Finding("detail", shown=len(detailed), items=len(focus)))
    notes += _gaps(indices, focus, trade)
    few = _item_years(indices[indices["entities"].between(1, 2)], trade)
    return Measures(tables, detailed, notes, _found(few=few, unreported=_unreported(trade)))


def _focus(indices: pd.DataFrame, year: int | None) -> pd.DataFrame:
    """Each item's row for the chosen year, or else for its latest year with trade."""
    traded = indices[indices["entities"] > 0]
    if traded.empty:
        raise InputError("Every volume is zero, so nobody has a share. Check the value column.")
    chosen = traded if year is None else traded[traded["year"] == year]
    if year is not None and "period" in traded:
        chosen = traded[traded["year"] // 1 == year]
    if chosen.empty:
        raise InputError(
            f"year: nothing was traded in {brief(year)}. "
            f"Choose a year with trade, from {traded['year'].min()} to {traded['year'].max()}."
        )
    return chosen.drop_duplicates("item", keep="last")


def _criteria(panel: pd.DataFrame, year: float) -> dict[str, pd.DataFrame]:
    return {
        "shares": ranked_shares(panel, year).assign(year=year),
        "correlations": market.correlation_criterion(panel),
        "leaders": market.leader_frequency(panel).reset_index(),
        "share_groups": market.share_groups(panel.loc[year]).assign(year=year),
    }


def _forecasts(
    panel: pd.DataFrame, cr3: pd.Series, horizon: int
) -> tuple[dict[str, pd.DataFrame], str]:
    """The forecasts that can be made, and the kind of reason why the others cannot."""
    try:
        by_series = market.forecast_cr3(cr3, horizon=horizon)
    except TooShortError:
        return {}, "short for CR3"
    try:
        rivals = forecast_competition(panel, horizon)
    except TooFewError:
        return {"cr3_forecasts": by_series}, "few rivals"
    except GappyError:
        return {"cr3_forecasts": by_series}, "gappy"
    tables = {"share_forecasts": rivals.shares, "competition_fits": rivals.fit}
    return tables | {"cr3_forecasts": side_by_side([by_series, rivals.cr3])}, ""


def _categories(indices: pd.DataFrame, categories: dict[str, str]) -> list[pd.DataFrame]:
    return [
        market.group_criterion(rows.set_index("item")["cr3"], categories).assign(year=year)
        for year, rows in indices[indices["item"].isin(categories)].groupby("year")
    ]


def _per_item(focus: pd.DataFrame, tables: dict[str, pd.DataFrame], trade: Trade) -> pd.DataFrame:
    shown = ["year", "entities", "cr3", "cr3_band", "hhi", "hhi_band", "core", "core_competitive"]
    table = focus.set_index("item")[shown]
    pearson = tables["correlations"].query("method == 'pearson'").set_index("item")
    on_volumes = pearson["series"] == "volumes"
    leader = tables["leaders"].drop_duplicates("item").set_index("item")
    return table.assign(
        growth_rate=[market.growth_rate(trade.volumes[item]) for item in table.index],
        correlated=pearson["k"][on_volumes],
        correlated_changes=pearson["k"][~on_volumes],
        share_groups=tables["share_groups"].groupby("item").size(),
        most_frequent_leader=leader["entity"],
        leader_frequency=leader["frequency"],
        category=table.index.map(trade.categories.get),
        unit=table.index.map(trade.units.get),
    ).reset_index()


def _found(**cases: list[str]) -> list[Finding]:
    """A finding for each kind that has any cases."""
    return [Finding(kind, among=among) for kind, among in cases.items() if among]


def _item_years(rows: pd.DataFrame, trade: Trade) -> list[str]:
    return [f"{row.item} {trade.period(row.year)}".strip() for row in rows.itertuples()]


def _gaps(indices: pd.DataFrame, focus: pd.DataFrame, trade: Trade) -> list[Finding]:
    steps = indices.groupby("item")["year"].diff()
    return _found(
        idle=_item_years(indices[indices["entities"] == 0], trade),
        resumed=_item_years(indices[steps > 1.5 * steps.min()], trade),
        absent=sorted(set(trade.volumes) - set(focus["item"])),
        loose=sorted(set(trade.volumes) - set(trade.categories)) if trade.categories else [],
    )


def _unreported(trade: Trade) -> list[str]:
    """The item-years, latest first, in which much has no value; each with the largest missing."""
    found = []
    for item, panel in trade.volumes.items():
        values = panel.to_numpy()
        lost = np.where(np.isnan(values[1:]), np.nan_to_num(shares(values[:-1])), 0)
        for at in np.flatnonzero(lost.sum(axis=1) > UNREPORTED):
            year = panel.index[at + 1]
            found.append(
                (-year, f"{item} {trade.period(year)} ({panel.columns[lost[at].argmax()]})")
            )
    return [text for _, text in sorted(found)]
