"""`sympatry run`: one scenario on one engine."""

from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command(without="scheduler")
def run(
    scenario: common.ScenarioName,
    engine: Annotated[str, common.engine_option("ode (the equation)", common.AUTO)] = "auto",
    replicates: Annotated[int, typer.Option(help="Runs of individuals.")] = 1,
    **shared: Any,
) -> None:
    """Run a scenario on one engine, and save its trajectories."""
    common.deliver_experiment("run", locals())
