"""`sympatry equilibria`: stationary points, their stability and the phase portrait."""

from typing import Annotated

import typer

from experiments.cli.common import (
    AsJson,
    Out,
    ScenarioName,
    Seed,
    Settings,
    Workers,
    deliver,
    open_scenario,
)


def equilibria(
    scenario: ScenarioName,
    paths: Annotated[int, typer.Option(help="Stochastic runs drawn over the portrait.")] = 5,
    vary: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Draw a bifurcation diagram against this parameter."),
    ] = None,
    between: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LO HI", help="The range of --vary.")
    ] = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Find the stationary points and their stability, and draw the phase portrait."""
    from experiments.stability.analysis import equilibria as analyse

    chosen = open_scenario(scenario, settings, seed)
    deliver(
        lambda: analyse(chosen, paths=paths, vary=vary, between=between, workers=workers),
        out,
        f"equilibria-{chosen.name}",
        as_json,
    )


def register(app: typer.Typer) -> None:
    app.command()(equilibria)
