"""`sympatry equilibria`: stationary points, their stability and the phase portrait."""

from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command(without="scheduler")
def equilibria(
    scenario: common.ScenarioName,
    paths: Annotated[int, typer.Option(help="Stochastic runs drawn over the portrait.")] = 5,
    vary: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Find and draw the bifurcations in this parameter."),
    ] = None,
    between: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LO HI", help="The range of --vary.")
    ] = None,
    **shared: Any,
) -> None:
    """Find the stationary points and their stability, and draw the phase portrait."""
    common.deliver_experiment("equilibria", locals())
