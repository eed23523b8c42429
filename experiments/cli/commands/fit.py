"""`sympatry fit`: a scenario's parameters from time series."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import common, table_options
from sympatry.errors import InputError, brief


@common.command(without="scheduler")
def fit(
    scenario: common.ScenarioName,
    data: Annotated[
        Path,
        typer.Argument(metavar="DATA", help="A column of times, and one for each population seen."),
    ],
    free: Annotated[
        list[str],
        typer.Option(
            metavar="NAME,NAME",
            help="What to fit: parameters, entries such as 'competition[fox,jackal]', size, or an "
            "unobserved start such as 'initial[S]'.",
        ),
    ],
    loss: Annotated[
        str, typer.Option(help="squares, log, or noise (demographic noise and observation error).")
    ] = "squares",
    bounds: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=LOW:HIGH", help="Either end may be left out. Repeatable."),
    ] = None,
    fixed_start: Annotated[
        bool, typer.Option("--fixed-start", help="Start from the scenario's `initial`, unfitted.")
    ] = False,
    t0: Annotated[
        float | None,
        typer.Option(help="The data's time at which the model starts; the first one by default."),
    ] = None,
    starts: Annotated[
        int | None, typer.Option(help="Guesses to search from: 40, or 16 under noise.")
    ] = None,
    draws: Annotated[
        int, typer.Option(help="Sets of parameters behind the chances of outcomes; 0 for none.")
    ] = 200,
    where: table_options.Where = None,
    column: Annotated[
        list[str] | None,
        table_options.column_option("time, series, species, value, or a population by its name"),
    ] = None,
    sheet: table_options.Sheet = None,
    **shared: Any,
) -> None:
    """Fit a well-mixed scenario to time series, and write it as fitted.toml."""
    common.deliver_experiment(
        "fit",
        locals(),
        "column",
        **table_options.parsed(column, where, keep_case=True),
        bounds=dict(map(_parse_bounds, bounds or ())),
    )


def _parse_bounds(setting: str) -> tuple[str, tuple[float | None, float | None]]:
    name, _, ends = setting.partition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        raise InputError(
            f"--bounds {brief(setting)}: write NAME=LOW:HIGH, as in K=0:500, or K=0: for one end."
        ) from None
    return name.strip(), (low, high)
