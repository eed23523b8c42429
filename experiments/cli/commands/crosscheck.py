"""`sympatry crosscheck`: individuals against their equation."""

from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command()
def crosscheck(
    scenario: common.ScenarioName,
    replicates: Annotated[
        int | None, typer.Option(help="Runs to judge; by default, more until it is clear.")
    ] = None,
    engine: Annotated[
        str,
        common.engine_option("both (fast and mesa, or leap where they would take long)"),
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
    **shared: Any,
) -> None:
    """Judge individuals against their equation, and write a report."""
    if engine in ("both", "mesa") and shared["scheduler"] is None:
        common.start_mesa_workers(shared["workers"])
    result = common.deliver_experiment("crosscheck", locals(), "strict")
    if strict and result.verdict != "agrees":
        raise typer.Exit(3)
