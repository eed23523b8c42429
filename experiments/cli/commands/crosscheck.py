"""`sympatry crosscheck`: individuals against their equation."""

from typing import Annotated

import typer

from abm.engines import engine_choices
from experiments.cli import common


def crosscheck(
    scenario: common.ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(help="Runs to judge; by default, more until it is clear.")
    ] = None,
    engine: Annotated[
        str,
        typer.Option(
            help=engine_choices("both (fast and mesa, or leap where they would take long)")
        ),
    ] = "both",
    against: Annotated[
        str | None, typer.Option(metavar="SCENARIO", help="Take the equation from this one.")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The largest gap that still agrees; 0.05 is 5%.")
    ] = 0.05,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 3 unless the verdict is agrees.")
    ] = False,
    seed: common.Seed = None,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    out: common.Out = None,
    settings: common.Settings = None,
    as_json: common.AsJson = False,
) -> None:
    """Judge individuals against their equation, and write a report."""
    options = {name: value for name, value in locals().items() if name != "strict"}
    if engine in ("both", "mesa") and scheduler is None:
        common.start_mesa_workers(workers)
    result = common.deliver_experiment("crosscheck", **options)
    if strict and result.verdict != "agrees":
        raise typer.Exit(3)


def register(app: typer.Typer) -> None:
    app.command()(crosscheck)
