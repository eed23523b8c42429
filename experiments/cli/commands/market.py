"""`sympatry market`: concentration, criteria and forecasts from a trade table."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import common, table_options


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


@common.command(without="scheduler")
def market(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A CSV, TSV, xlsx, zip or gzip file of volumes by country and year; "
            "or 'simulated', for a bundled, invented market.",
        ),
    ],
    item: Annotated[list[str] | None, _option("X", "Only this item. Repeatable.")] = None,
    element: Annotated[str | None, _option("X", "Only this element, as 'Export quantity'.")] = None,
    unit: Annotated[str | None, _option("X", "Only rows in this unit.")] = None,
    where: table_options.Where = None,
    column: Annotated[
        list[str] | None,
        table_options.column_option(
            "entity, code, partner, item, element, unit, category, year, month or value"
        ),
    ] = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: '.' or ','.")] = None,
    sheet: table_options.Sheet = None,
    duplicates: Annotated[
        str, _option("WAY", "Repeated rows: error, sum, first or last.")
    ] = "error",
    periods: Annotated[
        str, _option("WAY", "Months and quarters: sum them into whole years, or keep them.")
    ] = "sum",
    keep: Annotated[list[str] | None, _option("NAME", "Keep this aggregate. Repeatable.")] = None,
    exclude: Annotated[list[str] | None, _option("NAME", "Leave this out. Repeatable.")] = None,
    keep_aggregates: Annotated[
        bool, typer.Option("--keep-aggregates", help="Keep World, regions and the like.")
    ] = False,
    categories: Annotated[
        Path | None, _option("FILE", "Items beside their categories, for the group criterion.")
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="The year to summarise and compare; the latest by default.")
    ] = None,
    cutoff: Annotated[float, typer.Option(help="The volume above which an entity survives.")] = 0.0,
    horizon: Annotated[int, typer.Option(help="Years ahead to forecast CR3 and exits.")] = 3,
    detail: Annotated[
        int, typer.Option(help="How many of the largest items to draw, forecast and compare.")
    ] = 6,
    against: Annotated[
        str | None,
        _option("MODEL", "Test whether a model fits: its name, a scenario, or 'neutral'."),
    ] = None,
    communities: Annotated[
        int | None,
        typer.Option(help="Markets to simulate at each setting (40; for 'neutral', 999)."),
    ] = None,
    per_individual: Annotated[
        float | None, _option("VOLUME", "For 'neutral': the volume that counts as one individual.")
    ] = None,
    **shared: Any,
) -> None:
    """Measure and forecast the concentration of a market."""
    options = common.passed_on(locals(), "file", "column", keep=keep or (), exclude=exclude or ())
    from experiments.markets.result import analyse_market

    options |= table_options.parsed(column, where)
    options["changes"] = common.parse_settings(options.pop("settings"))
    common.deliver(analyse_market, f"market-{Path(file).stem}", source=file, **options)
