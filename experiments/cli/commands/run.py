"""`sympatry run`: one scenario on one engine."""

from typing import Annotated

import typer

from abm.engines import engine_choices
from experiments.cli import common


def run(
    scenario: common.ScenarioName,
    engine: Annotated[
        str, typer.Option(help=engine_choices("ode (the equation)", common.AUTO))
    ] = "auto",
    replicates: Annotated[int, typer.Option(help="Runs of individuals.")] = 1,
    seed: common.Seed = None,
    workers: common.Workers = None,
    out: common.Out = None,
    settings: common.Settings = None,
    as_json: common.AsJson = False,
) -> None:
    """Run a scenario on one engine, and save its trajectories."""
    common.deliver_experiment("run", **locals())


def register(app: typer.Typer) -> None:
    app.command()(run)
