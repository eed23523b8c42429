"""`analyse_market`: from a trade table to indices, criteria, forecasts and a comparison."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.markets import compared, plots, simulated
from experiments.markets.analysis import Analysis, Plan
from experiments.markets.measures import measure
from experiments.markets.report import MarketReport
from experiments.output.figures import draw_on
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import Result, from_record, from_report, record_of
from market.trade.reading import sort_into_markets
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, check_name, unknown_name
from sympatry.tables.choices import ReadAs
from sympatry.tables.records import Records, Source, read_records

if TYPE_CHECKING:
    from sympatry.scenario.scenario import Scenario


def _table(name: str) -> Any:
    return from_record(lambda record: record.measures.tables[name])


def _if_compared(part: Callable[[Any], Any]) -> Any:
    return from_record(lambda record: record.comparison and part(record.comparison))


class MarketAnalysis(Result[Analysis], report=MarketReport):
    """The tables of a market analysis. docs/markets.md describes their columns."""

    #: For each item, years by entities, NaN where the table gave no value.
    volumes: dict[str, pd.DataFrame] = from_record("trade.volumes")
    #: A row for each item and year.
    indices: pd.DataFrame = _table("indices")
    #: A row for each item.
    criteria: pd.DataFrame = _table("criteria")
    #: Each item's entities in its chosen year, largest first.
    shares: pd.DataFrame = _table("shares")
    #: CR3 at both ends of each item's series, and of its last ten years.
    trends: pd.DataFrame = _table("trends")
    leaders: pd.DataFrame = _table("leaders")
    correlations: pd.DataFrame = _table("correlations")
    correlation_trend: pd.DataFrame = _table("correlation_trend")
    share_groups: pd.DataFrame = _table("share_groups")
    #: The group criterion, for each year and category.
    categories: pd.DataFrame = _table("categories")
    volume_forecasts: pd.DataFrame = _table("volume_forecasts")
    cr3_forecasts: pd.DataFrame = _table("cr3_forecasts")
    #: The competition model's forecast of each leader's share, and its chance of an exit.
    share_forecasts: pd.DataFrame = _table("share_forecasts")
    #: A row for each item: the competition model's fit, and its scores on held-out years.
    competition_fits: pd.DataFrame = _table("competition_fits")
    #: The names left out, each with the reason.
    excluded: dict[str, str] = from_record("trade.excluded")
    #: How the table was understood.
    read_as: ReadAs = from_record("trade.read_as")
    notes: list[str] = from_report(MarketReport.notes)
    warnings: list[str] = from_report(MarketReport.warnings)
    #: With `against`: by item, "fits", "fits in part" or "does not fit".
    verdicts: dict[str, str] | None = _if_compared(compared.verdicts)
    #: With `against`: each item among the simulated communities, at each setting tried.
    comparison: pd.DataFrame | None = _if_compared(lambda found: found.table)
    #: With `against`: the stretches of ε that give each item's CR3, survivors, or both.
    environment_ranges: pd.DataFrame | None = _if_compared(lambda found: found.ranges)

    def plot(
        self, ax: "Axes | None" = None, *, kind: str = "cr3", item: str | None = None
    ) -> "Axes":
        """CR3 by year for the largest items, or another `kind` of plot for one `item`.

        The kinds are "forecast", "shares", "competition" (that model's forecast), "exits" and, with
        `against`, "comparison". The item is the largest by default.
        """
        record, detailed = record_of(self), record_of(self).measures.detailed
        kinds = ["cr3", "forecast", "shares", "competition", "exits"]
        kinds += ["comparison"] if record.comparison else []
        check_name("kind of plot", kind, kinds)
        if item is not None and item not in detailed:
            raise unknown_name("item (among those in detail)", item, detailed)
        items = detailed if item is None else [item]
        if kind in ("competition", "exits") and record.rows("competition_fits", items[0]).empty:
            raise InputError(
                f"kind: the competition model was not fitted to {items[0]}. `notes` says why."
            )
        return draw_on(ax, plots.plot_kind, record, kind, items)


@show_progress()
def analyse_market(
    source: Source,
    *,
    item: str | Iterable[str] | None = None,
    element: str | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    duplicates: str = "error",
    periods: str = "sum",
    keep: str | Iterable[str] = (),
    exclude: str | Iterable[str] = (),
    keep_aggregates: bool = False,
    categories: str | Path | Mapping[str, str] | None = None,
    year: int | None = None,
    cutoff: float = 0.0,
    horizon: int = 3,
    detail: int = 6,
    against: "str | Path | Scenario | None" = None,
    changes: Mapping[str, Any] | None = None,
    communities: int | None = None,
    per_individual: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> MarketAnalysis:
    """Measure how concentrated a market is, year by year, and forecast it.

    Args:
        source: A file, a DataFrame, an array of times by entities, or "simulated" for a bundled,
            invented market.
        item: Only this item, or these items.
        element: Only this element, such as "Export quantity".
        unit: Only rows in this unit.
        columns: Headings by role, as in {"entity": "Firm"}. The roles are entity, code, partner,
            item, element, unit, category, year, month and value.
        where: Only the rows with these values, as in {"Flow": "Export"}.
        decimal: The decimal mark, "." or ",", where the table leaves it in doubt.
        sheet: A workbook's sheet, or a file in a zip.
        duplicates: What to do with repeated rows: "error", "sum", "first" or "last".
        periods: "sum" adds months and quarters up into whole years; "keep" analyses each.
        keep: Entities to keep although they look like totals.
        exclude: Entities to leave out.
        keep_aggregates: Keep all totals, such as World and regions.
        categories: Each item's category, as a file or a mapping, for the group criterion.
        year: The year to summarise and compare; each item's latest by default.
        cutoff: The volume above which an entity counts as surviving.
        horizon: How many years ahead to forecast CR3, the leaders' shares and their exits.
        detail: How many of the largest items to draw, forecast and compare.
        against: A model or scenario whose random communities to compare with, or "neutral" for
            neutral samples.
        changes: Changes to that scenario, as `load_scenario` takes them.
        communities: How many communities to solve at each setting (40), or neutral samples to draw
            (999).
        per_individual: For "neutral", the volume that counts as one individual.
        seed: Makes the comparison repeatable. If omitted, one is drawn and recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.

    Examples:
        >>> oats = sy.analyse_market("simulated", item="simulated oats")
        >>> by_year = oats.indices[["year", "cr3", "hhi"]]
    """
    options = {name: value for name, value in locals().items() if name != "source"}
    whole_number("horizon", horizon, 1, limits.FORECAST_YEARS)
    whole_number("detail", detail, 1, limits.DETAILED_ITEMS)
    plan = Plan(against, changes or {}, communities, per_individual, seed)
    records = _read(source, columns=columns, where=where, decimal=decimal, sheet=sheet)
    trade = sort_into_markets(
        records,
        item=item,
        element=element,
        unit=unit,
        keep=keep,
        exclude=exclude,
        keep_aggregates=keep_aggregates,
        duplicates=duplicates,
        periods=periods,
        categories=categories,
    )
    del records
    measures = measure(trade, cutoff, year, detail, horizon)
    comparison = None if against is None else plan.compare(trade, measures, cutoff, workers)
    manifest = {"source": source if isinstance(source, str | Path) else trade.name}
    return MarketAnalysis(
        Analysis(trade, measures, comparison, manifest | _recorded(options, plan))
    )


def _read(source: Source, **choices: Any) -> Records:
    bundled = isinstance(source, str) and source == simulated.NAME and not Path(source).is_file()
    table = simulated.simulated_market() if bundled else source
    records = read_records(table, **choices)
    if bundled:
        records.name = "the simulated market"
        records.read_as.notes.insert(0, simulated.NOTICE)
    return records


def _recorded(options: dict[str, Any], plan: Plan) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if hasattr(value, "items"):
            return dict(value.items())
        return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else value

    compared = options["against"] is not None
    scenario = plan.scenario and plan.scenario.to_dict()
    options = options | ({"against": plan.scenario.name} if plan.scenario else {})
    return {
        "options": {name: plain(value) for name, value in options.items() if name != "seed"},
        "scenario": scenario,
        "seed": plan.seed if compared else None,
    }
